"""What a task is given, and what it gives back."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from invert.actors.engine import Progress
from invert.io.buffers import numpy_table
from invert.mining.database import Database
from invert.mining.ids import Ids
from invert.model.arrays import Floats
from invert.model.errors import InputError


@dataclass(frozen=True)
class Workspace:
    """A graph loaded in ``database``. ``fetch`` says whether a row for each node may come to the client."""

    database: Database
    ids: Ids
    directed: bool
    seed: int
    progress: Progress
    notes: list[str]
    fetch: bool

    @property
    def node_count(self) -> int:
        return len(self.ids)

    def load_per_node(self, table: str, **columns: np.ndarray[Any, Any]) -> None:
        self.database.load(table, numpy_table({"node": np.arange(self.node_count, dtype=np.int32), **columns}))

    def load_nonzero(self, table: str, column: str, values: Floats) -> None:
        nodes = np.flatnonzero(values).astype(np.int32)
        self.database.load(table, numpy_table({"node": nodes, column: values[nodes]}))


def check_total_weight(total: float) -> None:
    """DuckDB lets a sum overflow without an error."""
    if not math.isfinite(total):
        raise InputError("Some weights add up to more than a float can hold. Scale them down.")


class Answer(NamedTuple):
    """A task also leaves its rows in the table ``result``, with node numbers for ids."""

    summary: dict[str, Any]
    distributions: dict[str, pa.Table]
