"""Find the dialect under which the first lines form the most regular table with numbers in it."""

import re
from collections import Counter
from typing import NamedTuple

import pyarrow as pa

from invert.io.buffers import matches
from invert.io.delimited.dialects import (
    COMMA,
    LABELLED,
    ONE_COLUMN,
    PAIR_TUPLES,
    SPACES,
    TAB,
    TUPLES,
    Dialect,
)
from invert.io.delimited.lines import Lines
from invert.io.numbers import is_number
from invert.io.table import excerpt
from invert.model.errors import InputError

# The first wins a tie, so signs that ids and numbers seldom hold come before those they often do.
_SEPARATED = (TAB, *map(Dialect, ";|^\x01"), COMMA, SPACES, *map(Dialect, ":=~"))
_JOINED = re.compile("(?s).*[:=,;]|->|=>|[-*\u2013\u2022\u2192]")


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
        above = self.rows[: self.fitting[0]]
        return bool(above) and len(above[-1]) == self.width


def sniff(sample: Lines, decimal: str | None) -> Reading:
    """Choose the dialect for a text, given its first lines."""
    if matches(sample.texts, r"^\s*[(\[].*[)\]],?\s*$").mean() > 0.5 and (tuples := _tuples(sample.texts)):
        return tuples
    readings = [read_as(dialect, sample.texts) for dialect in (*_SEPARATED, ONE_COLUMN)]
    best = max(readings, key=_regularity)
    if _is_better_labelled(labelled := read_as(LABELLED, sample.texts), best):
        return labelled._replace(notes=("Each line was read as an id followed by one number.",))
    if not best.fitting:
        return _without_numbers(readings)
    if _is_inside_ids(best, comma := readings[_SEPARATED.index(COMMA)]):
        return comma
    if best.dialect is COMMA:
        for rival in (*readings[_SEPARATED.index(COMMA) + 1 :], labelled):
            if len(rival.fitting) >= len(best.fitting) and any("," in cell for cell in rival.column(-1)):
                return _comma_or(rival, best, sample, decimal)
    return best


def read_as(dialect: Dialect, lines: pa.Array) -> Reading:
    """Split lines, and find those that have the usual width and hold a number."""
    rows = dialect.split(lines)
    numeric = [index for index, row in enumerate(rows) if _could_be_data(dialect, row)]
    widths = Counter(len(rows[index]) for index in numeric) or Counter(map(len, rows))
    width = widths.most_common(1)[0][0]
    return Reading(dialect, rows, width, [index for index in numeric if len(rows[index]) == width])


def _could_be_data(dialect: Dialect, row: list[str]) -> bool:
    if (len(row) == 1) != (dialect is ONE_COLUMN):
        return False
    if dialect is SPACES and any(map(_JOINED.fullmatch, row[:1] + row[-2:-1])):
        return False
    return any(map(is_number, row))


def _regularity(reading: Reading) -> int:
    if reading.dialect is TAB and reading.width == 2 and all(map(_JOINED.fullmatch, reading.column(0))):
        return 0  # "a:<tab>0.3" is parted by its colon
    # Rows of another width count too: a ragged table is better reported than split at a chance sign.
    if reading.dialect in _SEPARATED[: _SEPARATED.index(SPACES)]:
        return sum(_could_be_data(reading.dialect, row) for row in reading.rows)
    return len(reading.fitting)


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


def _without_numbers(readings: list[Reading]) -> Reading:
    for reading in readings:
        if reading.width > 1:
            return reading
    return readings[-1]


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
    line = excerpt(sample.texts[row].as_py().strip())
    if rival.width > 1:
        raise InputError(
            f"{sample.place(row)}: the comma in {line} may mark decimals or part two columns. "
            "Pass --decimal , for decimals or --decimal . for columns."
        )
    return comma._replace(notes=(f"{line} was read as two columns. If it is one number, pass --decimal ,",))
