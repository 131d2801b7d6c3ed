"""What a task is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from actors.progress import Progress
from invert.io.buffers import from_numpy, to_numpy
from invert.io.graphs.node_index import NodeIndex
from invert.mining.database import Database


@dataclass(frozen=True)
class Job:
    """A graph loaded in ``database``. Node i has the id ``ids[i]``."""

    database: Database
    ids: pa.Array
    directed: bool
    seed: int
    progress: Progress
    notes: list[str] = field(default_factory=list)

    @property
    def node_count(self) -> int:
        return len(self.ids)

    @property
    def index(self) -> NodeIndex:
        return NodeIndex(self.ids)

    def load_per_node(self, table: str, **columns: np.ndarray[Any, Any]) -> None:
        numbered = {"node": np.arange(self.node_count, dtype=np.int32), **columns}
        self.database.load(table, pa.Table.from_arrays(list(map(from_numpy, numbered.values())), list(numbered)))

    def with_ids(self, rows: pa.Table, *columns: str) -> pa.Table:
        """Put ids in the place of node numbers in the named columns."""
        for name in columns:
            rows = rows.set_column(rows.column_names.index(name), name, self.ids.take(rows[name]))
        return rows

    def top(self, rows: pa.Table, column: str, count: int = 10) -> list[dict[str, Any]]:
        """Return the ids and values of the rows that are highest in a column."""
        order = np.argsort(-to_numpy(rows[column], np.float64), kind="stable")[:count]
        return list(rows.select(["id", column]).take(from_numpy(order)).to_pylist())


class Answer(NamedTuple):
    summary: dict[str, Any]
    table: pa.Table
    distributions: dict[str, pa.Table]


def distribution(rows: pa.Table, column: str) -> pa.Table:
    """Return each finite value of a column, ascending, with the count of rows that have it."""
    values = to_numpy(rows[column], np.int64 if pa.types.is_integer(rows[column].type) else np.float64)
    found = np.unique(values[np.isfinite(values)], return_counts=True)
    return pa.Table.from_arrays(list(map(from_numpy, found)), [column, "count"])
