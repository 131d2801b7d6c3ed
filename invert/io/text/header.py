"""Tell titles, the header and a row of units from the rows below them.

Where every row holds a number, the header is the line that has words in their place. Where the cells may all be
names, as in a list of edges, names come again further down, and the words of a header do not.
"""

import re
from collections import Counter
from typing import NamedTuple

from invert.io.buffers import matches
from invert.io.table import excerpt
from invert.io.text.dialects import COMMA, LABELLED, SPACES, Expected, Reading, opens_with_numbers, read_as
from invert.io.text.lines import LONGEST_LITERAL, Lines, literal
from invert.io.text.numbers import is_no_value, is_number
from invert.model.errors import InputError

_MAX_TITLE_LINES = 50
_SEARCH_LINES = 1 << 16  # searched at once; a name mostly comes again in the first few such blocks
_SEARCHED_CELLS = 10  # of a row; ids stand in its first columns
_UNIT = re.compile(r"(?i)|[(\[].*[)\]]|-|%|units?|text|string|<\w+>")
_SPOILT_NUMBER = re.compile(r"(?s)(?:.*\s|\W*)\d*[.,]\d+\W*|\W*\d[\d\W]*|[-+]?\d*[.,]\d.*")
_ID_LIKE = re.compile(r"[\d/@,;|^]")
_FEWEST_TO_TELL = 3  # rows below a first one, before it means anything that its names are not among them


class Head(NamedTuple):
    """The columns' names, and the positions of their line and the first row among the sampled lines.

    ``doubtful`` says that the header could be a row or, where there is none, that the first row could be a header.
    """

    names: tuple[str, ...] | None
    line: int | None
    first_row: int
    notes: tuple[str, ...]
    doubtful: bool = False


def head_above_numbers(sample: Lines, reading: Reading, expected: Expected) -> Head:
    """Find the header and the first row. Every other line passed over is told in a note."""
    line = _header_line(sample, reading, expected)
    if line is None:
        first_row = _first_row_without_header(sample, reading)
        if first_row and not reading.dialect.rewrite and expected.count_known(reading.rows[first_row - 1]) > 1:
            raise InputError(  # as unquoted decimal commas cause
                f"{sample.place(first_row)} has {reading.width} fields where the header has "
                f"{len(reading.rows[first_row - 1])}. Give each column a name, and put double quotes around a value "
                "that holds the separator."
            )
        return Head(None, None, first_row, _skipped(sample, first_row))
    names = _names(reading, line) or []
    first_row = line + 1
    if first_row < len(sample) and _is_units_row(reading.rows[first_row], expected):
        if reading.dialect is SPACES and not names[0]:
            names[0] = reading.rows[first_row][0]  # pandas prints the index's name on its own line
        first_row += 1
    notes = _skipped(sample, first_row, line)
    if not expected.count_known(names):
        notes += (f"{sample.cite(line)} was taken as the header.",)
    return Head(tuple(names), line, first_row, notes)


def head_above_names(rows: Lines, sample: Lines, reading: Reading, expected: Expected) -> Head:
    """The same for cells that need not be numbers. ``sample`` is the start of ``rows``."""
    top = range(min(len(sample), _MAX_TITLE_LINES))
    first_data = next((line for line in top if _is_surely_row(reading, line, expected)), len(top))
    full = [line for line in top[:first_data] if line in reading.fitting and sum(map(bool, reading.rows[line])) > 1]
    first = min(full, default=first_data)
    if expected.header is False:
        return Head(None, None, first, _skipped(sample, first))
    if len(full) > 1 and sample.numbers[first] + 1 < sample.numbers[full[1]] and reading.dialect is SPACES:
        first = full[1] if expected.is_likely_header(reading.rows[full[1]]) else first  # below a title of two words
    known = [line for line in top[:first_data] if _is_known_header(reading, line, expected)]
    wordy = [line for line in full if _stands_above_numbers(reading, line)]
    line = known[0] if known else wordy[-1] if wordy else first
    below_counts = first > 0 and all(map(is_number, reading.rows[first - 1]))
    if line == len(sample) or (expected.header and below_counts and not known and not wordy):
        return Head(None, None, line, _skipped(sample, line))
    names = reading.rows[line]
    is_header, doubtful = (True, not known) if known or wordy else _judge_first_row(rows, reading, line, expected)
    if not (is_header or expected.header):
        return Head(None, None, line, _skipped(sample, line), doubtful)
    if len(names) == reading.width - 1 and _has_row_labels(sample, reading, line):
        names = ["", *names]
    first_row = line + 1
    like_units = [all(map(_UNIT.fullmatch, row)) for row in reading.rows[first_row : first_row + 2]]
    if like_units == [True, False] and not expected.verbatim and not _recurs(reading, first_row):
        first_row += 1
    return Head(tuple(names), line, first_row, _skipped(sample, first_row, line), doubtful and not expected.header)


