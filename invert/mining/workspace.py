"""What a task is given, and what it gives back."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from invert.actors.engine import Progress
from invert.io.buffers import numpy_table, to_numpy
from invert.mining.database import Database, Parameter

_NODE_COLUMNS = ("id", "component", "source", "target")


@dataclass(frozen=True)
class Workspace:
    """A graph loaded in ``database``. Node i has the id ``ids[i]``."""

    database: Database
    ids: pa.Array
    directed: bool
    seed: int
    progress: Progress
    notes: list[str]

    @property
    def node_count(self) -> int:
        return len(self.ids)

    def load_per_node(self, table: str, **columns: np.ndarray[Any, Any]) -> None:
        self.database.load(table, numpy_table({"node": np.arange(self.node_count, dtype=np.int32), **columns}))

    def result(self, name: str, **numbers: Parameter) -> pa.Table:
        """Return a statement's rows, with ids in the place of node numbers."""
        rows = self.database.table(name, **numbers)
        for at, column in enumerate(rows.column_names):
            if column in _NODE_COLUMNS:
                rows = rows.set_column(at, column, self.ids.take(rows[column]))
        return rows


class Answer(NamedTuple):
    summary: dict[str, Any]
    table: pa.Table
    distributions: dict[str, pa.Table]


def distributions(rows: pa.Table, *columns: str) -> dict[str, pa.Table]:
    """For each column, list its finite values, ascending, with the count of rows that have each."""
    tables = {}
    for column in columns:
        values = to_numpy(rows[column], np.int64 if pa.types.is_integer(rows[column].type) else np.float64)
        distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
        tables[column] = numpy_table({column: distinct, "count": counts})
    return tables
