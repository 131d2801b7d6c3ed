"""One step of the random walk on a graph: y = M x, where a sink's score is spread over every node."""

from itertools import pairwise

import numba
import numpy as np

from invert.actors.engine import Engine
from invert.actors.local import LocalEngine
from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges
from invert.verify.structure import Structure, structure_of

_EDGES_WORTH_A_THREAD = 500_000
_MOST_PARTS = 4  # each has a vector of its own to add into


class Walk:
    def __init__(self, edges: Edges, node_count: int, engine: Engine) -> None:
        count = len(edges.sources)
        # The parts depend on the graph alone, so rounding is the same for any number of workers.
        parts = min(count // _EDGES_WORTH_A_THREAD + 1, _MOST_PARTS)
        cuts = [slice(*ends) for ends in pairwise(np.linspace(0, count, parts + 1).astype(int))]
        weights = edges.weights
        self._parts = [Edges(edges.sources[c], edges.targets[c], None if weights is None else weights[c]) for c in cuts]
        self._edges, self._engine = edges, LocalEngine() if engine.remote else engine
        backwards = [Edges(part.targets, part.sources, part.weights) for part in self._parts]
        out_weight = (
            self._sum_carefully(backwards, np.ones(node_count)) if weights is not None else _degrees(edges, node_count)
        )
        self.sinks = np.flatnonzero(out_weight == 0)
        self._per_weight = np.divide(1, out_weight, out=np.zeros(node_count), where=out_weight > 0)
        self._sums = np.empty((parts, node_count))

    def step(self, scores: Floats) -> Floats:
        shares = scores * self._per_weight
        if len(self._parts) == 1:
            _push(*self._parts[0], shares, self._sums[0])
        else:
            self._engine.map(lambda i: _push(*self._parts[i], shares, self._sums[i]), range(len(self._parts)))
        moved: Floats = self._sums.sum(axis=0)
        moved += scores[self.sinks].sum() / len(scores)
        return moved

    def careful_step(self, scores: Floats) -> Floats:
        """The same, with no rounding error that grows with a node's in-degree."""
        moved = self._sum_carefully(self._parts, scores * self._per_weight)
        moved += scores[self.sinks].sum() / len(scores)
        return moved

    def structure(self, *, strong: bool) -> Structure:
        return structure_of(self._edges, len(self._per_weight), strong=strong)

    def _sum_carefully(self, parts: list[Edges], shares: Floats) -> Floats:
        def push(part: Edges) -> Floats:
            sums = np.zeros((len(shares), 2))
            _push_compensated(*part, shares, sums)
            return sums[:, 0] + sums[:, 1]

        total: Floats = np.add.reduce(self._engine.map(push, parts))
        return total


def _degrees(edges: Edges, node_count: int) -> Floats:
    degree = np.empty(node_count)
    _push(edges.sources, edges.sources, None, np.ones(node_count), degree)
    return degree


@numba.njit(cache=True, nogil=True)
def _push(sources: Ints, targets: Ints, weights: Floats | None, shares: Floats, sums: Floats) -> None:
    sums.fill(0)
    for edge in range(len(sources)):
        share = shares[np.uint32(sources[edge])]
        sums[np.uint32(targets[edge])] += share if weights is None else share * weights[edge]


@numba.njit(cache=True, nogil=True)
def _push_compensated(sources: Ints, targets: Ints, weights: Floats | None, shares: Floats, sums: Floats) -> None:
    for edge in range(len(sources)):
        target, share = np.uint32(targets[edge]), shares[np.uint32(sources[edge])]
        term = share if weights is None else share * weights[edge]
        # Knuth's two-sum: the second column collects what rounding drops from the first.
        before = sums[target, 0]
        after = before + term
        added = after - before
        sums[target, 0] = after
        sums[target, 1] += (before - (after - added)) + (term - added)
