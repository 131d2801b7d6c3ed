"""The thorough way to settle a bin: meet in the middle over subsets of its own and open shares.

This is what copes with tied scores, small graphs and a block's last bins, where too few weights are left for
a pair to fit. It only ever improves a bin, so a failure keeps the best fill seen.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import below, helper
from invert.solvers.packing.board import (
    AT_WORK,
    NONE,
    STEPS,
    Board,
    count_lighter,
    evict,
    find_share,
    set_aside,
    take,
)

LARGEST_LIST = 1 << 16
_MOST_ITEMS = 62  # a subset is a bit mask
_DRAWS = 400


class Lists(NamedTuple):
    """For each of two sides: its candidate shares, and the sorted sums of their subsets."""

    items: Ints
    item_count: Ints
    sums: Floats
    masks: Ints
    size: Ints


def new_lists() -> Lists:
    shape = (2, 2 * LARGEST_LIST)
    item_count, size = np.zeros((2, 2), np.int64)
    return Lists(np.empty((2, _MOST_ITEMS), np.int32), item_count, np.empty(shape), np.empty(shape, np.int64), size)


@helper
def settle_by_subsets(board: Board, lists: Lists, low: float, high: float, steps: int) -> bool:
    """Try to bring the room of the bin at work into [low, high], with ever longer lists."""
    bin_, stop = board.tally[AT_WORK], board.tally[STEPS] + steps
    bits, stale = 7, 0
    while stale < 3:
        wanted = bits - below(board.random_state, 4)
        aside, room = set_aside(board, wanted, 0.0, 0)
        goal = room - 0.5 * (low + high)
        full = _gather(board, lists, aside, room - low, 1 << bits)
        masks, miss = _closest(lists, goal)
        if miss < abs(board.room[bin_] - 0.5 * (low + high)):
            _adopt(board, lists, aside, masks)
        if low <= board.room[bin_] <= high:
            return True
        if board.tally[STEPS] > stop:
            break
        stale += not full and (aside < wanted or 1 << bits == LARGEST_LIST)
        bits += 1 << bits < LARGEST_LIST
    return False


@helper
def _gather(board: Board, lists: Lists, aside: int, cap: float, size: int) -> bool:
    """List subset sums up to ``cap``, of the shares set aside and of random open ones. True if full."""
    for side in range(2):
        lists.item_count[side], lists.size[side], lists.sums[side, 0], lists.masks[side, 0] = 0, 1, 0.0, 0
    fitting, light = count_lighter(board, cap), count_lighter(board, 0.3 * cap)
    for draw in range(aside + (_DRAWS if fitting else 0)):
        side = int(lists.size[1] < lists.size[0])
        if lists.size[side] >= size or lists.item_count[side] == _MOST_ITEMS:
            break
        # Light shares combine in more ways, so most draws are among them.
        among = light if light and draw & 3 and draw < _DRAWS // 2 else fitting
        share = board.hand[draw] if draw < aside else find_share(board, below(board.random_state, among), NONE)
        if share != NONE:
            board.held_by[board.eldest[share]] = board.tally[AT_WORK]  # bars its siblings
            _extend(lists, side, share, board.weight[share], cap)
        board.tally[STEPS] += 8 if share == NONE else lists.size[side]
    _release(board, lists)
    return bool(min(lists.size[0], lists.size[1]) >= size)


@helper
def _release(board: Board, lists: Lists) -> None:
    for side in range(2):
        for item in range(lists.item_count[side]):
            share = lists.items[side, item]
            if board.home[share] != board.tally[AT_WORK]:
                board.held_by[board.eldest[share]] = NONE


@helper
def _extend(lists: Lists, side: int, share: int, weight: float, cap: float) -> None:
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
        kept += sums[kept] - sums[kept - 1] > 1e-14 * cap
    lists.size[side] = kept


@helper
def _closest(lists: Lists, goal: float) -> tuple[tuple[int, int], float]:
    i, j = 0, lists.size[1] - 1
    masks, least = (0, 0), np.inf
    while i < lists.size[0] and j >= 0:
        miss = lists.sums[0, i] + lists.sums[1, j] - goal
        if abs(miss) < least:
            masks, least = (lists.masks[0, i], lists.masks[1, j]), abs(miss)
        i, j = i + (miss < 0), j - (miss >= 0)
    return masks, least


@helper
def _adopt(board: Board, lists: Lists, aside: int, masks: tuple[int, int]) -> None:
    """Take the chosen open shares, and evict those set aside that were not chosen."""
    donor = other_donor = NONE
    for side in range(2):
        for item in range(lists.item_count[side]):
            share = lists.items[side, item]
            if not masks[side] >> item & 1:
                lists.items[side, item] = NONE
            elif board.home[share] != board.tally[AT_WORK]:
                donor, other_donor = take(board, share), donor
    for slot in range(aside - 1, -1, -1):
        if not _is_listed(lists, board.hand[slot]):
            evict(board, slot, donor, other_donor)


@helper
def _is_listed(lists: Lists, share: int) -> bool:
    for side in range(2):
        for item in range(lists.item_count[side]):
            if lists.items[side, item] == share:
                return True
    return False
