"""Columns as read from any format, before anything is decided about their meaning."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from invert.io.buffers import as_text, from_numpy, nulls_as_empty, whole
from invert.model.arrays import Ints
from invert.model.errors import InputError

MAX_COLUMNS = 10_000
MAX_FIELD_BYTES = 1 << 16
MAX_NODES = 2**31 - 2  # nodes are numbered in 32 bits

Cells: TypeAlias = pa.Array | pa.ChunkedArray
Place: TypeAlias = Callable[[int], str]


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
    padded : callable or None
        Gives a row's cells with the spaces around them, for text that lost those.
    implied_header : bool
        The names are ours, as the source's shape tells ids from scores.
    """

    name: str
    header: tuple[str, ...] | None
    columns: Sequence[Cells]
    place: Place
    notes: tuple[str, ...] = ()
    separator: str | None = None
    padded: Callable[[int], list[str]] | None = None
    implied_header: bool = False

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def texts(self, index: int) -> pa.Array:
        """Return a column as one array of text, which is empty where a cell is null."""
        return nulls_as_empty(whole(as_text(self.columns[index])))

    def take(self, rows: Ints) -> "Table":
        """Keep these rows. Each keeps its place in the input."""
        kept, padded = from_numpy(rows), self.padded
        return replace(
            self,
            columns=[column.take(kept) for column in self.columns],
            place=places_at(self.place, rows),
            padded=padded and (lambda row: padded(int(rows[row]))),
        )


def stack(name: str, parts: Sequence[Table]) -> Table:
    """Join tables that have the same columns, one below the other."""
    parts = [part for part in parts if len(part)] or parts[:1]
    first = parts[0]
    for part in parts:
        if part.header != first.header or [one.type for one in part.columns] != [one.type for one in first.columns]:
            raise InputError(
                f"{part.name} has other columns than {first.name}. Keep only one job's parts in the folder."
            )
    place = stacked_place([(len(part), part.place) for part in parts])
    pieces = zip(*(part.columns for part in parts), strict=True)
    columns = [pa.chunked_array([whole(piece) for piece in column]) for column in pieces]
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    return Table(
        name=name, header=first.header, columns=columns, place=place, notes=notes, implied_header=first.implied_header
    )


def stacked_place(parts: Sequence[tuple[int, Place]]) -> Place:
    """Name the rows of parts that stand one below the other, given each part's count of rows and their places."""
    starts = np.cumsum([0, *(count for count, _ in parts)])

    def place(row: int) -> str:
        index = int(np.searchsorted(starts, row, side="right")) - 1
        return parts[index][1](row - int(starts[index]))

    return place


def places_at(place: Place, rows: Ints) -> Place:
    """Name item i by the place of ``rows[i]``."""
    return lambda item: place(int(rows[item]))


def line_at(name: str, text: str, offset: int, first_line: int = 1) -> str:
    """Name the line on which a text has that offset."""
    line = first_line + text.count("\n", 0, offset)
    return f"{name}, line {line}"


def counted(name: str, unit: str, first: int = 1) -> Place:
    """Name rows by their position, for sources without lines."""
    return lambda row: f"{name}, {unit} {row + first}"


def excerpt(value: object) -> str:
    """Quote a value for a message: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def is_instance(value: object, module: str, name: str) -> bool:
    """Like `isinstance`, without an import: a library that is not loaded cannot have made the value."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))