def _is_known_header(reading: Reading, line: int, expected: Expected) -> bool:
    row = reading.rows[line]
    if reading.dialect is SPACES and len(row) != reading.width:
        row = row[:2]  # "Links from A to B" is a title
    return expected.count_known(list(set(row))) > 1


def _is_surely_row(reading: Reading, line: int, expected: Expected) -> bool:
    row = reading.rows[line]
    if _is_known_header(reading, line, expected):
        return False
    if len(row) != reading.width:  # bare numbers may be counts, which the caller judges
        return not all(map(is_number, row)) and (opens_with_numbers(row) or _recurs(reading, line))
    return is_number(next(filter(None, row), "")) or _recurs(reading, line)


def _recurs(reading: Reading, line: int) -> bool:
    """Tell whether a line's first word is in another sampled row."""
    row = reading.rows[line]
    word = next(filter(None, row), None)
    return any(word in reading.rows[other] for other in reading.fitting if reading.rows[other] != row)


def _stands_above_numbers(reading: Reading, line: int) -> bool:
    below = [reading.rows[row] for row in reading.fitting[len(reading.fitting) // 2 :] if row > line]
    numeric = [index for index, cells in enumerate(zip(*below, strict=True)) if all(map(is_number, cells))]
    return bool(numeric) and _labels_numbers([reading.rows[line][index] for index in numeric])


def _judge_first_row(rows: Lines, reading: Reading, line: int, expected: Expected) -> tuple[bool, bool]:
    """Return whether a row is more likely the header, and whether that is in doubt."""
    row = reading.rows[line]
    counted = [str(number) for number in range(len(row))]  # pandas numbers the columns that have no names
    if row == ["", *counted[:-1]] and len(row) > 2:
        return True, True
    is_numbered, is_likely = row == counted, expected.is_likely_header(row)
    if len(row) != reading.width or row[:1] == row[1:2] or (any(map(is_number, row)) and not is_numbered):
        return False, False
    if _comes_again(rows[line:], reading, row[:2] if is_numbered else row):
        return False, is_likely or (is_numbered and reading.dialect is COMMA)
    # That names do not come again says little in a short text where most do not.
    names = Counter(name for other in reading.fitting if other > line for name in reading.rows[other][:2])
    below, single = names.total() // 2, list(names.values()).count(1)
    is_telling = len(rows) > len(reading.rows) or below >= max(single, _FEWEST_TO_TELL)
    are_codes = "".join(row).isascii() and len({len(name) for name in (*row[:2], *names)}) == 1
    return is_likely or (is_telling and (is_numbered or not (are_codes or _ID_LIKE.search("".join(row))))), True


def _comes_again(rows: Lines, reading: Reading, cells: list[str]) -> bool:
    """Tell whether a cell is in any row that differs from the first, as a repeated header does not."""
    mark = literal(reading.dialect.separator)
    words = "|".join(
        literal(cell[:LONGEST_LITERAL]).replace(literal('"'), '"+') for cell in cells[:_SEARCHED_CELLS] if cell
    )
    pattern = f'(?:^|{mark})[ "]*(?:{words})[ "]*[{mark}\n]'
    for start in range(0, len(rows), _SEARCH_LINES):
        block = rows[start : start + _SEARCH_LINES]
        found = block.only(matches(reading.dialect.apply(block.texts), pattern))
        if any(found.text(index) != rows.text(0) for index in range(len(found))):
            return True
    return False


def _has_row_labels(sample: Lines, reading: Reading, line: int) -> bool:
    """R and pandas number the rows and leave out that column's name. R quotes, and pandas indents."""
    labels = [reading.rows[row][0] for row in reading.fitting]
    return sample.texts[line].as_py()[0] in '" ' and len(set(labels)) == len(labels)


def _header_line(sample: Lines, reading: Reading, expected: Expected) -> int | None:
    if not reading.fitting:
        return 0 if expected.count_known(reading.rows[0]) else None
    if _is_numbered_header(reading, expected):
        return reading.fitting[0]
    numeric = _numeric_columns(reading)
    merits = {}
    for line in range(min(len(reading.rows), reading.fitting[0] + _MAX_TITLE_LINES)):
        names = _names(reading, line)
        if names is None or not _labels_numbers([names[column] for column in numeric]):
            continue
        # Export details such as "Rows,5" look like data. Only familiar names mark a header below them.
        is_familiar = any(expected.is_known_name(names[column]) for column in numeric)
        if line < reading.fitting[0] or (is_familiar and _follows_details(sample, reading, line, expected)):
            exact = len(reading.rows[line]) == reading.width
            merits[line] = (expected.count_known(names), exact, sum(map(bool, names)))
    above = [line for line in merits if line < reading.fitting[0]]
    if any(merits[line][0] > 1 or merits[line][0] == reading.width for line in above):
        merits = {line: merits[line] for line in above}
    return max(merits, key=merits.__getitem__, default=None)


def _follows_details(sample: Lines, reading: Reading, line: int, expected: Expected) -> bool:
    """Tell a header below export details from a faulty row, or a header that sorting moved among the rows."""
    if sample.numbers[line - 1] + 1 < sample.numbers[line]:
        return True
    like_rows = sum(row < line for row in reading.fitting)
    return (like_rows == 1 or like_rows < line) and expected.count_known(reading.rows[line]) > 1


def _numeric_columns(reading: Reading) -> list[int]:
    shares = [sum(map(is_number, reading.column(column))) for column in range(reading.width)]
    return [column for column, share in enumerate(shares) if share > max(shares) / 2]


def _names(reading: Reading, line: int) -> list[str] | None:
    """Return a line's fields, fitted to the table's width if a header could differ from it that way."""
    row, missing = reading.rows[line], reading.width - len(reading.rows[line])
    if missing <= 0:
        return None if any(row[reading.width :]) else row[: reading.width]
    if reading.fitting and not any(reading.column(-1)) and missing == 1:
        return [*row, ""]
    # R and pandas leave out the name of the row labels.
    if missing == 1 and reading.dialect not in (COMMA, LABELLED) and " " not in row[0]:
        return ["", *row]
    return None


def _labels_numbers(cells: list[str]) -> bool:
    if any(is_number(cell) or _SPOILT_NUMBER.fullmatch(cell[:100]) for cell in cells):
        return False
    return not all(map(is_no_value, cells))


def _is_numbered_header(reading: Reading, expected: Expected) -> bool:
    """Recognise the column numbers that pandas writes for want of names, and years as names."""
    first, *rest = row = reading.rows[reading.fitting[0]]
    if not rest or reading.fitting[0] > 0:
        return False
    counted = [str(number) for number in range(len(row))]
    if row == counted:
        below = reading.column(0)[1:]
        return bool(below) and not any(map(is_number, below))
    years = all(re.fullmatch(r"(?:19|20)\d\d", cell) for cell in rest)
    fractional = not all(map(str.isdigit, reading.column(-1)))
    return (rest == counted[:-1] or (years and fractional)) and (not first or expected.is_known_name(first))


def _is_units_row(row: list[str], expected: Expected) -> bool:
    return all(map(_UNIT.fullmatch, row)) or (len(row) == 1 and expected.is_known_name(row[0]))


def _first_row_without_header(sample: Lines, reading: Reading) -> int:
    first = reading.fitting[0] if reading.fitting else 0
    # A line that touches the rows and is as wide or holds a number is a faulty row, not a title.
    while first and sample.numbers[first - 1] + 1 == sample.numbers[first]:
        above = reading.rows[first - 1]
        if len(above) == reading.width or (len(above) > 1 and any(map(is_number, above))):
            first -= 1
        elif read_as(LABELLED, sample.texts.slice(first - 1, 1)).fitting:
            raise InputError(
                f"{sample.place(first - 1)}: {excerpt(sample.text(first - 1))} is not laid out like the rows "
                "below. Write it like them, or put # before it if it is a title."
            )
        else:
            break
    return first


def _skipped(sample: Lines, first_row: int, header: int | None = None) -> tuple[str, ...]:
    lines = [line for line in range(first_row) if line != header]
    if not lines:
        return ()
    more = f" and {len(lines) - 1} more above the rows were" if len(lines) > 1 else " was"
    return (f"{sample.cite(lines[0])}{more} skipped as a heading.",)
