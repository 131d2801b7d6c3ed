"""Approximate a vector, in any order, by a Kronecker product of short ones.

This is the nearest Kronecker product problem with an unknown permutation, solved by alternating least squares as in
Algorithms 2 and 3 of the paper on reversing iterative queries. With the order fixed, the best pair of factors is
a rank-one SVD; with the factors fixed, the best order pairs values and products by rank. The optimum is only local.
"""

import logging
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import chain, islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.cancellation import raise_if_cancelled
from invert.model.defaults import FACTOR_NODES, SHORTEST_FACTOR
from invert.model.graph import EdgeList
from invert.solvers.kronecker.exact_factors import exact_factors
from invert.solvers.kronecker.lengths import first_lengths

log = logging.getLogger(__name__)

# Gives ``[function(item, *shared) for item in items]``, wherever it makes the calls.
Map: TypeAlias = Callable[..., list[Any]]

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


class _Fit(NamedTuple):
    norm: float
    worst: float
    factors: list[Floats]


def _in_turn(function: Callable[..., Any], items: Sequence[Any], *shared: Any) -> list[Any]:
    return [function(item, *shared) for item in items]


def candidate_fits(values: Floats, base: float, longest: int, run: Map, *, uneven: bool = True) -> list[list[Floats]]:
    """Return the factors of the most even split, and of any ``uneven`` ones that fit better. Each factor sums to 1.

    The values are scores less ``base``, and an entry's relative error is taken against its score. A factor of over
    ``longest`` entries is split again. If their number has no two divisors that will do, they are one factor.
    """
    if not (lengths := first_lengths(len(values), longest)):
        return [[values / values.sum()]]
    ascending = np.sort(values)
    exact, *with_base = run(_exact_pair, [0.0, base] if base else [0.0], ascending)
    if exact:
        log.info("the %d values are an exact product", len(values))
        return [_split_again(exact, longest)]
    starts = [_starts(ascending, rows) for rows in (lengths if uneven else lengths[:1])]
    starts[0] += filter(None, with_base)
    descents = iter(run(_descend, list(chain(*starts)), ascending))
    pairs = [min(islice(descents, len(own)), key=lambda pair: pair.error) for own in starts]
    even, *others = run(_finish, pairs, ascending, base, longest)
    for fit in (even, *others):
        log.info("factors of %s: error %.3g in norm, %.3g at worst", list(map(len, fit.factors)), fit.norm, fit.worst)
    better = [fit for fit in others if fit.norm * fit.worst < even.norm * even.worst]
    return [[factor / factor.sum() for factor in fit.factors] for fit in (even, *better)]


def factorise(values: Floats, longest: int = FACTOR_NODES) -> list[Floats]:
    """Return the factors of the most even split."""
    return candidate_fits(values, 0.0, longest, _in_turn, uneven=False)[0]


def nearest_pair(values: Floats, rows: int) -> tuple[Floats, Floats]:
    """Return vectors, the first of ``rows`` entries, whose product is near ``values`` in norm and in some order."""
    ascending = np.sort(values)
    best = min((_descend(start, ascending) for start in _starts(ascending, rows)), key=lambda pair: pair.error)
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


def _exact_pair(added: float, values: Floats) -> tuple[Floats, Floats] | None:
    """Multiply the exact factors, if there are any, into two of about equal length."""
    sides = [np.ones(1), np.ones(1)]
    for factor in sorted(exact_factors(values + added), key=len, reverse=True):
        sides = sorted([product_of([sides[0], factor]), sides[1]], key=len)
    return (sides[0], sides[1]) if len(sides[0]) >= SHORTEST_FACTOR else None


def _starts(ascending: Floats, rows: int) -> list[tuple[Floats, Floats]]:
    left, right = (ascending.reshape(length, -1).mean(axis=1) for length in (rows, len(ascending) // rows))
    return [(left**left_power, right**right_power) for left_power, right_power in _STARTING_POWERS]


def _split_again(sides: Sequence[Floats], longest: int) -> list[Floats]:
    parts = (factorise(side, longest) if len(side) > longest else [side / side.sum()] for side in sides)
    return list(chain(*parts))


def _finish(pair: _Pair, ascending: Floats, base: float, longest: int) -> _Fit:
    """Each split adds its own error, so all the factors are then fitted together to the values themselves."""
    sides = [pair.left, pair.right]
    if max(map(len, sides)) > longest:
        sides = _split_again(sides, longest)
    return _lower_worst_error(ascending, base, sides)


def _rounds(values: Floats) -> int:
    return int(np.clip(_VALUES_SORTED / len(values), _FEWEST_ROUNDS, _MOST_ROUNDS))


def _descend(start: tuple[Floats, Floats], ascending: Floats) -> _Pair:
    """Alternate with momentum. Drop it when a round stalls, and stop when a plain round stalls too."""
    best = earlier = _round(ascending, *start)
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
    matrix = ascending[_ranks([left, right])]
    for _ in range(_POWER_STEPS):
        left = (matrix * right).sum(axis=1)
        left /= np.sqrt((left**2).sum())
        right = (matrix * left[:, None]).sum(axis=0)
    return _Pair(float(((matrix - np.outer(left, right)) ** 2).sum()), left, right)


def _ranks(factors: list[Floats]) -> Ints:
    raise_if_cancelled()  # every round of every search comes here
    product = product_of(factors)
    ranks = np.empty(len(product), np.intp)
    ranks[np.argsort(product, kind="stable")] = np.arange(len(ranks))
    return ranks.reshape([len(factor) for factor in factors])


def _lower_worst_error(ascending: Floats, base: float, factors: list[Floats]) -> _Fit:
    """Iteratively reweighted least squares, as the norm heeds only the hubs. The total is kept, as PageRank's is."""
    weights, rounds, tried = np.ones(len(ascending)), 2 * _rounds(ascending), []
    for turn in range(rounds):
        ranks, factors = _ranks(factors), factors.copy()
        tensor, weighting = ascending[ranks], weights[ranks]
        for axis in 2 * list(range(len(factors))):
            matrix, its_weights = (np.moveaxis(a, axis, 0).reshape(a.shape[axis], -1) for a in (tensor, weighting))
            factors[axis] = _best_side(matrix, its_weights, product_of(factors[:axis] + factors[axis + 1 :]))
        misses = np.abs(product_of(factors).reshape(tensor.shape) - tensor)
        relative = misses / (tensor + base)
        tried.append(_Fit(np.sqrt((misses**2).sum()), relative.max(), factors))
        if turn >= rounds // 4 and relative.any():  # the first quarter finds the least norm
            weights[ranks] *= np.maximum(relative / (_NEAR_WORST * relative.max()), 1)
    allowed = _NORM_GIVEN_UP * min(fit.norm for fit in tried)
    return min((fit for fit in tried if fit.norm <= allowed), key=lambda fit: fit.worst)


def _best_side(matrix: Floats, weights: Floats, other: Floats) -> Floats:
    """Weighted least squares for the rows' factor, such that the product has the matrix's total."""
    curvature = (weights * other**2).sum(axis=1)
    unconstrained = (weights * matrix * other).sum(axis=1) / curvature
    shortfall = matrix.sum() / other.sum() - unconstrained.sum()
    side: Floats = np.maximum(unconstrained + shortfall / curvature / (1 / curvature).sum(), unconstrained / 2)
    return side
