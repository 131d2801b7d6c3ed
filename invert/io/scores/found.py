"""What a format's reader hands on."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa

from invert.io.table import Table


class Found(NamedTuple):
    """A table, and the original objects of any column that holds only their text."""

    table: Table
    keys: Mapping[int, Sequence[Hashable]] | None = None
    # Spreadsheets add total rows; programs that write typed data do not.
    may_have_totals: bool = False


def keyed_table(name: str, ids: pa.Array | None, values: pa.Array, place: Callable[[int], str]) -> Table:
    """Make the table of a source whose shape leaves no doubt about which is the id."""
    if ids is None:
        return Table(name=name, header=("score",), columns=[values], place=place)
    return Table(name=name, header=("id", "score"), columns=[ids, values], place=place)
