"""The way to settle many bins when scores are tied and few weights exist: pair up bundles of shares.

One sorted table of random bundles serves every bin until the next restocking, so the cost of meeting in the
middle is paid once and not for each bin.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import below, helper
from invert.solvers.packing.board import (
    AT_WORK,
    NONE,
    STEPS,
    STOCK_WEIGHTS,
    Board,
    count_up_to,
    evict_aside,
    find_share,
    take,
)
from invert.solvers.packing.pairs import make_room, walk_outwards

_MOST_MEMBERS = 6
_LARGEST_TABLE = 1 << 18
_STEPS_PER_BUNDLE = 10


class Bundles(NamedTuple):
    total: Floats  # ascending
    members: Ints  # a row of stock weight indices for each bundle, padded with NONE
    claimed: Ints


def no_bundles() -> Bundles:
    return Bundles(np.empty(0), np.empty((0, _MOST_MEMBERS), np.int32), np.empty(2 * _MOST_MEMBERS, np.int32))


def make_bundles(board: Board, need: float, slack: float, rng: np.random.Generator) -> Bundles:
    """Tabulate bundles for bins like this one, with as few members as give enough distinct totals."""
    weights = board.stock_weight[: board.tally[STOCK_WEIGHTS]]
    fitting = int(np.searchsorted(weights, 0.55 * need))
    if fitting == 0:
        return no_bundles()
    # Keeping only distinct totals favours rare weights. Drawing them less often saves them for the last bins.
    odds = np.diff(board.stock_start[: fitting + 1]) ** 1.7
    stocked = np.sort(rng.choice(fitting, 8192, p=odds / odds.sum())).astype(np.int32)
    size = min(int(24 * np.sqrt(weights[stocked].mean() / slack)) + 256, _LARGEST_TABLE)
    total, members = np.zeros(1), np.full((1, _MOST_MEMBERS), NONE, np.int32)
    for column in range(_MOST_MEMBERS):
        # Grow random bundles by one random share, and keep the distinct ones.
        fits = np.searchsorted(weights[stocked], 0.6 * need - total)
        parents = rng.choice(np.flatnonzero(fits), 2 * size)
        added = stocked[(rng.random(2 * size) * fits[parents]).astype(np.int64)]
        grown = np.concatenate([total, total[parents] + weights[added]])
        kept = np.unique(np.rint(grown * (8 / slack)), return_index=True)[1]
        parents, added = np.append(np.arange(len(total)), parents), np.append(members[:, column], added)
        total, members = grown[kept], members[parents[kept]]
        members[:, column] = added[kept]
        board.tally[STEPS] += size * _STEPS_PER_BUNDLE
        if len(total) >= size:
            break
    return no_bundles()._replace(total=total, members=members)


@helper
def table_cost(need: float, slack: float) -> float:
    """About the steps that making a table takes."""
    return 100 * min(10 * (need / slack) ** 0.5, _LARGEST_TABLE) + 500_000


@helper
def try_bundles(board: Board, bundles: Bundles, need: float, low: float, high: float, attempt: int) -> bool:
    """Try once to bring the room of the bin at work into [low, high]."""
    total = bundles.total
    wanted = min(
        total[below(board.random_state, len(total))] + total[below(board.random_state, len(total))], 0.999 * need
    )
    aside, room = make_room(board, 0.8 * wanted, attempt)
    # A random start keeps equal bins from all using the same bundles.
    middle = count_up_to(total, 0.5 * room) - 1
    i = middle - below(board.random_state, middle // 2 + 1)
    j = max(count_up_to(total, room - total[i]) - 1, 0)
    start, claimed = j - i, 0
    while claimed == 0:
        i, j, found = walk_outwards(total, i, j, room - high, room - low, len(total))
        if not found:
            break
        claimed = _claim(board, bundles, i, j)
        i -= 1
    board.tally[STEPS] += j - i - start
    donor = other_donor = NONE
    for share in bundles.claimed[:claimed]:
        donor, other_donor = take(board, share), donor
    evict_aside(board, aside if claimed else 0, donor, other_donor)
    return claimed > 0


@helper
def _claim(board: Board, bundles: Bundles, one: int, other: int) -> int:
    """Find shares of distinct owners for every member of two bundles. Return their number, or 0."""
    count, complete = 0, True
    for place in range(2 * _MOST_MEMBERS):
        member = bundles.members[other if place & 1 else one, place >> 1]
        if member != NONE:
            share = find_share(board, member, NONE)
            complete = share != NONE
            if not complete:
                break
            board.held_by[board.eldest[share]] = board.tally[AT_WORK]
            bundles.claimed[count], count = share, count + 1
    for share in bundles.claimed[:count]:
        board.held_by[board.eldest[share]] = NONE
    board.tally[STEPS] += 8 * count
    return count if complete else 0
