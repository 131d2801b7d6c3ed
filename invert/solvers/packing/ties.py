"""Degrees for scores that are mostly tied.

Tied owners have weights x / k for a handful of x, so sums fall on a lattice whose spacing is set by the least
common multiple of the degrees. If all scores are equal, the needs lie on that lattice, and a coarse one makes
exact fills common. Otherwise they lie off it, and only a fine one comes close enough.
"""

import numpy as np

from invert.model.arrays import Floats
from invert.solvers.packing.degrees import Degrees

_LARGE_TIE = 50
_DIVISORS = np.array([k for k in range(1, 361) if 360 % k == 0], float)
_PRIMES = np.array([k for k in range(5, 200) if all(k % factor for factor in range(2, k))], float)


def all_equal(degrees: Degrees) -> bool:
    return bool(
        np.ptp(degrees.scores) < 0.25 * degrees.bins.slack[0] and np.ptp(degrees.bins.need) < degrees.bins.slack[0]
    )


def coarsen_lattice(degrees: Degrees) -> None:
    if degrees.care >= 2:  # the last resort, which always works
        degrees.degree[:] = max(degrees.degree.mean(), 2)
    degrees.degree = _nearest(degrees.degree, _DIVISORS[degrees.most >= _DIVISORS])


def refine_lattice(degrees: Degrees) -> None:
    """Move most tied owners to a prime degree, unless untied ones give variety enough."""
    scores = degrees.scores
    tied = scores[_LARGE_TIE:] - scores[:-_LARGE_TIE] < degrees.bins.slack[0]
    if degrees.most < _PRIMES[-1] or scores[_LARGE_TIE:].sum(where=tied) < 0.5 * scores.sum():
        return
    chosen = np.flatnonzero(tied & (degrees.rng.random(len(tied)) < 0.85)) + _LARGE_TIE
    chosen = chosen[(degrees.degree[chosen] <= _PRIMES[-1]) & (degrees.degree[chosen] >= 2)]
    # Heavy tied shares combine in too few ways, and would be left over for the last bins.
    least = scores[chosen] * degrees.degree.sum() / scores.sum() * degrees.rng.uniform(0.5, 1, len(chosen))
    degrees.degree[chosen] = _nearest(np.maximum(degrees.degree[chosen], least), _PRIMES)


def _nearest(degree: Floats, allowed: Floats) -> Floats:
    return allowed[np.searchsorted((allowed[1:] + allowed[:-1]) / 2, degree)]
