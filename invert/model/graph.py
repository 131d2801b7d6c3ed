"""A directed graph as arrays of edges."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from invert.model.arrays import Floats, Ints

if TYPE_CHECKING:
    import pyarrow as pa


class Edges(NamedTuple):
    """Edge i runs from node ``sources[i]`` to node ``targets[i]``. Nodes count from 0."""

    sources: Ints
    targets: Ints
    weights: Floats | None = None


@dataclass(frozen=True, eq=False)
class Graph:
    """Edges, and the id of each node. Solvers give edges sorted by source, then target."""

    ids: pa.Array
    edges: Edges

    @property
    def node_count(self) -> int:
        return len(self.ids)

    @property
    def edge_count(self) -> int:
        return len(self.edges.sources)
