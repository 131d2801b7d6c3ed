"""Approximate a vector, in any order, by a Kronecker product of short ones.

This is the nearest Kronecker product problem with an unknown permutation, solved by alternating least squares as in
Algorithms 2 and 3 of the paper on reversing iterative queries. With the order fixed, the best pair of factors is
a rank-one SVD; with the factors fixed, the best order pairs values and products by rank. The optimum is only local.
"""

import logging
from functools import reduce
from math import isqrt
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import EdgeList
from invert.solvers.kronecker.exact_factors import exact_factors

log = logging.getLogger(__name__)

# Graphs with fewer nodes and no self-loop can have next to no scores.
SHORTEST_FACTOR = 8
# Each further factor adds error and multiplies the edges, so one of this length is not split again.
LONGEST_FACTOR = 4096
_FEWEST_ROUNDS, _MOST_ROUNDS = 6, 200
_VALUES_SORTED = 8e6  # in one descent, which bounds the rounds on long vectors
_LEAST_GAIN = 1e-6  # a round that lowers the error by a smaller fraction has stalled
_MOMENTUM = 0.9  # plain rounds creep, so each starts ahead by this much of the last one's move
_POWER_STEPS = 3  # the matrix is so near rank one that the power method needs few
# Each factor starts as the values' own distribution, to these powers, which share its spread between the two.
_STARTING_POWERS = ((1, 0.01), (1, 0.3), (0.6, 0.6), (0.3, 1), (0.01, 1))
_NEAR_WORST = 0.85  # entries whose error is above this fraction of the largest gain weight
_MIXING_STEPS = 30  # at the usual damping, later ones count for under 1%
_NORM_GIVEN_UP = 1.05  # for a better worst entry


class _Pair(NamedTuple):
    error: float
    left: Floats
    right: Floats


def factorise(values: Floats, base: float = 0.0, longest: int = LONGEST_FACTOR) -> list[Floats]:
    """Return factors that each sum to 1, or the values alone if their number has no two divisors that will do.

    The values are scores less ``base``, and an entry's relative error is taken against its score.
    """
    if not (rows := _most_even_divisor(len(values))):
        return [values / values.sum()]
    if pair := _exact_pair(values):
        log.info("the %d values are an exact product", len(values))
    else:
        start = _exact_pair(values + base) if base else None
        pair = _lower_worst_error(np.sort(values), base, *nearest_pair(values, rows, start))
    parts = (factorise(side, 0.0, longest) if len(side) > longest else [side / side.sum()] for side in pair)
    return [factor for part in parts for factor in part]


