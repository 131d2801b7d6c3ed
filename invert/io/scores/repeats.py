"""Why an id comes again: the table is long, two ids differ only by spaces, or a ranking has namesakes."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import concatenated, first_repeat, from_numpy, to_numpy
from invert.io.scores.advice import LISTED, capped, likeliest_ids, listed
from invert.io.scores.choice import Choice
from invert.io.scores.columns import Column, Naming, naming
from invert.io.scores.rows import Condition
from invert.io.table import Table, excerpt
from invert.io.text.dialects import UNIT
from invert.model.arrays import Flags, Ints
from invert.model.errors import InputError

_MOST_COLUMNS = 8  # of which pairs are tried as a long table's keys
_MOST_MEASURES = 1000  # whose names are weighed
_SHOWN_VALUES = 3
_ROWS_FOR_EACH_ID = 1.25  # on average; with fewer, the repeats are more likely slips than measures


class _Key(NamedTuple):
    """A column, its distinct values, and each row's place among them."""

    column: Column
    values: pa.Array
    codes: Ints

    @property
    def names_pagerank(self) -> bool:
        names = self.values[:_MOST_MEASURES].to_pylist()
        return any(naming(name) >= Naming.SCORE for name in names)


def _key(column: Column) -> _Key:
    encoded = pc.dictionary_encode(column.texts)
    return _Key(column, encoded.dictionary, to_numpy(encoded.indices, np.int64))


def resolve_repeat(table: Table, choice: Choice, rows: tuple[int, int], chose_id: bool) -> tuple[pa.Array, str]:
    """Two ``rows`` have the same id. Return other ids and a note, or raise an error that names the cause."""
    assert choice.id is not None
    columns = [Column(table, index) for index in range(len(table.columns))]  # rows may have gone since the choice
    column, offered = columns[choice.id.index], [columns[other.index] for other in choice.offered]
    choice = Choice(column, columns[choice.score.index], offered)
    if not chose_id or (ids := _with_places(table, choice, column)) is None:
        raise _repeat_error(table, choice, column, rows)
    name = excerpt(column.texts[rows[1]])
    return ids, f"Names such as {name} come more than once, so each id begins with its place: {excerpt(ids[rows[1]])}."


def _repeat_error(table: Table, choice: Choice, column: Column, rows: tuple[int, int]) -> InputError:
    earlier, later = rows
    name = excerpt(column.texts[later])
    if table.padded:
        first, second = (table.padded(row)[column.index : column.index + 1] for row in rows)
        if first and second and first != second:
            return InputError(
                f"{table.place(later)}: the id {excerpt(second[0])} differs only by a space from {excerpt(first[0])} "
                f"at {table.place(earlier)}, and spaces around an id are dropped. If they are one node, keep one row. "
                "If they are two, rename one, or put both in double quotes."
            )
    opening = f"{table.place(later)}: the id {name} is repeated from {table.place(earlier)}."
    if long := _long_table_advice(choice, column):
        return InputError(f"{opening} {long}")
    others = [other for other in choice.offered if other not in (column, choice.score) and not other.is_fractional]
    distinct = [other for other in likeliest_ids(others) if other.is_distinct and not other.is_blank]
    instead = f" Columns without repeats, for --id-column, likeliest first: {listed(distinct)}." if distinct else ""
    return InputError(f"{opening}{instead} Keep one row for each node, or number the rows with --id-column 0")


def refuse_long_table(table: Table, choice: Choice) -> None:
    """Stop where a row counter passes for the ids of a table that has PageRank among other measures."""
    others = [column for column in choice.offered if column not in (choice.id, choice.score)]
    for column in others if len(others) > 1 and choice.score.naming < Naming.PAGERANK else ():
        names = set(column.sample)
        is_measure = 1 < len(names) <= len(column.sample) / 2 and any("pagerank" in name.casefold() for name in names)
        if is_measure and (long := _long_table_advice(choice._replace(offered=others), column)):
            raise InputError(f"{table.name} has several rows for each node, unless --id-column says otherwise. {long}")


def _long_table_advice(choice: Choice, ids: Column) -> str:
    """Find the one or two columns that, with the ids, tell all rows apart, and list the values to choose from."""
    others = [column for column in choice.offered if column not in (ids, choice.score)][:_MOST_COLUMNS]
    count, own = len(ids.cells), _key(ids)
    if count < _ROWS_FOR_EACH_ID * len(own.values):
        return ""
    keys = [key for key in map(_key, others) if 1 < len(key.values) <= count / 2 + 1 < count]
    for chosen in (*combinations(keys, 1), *combinations(keys, 2)):
        if _are_distinct([own, *chosen]):
            # What was taken for the ids may itself be the measure, as "name" is in tidyr's long tables.
            _, *measures = sorted((own, *chosen), key=lambda key: (_is_measure(key), -len(key.values)))
            return _choose_measure(measures, choice.score)
    return ""


def _is_measure(key: _Key) -> bool:
    return len(key.values) < _MOST_MEASURES and key.names_pagerank


def _are_distinct(keys: Sequence[_Key]) -> bool:
    combined = np.zeros_like(keys[0].codes)
    for key in keys:
        combined = np.unique(combined * len(key.values) + key.codes, return_inverse=True)[1]
    return int(combined.max()) + 1 == len(combined)


def _choose_measure(measures: Sequence[_Key], score: Column) -> str:
    lists, flags = [], []
    for key in measures:
        names = key.values[:_MOST_MEASURES].to_pylist()
        order = sorted(range(len(names)), key=lambda code: naming(names[code]), reverse=True)
        shown = [f"{excerpt(names[code])} ({_first_scores(score, key.codes == code)})" for code in order[:LISTED]]
        lists.append(f"{key.column.label} is, likeliest first: {capped(shown, len(key.values))}.")
        best, second = (naming(names[code]) for code in order[:2])
        column = key.column.name if key.column.label == excerpt(key.column.name) else key.column.index + 1
        column = key.column.index + 1 if "=" in str(column) else column
        flags.append(Condition(column, names[order[0]] if best > max(second, Naming.VALUE) else "VALUE").flag)
    return f"This looks like a long table, in which {' And '.join(lists)} Choose with {' '.join(flags)}"


def _first_scores(score: Column, rows: Flags) -> str:
    return ", ".join(score.texts.take(from_numpy(np.flatnonzero(rows)[:_SHOWN_VALUES])).to_pylist())


def _with_places(table: Table, choice: Choice, column: Column) -> pa.Array | None:
    """Return ``3 Springfield`` for each row of a printed ranking, as only the places tell its namesakes apart."""
    if table.separator != UNIT or column.index != 1 or len(table.columns) != 3 or column.is_numeric:
        return None
    places = choice.offered[0]
    if places is choice.score or column.name.casefold() == "id" or not places.holds_places or places.values[0] != 1:
        return None
    ids = concatenated(places.texts, " ", column.texts)
    return None if first_repeat(ids) else ids
