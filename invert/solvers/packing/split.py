"""Cut a block in two that can be solved apart.

A share's weight depends on its owner alone, so a half needs nothing from the other but shares that sum to its
need, and any edge may cross the cut. Hubs too big for a half are filled on the spot.
"""

import numpy as np

from invert.model.arrays import Ints
from invert.model.graph import edge_keys
from invert.solvers.kernel import kernel
from invert.solvers.packing.block import Bins, Block, Effort, Packed, Shares, combine
from invert.solvers.packing.fill import fill
from invert.solvers.packing.portion import Offer, heaviest_first, in_proportion

_HUB_FRACTION = 1 / 16
_MOST_HUBS = 32


def solve_block(block: Block, effort: Effort) -> Packed:
    """Split down to leaves and fill them, depth first so that few blocks are in memory at once."""
    done: list[Packed] = []
    waiting = [block]
    while waiting and not (done and done[-1].worst > effort.give_up_at):
        block = waiting.pop()
        if len(block.bins.node) <= effort.leaf_bins:
            done.append(fill(block, effort))
        else:
            hubs, halves = split(block, effort)
            done.append(hubs)
            waiting += halves
    return combine(done)


def split(block: Block, effort: Effort) -> tuple[Packed, list[Block]]:
    """Return the in-edges of the block's hubs, and the two halves of the rest."""
    rng = np.random.default_rng(block.seed)
    bins, shares = block.bins, block.shares
    # What a cut misses, the bins of one leaf must be able to absorb.
    precision = 0.01 * float(bins.slack[: effort.leaf_bins].sum())
    hubs: list[Packed] = []
    while len(hubs) < _MOST_HUBS and bins.need[-1] > _HUB_FRACTION * bins.need.sum():
        hub, shares = _fill_largest(bins, shares, min(precision, bins.slack[-1]), rng)
        hubs.append(hub)
        bins = bins.select(slice(-1))
    # Dealing ABBA from the top gives both halves the same spread of needs.
    turn = np.arange(len(bins.node), 0, -1) & 2
    left, right = bins.select(np.flatnonzero(turn == 0)), bins.select(np.flatnonzero(turn))
    fraction = float(left.need.sum() / bins.need.sum())
    taken = in_proportion(_offer(shares, left.node, right.node), shares.count, fraction, precision, rng)
    seeds = rng.integers(2**63, size=2).tolist()
    halves = [
        Block(left, _keep(shares, taken), seeds[0]),
        Block(right, _keep(shares, shares.count - taken), seeds[1]),
    ]
    return combine(hubs), halves


def _fill_largest(bins: Bins, shares: Shares, precision: float, rng: np.random.Generator) -> tuple[Packed, Shares]:
    offer = _offer(shares, bins.node[-1:], bins.node[:-1])
    offer.most[shares.owner == bins.node[-1]] = 0
    taken, missing = heaviest_first(offer, bins.need[-1], precision, rng)
    hub = Packed(edge_keys(shares.owner[taken > 0], bins.node[-1]), abs(missing) / bins.slack[-1])
    return hub, shares._replace(count=shares.count - taken)


def _offer(shares: Shares, here: Ints, elsewhere: Ints) -> Offer:
    """Bound each owner's shares for the bins ``here``, so that both sides have a bin for each one."""
    most = np.minimum(shares.count, len(here))
    least = np.maximum(shares.count - len(elsewhere), 0)
    crowded = np.flatnonzero(shares.count >= (len(elsewhere) if len(here) == 1 else min(len(here), len(elsewhere))))
    if len(crowded):
        owners, count = shares.owner[crowded], shares.count[crowded]
        most[crowded] = np.minimum(count, len(here) - np.isin(owners, here))
        least[crowded] = np.maximum(count - len(elsewhere) + np.isin(owners, elsewhere), 0)
    return Offer(shares.weight, least, most)


def _keep(shares: Shares, count: Ints) -> Shares:
    size = np.count_nonzero(count) + 1  # the kernel writes one past the last owner it keeps
    kept = Shares(np.empty(size, np.int32), np.empty(size), np.empty(size, np.int32))
    _copy_present(shares._replace(count=count), kept)
    return Shares(kept.owner[:-1], kept.weight[:-1], kept.count[:-1])


@kernel
def _copy_present(shares: Shares, kept: Shares) -> None:
    size = 0
    for i in range(len(shares.count)):
        kept.owner[size], kept.weight[size], kept.count[size] = (
            shares.owner[i],
            shares.weight[i],
            shares.count[i],
        )
        size += shares.count[i] > 0
