"""The walk and the counts for a Kronecker product, from its factors alone. Only vectors of nodes are held.

Nodes are in `numpy.kron` order, so a vector is an array with one axis for each factor. The product's walk is the
Kronecker product of the factors' walks, and a step applies each along its own axis. That costs the sum of the
factors' degrees for each node, where the edges cost their product.
"""

from collections.abc import Sequence
from functools import reduce
from math import lcm, prod

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from invert.actors.local import LocalEngine
from invert.model.arrays import Floats, Ints
from invert.model.graph import EdgeList, Edges
from invert.native.jit import jit
from invert.verify.walk import Structure, Walk

_SAME_STEP = 1e-9  # relative; far above rounding, and below the share of one edge at a hub


class ProductWalk:
    teleport = None

    def __init__(self, factors: Sequence[EdgeList]) -> None:
        self._factors, self._moves = factors, [_transitions(factor) for factor in factors]
        self.node_count = prod(factor.node_count for factor in factors)
        has_out_edge = reduce(np.multiply.outer, [moves.sum(axis=0) > 0 for moves in self._moves])
        self.sinks = np.flatnonzero(~has_out_edge)

    def step(self, scores: Floats) -> Floats:
        moved = scores
        for moves in self._moves:  # each transposition brings the next factor's axis to the front
            moved = (moves @ moved.reshape(moves.shape[0], -1)).T.ravel()
        moved += scores[self.sinks].sum() / len(scores)
        return moved

    compensated_step = step  # a sum is only as long as an in-degree in one factor

    def structure(self, *, strong: bool) -> Structure:
        """Unless every factor is strongly connected, strong components are counted only as far as 2."""
        ends = [factor.edges[:2] for factor in self._factors]
        loops = prod(int(np.count_nonzero(sources == targets)) for sources, targets in ends)
        repeats = prod(len(sources) for sources, _ in ends) - prod(moves.nnz for moves in self._moves)
        if all(periods := [_period(moves) for moves in self._moves]):
            return Structure(prod(periods) // lcm(*periods), loops, repeats)  # McAndrew's theorem
        return Structure(2 if strong else self._count_weak_components(), loops, repeats)

    def _count_weak_components(self) -> int:
        """Hooking and shortcutting: each tree joins the least label beside any of its nodes, until none is less."""
        nodes = np.arange(self.node_count)
        labels = nodes
        while True:
            least = np.minimum(self._least_beside(labels, 0), self._least_beside(labels, 1))
            if (least >= labels).all():
                return int(np.count_nonzero(labels == nodes))
            hooked = labels.copy()
            np.minimum.at(hooked, labels, least)
            while not np.array_equal(labels := hooked[hooked], hooked):
                hooked = labels

    def _least_beside(self, labels: Ints, side: int) -> Ints:
        """The least label among each node's in-neighbours (side 0) or out-neighbours (side 1)."""
        for factor in self._factors:
            rows, ends = labels.reshape(factor.node_count, -1), factor.edges[:2]
            least = np.full_like(rows, self.node_count)
            _lower(ends[side].astype(np.int64), ends[1 - side].astype(np.int64), rows, least)
            labels = least.T.ravel()
        return labels

    def is_walk_of(self, edges: Edges, names: Ints) -> bool:
        """Freivalds' test of whether these are the product's edges, with node i called ``names[i]``."""
        scores = 1 + np.random.default_rng(0).random(self.node_count)
        moved = Walk(edges, self.node_count, LocalEngine(1)).step(scores)[names]
        counted = len(edges.sources) == prod(factor.edge_count for factor in self._factors)
        return counted and np.allclose(moved, self.step(scores[names]), rtol=_SAME_STEP, atol=0)


def _transitions(factor: EdgeList) -> sp.csr_array:
    """Entry (v, u) is the chance of a move from u to v."""
    sources, targets, weights = factor.edges
    weights = np.ones(len(sources)) if weights is None else weights
    chances = weights / np.bincount(sources, weights)[sources]
    return sp.csr_array((chances, (targets, sources)), shape=(factor.node_count,) * 2)


def _period(moves: sp.csr_array) -> int:
    """The greatest common divisor of the cycles' lengths, or 0 if the graph is not strongly connected."""
    if csgraph.connected_components(moves, connection="strong")[0] > 1:
        return 0
    levels = csgraph.dijkstra(moves, indices=0, unweighted=True).astype(np.int64)
    starts, ends = moves.nonzero()
    return int(np.gcd.reduce(levels[starts] + 1 - levels[ends]))


@jit
def _lower(starts: Ints, ends: Ints, rows: Ints, least: Ints) -> None:
    for edge in range(len(starts)):
        given, lowered = rows[starts[edge]], least[ends[edge]]
        for at in range(len(given)):
            lowered[at] = min(lowered[at], given[at])
