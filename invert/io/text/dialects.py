"""The ways a line can be parted into fields, and the choice of the one that makes the most regular table.

Dialects that CSV cannot express are rewritten into it.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import concatenated, matches, text_scalar
from invert.io.table import excerpt
from invert.io.text.lines import Lines
from invert.io.text.numbers import NUMBER, is_number
from invert.model.errors import InputError

UNIT = "\x1f"  # the ASCII unit separator, which stands between fields after a rewrite
QUOTED = '"(?:[^"]|"")*"'
# Spark's own example prints "x has rank: 0.3."
_JOINER = "(?:\\s*(?:[:=;]|->|=>|\u2192|,\\s)\\s*|\\s+(?:[-\u2013]\\s+|has rank:\\s+)?)"
_LABEL = f"^\\s*(?:[-*\u2022]\\s+)?({QUOTED}|[^\\s,;|][^,;|\t{UNIT}]*?)"
# As in "Paris, Texas 0.3". Only a fractional number sets it apart from a title.
_NAME_WITH_COMMA = (
    rf"^\s*([^,;|\t{UNIT}]+(?:, ?\pL[^,;|\t{UNIT}]*?)+)(?: ?[:=])?\s+((?:\d*\.|0,)\d+(?:[eE][-+]?\d+)?)\s*$"
)
_BULLET = re.compile("[-*\u2022]\\s")
_SIGN = re.compile(r"[\s,;|^]")
_JOINED = re.compile("(?s).*[:=,;]|->|=>|[-*\u2013\u2022\u2192]")


class Dialect(NamedTuple):
    """A separator, and the rewrite that puts it between the fields."""

    separator: str
    rewrite: Callable[[pa.Array], pa.Array] | None = None

    def apply(self, lines: pa.Array) -> pa.Array:
        return self.rewrite(lines) if self.rewrite else lines

    def split(self, lines: pa.Array, padding: str | None = None) -> list[list[str]]:
        """Split a few lines into fields, without the ``padding`` around them: by default, any blanks."""
        mark = re.escape(self.separator)
        field = re.compile(f'(?: *+"((?:[^"]|"")*+)" *+|([^{mark}]*+)){mark}')
        return [
            [(quoted.replace('""', '"') or bare).strip(padding) for quoted, bare in field.findall(line)]
            for line in (text[:-1] + self.separator for text in self.apply(lines).to_pylist())
        ]


def _end_lines(lines: pa.Array) -> pa.Array:
    return concatenated(lines, "\n")


def _part_at_spaces(lines: pa.Array) -> pa.Array:
    lines = pc.ascii_trim_whitespace(lines)
    if matches(lines, '"').any():
        parted = pc.replace_substring_regex(_end_lines(lines), f"({QUOTED}|\\S+)\\s+", f"\\1{UNIT}")
        return _end_lines(pc.ascii_rtrim(parted, UNIT))
    return _end_lines(pc.binary_join(pc.ascii_split_whitespace(lines), text_scalar(UNIT)))


def _part_before_number(lines: pa.Array) -> pa.Array:
    for pattern in (f"{_JOINER}({NUMBER})", ",([-+0-9.eE/%]+)"):
        lines = pc.replace_substring_regex(lines, f"{_LABEL}{pattern}[.,;]?\\s*$", f"\\1{UNIT}\\2\n")
    return pc.replace_substring_regex(lines, _NAME_WITH_COMMA, f"\\1{UNIT}\\2\n")


def _unwrap(lines: pa.Array) -> pa.Array:
    lines = pc.ascii_rtrim(pc.ascii_trim_whitespace(lines), ",")
    inner = pc.binary_slice(lines.view(pa.large_binary()), 1, -1).view(pa.large_string())
    # A cut-off last line must not lose a digit in place of its bracket.
    lines = pc.if_else(pc.match_substring_regex(lines, r"^[(\[].*[)\]]$"), inner, lines)
    if matches(lines, "'").any():
        lines = pc.replace_substring_regex(lines, "(^|, *)u?'([^'\"]*)'", r'\1"\2"')
    return lines


def _part_tuple(lines: pa.Array) -> pa.Array:
    return _end_lines(_unwrap(lines))


def _part_pair_tuple(lines: pa.Array) -> pa.Array:
    # Spark does not quote, so an id may hold commas.
    halves = pc.split_pattern(_unwrap(lines), ",", max_splits=1, reverse=True)
    return _end_lines(pc.binary_join(halves, text_scalar(UNIT)))


COMMA = Dialect(",")
TAB = Dialect("\t")
SPACES = Dialect(UNIT, _part_at_spaces)
LABELLED = Dialect(UNIT, _part_before_number)
ONE_COLUMN = Dialect(UNIT)
TUPLES = Dialect(",", _part_tuple)
PAIR_TUPLES = Dialect(UNIT, _part_pair_tuple)
# The first wins a tie, so signs that ids and numbers seldom hold come before those they often do.
_SIGNS = (TAB, *map(Dialect, ";|^\x01"), COMMA)
_KINDS_OF_EVIDENCE = 7  # the first items of a `_merit`; the others break ties
_SEPARATED = (*_SIGNS, SPACES, *map(Dialect, ":=~"))


class Expected(NamedTuple):
    """What the caller knows of the table that it wants.

    Attributes
    ----------
    is_known_name : callable
        Tells whether a cell is a column name that the caller expects. It sets a header apart from titles.
    decimal : {".", ",", None}
        Settles whether ``1,5`` is one field or two.
    numeric : bool
        Every row holds a number, as with scores. Otherwise its cells may all be names, as with edges.
    is_likely_header : callable
        Tells whether a row of names that are not known could well be a header.
    are_ids : callable
        Tells whether all of some cells are ids that the caller knows.
    likely_separator : str, optional
        The one that the file's extension stands for.
    header, separator : optional
        What the user said of them.
    verbatim : bool
        The text was written by a program of ours, so padding and signs belong to the cells.
    """

    is_known_name: Callable[[str], bool]
    decimal: str | None = None
    numeric: bool = True
    is_likely_header: Callable[[Sequence[str]], bool] = lambda _: False
    are_ids: Callable[[Sequence[str]], bool] = lambda _: False
    likely_separator: str | None = None
    header: bool | None = None
    separator: str | None = None
    verbatim: bool = False

    def count_known(self, row: Sequence[str]) -> int:
        return sum(map(self.is_known_name, row))


class Reading(NamedTuple):
    """The first lines under one dialect: their fields, the usual count of them, and which lines fit."""

    dialect: Dialect
    rows: list[list[str]]
    width: int
    fitting: list[int]
    notes: tuple[str, ...] = ()

    def column(self, index: int) -> list[str]:
        return [self.rows[row][index] for row in self.fitting]

    def has_header(self) -> bool:
        above = self.rows[: self.fitting[0]] if self.fitting else []
        return bool(above) and len(above[-1]) == self.width


def read_as(dialect: Dialect, lines: pa.Array, numeric: bool = True) -> Reading:
    """Split lines, and find those that have the usual width and hold a number, or else two names."""
    rows = dialect.split(lines)
    if dialect is SPACES and not numeric:  # a remark may follow the fields
        rows = [row[: row.index("#", 2)] if "#" in row[2:] else row for row in rows]
    data = [index for index, row in enumerate(rows) if (_holds_number(dialect, row) if numeric else len(row) > 1)]
    widths = Counter(len(rows[index]) for index in data) or Counter(map(len, rows))
    usual = [width for width, count in widths.items() if count == max(widths.values())]
    if not numeric:  # in a tie, a title gives way to numbers
        usual = [len(row) for row in rows if len(row) in usual and opens_with_numbers(row)] or usual
    return Reading(dialect, rows, usual[0], [index for index in data if len(rows[index]) == usual[0]])


def opens_with_numbers(row: Sequence[str]) -> bool:
    return len(row) > 1 and is_number(row[0]) and is_number(row[1])


def choose_dialect(sample: Lines, expected: Expected) -> Reading:
    """Choose the dialect for a text, given its first lines."""
    if expected.separator:
        return read_as(Dialect(expected.separator), sample.texts, expected.numeric)
    return _for_numbers(sample, expected.decimal) if expected.numeric else _for_names(sample, expected)


def _for_names(sample: Lines, expected: Expected) -> Reading:
    if matches(sample.texts, r"^\s*[(\[][^()\[\]]*,[^()\[\]]*[)\]],?\s*$").mean() > 0.5:
        return read_as(TUPLES, sample.texts, numeric=False)
    readings = [read_as(dialect, sample.texts, numeric=False) for dialect in (*_SIGNS, SPACES)]
    readings = [reading for reading in readings if reading.fitting] or readings[:1]
    last = {reading.dialect: tuple(reading.rows[-1][:2]) for reading in readings if len(reading.rows[-1]) > 1}
    if len(set(last.values())) > 1:  # only then, as a search of many ids is slow
        scored = [dialect for dialect, ends in last.items() if expected.are_ids(ends)]
        readings = [reading for reading in readings if reading.dialect in scored] or readings
    merits = {reading.dialect: _merit(reading, expected) for reading in readings}
    best = max(readings, key=lambda reading: merits[reading.dialect])
    evidence = merits[best.dialect][:_KINDS_OF_EVIDENCE]
    rivals = [other for other in readings if other is not best and merits[other.dialect][: len(evidence)] == evidence]
    return best._replace(notes=_rival_notes(sample, best, rivals))


def _rival_notes(sample: Lines, best: Reading, rivals: list[Reading]) -> tuple[str, ...]:
    """Point out a separator that won only by custom, as in a file of one row."""
    if not best.fitting:
        return ()
    line = best.fitting[-1]
    ends = best.rows[line][:2]
    for rival in rivals:
        # Names often hold spaces, and blanks also stand around other separators.
        if rival.dialect is SPACES and (len(best.fitting) > 1 or " " not in "".join(ends)):
            continue
        if set(best.fitting) <= set(rival.fitting) and rival.rows[line][:2] != ends:
            return (
                f"{sample.cite(line)} was read as {excerpt(ends[0])} and {excerpt(ends[1])}, though another separator "
                "fits too. If that is wrong, part the fields with tabs.",
            )
    return ()


def _merit(reading: Reading, expected: Expected) -> tuple[int, ...]:
    """Rank a way to part names, by the strongest evidence first."""
    # Any title has spaces, so they must give one width, and only the lower half of the lines counts at first.
    parted = [line for line, row in enumerate(reading.rows) if len(row) > 1]
    regular = reading.fitting if reading.dialect is SPACES else parted
    ends = [reading.rows[line][:2] for line in regular if line >= len(reading.rows) // 2]
    shared = set(reading.column(0)).intersection(reading.column(1)) if reading.fitting else set()
    signs = [(_SIGN.findall(source), _SIGN.findall(target)) for source, target in ends]
    # Ends that are built alike may be the halves of a wider table, unless their signs seldom part fields.
    is_usual = reading.dialect in (TAB, COMMA) or (reading.dialect is SPACES and signs[:1] == [(["^"], ["^"])])
    return (
        len(ends),
        any(expected.count_known(reading.rows[line]) > 1 for line in reading.fitting),
        any(_SIGN.search(name, 1, len(name) - 1) for name in shared),  # a name with a separator inside is at both ends
        is_usual and all(one == other != [] for one, other in signs),
        sum(opens_with_numbers(row) and "," not in row[0] + row[1] for row in reading.rows),
        bool(shared),
        not any(source.count('"') % 2 for source, _ in ends),  # else it cuts through a quoted name
        0 if reading.dialect is SPACES else len(parted),
        len(reading.fitting),
        reading.dialect.separator == expected.likely_separator,
        -reading.width,
    )


def _for_numbers(sample: Lines, decimal: str | None) -> Reading:
    if matches(sample.texts, r"^\s*[(\[].*[)\]],?\s*$").mean() > 0.5 and (tuples := _tuples(sample.texts)):
        return tuples
    readings = [read_as(dialect, sample.texts) for dialect in (*_SEPARATED, ONE_COLUMN)]
    best = max(readings, key=_regularity)
    if _is_better_labelled(labelled := read_as(LABELLED, sample.texts), best):
        return labelled._replace(notes=("Each line was read as an id followed by one number.",))
    if not best.fitting:
        return next((reading for reading in readings if reading.width > 1), readings[-1])
    if _is_inside_ids(best, comma := readings[_SEPARATED.index(COMMA)]):
        return comma
    if best.dialect is COMMA:
        for rival in (*readings[_SEPARATED.index(COMMA) + 1 :], labelled):
            is_as_good = len(rival.fitting) >= len(best.fitting) and not _parts_urls(rival)
            if is_as_good and any("," in cell for cell in rival.column(-1)):
                return _comma_or(rival, best, sample, decimal)
    return best


def _holds_number(dialect: Dialect, row: list[str]) -> bool:
    if (len(row) == 1) != (dialect is ONE_COLUMN):
        return False
    if dialect is SPACES and any(map(_JOINED.fullmatch, row[:1] + row[-2:-1])):
        return False
    return any(map(is_number, row))


def _regularity(reading: Reading) -> int:
    if reading.dialect is TAB and reading.width == 2 and all(map(_JOINED.fullmatch, reading.column(0))):
        return 0  # "a:<tab>0.3" is parted by its colon
    if reading.dialect.separator in ":=" and reading.width == 2 and all(map(_BULLET.match, reading.column(0))):
        return 0  # only a labelled line loses its bullet
    if _parts_urls(reading):
        return 0
    # Rows of another width count too: a ragged table is better reported than split at a chance sign.
    if reading.dialect in _SIGNS:
        return sum(_holds_number(reading.dialect, row) for row in reading.rows)
    return len(reading.fitting)


def _parts_urls(reading: Reading) -> bool:
    """Tell whether the sign is the colon of a scheme, or the equals sign of a query."""
    mark = reading.dialect.separator
    return mark in ":=" and reading.width > 2 and any("://" in mark.join(row) for row in reading.rows)


def _is_inside_ids(best: Reading, comma: Reading) -> bool:
    """Tell whether the winning sign only belongs to the ids, as the bar does in ``7|x,0.3``."""
    if best.dialect is TAB or best.has_header() or len(comma.fitting) < len(best.fitting):
        return False
    numbers = (cell for row in best.fitting for cell in best.rows[row] if is_number(cell))
    return all(map(str.isdigit, numbers)) and all("." in cell and is_number(cell) for cell in comma.column(-1))


def _tuples(lines: pa.Array) -> Reading | None:
    reading, pairs = read_as(TUPLES, lines), read_as(PAIR_TUPLES, lines)
    numbers_inside = all(any(map(is_number, row[:-1])) for row in reading.rows)
    if pairs.fitting and all(map(is_number, pairs.column(1))) and (reading.width == 2 or not numbers_inside):
        return pairs
    return reading if reading.fitting else None


def _is_better_labelled(labelled: Reading, best: Reading) -> bool:
    """Tell whether the lines are typed pairs, with spaces in their ids or a mix of separators."""
    if len(labelled.fitting) <= _regularity(best) or (best.dialect is ONE_COLUMN and best.fitting):
        return False
    unbroken = len(labelled.fitting) == len(labelled.rows) - labelled.fitting[0]
    hides_a_column = any(re.search(r"(?:^|\s)\d+\.\d+$", label) for label in labelled.column(0))
    # One odd line above a regular table is more likely a title than a row.
    odd_ones_lead = best.dialect is not SPACES and best.fitting == labelled.fitting[1:] != []
    return not hides_a_column and not odd_ones_lead and (unbroken or not best.fitting)


def _comma_or(rival: Reading, comma: Reading, sample: Lines, decimal: str | None) -> Reading:
    """Decide whether the comma in a line such as ``1,5`` parts two fields or belongs to one number."""
    if comma.has_header():
        return comma
    if decimal:
        return rival if decimal == "," else comma
    ids, numbers = comma.column(0), rival.column(-1)
    if (
        rival.has_header()
        or len(set(ids)) <= len(ids) / 2
        or (len(numbers) > 1 and all(number.startswith("0,") for number in numbers))
        or any(re.search(",0[0-9]", number) for number in numbers)
    ):
        return rival
    if len(set(rival.column(0))) < len(numbers) or any("." in number for number in numbers):
        return comma
    row = comma.fitting[0]
    line = excerpt(sample.text(row))
    if rival.width > 1:
        raise InputError(
            f"{sample.place(row)}: the comma in {line} may mark decimals or part two columns. "
            "Pass --decimal , for decimals or --decimal . for columns."
        )
    return comma._replace(notes=(f"{line} was read as two columns. If it is one number, pass --decimal ,",))
