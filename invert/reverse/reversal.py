"""What each family of query is asked for, what it gives back, and the verdict on the forward check."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from invert.actors.engine import Progress
from invert.io.atomic import is_stream, without_gz
from invert.io.paths import AnyPath, to_path
from invert.io.table_output import write_tables
from invert.model.arrays import Floats
from invert.model.errors import InputError
from invert.model.options import flag_of
from invert.reverse.forward import Pass
from invert.reverse.query import BoundQuery, Query, sql


class Request(NamedTuple):
    """The checked arguments of `reverse_query`. ``where`` holds engine, address, workers and dashboard.

    ``graph_options`` holds the arguments of `invert.solve` for shape and method that were given.
    """

    result: Any
    rows: int | None
    seed: int
    encoding: str | None
    decimal: str | None
    where: dict[str, Any]
    progress: Progress
    graph_options: dict[str, Any]

    def refuse_graph_options(self, family: str, *taken: str) -> None:
        if idle := [name for name in self.graph_options if name not in taken]:
            instead = f", which takes {', '.join(map(flag_of, taken))}" if taken else ""
            raise InputError(f"{flag_of(idle[0])} has no effect on {family}{instead}. Leave it out.")


@dataclass(frozen=True, eq=False, kw_only=True)
class Reversal:
    """What `invert.reverse_query` returns.

    Attributes
    ----------
    tables : mapping of str to pyarrow.Table
        The query's input, under its own names. The points or the edges come first.
    family : {"k-means", "pagerank", "label propagation"}
        What the query was recognised as.
    passed : bool
        Whether one pass of the query over ``tables`` kept every row of the result, changed none by more than
        ``tolerance``, and met the ``until`` condition.
    max_change, tolerance : float
        What that pass did and may do: the distance a centroid moves, the relative change of a score, or the number
        of labels that change.
    damping : float or None
        The damping found in a PageRank-style query.
    scale : float
        The query converges to this multiple of the result. It is 1 unless the query fixes another scale.
    notes : tuple of str
        What the user should know, such as why the check failed.
    """

    tables: Mapping[str, pa.Table] = field(repr=False)
    family: str
    passed: bool
    max_change: float
    tolerance: float
    damping: float | None = None
    scale: float = 1.0
    notes: tuple[str, ...]

    def write(self, path: str | os.PathLike[str]) -> list[AnyPath]:
        """Write all tables or none, as CSV, TSV or Parquet by the extension, and return the paths.

        The first table goes to ``path``. For ``graph.csv``, a further table Degree goes to ``graph.Degree.csv``.
        """
        path, (first, *others) = to_path(path), self.tables
        if others and is_stream(path):
            raise InputError(f"The query reads {len(self.tables)} tables, which need a file each. Give --out a file.")
        stem, files = without_gz(path).stem, {path: self.tables[first]}
        for name in others:
            safe_name = re.sub(r"\W", "_", name)
            files[path.with_name(f"{stem}.{safe_name}{path.name.removeprefix(stem)}")] = self.tables[name]
        if len(files) < len(self.tables):
            raise InputError(f"Two of the tables {', '.join(others)} would share a file. Rename one in the query.")
        return write_tables(files)


def as_spelled(
    bound: BoundQuery, tables: Mapping[str, pa.Table], result: pa.Table, row_for_row: Collection[str] = ()
) -> dict[str, pa.Table]:
    """Give the tables the query's own spelling, and add the columns that a recursive query starts from.

    They make a table of their own, or join one of those that match the result ``row_for_row``.
    """
    query, start = bound.query, bound.query.start
    can_be_copied = start and set(start.columns.values()) <= set(result.column_names)
    if start and can_be_copied and (start.table not in tables or start.table in row_for_row):
        made = tables.get(start.table, pa.table({}))
        columns = dict(zip(made.column_names, made.columns, strict=True))
        columns |= {name: result[held] for name, held in start.columns.items() if name not in columns}
        tables = {**tables, start.table: pa.table(columns)}
    return {
        query.spelled(name): table.rename_columns(list(map(query.spelled_column, table.column_names)))
        for name, table in tables.items()
    }


def verdict(
    query: Query, done: Pass, changes: Floats, tolerance: float, notes: list[str], advice_on_lost_rows: str = ""
) -> tuple[bool, float]:
    """Return whether the pass left the result as it was, and its largest change. A failure adds to ``notes``."""
    notes += query.notes
    lost = np.isnan(changes)
    change = float(changes.max(initial=0, where=~lost))
    if lost.any() or not done.same_keys:
        notes.append(f"A pass does not keep the result's rows: it loses {lost.sum():,}. {advice_on_lost_rows}".rstrip())
        return False, change
    if not done.converged:
        notes.append(f"A pass does not meet `until {sql(query.until)}`. Allow a larger change there.")
    return done.converged and change <= tolerance, change
