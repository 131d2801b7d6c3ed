"""Prove that no weights on given edges give the scores, by a set of nodes that breaks Hall's condition.

A set can receive no more than its in-neighbours pass on, and can pass on no more than its out-neighbours receive.
Every score may be off by the tolerance in the set's favour, so what is found rules out all passing graphs.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from invert.model.arrays import Flags, Floats, Ints
from invert.model.certificate import error_scale
from invert.model.graph import Edges
from invert.model.problem import PageRank

_ROUNDING = 1e-12  # of the sums


class Bottleneck(NamedTuple):
    """``nodes`` score more than their in-neighbours can give or, if ``sending``, than their out-neighbours can take."""

    nodes: Ints  # by descending score
    neighbours: Ints
    sending: bool
    others: int = 0  # further nodes that fail in the same way, each by itself


class _Side(NamedTuple):
    """Edges seen from one end, whose nodes have a demand that those at the far end must meet from their offer."""

    near: Ints
    far: Ints
    demand: Floats
    offer: Floats
    sending: bool


class HallCondition:
    """For edges of positive weight, and scores that sum to 1."""

    def __init__(self, edges: Edges, scores: Floats, pagerank: PageRank, tolerance: float) -> None:
        (sources, targets, _), n = edges, len(scores)
        self._scores, is_sink = scores, np.bincount(sources, minlength=n) == 0
        self._scale = error_scale(scores)
        leeway = (tolerance + _ROUNDING) * self._scale
        low, high = np.maximum(scores - leeway, 0), scores + leeway
        least_need = pagerank.need(low, pagerank.teleports(n, high[is_sink].sum()))
        most_need = pagerank.need(high, pagerank.teleports(n, low[is_sink].sum()))
        self.under_floor: Flags = most_need < 0
        self._receiving = _Side(targets, sources, least_need, high, sending=False)
        self._sending = _Side(sources, targets, np.where(is_sink, 0, low), most_need, sending=True)

    def broken_at_a_node(self) -> Bottleneck | None:
        """The node that misses by the largest part of its score."""
        for side in (self._receiving, self._sending):
            excess = side.demand - np.bincount(side.near, side.offer[side.far], len(side.demand))
            if count := int(np.count_nonzero(excess > 0)):
                return self._bottleneck(side, np.argmax(excess / self._scale, keepdims=True))._replace(others=count - 1)
        return None

    def broken_by_a_set(self, potential: Floats) -> Bottleneck | None:
        """Try the receivers above each potential, and the senders whose receivers are all below it."""
        senders, n = self._sending, len(potential)
        highest = np.full(n, -np.inf)
        np.maximum.at(highest, senders.near, potential[senders.far])
        found = []
        for side, rank in ((self._receiving, -potential), (senders, highest)):
            order = np.argsort(rank, kind="stable")
            if (nodes := _worst_prefix(side, order[side.demand[order] > 0])) is not None:
                found.append(self._bottleneck(side, _smallest_failing_part(side, nodes)))
        return min(found, key=lambda bottleneck: len(bottleneck.nodes), default=None)

    def _bottleneck(self, side: _Side, nodes: Ints) -> Bottleneck:
        neighbours = np.unique(side.far[np.isin(side.near, nodes)])
        return Bottleneck(nodes[np.argsort(-self._scores[nodes], kind="stable")], neighbours, side.sending)


def _worst_prefix(side: _Side, order: Ints) -> Ints | None:
    """The first few nodes of ``order`` whose demand is met least, if it is not met in full."""
    size = len(order)
    place, joins_at = np.full((2, len(side.demand)), size)
    place[order] = np.arange(size)
    np.minimum.at(joins_at, side.far, place[side.near])
    met = np.cumsum(np.bincount(joins_at, side.offer, size)[:size]) / np.cumsum(side.demand[order])
    return order[: met.argmin() + 1] if met.min(initial=1) < 1 else None


def _smallest_failing_part(side: _Side, nodes: Ints) -> Ints:
    """Nodes that share no neighbour fail or succeed apart."""
    n, inside = len(side.demand), np.isin(side.near, nodes)
    links = csr_array((np.ones(np.count_nonzero(inside)), (side.near[inside], side.far[inside] + n)), (2 * n, 2 * n))
    count, part = connected_components(links, directed=False)
    excess = np.bincount(part[nodes], side.demand[nodes], count) - np.bincount(part[n:], side.offer, count)
    sizes = np.bincount(part[nodes], minlength=count)
    failing = np.flatnonzero((excess > 0) & (sizes > 0))
    return nodes[part[nodes] == failing[sizes[failing].argmin()]] if len(failing) else nodes
