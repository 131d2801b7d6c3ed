"""Scores and graphs whose arrays stay with the workers, a stripe in each. See `invert.model.stripes`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from invert.actors.engine import Engine, Ref
from invert.actors.local import LocalEngine
from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges, Graph, edge_keys
from invert.model.scores import Scores
from invert.model.stripes import Stripes
from invert.native.radix import sorted_edges

if TYPE_CHECKING:
    import pyarrow as pa


class ByNode(NamedTuple):
    """A value for each node: held for each stripe, and at hand for the hubs."""

    held: list[Ref]
    of_hubs: Any

    def of_senders(self, stripes: Stripes, stripe: int) -> list[Ref]:
        return [self.held[sender] for sender in stripes.senders(stripe)]


@dataclass(frozen=True, eq=False, kw_only=True)
class StripedScores:
    """``described`` has the source and notes. Its ids and values are empty unless this process read them."""

    described: Scores
    engine: Engine
    stripes: Stripes
    ids: ByNode
    values: ByNode
    target: ByNode  # the values, scaled to sum to 1
    lowest: float  # of the target
    highest: float

    def gathered(self) -> Scores:
        if len(self.described):
            return self.described
        return replace(self.described, ids=self.gathered_ids(), values=self.gather(self.values))

    def gather(self, vector: ByNode) -> Floats:
        whole = np.empty(self.stripes.node_count)
        whole[self.stripes.hubs] = vector.of_hubs
        for stripe, held in enumerate(vector.held):
            whole[self.stripes.nodes(stripe)] = self.engine.fetch(held)
        return whole

    def gathered_ids(self) -> pa.Array:
        import pyarrow as pa

        if len(self.described):
            return self.described.ids
        stripes, places = self.stripes, np.empty(self.stripes.node_count, np.int64)
        places[np.concatenate([*map(stripes.nodes, range(stripes.count)), stripes.hubs])] = np.arange(len(places))
        ids = pa.concat_arrays([*map(self.engine.fetch, self.ids.held), self.ids.of_hubs])
        return ids.take(pa.Array.from_buffers(pa.int64(), len(places), [None, pa.py_buffer(places)]))


@dataclass(frozen=True, eq=False)
class StripedGraph:
    """An unweighted graph, as one `Edges` for each stripe: numbered in its view, and sorted by source, then target.

    An edge's target is a node of that stripe or a hub. The source of an edge to a hub is a node of that stripe.
    """

    scores: StripedScores
    pieces: list[Ref]
    edge_count: int
    pagerank: ByNode | None = None  # once it is checked; the certificate leaves it out

    @property
    def engine(self) -> Engine:
        return self.scores.engine

    @property
    def node_count(self) -> int:
        return self.scores.stripes.node_count

    def with_ids(self) -> Iterator[tuple[Any, ...]]:
        """For each stripe, arguments for `Engine.spread`: its edges, then the ids of its view in pieces."""
        ids, stripes = self.scores.ids, self.scores.stripes
        of_hubs = self.engine.hold(ids.of_hubs)
        return ((piece, *ids.of_senders(stripes, stripe), of_hubs) for stripe, piece in enumerate(self.pieces))

    def blocks(self) -> Iterator[Edges]:
        """Bring the pieces into this process one at a time, with the nodes' own numbers."""
        for stripe, piece in enumerate(self.pieces):
            yield renumbered(self.engine.fetch(piece), self.scores.stripes, stripe)

    def gathered(self) -> Graph:
        """Bring every edge into this process."""
        keys, start = np.empty(self.edge_count, np.int64), 0
        pieces = enumerate(map(self.engine.fetch, self.pieces))
        here = LocalEngine(1) if self.engine.remote else self.engine
        for _, some in here.stream(_keys_of, pieces, self.scores.stripes, name="gather"):
            keys[start : start + len(some)] = some
            start += len(some)
        return Graph(self.scores.gathered_ids(), sorted_edges(keys))

    def __reduce__(self) -> tuple[type[Graph], tuple[pa.Array, Edges]]:
        graph = self.gathered()
        return Graph, (graph.ids, graph.edges)


def renumbered(piece: Edges, stripes: Stripes, stripe: int) -> Edges:
    """A piece with the nodes' own numbers."""
    view = stripes.view(stripe).astype(np.int32)
    return Edges(view.take(piece.sources), view.take(piece.targets))


def _keys_of(numbered: tuple[int, Edges], stripes: Stripes) -> Ints:
    stripe, piece = numbered
    return edge_keys(*renumbered(piece, stripes, stripe)[:2])


class Extent(NamedTuple):
    """A summary of one stripe's scores."""

    lowest: float
    highest: float
    relative_sum: float  # in units of the highest, so that it cannot overflow

    @classmethod
    def of(cls, values: Floats) -> Extent:
        highest = float(values.max())
        return cls(float(values.min()), highest, float((values / highest).sum()))

    @classmethod
    def merged(cls, extents: Sequence[Extent]) -> Extent:
        highest = max(extent.highest for extent in extents)
        total = math.fsum(extent.relative_sum * (extent.highest / highest) for extent in extents)
        return cls(min(extent.lowest for extent in extents), highest, total)

    def normalised(self, values: Any) -> Any:
        return values / self.highest / self.relative_sum
