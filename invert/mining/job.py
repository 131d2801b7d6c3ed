"""What a task is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from invert.actors.engine import Progress
from invert.io.buffers import from_numpy, numpy_table, to_numpy
from invert.io.graphs.node_index import NodeIndex
from invert.mining.database import Database

_TOP_ROWS = 10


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
        self.database.load(table, numpy_table(numbered))

    def with_ids(self, rows: pa.Table, *columns: str) -> pa.Table:
        """Put ids in the place of node numbers in the named columns."""
        for name in columns:
            rows = rows.set_column(rows.column_names.index(name), name, self.ids.take(rows[name]))
        return rows

    def top(self, rows: pa.Table, column: str) -> list[dict[str, Any]]:
        """Return the ids and values of the rows that are highest in a column."""
        order = np.argsort(-to_numpy(rows[column], np.float64), kind="stable")[:_TOP_ROWS]
        return list(rows.select(["id", column]).take(from_numpy(order)).to_pylist())


class Answer(NamedTuple):
    summary: dict[str, Any]
    table: pa.Table
    distributions: dict[str, pa.Table]


def distribution(rows: pa.Table, column: str) -> pa.Table:
    """Return each finite value of a column, ascending, with the count of rows that have it."""
    values = to_numpy(rows[column], np.int64 if pa.types.is_integer(rows[column].type) else np.float64)
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    return numpy_table({column: distinct, "count": counts})
