"""The core problem, subset sum: choose shares for the active bin that leave its residual in [low, high].

Subset sum is NP-hard, but a bin has far more subsets to choose from than its window needs, so random samples of them
are enough. Three searches meet in the middle, the cheapest first:

- `try_pair` is two-sum by two pointers over the distinct weights. It settles most bins where weights are many.
- `try_bundles` is two-sum over a table of *bundles*, random small sets of weights, that serves many bins. It is for
  tied scores, where weights are few. For narrow windows the table is hashed, and one side is a share or two.
- `settle_by_subsets` is Horowitz and Sahni's algorithm on the bin's own and random open shares. It is for small
  graphs and a block's last bins. It only ever improves a bin, so a failure keeps the best fill seen.

Each sets some of the bin's shares aside, and fills the *gap* that this leaves. The tuning numbers are empirical.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import as_int, below, count_up_to, helper, uniform
from invert.solvers.packing.assignment import (
    ACTIVE_BIN,
    GROUP_COUNT,
    NONE,
    STEPS,
    Assignment,
    count_lighter,
    draw_share,
    evict,
    evict_aside,
    find_share,
    may_take,
    set_aside,
    take,
)
from invert.solvers.packing.bundles import Bundles, look_up

# What other work counts as, in steps of a two-pointer walk.
_STEPS_PER_PAIR, _STEPS_PER_DRAW = 64, 8
# Gaps. The one wanted lies below the sum aimed at, as the last share set aside overshoots it.
_GAP_OF_PAIR, _GAP_OF_BUNDLES = 0.7, 0.8
_LEAST_GAP, _GAP_RANGE, _WIDEST_GAP = 0.2, 0.7, 0.999  # parts of the need; a gap cannot exceed it
_MOST_REFUSALS = 16  # draws in a row that the bin may not take, before it makes do with a wide gap
_RIVALS, _CHOOSY_RETRIES = 2, 12  # early tries choose which shares to give up; later ones vary more
_FIRST_WALK, _MOST_DOUBLINGS = 256, 20  # a short walk fails cheaply; each retry may go four times as far
_FIRST_PROBES, _MOST_PROBES = 4096, 1 << 20  # each retry may make twice as many
_NEARLY_HALF = 0.49  # of a window, whose edge rounding could cross
_PROBES_PER_FIRST, _STEPS_PER_FIRST = 4096, 32  # so that first shares vary; and what choosing one costs
# Subsets.
_FIRST_BITS, _LONGEST_LIST = 7, 1 << 16  # lists of sums double from 2^7, so that easy bins stay cheap
_ASIDE_RANGE = 4  # the number of shares set aside varies, so that rounds differ
_MOST_STALE_ROUNDS = 3  # rounds that had too few shares to fill their lists
_MOST_ITEMS = 62  # a subset is a bit mask
_DRAWS = 400  # ends a round where few open shares fit
_LIGHT = 0.3  # part of the gap; lighter shares combine in more ways, so most early draws are among them
_ROUNDING = 1e-14


@helper
def try_pair(state: Assignment, need: float, low: float, high: float, retry: int) -> bool:
    """Try once to settle the active bin by trading a few of its shares for two open ones."""
    # Aiming near the sum of two random shares keeps the mix of open weights from drifting.
    groups = state.counters[GROUP_COUNT]
    one, other = state.weight[draw_share(state, groups)], state.weight[draw_share(state, groups)]
    wanted = min(_GAP_OF_PAIR * (one + other), need * (_LEAST_GAP + _GAP_RANGE * uniform(state.random_state)))
    aside, gap = _open_gap(state, wanted, retry)
    weights = state.group_weight[:groups]
    lighter = gap * (0.5 if retry & 2 else min(one, other) / (one + other))  # retries alternate where they start
    i = count_up_to(weights, lighter) - 1
    j = max(count_up_to(weights, gap - lighter) - 1, 0)
    start, limit, light, heavy = j - i, j - i + (_FIRST_WALK << min(2 * retry, _MOST_DOUBLINGS)), NONE, NONE
    while heavy == NONE:
        i, j, found = _two_sum(weights, i, j, gap - high, gap - low, limit)
        if not found:
            break
        light = find_share(state, i, NONE)
        heavy = NONE if light == NONE else find_share(state, j, as_int(state.owner[light]))
        i, j = i - (light == NONE), j + (light != NONE)
    state.counters[STEPS] += j - i - start + _STEPS_PER_PAIR
    if heavy == NONE:
        return False
    evict_aside(state, aside, take(state, light), take(state, heavy))
    return True


@helper
def _two_sum(weights: Floats, i: int, j: int, least: float, most: float, limit: int) -> tuple[int, int, bool]:
    """Move i down and j up, at most ``limit`` apart, until their sorted weights sum to [least, most]."""
    while i >= 0 and j < len(weights) and j - i < limit:
        total = weights[i] + weights[j]
        over = total >= least
        if over & (total <= most):
            return i, j, True
        i, j = i - over, j + (not over)
    return i, j, False


@helper
def _open_gap(state: Assignment, wanted: float, retry: int) -> tuple[int, float]:
    """Take and set aside shares until the bin, without those set aside, has about the gap wanted."""
    if retry >= 2:
        # Drop a share, so that this try aims at a sum not yet seen.
        evict_aside(state, set_aside(state, as_int(1), 0.0, as_int(0))[0], NONE, NONE)
    bin_, refusals = state.counters[ACTIVE_BIN], 0
    while state.residual[bin_] > 2 * wanted and refusals < _MOST_REFUSALS:
        fitting = count_lighter(state, state.residual[bin_] - wanted)
        if fitting == 0:
            break
        share = draw_share(state, fitting)
        refusals = 0 if may_take(state, share) else refusals + 1
        if refusals == 0:
            take(state, share)
    return set_aside(state, min(retry, 1), wanted, _RIVALS if retry < _CHOOSY_RETRIES else 0)


@helper
def try_bundles(state: Assignment, bundles: Bundles, need: float, low: float, high: float, retry: int) -> bool:
    """Try once to settle the active bin by trading a few of its shares for two bundles."""
    total = bundles.total
    typical = total[below(state.random_state, len(total))] + total[below(state.random_state, len(total))]
    aside, gap = _open_gap(state, _GAP_OF_BUNDLES * min(typical, _WIDEST_GAP * need), retry)
    if len(bundles.tag):
        claimed = _probe(state, bundles, gap - high, gap - low, min(_FIRST_PROBES << retry, _MOST_PROBES))
    else:
        claimed = _walk(state, bundles, gap, low, high)
    donor = other_donor = NONE
    for share in bundles.claimed[:claimed]:
        donor, other_donor = take(state, as_int(share)), donor
    evict_aside(state, aside if claimed else 0, donor, other_donor)
    return claimed > 0


@helper
def _walk(state: Assignment, bundles: Bundles, gap: float, low: float, high: float) -> int:
    """Claim two bundles of a sorted table that fill the gap. Return the number of their shares, or 0."""
    # A random start keeps equal bins from all using the same bundles.
    total = bundles.total
    middle = count_up_to(total, 0.5 * gap) - 1
    i = middle - below(state.random_state, middle // 2 + 1)
    j = max(count_up_to(total, gap - total[i]) - 1, 0)
    start, claimed = j - i, 0
    while claimed == 0:
        i, j, found = _two_sum(total, i, j, gap - high, gap - low, len(total))
        if not found:
            break
        claimed = _claim(state, bundles, i, j)
        i -= 1
    state.counters[STEPS] += j - i - start
    return claimed


@helper
def _probe(state: Assignment, bundles: Bundles, least: float, most: float, steps: int) -> int:
    """Claim a bundle of a hashed table, and one or two more shares, that sum to [least, most]. Return as `_walk`."""
    stop, spare_row = state.counters[STEPS] + steps, len(bundles.total)
    fitting = count_lighter(state, most - bundles.lightest - state.group_weight[0])
    first, first_weight = NONE, 0.0
    while state.counters[STEPS] < stop:
        goal = 0.5 * (least + most) - first_weight
        start, end = count_lighter(state, goal - bundles.heaviest), count_lighter(state, goal - bundles.lightest)
        start += below(state.random_state, max(end - start - _PROBES_PER_FIRST, 0))
        end = min(end, start + _PROBES_PER_FIRST)
        for second in range(start, end):
            rest = goal - state.group_weight[np.uint64(second)]
            row = look_up(bundles, rest)
            if row != NONE and abs(bundles.total[row] - rest) <= _NEARLY_HALF * (most - least):
                bundles.members[spare_row, 0], bundles.members[spare_row, 1] = first, second
                claimed = _claim(state, bundles, spare_row, row)
                if claimed:
                    state.counters[STEPS] += second - start
                    return claimed
        state.counters[STEPS] += end - start + _STEPS_PER_FIRST
        if fitting == 0:
            break
        first_weight = state.weight[draw_share(state, fitting)]
        first = count_lighter(state, first_weight) - 1
    return 0


@helper
def _claim(state: Assignment, bundles: Bundles, one: int, other: int) -> int:
    """Find shares of distinct owners for every member of two bundles. Return their number, or 0."""
    count, complete = 0, True
    for place in range(2 * bundles.members.shape[1]):
        member = bundles.members[other if place & 1 else one, place >> 1]
        if member != NONE:
            share = find_share(state, as_int(member), NONE)
            complete = share != NONE
            if not complete:
                break
            state.owner_in[state.first_sibling[share]] = state.counters[ACTIVE_BIN]
            bundles.claimed[count], count = share, count + 1
    for share in bundles.claimed[:count]:
        state.owner_in[state.first_sibling[share]] = NONE
    state.counters[STEPS] += _STEPS_PER_DRAW * count
    return count if complete else 0


class SubsetSums(NamedTuple):
    """For each of two sides: its candidate shares, and the sorted sums of their subsets."""

    items: Ints
    item_count: Ints
    sums: Floats
    masks: Ints
    size: Ints


def new_subset_sums() -> SubsetSums:
    shape = (2, 2 * _LONGEST_LIST)
    item_count, size = np.zeros((2, 2), np.int64)
    return SubsetSums(
        np.empty((2, _MOST_ITEMS), np.int32), item_count, np.empty(shape), np.empty(shape, np.int64), size
    )


@helper
def settle_by_subsets(state: Assignment, lists: SubsetSums, low: float, high: float, steps: int) -> bool:
    """Try to settle the active bin with ever longer lists of sums, for about so many steps."""
    bin_, stop = state.counters[ACTIVE_BIN], state.counters[STEPS] + steps
    bits, stale = _FIRST_BITS, 0
    while stale < _MOST_STALE_ROUNDS:
        wanted = bits - below(state.random_state, _ASIDE_RANGE)
        aside, gap = set_aside(state, wanted, 0.0, as_int(0))
        goal = gap - 0.5 * (low + high)
        full = _gather(state, lists, aside, gap - low, 1 << bits)
        masks, miss = _closest(lists, goal)
        if miss < abs(state.residual[bin_] - 0.5 * (low + high)):
            _adopt(state, lists, aside, masks)
        if low <= state.residual[bin_] <= high:
            return True
        if state.counters[STEPS] > stop:
            break
        if not full and (aside < wanted or 1 << bits == _LONGEST_LIST):
            stale += 1
        if 1 << bits < _LONGEST_LIST:
            bits += 1
    return False


@helper
def _gather(state: Assignment, lists: SubsetSums, aside: int, cap: float, size: int) -> bool:
    """List subset sums up to ``cap``, of the shares set aside and of random open ones. True if full."""
    for side in range(2):
        lists.item_count[side], lists.size[side], lists.sums[side, 0], lists.masks[side, 0] = 0, 1, 0.0, 0
    fitting, light = count_lighter(state, cap), count_lighter(state, _LIGHT * cap)
    for draw in range(aside + (_DRAWS if fitting else 0)):
        side = int(lists.size[1] < lists.size[0])
        if lists.size[side] >= size or lists.item_count[side] == _MOST_ITEMS:
            break
        among = light if light and draw & 3 and draw < _DRAWS // 2 else fitting
        share = state.active_shares[draw] if draw < aside else find_share(state, below(state.random_state, among), NONE)
        if share != NONE:
            state.owner_in[state.first_sibling[share]] = state.counters[ACTIVE_BIN]  # bars its siblings
            _extend(lists, side, share, state.weight[share], cap)
        state.counters[STEPS] += _STEPS_PER_DRAW if share == NONE else lists.size[side]
    for side in range(2):
        for item in range(lists.item_count[side]):
            share = lists.items[side, item]
            if state.bin_of[share] != state.counters[ACTIVE_BIN]:
                state.owner_in[state.first_sibling[share]] = NONE
    return bool(min(lists.size[0], lists.size[1]) >= size)


@helper
def _extend(lists: SubsetSums, side: int, share: int, weight: float, cap: float) -> None:
    """Merge one side's sums with the same sums plus ``weight``, in place from the top."""
    sums, masks, bit = lists.sums[side], lists.masks[side], 1 << lists.item_count[side]
    lists.items[side, lists.item_count[side]] = share
    lists.item_count[side] += 1
    old = new = lists.size[side] - 1
    while new >= 0 and sums[new] + weight > cap:
        new -= 1
    size = old + new + 2
    while new >= 0:
        keep = sums[old] > sums[new] + weight
        mask = masks[old] if keep else masks[new] | bit
        sums[old + new + 1], masks[old + new + 1] = max(sums[old], sums[new] + weight), mask
        old, new = old - keep, new - (not keep)
    # Tied weights give the same sum many times over.
    kept = 1
    for i in range(1, size):
        sums[kept], masks[kept] = sums[i], masks[i]
        kept += sums[kept] - sums[kept - 1] > _ROUNDING * cap
    lists.size[side] = kept


