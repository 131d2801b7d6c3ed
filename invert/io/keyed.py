"""Read small tables of ids and values: the priors or labels of nodes, and centroids with their coordinates."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from invert.io.buffers import as_text, first_empty, first_repeat, from_numpy, matches, nulls_as_empty, whole
from invert.io.graphs.ids import MISSING, NodeIndex
from invert.io.scores.checks import find_totals
from invert.io.scores.typed import arrow_table
from invert.io.source import read_bytes
from invert.io.table import Table, excerpt, is_parquet, read_parquet
from invert.io.text.decode import decode_text
from invert.io.text.numbers import checked_decimal, is_number, parse_numbers
from invert.io.text.sniff import parse_table
from invert.io.workbook import Workbook, is_workbook
from invert.model.arrays import Floats
from invert.model.errors import InputError

MOST_DIMENSIONS = 2000
_LARGEST = 1e140  # squared distances must not overflow
_ID_NAME = re.compile(r"(?i)c?id|(?:cluster|centroid|center|centre)[\W_]*(?:id)?|label|name|key")
_AXIS_NAME = re.compile(r"(?i)[xyz]|[a-z_]+\d+|pos|lat|lon|lng|latitude|longitude")
_PRIOR_NAMES = ("id", "node", "vertex", "name", "prior", "belief", "label", "value")
_NODE_NAMES = ("id", "node", "vertex", "name")
_LABEL_NAMES = ("label", "community", "cluster", "component", "group", "class", "value")


def read_small_table(
    source: Any, what: str, is_known: Callable[[str], bool], encoding: str | None = None, decimal: str | None = None
) -> Table:
    """Read delimited text, Parquet, a workbook, a DataFrame, an Arrow table or a dict of columns.

    Every row should hold a number. ``what`` names the rows in messages, and ``is_known`` tells a column's name.
    """
    if not isinstance(source, str | os.PathLike):
        name = f"The table of {what}"
        try:
            table = arrow_table(name, pa.table(source))
        except (pa.ArrowException, OSError, TypeError, ValueError) as error:
            raise InputError(f"{name} cannot be read ({error}). Give columns of text or numbers.") from error
    elif is_parquet(raw := read_bytes(os.fspath(source))):
        table = arrow_table(raw.name, read_parquet(raw))
    elif is_workbook(raw):
        book = Workbook(raw)
        if len(titles := book.candidates(is_known)) != 1:
            raise InputError(f"{raw.name} has {len(titles)} sheets that may hold the {what}. Save one by itself.")
        table = book.table(titles[0], is_known, checked_decimal(decimal))
    else:
        table = parse_table(decode_text(raw, encoding=encoding), is_known, checked_decimal(decimal))
    if len(table) == 0:
        raise InputError(f"{table.name} holds no {what}. Give a row for each.")
    return table


def _distinct_ids(table: Table, column: int) -> pa.Array:
    ids = whole(nulls_as_empty(as_text(table.columns[column])))
    if (row := first_empty(ids)) is not None:
        raise InputError(f"{table.place(row)}: the id is missing. Fill it in or remove the row.")
    if repeat := first_repeat(ids):
        raise InputError(
            f"{table.place(repeat[1])}: the id {excerpt(ids[repeat[1]])} comes again. Keep one row for it."
        )
    return ids


def _finite_numbers(table: Table, column: int, notes: list[str], decimal: str | None = None) -> Floats:
    numbers = parse_numbers(table.columns[column], table.place, checked_decimal(decimal))
    if not (finite := np.isfinite(numbers.values)).all():
        row = int(finite.argmin())
        where = f" in column {excerpt(table.header[column])}" if table.header else ""
        raise InputError(
            f"{table.place(row)}: {excerpt(table.columns[column][row])}{where} is not a finite number. "
            "Write one, or remove the row or the column."
        )
    notes += [note for note in numbers.notes if note not in notes]
    return numbers.values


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
    ids = from_numpy(np.arange(len(table))) if id_column is None else _distinct_ids(table, id_column)
    positions = np.column_stack([_finite_numbers(table, at, notes, decimal) for at in columns])
    _check_positions(table, positions)
    totals = [find_totals(ids, axis, table.place) for axis in positions.T]
    kept = np.delete(np.arange(len(ids)), list(set.intersection(*(set(rows) for rows, _ in totals))))
    if len(kept) < len(ids):
        notes += totals[0][1]
    return Centroids(ids.take(from_numpy(kept)), names, positions[kept], notes)


def _id_column(table: Table, key: str, wanted: Sequence[str], notes: list[str]) -> int | None:
    names = [name.strip().lower() for name in table.header or ()]
    usual = [name for name in names if _ID_NAME.fullmatch(name) and name not in wanted]
    for name in (key, *usual, ""):
        if name in names:
            return names.index(name)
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
    names = [name.strip().lower() for name in table.header or ()]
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


def read_labels(
    source: object, key: str, value: str, encoding: str | None = None
) -> tuple[pa.Array, pa.Array, list[str]]:
    """Return ids, labels and notes. ``key`` and ``value`` are the query's names for the two columns.

    The labels are integers if all are written as such, and else text.
    """
    if isinstance(source, list | tuple | np.ndarray) and all(np.ndim(label) == 0 for label in source):
        source = dict(enumerate(source))
    if hasattr(source, "items") and all(np.ndim(label) == 0 for _, label in source.items()):  # a dict or a Series
        source = {"id": [str(node) for node, _ in source.items()], "label": [label for _, label in source.items()]}
    wanted = (key, *_NODE_NAMES), (value, *_LABEL_NAMES)
    table = read_small_table(source, "labels", lambda name: name.strip().lower() in wanted[0] + wanted[1], encoding)
    names = [name.strip().lower() for name in table.header or ()]
    id_column, label_column = (next((names.index(n) for n in usual if n in names), None) for usual in wanted)
    if id_column is None or label_column is None or id_column == label_column:
        if len(table.columns) != 2:
            raise InputError(f"{table.name} has {len(table.columns)} columns. Name two of them {key} and {value}.")
        id_column, label_column = (1, 0) if id_column == 1 or (id_column, label_column) == (None, 0) else (0, 1)
    ids, labels = _distinct_ids(table, id_column), whole(nulls_as_empty(as_text(table.columns[label_column])))
    if (row := first_empty(labels)) is not None:
        raise InputError(f"{table.place(row)}: the label is missing. Fill it in or remove the row.")
    first = labels[0].as_py()
    if not table.header and len(labels) > 1 and not is_number(first) and labels.to_pylist().count(first) == 1:
        raise InputError(
            f"{table.place(0)} may be a header or a node, as no other has the label {excerpt(first)}. "
            f"Start the file with the header {key},{value}."
        )
    are_integers = matches(labels, r"^(0|-?[1-9]\d{0,17})$").all()
    return ids, labels.cast(pa.int64()) if are_integers else labels, list(table.notes)


def read_priors(source: object, index: NodeIndex, notes: list[str]) -> Floats:
    """Return a prior for every node: positive for one class, negative for the other, and 0 where none is given."""
    if isinstance(source, Mapping):
        source = {"id": list(map(str, source)), "prior": list(source.values())}
    table = read_small_table(source, "priors", lambda name: name.strip().lower() in _PRIOR_NAMES)
    if len(table.columns) != 2:
        raise InputError(f"{table.name} has {len(table.columns)} columns. Give two: the id, then the prior.")
    notes += table.notes
    ids, values = _distinct_ids(table, 0), _finite_numbers(table, 1, notes)
    nodes = index.positions(ids)
    if MISSING in nodes:
        row = int(nodes.argmin())
        raise InputError(f"{table.place(row)}: {excerpt(ids[row])} is not a node of the graph. Remove the row.")
    if not values.any():
        raise InputError(f"{table.name}: every prior is 0. Make some positive for one class, negative for the other.")
    if values.min() >= 0:
        notes.append("No prior is negative. Priors are leanings around 0, so take 0.5 from probabilities.")
    priors = np.zeros(len(index))
    priors[nodes] = values
    return priors