def nearest_pair(values: Floats, rows: int, start: tuple[Floats, Floats] | None = None) -> tuple[Floats, Floats]:
    """Return vectors, the first of ``rows`` entries, whose product is near ``values`` in norm and in some order."""
    ascending = np.sort(values)
    left, right = (ascending.reshape(length, -1).mean(axis=1) for length in (rows, len(values) // rows))
    starts = [(left**left_power, right**right_power) for left_power, right_power in _STARTING_POWERS]
    if start:
        starts.append(start)
    best = min((_descend(ascending, *pair) for pair in starts), key=lambda pair: pair.error)
    log.info("fitted %d values with a factor of %d: squared error %.3g", len(values), len(best.left), best.error)
    return best.left, best.right


def product_of(factors: list[Floats]) -> Floats:
    return reduce(lambda left, right: np.outer(left, right).ravel(), factors)


def matching(product: Floats, values: Floats) -> Ints:
    """Return which of the values each entry of the product stands for: the one of the same rank."""
    order = np.empty(len(values), np.int64)
    order[np.argsort(product, kind="stable")] = np.argsort(values, kind="stable")
    return order


def mixing_error(graph: EdgeList, vector: Floats, damping: float) -> float:
    """How far a walk from the uniform start stays from ``vector``. A product multiplies its factors' errors."""
    sources, targets, weights = graph.edges
    weights = np.ones(len(sources)) if weights is None else weights
    shares = weights / np.bincount(sources, weights)[sources]
    spread, total = np.full(len(vector), 1 / len(vector)), 0.0
    for step in range(_MIXING_STEPS):
        walked = np.bincount(targets, shares * spread[sources], len(vector))
        spread, total = walked.astype(float), total + damping**step * float(((walked - vector) ** 2).sum())
    return total


def _exact_pair(values: Floats) -> tuple[Floats, Floats] | None:
    """Multiply the exact factors, if there are any, into two of about equal length."""
    sides = [np.ones(1), np.ones(1)]
    for factor in sorted(exact_factors(values), key=len, reverse=True):
        sides = sorted([product_of([sides[0], factor]), sides[1]], key=len)
    return (sides[0], sides[1]) if len(sides[0]) >= SHORTEST_FACTOR else None


def _most_even_divisor(length: int) -> int | None:
    return next((rows for rows in range(isqrt(length), SHORTEST_FACTOR - 1, -1) if length % rows == 0), None)


def _rounds(values: Floats) -> int:
    return int(np.clip(_VALUES_SORTED / len(values), _FEWEST_ROUNDS, _MOST_ROUNDS))


def _descend(ascending: Floats, left: Floats, right: Floats) -> _Pair:
    """Alternate with momentum. Drop it when a round stalls, and stop when a plain round stalls too."""
    best = earlier = _round(ascending, left, right)
    for _ in range(_rounds(ascending)):
        ahead = (now * (now / before) ** _MOMENTUM for now, before in zip(best[1:], earlier[1:], strict=True))
        found = _round(ascending, *ahead)
        if found.error < best.error * (1 - _LEAST_GAIN):
            earlier, best = best, found
        elif earlier is best:
            break
        else:
            earlier = best
    return best


def _round(ascending: Floats, left: Floats, right: Floats) -> _Pair:
    matrix = ascending[_ranks(left, right)]
    for _ in range(_POWER_STEPS):
        left = (matrix * right).sum(axis=1)
        left /= np.sqrt((left**2).sum())
        right = (matrix * left[:, None]).sum(axis=0)
    return _Pair(float(((matrix - np.outer(left, right)) ** 2).sum()), left, right)


def _ranks(left: Floats, right: Floats) -> Ints:
    ranks = np.empty(len(left) * len(right), np.intp)
    ranks[np.argsort(product_of([left, right]), kind="stable")] = np.arange(len(ranks))
    return ranks.reshape(len(left), len(right))


def _lower_worst_error(ascending: Floats, base: float, left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Iteratively reweighted least squares, as the norm heeds only the hubs. The total is kept, as PageRank's is."""
    weights, rounds, tried = np.ones(len(ascending)), 2 * _rounds(ascending), []
    for turn in range(rounds):
        ranks = _ranks(left, right)
        matrix, weighting = ascending[ranks], weights[ranks]
        for _ in range(2):
            left = _best_side(matrix, weighting, right)
            right = _best_side(matrix.T, weighting.T, left)
        misses = np.abs(np.outer(left, right) - matrix)
        relative = misses / (matrix + base)
        tried.append((np.sqrt((misses**2).sum()), _Pair(relative.max(), left, right)))
        if turn >= rounds // 4 and relative.any():  # the first quarter finds the least norm
            weights[ranks] *= np.maximum(relative / (_NEAR_WORST * relative.max()), 1)
    allowed = _NORM_GIVEN_UP * min(norm for norm, _ in tried)
    best = min((pair for norm, pair in tried if norm <= allowed), key=lambda pair: pair.error)
    return best.left, best.right


def _best_side(matrix: Floats, weights: Floats, other: Floats) -> Floats:
    """Weighted least squares for the rows' factor, such that the product has the matrix's total."""
    curvature = (weights * other**2).sum(axis=1)
    unconstrained = (weights * matrix * other).sum(axis=1) / curvature
    shortfall = matrix.sum() / other.sum() - unconstrained.sum()
    side: Floats = np.maximum(unconstrained + shortfall / curvature / (1 / curvature).sum(), unconstrained / 2)
    return side
