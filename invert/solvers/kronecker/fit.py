"""Approximate a vector, in any order, by a Kronecker product of short ones.

Algorithms 2 and 3 of the paper on reversing iterative queries: with the order fixed, the best pair of factors is
a rank-one SVD; with the factors fixed, the best order pairs values and products by rank. Alternate, then recurse.
"""

from collections.abc import Iterator
from functools import reduce
from math import isqrt
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import EdgeList
from invert.solvers.kronecker.peel import exact_factors

# Graphs with fewer nodes and no self-loop can have next to no scores.
SHORTEST_FACTOR = 8
# Each further factor adds error and multiplies the edges, so one of this length is not split again.
LONGEST_FACTOR = 4096
_FEWEST_ROUNDS, _MOST_ROUNDS = 6, 200
_VALUES_SORTED = 8e6  # in one descent, which bounds the rounds on long vectors
_LAG_STEPS = 30
_LEAST_GAIN = 1e-6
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
    if not (pair := _exact_pair(values)):
        start = _exact_pair(values + base) if base else None
        pair = _evened(np.sort(values), base, *nearest_pair(values, rows, start))
    parts = (factorise(side, 0.0, longest) if len(side) > longest else [side / side.sum()] for side in pair)
    return [factor for part in parts for factor in part]


def nearest_pair(values: Floats, rows: int, start: tuple[Floats, Floats] | None = None) -> tuple[Floats, Floats]:
    """Return vectors, the first of ``rows`` entries, whose product is near ``values`` in norm and in some order."""
    ascending = np.sort(values)
    starts = [*_starts(ascending, rows), *([start] if start else [])]
    _, left, right = min((_descend(ascending, *pair) for pair in starts), key=lambda pair: pair.error)
    return left, right


def product_of(factors: list[Floats]) -> Floats:
    return reduce(lambda left, right: np.outer(left, right).ravel(), factors)


def matching(product: Floats, values: Floats) -> Ints:
    """Return which of the values each entry of the product stands for: the one of the same rank."""
    order = np.empty(len(values), np.int64)
    order[np.argsort(product, kind="stable")] = np.argsort(values, kind="stable")
    return order


def lag(graph: EdgeList, vector: Floats, damping: float) -> float:
    """How far a walk from the uniform start stays from ``vector``. A product's PageRank errs by its factors' lags."""
    sources, targets, weights = graph.edges
    weights = np.ones(len(sources)) if weights is None else weights
    shares = weights / np.bincount(sources, weights)[sources]
    spread, total = np.full(len(vector), 1 / len(vector)), 0.0
    for step in range(_LAG_STEPS):
        walked = np.bincount(targets, shares * spread[sources], len(vector))
        spread, total = walked.astype(float), total + damping**step * float(((walked - vector) ** 2).sum())
    return total


def _exact_pair(values: Floats) -> tuple[Floats, Floats] | None:
    sides = [np.ones(1), np.ones(1)]
    for factor in sorted(exact_factors(values), key=len, reverse=True):
        sides = sorted([product_of([sides[0], factor]), sides[1]], key=len)
    return (sides[0], sides[1]) if len(sides[0]) >= SHORTEST_FACTOR else None


def _most_even_divisor(length: int) -> int | None:
    return next((rows for rows in range(isqrt(length), SHORTEST_FACTOR - 1, -1) if length % rows == 0), None)


def _starts(ascending: Floats, rows: int) -> Iterator[tuple[Floats, Floats]]:
    """Each factor starts as the values' own distribution, and the two share its spread in several ways."""
    left, right = (ascending.reshape(length, -1).mean(axis=1) for length in (rows, len(ascending) // rows))
    for left_power, right_power in ((1, 0.01), (1, 0.3), (0.6, 0.6), (0.3, 1), (0.01, 1)):
        yield left**left_power, right**right_power


def _rounds(values: Floats) -> int:
    return int(np.clip(_VALUES_SORTED / len(values), _FEWEST_ROUNDS, _MOST_ROUNDS))


def _descend(ascending: Floats, left: Floats, right: Floats) -> _Pair:
    """Plain rounds creep, so each starts ahead by most of the last one's move, for as long as that helps."""
    best = earlier = _round(ascending, left, right)
    for _ in range(_rounds(ascending)):
        ahead = (now * (now / before) ** 0.9 for now, before in zip(best[1:], earlier[1:], strict=True))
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
    for _ in range(3):  # the power method, which needs few steps so near rank one
        left = (matrix * right).sum(axis=1)
        left /= np.sqrt((left**2).sum())
        right = (matrix * left[:, None]).sum(axis=0)
    return _Pair(float(((matrix - np.outer(left, right)) ** 2).sum()), left, right)


def _ranks(left: Floats, right: Floats) -> Ints:
    ranks = np.empty(len(left) * len(right), np.intp)
    ranks[np.argsort(product_of([left, right]), kind="stable")] = np.arange(len(ranks))
    return ranks.reshape(len(left), len(right))


def _evened(ascending: Floats, base: float, left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The norm heeds only the hubs. Keep the total, as a PageRank does, and weight up the entries furthest off."""
    weights, rounds, tried = np.ones(len(ascending)), 2 * _rounds(ascending), []
    for turn in range(rounds):
        ranks = _ranks(left, right)
        matrix, weighting = ascending[ranks], weights[ranks]
        for _ in range(2):
            left = _best_side(matrix, weighting, right)
            right = _best_side(matrix.T, weighting.T, left)
        misses = np.abs(np.outer(left, right) - matrix)
        relative = misses / (matrix + base)
        tried.append((np.sqrt((misses**2).sum()), relative.max(), left, right))
        if turn >= rounds // 4 and relative.any():
            weights[ranks] *= np.maximum(relative / (0.85 * relative.max()), 1)
    allowed = _NORM_GIVEN_UP * min(norm for norm, *_ in tried)
    return min((found for found in tried if found[0] <= allowed), key=lambda found: found[1])[2:]


def _best_side(matrix: Floats, weights: Floats, other: Floats) -> Floats:
    """Weighted least squares for the rows' factor, such that the product has the matrix's total."""
    stiffness = (weights * other**2).sum(axis=1)
    free = (weights * matrix * other).sum(axis=1) / stiffness
    short = matrix.sum() / other.sum() - free.sum()
    side: Floats = np.maximum(free + short / stiffness / (1 / stiffness).sum(), free / 2)
    return side
