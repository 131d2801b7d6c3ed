"""Tell titles, the header and a row of units from the rows below them."""

import re
from collections.abc import Callable
from typing import NamedTuple

from invert.io.delimited.dialects import COMMA, LABELLED, SPACES
from invert.io.delimited.lines import Lines
from invert.io.delimited.sniff import Reading, read_as
from invert.io.numbers import is_no_value, is_number
from invert.io.table import excerpt
from invert.model.errors import InputError

_MAX_TITLE_LINES = 50
_UNIT = re.compile(r"(?i)|[(\[].*[)\]]|-|%|units?|text|string|<\w+>")
_SPOILT_NUMBER = re.compile(r"(?s)(?:.*\s|\W*)\d*[.,]\d+\W*|\W*\d[\d\W]*|[-+]?\d*[.,]\d.*")


class Head(NamedTuple):
    """The columns' names, and the positions of their line and the first row among the sampled lines."""

    names: tuple[str, ...] | None
    line: int | None
    first_row: int
    notes: tuple[str, ...]


def find_head(sample: Lines, reading: Reading, is_known_name: Callable[[str], bool]) -> Head:
    """Find the header and the first row. Every other line passed over is told in a note."""
    line = _header_line(sample, reading, is_known_name)
    if line is None:
        first_row = _first_row_without_header(sample, reading)
        return Head(None, None, first_row, _skipped(sample, list(range(first_row))))
    names = _names(reading, line) or []
    first_row = line + 1
    if first_row < len(sample) and _is_units_row(reading.rows[first_row], is_known_name):
        if reading.dialect is SPACES and not names[0]:
            names[0] = reading.rows[first_row][0]  # pandas prints the index's name on its own line
        first_row += 1
    notes = _skipped(sample, [index for index in range(first_row) if index != line])
    if not any(map(is_known_name, names)):
        notes += (f"{sample.place(line)} ({_quoted(sample, line)}) was taken as the header.",)
    return Head(tuple(names), line, first_row, notes)


def _header_line(sample: Lines, reading: Reading, is_known_name: Callable[[str], bool]) -> int | None:
    if not reading.fitting:
        return 0 if any(map(is_known_name, reading.rows[0])) else None
    if _is_numbered_header(reading, is_known_name):
        return reading.fitting[0]
    numeric = _numeric_columns(reading)
    merits = {}
    for line in range(min(len(reading.rows), reading.fitting[0] + _MAX_TITLE_LINES)):
        names = _names(reading, line)
        if names is None or not _labels_numbers([names[column] for column in numeric]):
            continue
        # Export details such as "Rows,5" look like data. Only familiar names mark a header below them.
        is_familiar = any(is_known_name(names[column]) for column in numeric)
        if line < reading.fitting[0] or (is_familiar and _follows_details(sample, reading, line, is_known_name)):
            exact = len(reading.rows[line]) == reading.width
            merits[line] = (sum(map(is_known_name, names)), exact, sum(map(bool, names)))
    above = [line for line in merits if line < reading.fitting[0]]
    if any(merits[line][0] > 1 or merits[line][0] == reading.width for line in above):
        merits = {line: merits[line] for line in above}
    return max(merits, key=merits.__getitem__, default=None)


def _follows_details(sample: Lines, reading: Reading, line: int, is_known_name: Callable[[str], bool]) -> bool:
    """Tell a header below export details from a faulty row, or a header that sorting moved among the rows."""
    if sample.numbers[line - 1] + 1 < sample.numbers[line]:
        return True
    like_rows = sum(row < line for row in reading.fitting)
    return (like_rows == 1 or like_rows < line) and sum(map(is_known_name, reading.rows[line])) > 1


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


def _is_numbered_header(reading: Reading, is_known_name: Callable[[str], bool]) -> bool:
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
    return (rest == counted[:-1] or (years and fractional)) and (not first or is_known_name(first))


def _is_units_row(row: list[str], is_known_name: Callable[[str], bool]) -> bool:
    return all(map(_UNIT.fullmatch, row)) or (len(row) == 1 and is_known_name(row[0]))


def _first_row_without_header(sample: Lines, reading: Reading) -> int:
    first = reading.fitting[0] if reading.fitting else 0
    # A line that touches the rows and is as wide or holds a number is a faulty row, not a title.
    while first and sample.numbers[first - 1] + 1 == sample.numbers[first]:
        above = reading.rows[first - 1]
        if len(above) == reading.width or (len(above) > 1 and any(map(is_number, above))):
            first -= 1
        elif read_as(LABELLED, sample.texts.slice(first - 1, 1)).fitting:
            raise InputError(
                f"{sample.place(first - 1)}: {_quoted(sample, first - 1)} is not laid out like the rows "
                "below. Write it like them, or put # before it if it is a title."
            )
        else:
            break
    return first


def _skipped(sample: Lines, lines: list[int]) -> tuple[str, ...]:
    if not lines:
        return ()
    more = f" and {len(lines) - 1} more above the rows were" if len(lines) > 1 else " was"
    return (f"{sample.place(lines[0])} ({_quoted(sample, lines[0])}){more} skipped as a heading.",)


def _quoted(sample: Lines, line: int) -> str:
    return excerpt(sample.texts[line].as_py().strip())
