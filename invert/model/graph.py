"""A directed graph as arrays of edges."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from invert.model.arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    import pyarrow as pa


class Edges(NamedTuple):
    """Edge i runs from node ``sources[i]`` to node ``targets[i]``. Nodes count from 0."""

    sources: Ints
    targets: Ints
    weights: Floats | None = None

    def take(self, which: slice | Flags | Ints) -> Edges:
        return Edges(self.sources[which], self.targets[which], None if self.weights is None else self.weights[which])

    def one_way(self) -> Edges:
        """Of a symmetric graph, each edge once: from the node that comes first."""
        return self.take(self.sources <= self.targets)

    def slices(self, size: int) -> Iterator[Edges]:
        """Yield the edges in pieces of at most ``size``."""
        for start in range(0, len(self.sources), size):
            yield self.take(slice(start, start + size))

    def unlinked_nodes(self, node_count: int) -> Ints:
        linked = np.zeros(node_count, np.bool_)
        linked[self.sources] = linked[self.targets] = True
        return np.flatnonzero(~linked)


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

    @property
    def weighted(self) -> bool:
        return self.edges.weights is not None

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
        return self.edges.take(indices)


def edge_keys(sources: Ints, targets: Ints | int) -> Ints:
    keys = sources.astype(np.int64)
    keys <<= 32
    keys |= targets
    return keys


def edges_from_keys(keys: Ints) -> Edges:
    """Sort edges given as ``source << 32 | target``. The keys are overwritten."""
    keys.sort()
    return edges_from_sorted_keys(keys)


def edges_from_sorted_keys(keys: Ints) -> Edges:
    targets = keys.astype(np.int32)
    keys >>= 32
    return Edges(keys.astype(np.int32), targets)
