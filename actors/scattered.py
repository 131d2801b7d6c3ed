"""A graph whose edges stay with the workers that made them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from invert.actors.engine import Engine, Ref
from invert.model.graph import Edges, Graph, edge_keys, edges_from_keys

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, eq=False)
class ScatteredGraph:
    """An unweighted graph whose edges an engine holds in pieces.

    A piece is an `Edges` sorted by target, then source, and has all the in-edges of its targets.
    """

    ids: pa.Array
    engine: Engine
    pieces: list[Ref]
    edge_count: int

    @property
    def node_count(self) -> int:
        return len(self.ids)

    def blocks(self) -> Iterator[Edges]:
        """Bring the pieces into this process one at a time."""
        return map(self.engine.fetch, self.pieces)

    def gathered(self) -> Graph:
        """Bring every edge into this process."""
        keys, start = np.empty(self.edge_count, np.int64), 0
        for sources, targets, _ in self.blocks():
            keys[start : start + len(sources)] = edge_keys(sources, targets)
            start += len(sources)
        return Graph(self.ids, edges_from_keys(keys))

    def __reduce__(self) -> tuple[type[Graph], tuple[pa.Array, Edges]]:
        return Graph, (self.ids, self.gathered().edges)
