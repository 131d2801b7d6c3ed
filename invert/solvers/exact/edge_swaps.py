"""Shuffle an exact graph without changing its scores: double edge swaps between edges of equal weight.

A chain of parts is right as it is, but a walk takes so long to cross it that no iterative PageRank would converge.
"""

from fractions import Fraction

import numpy as np

from invert.model.arrays import Ints
from invert.model.graph import Edges, edge_keys
from invert.solvers.connect import connect
from invert.solvers.exact.ratios import Ratios
from invert.solvers.kernel import helper, kernel

_ROUNDS = 3  # each offers every edge one swap; more would shuffle better, and take longer
_LONGEST_ROW = 2000  # a swap scans both rows for a repeat, so the edges of larger hubs stay put


def shuffle(edges: Edges, ratios: Ratios, rng: np.random.Generator) -> Edges:
    """Take edges sorted by source, with scores at damping 1. The result is connected if they were, or can be."""
    n, sources, targets = len(ratios.which), edges.sources, edges.targets.copy()
    degree = np.bincount(sources, minlength=n)
    starts = np.append(0, np.cumsum(degree))
    weight_id = _weight_ids(ratios, degree)[sources]
    movable = np.flatnonzero(degree[sources] <= _LONGEST_ROW)
    for _ in range(_ROUNDS):
        order = rng.permutation(movable)
        _swap_neighbours(order[np.argsort(weight_id[order], kind="stable")], weight_id, sources, targets, starts)
    if connect(sources, targets, weight_id, n) > 1:
        return edges
    return Edges(sources, np.sort(edge_keys(sources, targets)).astype(np.int32))


def _weight_ids(ratios: Ratios, degree: Ints) -> Ints:
    """Number the nodes so that those whose edges have the same weight get the same number."""
    pairs, of_node = np.unique(ratios.which.astype(np.int64) << 32 | degree, return_inverse=True)
    ids: dict[Fraction, int] = {}
    weights = (Fraction(ratios.values[pair >> 32], pair & 0xFFFFFFFF) for pair in pairs.tolist())
    return np.array([ids.setdefault(weight, len(ids)) for weight in weights], np.int32)[of_node]


@kernel
def _swap_neighbours(order: Ints, weight_id: Ints, sources: Ints, targets: Ints, starts: Ints) -> None:
    for place in range(1, len(order), 2):
        one, other = order[place - 1], order[place]
        if weight_id[one] != weight_id[other] or not _may_link(sources[one], targets[other], targets, starts):
            continue
        if _may_link(sources[other], targets[one], targets, starts):
            targets[one], targets[other] = targets[other], targets[one]


@helper
def _may_link(source: int, target: int, targets: Ints, starts: Ints) -> bool:
    clash = source == target
    for edge in range(starts[source], starts[source + 1]):
        clash |= targets[edge] == target
    return not clash
