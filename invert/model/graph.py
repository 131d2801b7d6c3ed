"""A directed graph as arrays of edges."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.errors import engine_failures

if TYPE_CHECKING:
    import pyarrow as pa

    from invert.actors.engine import Engine, Held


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


@dataclass(frozen=True, eq=False)
class ScatteredGraph:
    """An unweighted graph whose edges an engine holds in pieces.

    A piece is an `Edges` sorted by target, then source, and has all the in-edges of its targets.
    """

    ids: pa.Array
    engine: Engine
    pieces: list[Held]
    edge_count: int

    @property
    def node_count(self) -> int:
        return len(self.ids)

    def blocks(self) -> Iterator[Edges]:
        """Bring the pieces into this process one at a time."""
        with engine_failures():
            yield from map(self.engine.fetch, self.pieces)

    def gathered(self) -> Graph:
        """Bring every edge into this process."""
        keys, start = np.empty(self.edge_count, np.int64), 0
        for sources, targets, _ in self.blocks():
            keys[start : start + len(sources)] = edge_keys(sources, targets)
            start += len(sources)
        return Graph(self.ids, edges_from_keys(keys))

    def __reduce__(self) -> tuple[type[Graph], tuple[pa.Array, Edges]]:
        return Graph, (self.ids, self.gathered().edges)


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
