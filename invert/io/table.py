"""Columns as read from any format, before anything is decided about their meaning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from invert.io.buffers import whole
from invert.model.errors import InputError

MAX_COLUMNS = 10_000
MAX_FIELD_BYTES = 1 << 16
MAX_NODES = 2**31 - 2  # nodes are numbered in 32 bits


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """Columns of equal length, and the way back from a row to its place in the input.

    Attributes
    ----------
    name : str
        The input's name, for messages.
    header : tuple of str or None
        The columns' names, where the input gave any.
    columns : sequence of pyarrow arrays, chunked or not
        Text is ``large_string`` without nulls. Typed formats may also give numbers.
    place : callable
        Names a row counted from 0, as in ``"scores.csv, line 7"``.
    notes : tuple of str
        What was decided on the way that the user should know.
    separator : str or None
        What parted the fields, for delimited text.
    """

    name: str
    header: tuple[str, ...] | None
    columns: Sequence[pa.Array | pa.ChunkedArray]
    place: Callable[[int], str]
    notes: tuple[str, ...] = ()
    separator: str | None = None

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0


def stack(name: str, parts: Sequence[Table]) -> Table:
    """Join tables that have the same columns, one below the other."""
    parts = [part for part in parts if len(part)] or parts[:1]
    first = parts[0]
    for part in parts:
        if _shape(part) != _shape(first):
            raise InputError(
                f"{part.name} has other columns than {first.name}. Keep only one job's parts in the folder."
            )
    starts = np.cumsum([0, *map(len, parts)])

    def place(row: int) -> str:
        index = int(np.searchsorted(starts, row, side="right")) - 1
        return parts[index].place(row - int(starts[index]))

    pieces = zip(*(part.columns for part in parts), strict=True)
    columns = [pa.chunked_array([whole(piece) for piece in column]) for column in pieces]
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    return Table(name=name, header=first.header, columns=columns, place=place, notes=notes)


def counted(name: str, unit: str, first: int = 1) -> Callable[[int], str]:
    """Name rows by their position, for sources without lines."""
    return lambda row: f"{name}, {unit} {row + first}"


def excerpt(value: object) -> str:
    """Quote a value for a message: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _shape(table: Table) -> tuple[object, ...]:
    return table.header, [column.type for column in table.columns]
