"""Bounded subset sum with very many items: choose how many shares to take of each owner, for a given total weight.

A greedy or randomised rounding comes close, and a few swaps, found by meeting in the middle, finish it.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import hashed, kernel

_SUM_RUN = 1024  # terms in a partial sum
_ROUNDING_RUN, _MOST_LEAN = 32, 0.4  # owners rounded with one bias; the limit keeps their rounding random
_TRIM_SAMPLES = (256, 512, 1024, 4096, 4096, 16384, 16384, 65536)  # swaps drawn in each round; cheap rounds first
_OWNERS_PER_NOBODY = 8  # so that some swaps only take a share, or only return one


class Bounds(NamedTuple):
    """Owner i gives between ``least[i]`` and ``most[i]`` shares of ``weight[i]``. Weights ascend."""

    weight: Floats
    least: Ints
    most: Ints


def heaviest_first(bounds: Bounds, goal: float, precision: float, rng: np.random.Generator) -> tuple[Ints, float]:
    """Reach the goal with few shares. Return the counts and what is still missing."""
    taken = bounds.least.copy()
    missing = _top_up(bounds, taken, goal - total_weight(bounds.weight, taken))
    return taken, _trim(bounds, taken, missing, precision, rng)


def in_proportion(bounds: Bounds, count: Ints, fraction: float, precision: float, rng: np.random.Generator) -> Ints:
    """Take about the same fraction of every owner's ``count``, and that fraction of the total weight."""
    taken = np.empty_like(count)
    missing = _round_at_random(bounds, count, fraction, taken, int(rng.integers(2**62)))
    _trim(bounds, taken, _top_up(bounds, taken, missing), precision, rng)
    return taken


@kernel
def total_weight(weight: Floats, count: Ints) -> float:
    """Total weight, summed in runs to keep rounding small."""
    total = 0.0
    for start in range(0, len(weight), _SUM_RUN):
        run = 0.0
        for i in range(start, min(start + _SUM_RUN, len(weight))):
            run += weight[i] * count[i]
        total += run
    return total


@kernel
def _round_at_random(bounds: Bounds, count: Ints, fraction: float, taken: Ints, salt: int) -> float:
    """Round each owner's fair part up or down. Return the weight still missing."""
    missing = 0.0
    for stop in range(len(count), 0, -_ROUNDING_RUN):
        # Leaning against the running error keeps it from growing. Once per run, so that a run's steps overlap.
        lean = min(max(missing / (2 * _ROUNDING_RUN * bounds.weight[stop - 1]), -_MOST_LEAN), _MOST_LEAN)
        for i in range(np.uint64(max(stop - _ROUNDING_RUN, 0)), np.uint64(stop)):
            fair = count[i] * fraction
            taken[i] = min(max(np.int32(fair + lean + hashed(salt, i)), bounds.least[i]), bounds.most[i])
            missing += (fair - taken[i]) * bounds.weight[i]
    return missing


@kernel
def _top_up(bounds: Bounds, taken: Ints, missing: float) -> float:
    """Add or return one share an owner, heaviest first, wherever that does not overshoot."""
    step = 1 if missing > 0 else -1
    for i in range(len(taken) - 1, -1, -1):
        if bounds.weight[i] <= abs(missing) and bounds.least[i] <= taken[i] + step <= bounds.most[i]:
            taken[i] += step
            missing -= step * bounds.weight[i]
    return missing


def _trim(bounds: Bounds, taken: Ints, missing: float, precision: float, rng: np.random.Generator) -> float:
    """Apply the best two of many random swaps, meeting in the middle, until little enough is missing."""
    for size in _TRIM_SAMPLES:
        if abs(missing) <= precision:
            break
        owners = rng.choice(len(taken), min(2 * size, len(taken)), replace=False)
        first, second = (_random_swaps(bounds, taken, half, size, rng) for half in np.array_split(owners, 2))
        order = np.argsort(second.gain, kind="stable")
        gains = second.gain[order]
        match = order[np.searchsorted((gains[1:] + gains[:-1]) / 2, missing - first.gain)]
        left = missing - first.gain - second.gain[match]
        best = int(np.abs(left).argmin())
        if abs(left[best]) < abs(missing):
            first.apply(best, taken)
            second.apply(match[best], taken)
            missing = float(left[best])
    return missing


class _Swaps(NamedTuple):
    """Swap i takes a share from owner ``take[i]`` and returns one to ``give[i]``; -1 stands for nobody."""

    take: Ints
    give: Ints
    gain: Floats

    def apply(self, i: int, taken: Ints) -> None:
        for owner, step in ((self.take[i], 1), (self.give[i], -1)):
            if owner >= 0:
                taken[owner] += step


def _random_swaps(bounds: Bounds, taken: Ints, owners: Ints, size: int, rng: np.random.Generator) -> _Swaps:
    def draw(allowed: Ints) -> tuple[Ints, Floats]:
        picks = rng.choice(np.append(allowed, np.full(len(allowed) // _OWNERS_PER_NOBODY + 1, -1)), size)
        picks[0] = -1
        return picks, np.where(picks >= 0, bounds.weight[picks], 0.0)

    take, gained = draw(owners[taken[owners] < bounds.most[owners]])
    give, lost = draw(owners[taken[owners] > bounds.least[owners]])
    return _Swaps(take, give, gained - lost)
