"""Read the centroids of k-means: an id and the coordinates of each."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from invert.io.buffers import from_numpy, matches
from invert.io.scores.checks import find_totals
from invert.io.small_tables.read import (
    column_names,
    distinct_ids,
    finite_numbers,
    named_column,
    read_small_table,
)
from invert.io.table import Table, excerpt
from invert.io.text.numbers import is_number
from invert.model.arrays import Floats
from invert.model.errors import InputError

MOST_DIMENSIONS = 2000
_LARGEST = 1e140  # squared distances must not overflow
_ID_NAME = re.compile(r"(?i)c?id|(?:cluster|centroid|center|centre)[\W_]*(?:id)?|label|name|key")
_AXIS_NAME = re.compile(r"(?i)[xyz]|[a-z_]+\d+|pos|lat|lon|lng|latitude|longitude")


class Centroids(NamedTuple):
    ids: pa.Array
    names: list[str]
    positions: Floats
    notes: list[str]


def read_centroids(
    source: object, key: str, wanted: Sequence[str], encoding: str | None = None, decimal: str | None = None
) -> Centroids:
    """``key`` and ``wanted`` are the query's names for the columns. With none wanted, all but the id are taken."""

    def is_known(name: str) -> bool:
        return name.strip().lower() in (key, *wanted) or bool(_ID_NAME.fullmatch(name) or _AXIS_NAME.fullmatch(name))

    if isinstance(source, np.ndarray) and source.ndim == 2:
        source = {f"x{axis + 1}": column for axis, column in enumerate(source.T)}
    table = read_small_table(source, "centroids", is_known, encoding, decimal)
    notes = list(table.notes)
    id_column = _id_column(table, key, wanted, notes)
    columns = _coordinate_columns(table, id_column, wanted, notes)
    names = [table.header[at].strip() if table.header else f"x{axis + 1}" for axis, at in enumerate(columns)]
    if len({name.lower() for name in names}) < len(names):
        raise InputError(f"{table.name} has two columns of the same name. Rename one.")
    ids = from_numpy(np.arange(len(table))) if id_column is None else distinct_ids(table, id_column)
    positions = np.column_stack([finite_numbers(table, at, notes, decimal) for at in columns])
    _check_positions(table, positions)
    totals = [find_totals(ids, axis, table.place) for axis in positions.T]
    kept = np.delete(np.arange(len(ids)), list(set.intersection(*(set(rows) for rows, _ in totals))))
    if len(kept) < len(ids):
        notes += totals[0][1]
    return Centroids(ids.take(from_numpy(kept)), names, positions[kept], notes)


def _id_column(table: Table, key: str, wanted: Sequence[str], notes: list[str]) -> int | None:
    names = column_names(table)
    usual = [name for name in names if _ID_NAME.fullmatch(name) and name not in wanted]
    if (named := named_column(table, (key, *usual, ""))) is not None:
        return named
    first = [str(cell) for cell in table.columns[0].to_pylist()]
    counts_up = first in ([str(row + start) for row in range(len(first))] for start in (0, 1))
    named_as_axis = bool(names) and (names[0] in wanted or bool(_AXIS_NAME.fullmatch(names[0])))
    bare_numbers = not names and all(map(str.isdecimal, first))
    if len(table.columns) > 1 and not named_as_axis and (counts_up or bare_numbers or not any(map(is_number, first))):
        notes.append("Took the first column for the centroids' ids.")
        return 0
    notes.append("No column is named id, so all are coordinates and the centroids are numbered from 0.")
    return None


def _coordinate_columns(table: Table, id_column: int | None, wanted: Sequence[str], notes: list[str]) -> list[int]:
    names = column_names(table)
    # A column without a name is a row counter, or follows a separator at the end of each line.
    in_use = list(map(bool, names)) or [any(column.to_pylist()) for column in table.columns]
    columns = [at for at, used in enumerate(in_use) if used and at != id_column]
    if wanted and set(wanted) <= set(names):
        return [names.index(name) for name in wanted]
    if remarks := [at for at in columns if names and _is_wordy(table, at)]:
        notes.append(f"Ignored the columns without numbers: {', '.join(excerpt(names[at]) for at in remarks)}.")
        columns = [at for at in columns if at not in remarks]
    if not 0 < len(columns) <= MOST_DIMENSIONS:
        raise InputError(f"{table.name} has {len(columns):,} coordinate columns. Give 1 to {MOST_DIMENSIONS:,}.")
    if wanted and (len(wanted) != len(columns) or set(wanted) & set(names)):
        raise InputError(
            f"{table.name} does not have the query's coordinates, {', '.join(wanted)}. Give it those columns, "
            "or write the query with one column, such as pos, which stands for all of them."
        )
    if wanted:
        notes.append(f"Took the coordinate columns, in order, for {', '.join(wanted)}.")
    return columns


def _is_wordy(table: Table, column: int) -> bool:
    """Tell a column of remarks from one of spoilt numbers, which must be reported."""
    cells = table.columns[column]
    return bool(cells.type == pa.large_string() and not matches(cells, r"^\W*\d").any())


def _check_positions(table: Table, positions: Floats) -> None:
    if (huge := (np.abs(positions) > _LARGEST).any(axis=1)).any():
        raise InputError(
            f"{table.place(int(huge.argmax()))}: a coordinate is beyond {_LARGEST:g}. Scale the data down."
        )
    _, first, same = np.unique(positions + 0.0, axis=0, return_index=True, return_inverse=True)
    if len(repeated := np.flatnonzero(first[same.ravel()] != np.arange(len(positions)))):
        raise InputError(
            f"{table.place(int(repeated[0]))}: the centroid at {excerpt(positions[repeated[0]].tolist())} comes again, "
            "so one of the two can have no points. Remove or move it."
        )
