"""A directed graph as arrays of edges."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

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

    def gathered(self) -> Graph:
        return self

    def blocks(self) -> Iterator[Edges]:
        yield self.edges


class EdgeList(NamedTuple):
    """A graph without ids, such as a factor of a Kronecker product."""

    node_count: int
    edges: Edges

    @property
    def edge_count(self) -> int:
        return len(self.edges.sources)

    def take(self, indices: Ints) -> Edges:
        sources, targets, weights = self.edges
        return Edges(sources[indices], targets[indices], None if weights is None else weights[indices])


def edge_keys(sources: Ints, targets: Ints | int) -> Ints:
    keys = sources.astype(np.int64)
    keys <<= 32
    keys |= targets
    return keys


def edges_from_keys(keys: Ints) -> Edges:
    """Sort edges given as ``source << 32 | target``. The keys are overwritten."""
    keys.sort()
    targets = keys.astype(np.int32)
    keys >>= 32
    return Edges(keys.astype(np.int32), targets)
