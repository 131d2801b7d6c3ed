"""Divide and conquer: cut a block in two that can be solved apart.

A share's weight depends on its owner alone, so a half needs nothing from the other but shares that sum to its need,
and any edge may cross the cut. Choosing them is a bounded subset sum with very many items, so a greedy or randomised
rounding comes close and a few swaps finish it. Hubs too big for a half are filled on the spot. Personalised
scores are cut by size instead, and the smaller bins take the lightest shares.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import edge_keys
from invert.solvers.kernel import hashed, kernel
from invert.solvers.packing.block import Bins, Block, Packed, SearchLimits, Shares, combine
from invert.solvers.packing.fill import fill

_HUB_FRACTION = 1 / 16  # of a block's need; larger bins would make the halves unlike
_MOST_HUBS = 32  # at one cut, as each costs a pass over all owners
_CUT_OF_SLACK = 0.01  # what a cut misses, the bins of one leaf must be able to absorb
_PART_OF_LIGHT = 0.8  # of the lightest shares, for the smaller half of the bins; the rest give the others fine steps
_SUM_RUN = 1024  # terms in a partial sum
_ROUNDING_RUN, _MOST_LEAN = 32, 0.4  # owners rounded with one bias; the limit keeps their rounding random
_TRIM_SAMPLES = (256, 512, 1024, 4096, 4096, 16384, 16384, 65536)  # swaps drawn in each round; cheap rounds first
_OWNERS_PER_NOBODY = 8  # so that some swaps only take a share, or only return one


class Bounds(NamedTuple):
    """Owner i gives between ``least[i]`` and ``most[i]`` shares of ``weight[i]``. Weights ascend."""

    weight: Floats
    least: Ints
    most: Ints


def solve_block(block: Block, limits: SearchLimits) -> Packed:
    """Split down to leaves and fill them, depth first so that few blocks are in memory at once."""
    done: list[Packed] = []
    waiting = [block]
    while waiting and not (done and done[-1].worst > limits.give_up_at):
        block = waiting.pop()
        if len(block.bins.node) <= limits.leaf_bins:
            done.append(fill(block, limits))
        else:
            hubs, halves = split(block, limits)
            done.append(hubs)
            waiting += halves
    return combine(done)


def split(block: Block, limits: SearchLimits) -> tuple[Packed, list[Block]]:
    """Return the in-edges of the block's hubs, and the two halves of the rest."""
    rng = np.random.default_rng(block.seed)
    bins, shares = block.bins, block.shares
    if limits.split_by_size:
        return combine([]), _split_by_size(bins, shares, rng)
    precision = cut_precision(bins, limits)
    hubs: list[Packed] = []
    while len(hubs) < _MOST_HUBS and bins.need[-1] > _HUB_FRACTION * bins.need.sum():
        hub, shares = fill_largest(bins, shares, min(precision, bins.slack[-1]), rng)
        hubs.append(hub)
        bins = bins.select(slice(-1))
    # Taking turns as ABBA from the top gives both halves the same spread of needs.
    turn = np.arange(len(bins.node), 0, -1) & 2
    left, right = bins.select(np.flatnonzero(turn == 0)), bins.select(np.flatnonzero(turn))
    fraction = float(left.need.sum() / bins.need.sum())
    taken = in_proportion(_bounds(shares, left.node, right.node), shares.count, fraction, precision, rng)
    return combine(hubs), _halves(left, right, shares, taken, rng)


def cut_precision(bins: Bins, limits: SearchLimits) -> float:
    return _CUT_OF_SLACK * float(bins.slack[: limits.leaf_bins].sum())


def _split_by_size(bins: Bins, shares: Shares, rng: np.random.Generator) -> list[Block]:
    """Where needs span many orders of magnitude, like halves would each have too few shares of every size."""
    small, large = bins.select(slice(len(bins.node) // 2)), bins.select(slice(len(bins.node) // 2, None))
    bounds, need = _bounds(shares, small.node, large.node), float(small.need.sum())
    offered = np.cumsum(bounds.weight * bounds.most)
    last = min(int(np.searchsorted(offered, need / _PART_OF_LIGHT)), len(offered) - 1)
    bounds.most[last + 1 :] = bounds.least[last + 1 :]
    fraction = need / float(bounds.weight @ bounds.most)
    taken = in_proportion(bounds, bounds.most, fraction, _CUT_OF_SLACK * float(small.slack[-1]), rng)
    return _halves(large, small, shares, shares.count - taken, rng)  # the small bins fail soonest, and are solved first


def _halves(left: Bins, right: Bins, shares: Shares, taken: Ints, rng: np.random.Generator) -> list[Block]:
    seeds = rng.integers(2**63, size=2).tolist()
    return [
        Block(left, with_counts(shares, taken), seeds[0]),
        Block(right, with_counts(shares, shares.count - taken), seeds[1]),
    ]


def fill_largest(bins: Bins, shares: Shares, precision: float, rng: np.random.Generator) -> tuple[Packed, Shares]:
    """Return the in-edges of the last bin, and the shares that are left, of which some owners have none."""
    bounds = _bounds(shares, bins.node[-1:], bins.node[:-1])
    bounds.most[shares.owner == bins.node[-1]] = 0
    taken, missing = heaviest_first(bounds, bins.need[-1], precision, rng)
    hub = Packed(edge_keys(shares.owner[taken > 0], bins.node[-1]), abs(missing) / bins.slack[-1])
    return hub, shares._replace(count=shares.count - taken)


def _bounds(shares: Shares, here: Ints, elsewhere: Ints) -> Bounds:
    """Bound each owner's shares for the bins ``here``, so that both sides have a bin for each one."""
    most = np.minimum(shares.count, len(here))
    least = np.maximum(shares.count - len(elsewhere), 0)
    crowded = np.flatnonzero(shares.count >= (len(elsewhere) if len(here) == 1 else min(len(here), len(elsewhere))))
    if len(crowded):
        owners, count = shares.owner[crowded], shares.count[crowded]
        most[crowded] = np.minimum(count, len(here) - np.isin(owners, here))
        least[crowded] = np.maximum(count - len(elsewhere) + np.isin(owners, elsewhere), 0)
    return Bounds(shares.weight, least, most)


def with_counts(shares: Shares, count: Ints) -> Shares:
    """The owners whose new count is not 0."""
    size = np.count_nonzero(count) + 1  # the kernel writes one past the last owner it keeps
    kept = Shares(np.empty(size, np.int32), np.empty(size), np.empty(size, np.int32))
    _copy_present(shares._replace(count=count), kept)
    return Shares(kept.owner[:-1], kept.weight[:-1], kept.count[:-1])


@kernel
def _copy_present(shares: Shares, kept: Shares) -> None:
    size = 0
    for i in range(len(shares.count)):
        kept.owner[size], kept.weight[size], kept.count[size] = shares.owner[i], shares.weight[i], shares.count[i]
        size += shares.count[i] > 0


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
