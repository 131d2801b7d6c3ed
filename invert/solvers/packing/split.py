"""Divide and conquer: cut a block in two that can be solved apart.

A share's weight depends on its owner alone, so a half needs nothing from the other but shares that sum to its need,
and any edge may cross the cut. `bounded_sum` chooses them. Hubs too big for a half are filled on the spot.
Personalised scores are cut by size instead, and the smaller bins take the lightest shares.
"""

import numpy as np

from invert.model.arrays import Ints
from invert.model.graph import edge_keys
from invert.solvers.kernel import kernel
from invert.solvers.packing.block import Bins, Block, Packed, SearchLimits, Shares, combine
from invert.solvers.packing.bounded_sum import Bounds, heaviest_first, in_proportion
from invert.solvers.packing.fill import fill

_HUB_FRACTION = 1 / 16  # of a block's need; larger bins would make the halves unlike
_MOST_HUBS = 32  # at one cut, as each costs a pass over all owners
_CUT_OF_SLACK = 0.01  # what a cut misses, the bins of one leaf must be able to absorb
_PART_OF_LIGHT = 0.8  # of the lightest shares, for the smaller half of the bins; the rest give the others fine steps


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
