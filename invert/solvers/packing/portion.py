"""Choose how many shares to take from each owner so that their weights sum to a goal."""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import hashed, kernel

_RUN = 32
_TRIM_SAMPLES = (256, 512, 1024, 4096, 4096, 16384, 16384, 65536)


class Offer(NamedTuple):
    """Owner i gives between ``least[i]`` and ``most[i]`` shares of ``weight[i]``. Weights ascend."""

    weight: Floats
    least: Ints
    most: Ints


def heaviest_first(offer: Offer, goal: float, precision: float, rng: np.random.Generator) -> tuple[Ints, float]:
    """Reach the goal with few shares. Return the counts and what is still missing."""
    taken = offer.least.copy()
    missing = _top_up(offer, taken, goal - weigh(offer.weight, taken))
    return taken, _trim(offer, taken, missing, precision, rng)


def in_proportion(offer: Offer, count: Ints, fraction: float, precision: float, rng: np.random.Generator) -> Ints:
    """Take about the same fraction of every owner's ``count``, and that fraction of the total weight."""
    taken = np.empty_like(count)
    missing = _round_at_random(offer, count, fraction, taken, int(rng.integers(2**62)))
    _trim(offer, taken, _top_up(offer, taken, missing), precision, rng)
    return taken


@kernel
def weigh(weight: Floats, count: Ints) -> float:
    """Total weight, summed in runs to keep rounding small."""
    total = 0.0
    for start in range(0, len(weight), 1024):
        run = 0.0
        for i in range(start, min(start + 1024, len(weight))):
            run += weight[i] * count[i]
        total += run
    return total


@kernel
def _round_at_random(offer: Offer, count: Ints, fraction: float, taken: Ints, salt: int) -> float:
    """Round each owner's fair part up or down. Return the weight still missing."""
    missing = 0.0
    for stop in range(len(count), 0, -_RUN):
        # Leaning against the running error keeps it from growing. Once per run, so that a run's steps overlap.
        lean = min(max(missing / (2 * _RUN * offer.weight[stop - 1]), -0.4), 0.4)
        for i in range(np.uint64(max(stop - _RUN, 0)), np.uint64(stop)):
            fair = count[i] * fraction
            taken[i] = min(max(np.int32(fair + lean + hashed(salt, i)), offer.least[i]), offer.most[i])
            missing += (fair - taken[i]) * offer.weight[i]
    return missing


@kernel
def _top_up(offer: Offer, taken: Ints, missing: float) -> float:
    """Add or return one share an owner, heaviest first, wherever that does not overshoot."""
    step = 1 if missing > 0 else -1
    for i in range(len(taken) - 1, -1, -1):
        if offer.weight[i] <= abs(missing) and offer.least[i] <= taken[i] + step <= offer.most[i]:
            taken[i] += step
            missing -= step * offer.weight[i]
    return missing


def _trim(offer: Offer, taken: Ints, missing: float, precision: float, rng: np.random.Generator) -> float:
    """Apply the best two of many random swaps, meeting in the middle, until little enough is missing."""
    for size in _TRIM_SAMPLES:
        if abs(missing) <= precision:
            break
        owners = rng.choice(len(taken), min(2 * size, len(taken)), replace=False)
        first, second = (_random_swaps(offer, taken, half, size, rng) for half in np.array_split(owners, 2))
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


def _random_swaps(offer: Offer, taken: Ints, owners: Ints, size: int, rng: np.random.Generator) -> _Swaps:
    def draw(allowed: Ints) -> tuple[Ints, Floats]:
        picks = rng.choice(np.append(allowed, np.full(len(allowed) // 8 + 1, -1)), size)
        picks[0] = -1
        return picks, np.where(picks >= 0, offer.weight[picks], 0.0)

    take, gained = draw(owners[taken[owners] < offer.most[owners]])
    give, lost = draw(owners[taken[owners] > offer.least[owners]])
    return _Swaps(take, give, gained - lost)