@helper
def _closest(lists: SubsetSums, goal: float) -> tuple[tuple[int, int], float]:
    i, j = 0, lists.size[1] - 1
    masks, least = (0, 0), np.inf
    while i < lists.size[0] and j >= 0:
        miss = lists.sums[0, i] + lists.sums[1, j] - goal
        if abs(miss) < least:
            masks, least = (lists.masks[0, i], lists.masks[1, j]), abs(miss)
        i, j = i + (miss < 0), j - (miss >= 0)
    return masks, least


@helper
def _adopt(state: Assignment, lists: SubsetSums, aside: int, masks: tuple[int, int]) -> None:
    """Take the chosen open shares, and evict those set aside that were not chosen."""
    donor = other_donor = NONE
    for side in range(2):
        for item in range(lists.item_count[side]):
            share = lists.items[side, item]
            if not masks[side] >> item & 1:
                lists.items[side, item] = NONE
            elif state.bin_of[share] != state.counters[ACTIVE_BIN]:
                donor, other_donor = take(state, as_int(share)), donor
    for slot in range(aside - 1, -1, -1):
        if not _is_listed(lists, state.active_shares[slot]):
            evict(state, slot, donor, other_donor)


@helper
def _is_listed(lists: SubsetSums, share: int) -> bool:
    for side in range(2):
        for item in range(lists.item_count[side]):
            if lists.items[side, item] == share:
                return True
    return False
