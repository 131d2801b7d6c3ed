"""Where every share lies during a sweep, and the moves that keep the graph simple.

Bins are settled in index order. The one at work keeps its shares in the *hand*. Later bins are *open*: they
keep theirs in linked lists, and trade with the hand.
"""

from typing import NamedTuple, cast

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import RandomState, below, helper, kernel

NONE = cast(int, np.int64(-1))  # numba would compile each helper once more for a plain literal
# Indices into Board.tally.
AT_WORK, HAND_SIZE, STAMP, STEPS, STOCK_WEIGHTS = range(5)


class Board(NamedTuple):
    # By share, lightest first. An owner's shares are adjacent and named by the first of them.
    weight: Floats
    owner: Ints
    home: Ints
    eldest: Ints
    following: Ints
    preceding: Ints
    ties: Ints  # how many shares of the block have this weight
    held_by: Ints  # at an owner's eldest share: the last bin to have the owner in hand
    # By bin.
    node: Ints
    room: Floats
    first: Ints
    stamped: Ints
    # The open shares, grouped by distinct weight. Some may have been settled since the last restocking.
    stock_weight: Floats
    stock_start: Ints
    stock: Ints
    hand: Ints
    tally: Ints
    random_state: RandomState


def new_board(weight: Floats, owner: Ints, home: Ints, node: Ints, need: Floats, random_state: RandomState) -> Board:
    """Make a board whose ``home`` and ``room`` a sweep will change. `set_up` completes it."""
    shares, bins = len(weight), len(node)
    eldest, following, preceding, ties, held_by, stock_start, stock, hand = np.empty((8, shares + 1), np.int32)
    return Board(
        weight=weight,
        owner=owner,
        home=home,
        eldest=eldest,
        following=following,
        preceding=preceding,
        ties=ties,
        held_by=held_by,
        node=node,
        room=need.copy(),
        first=np.full(bins, NONE, np.int32),
        stamped=np.zeros(bins, np.int64),
        stock_weight=np.empty(shares + 1),
        stock_start=stock_start,
        stock=stock,
        hand=hand,
        tally=np.zeros(5, np.int64),
        random_state=random_state,
    )


@kernel
def set_up(board: Board) -> None:
    eldest = 0
    for share in range(len(board.weight)):
        eldest = eldest if board.owner[share] == board.owner[eldest] else share
        board.eldest[share], board.held_by[share], board.stock[share] = eldest, NONE, share
        _link(board, share, board.home[share])
    board.stock_start[0], board.tally[AT_WORK] = len(board.weight), NONE
    restock(board, 0)
    for index in range(board.tally[STOCK_WEIGHTS]):
        start, stop = board.stock_start[index], board.stock_start[index + 1]
        for share in range(start, stop):
            board.ties[share] = stop - start


@helper
def restock(board: Board, first_open: int) -> int:
    """Drop settled shares from the stock and return how many are left."""
    size, weights, previous = 0, 0, -1.0
    for place in range(board.stock_start[board.tally[STOCK_WEIGHTS]]):
        share = board.stock[place]
        # Written whether kept or not, because a branch here would be a coin toss.
        is_open = board.home[share] >= first_open
        board.stock[size], board.stock_weight[weights], board.stock_start[weights] = (
            share,
            board.weight[share],
            size,
        )
        weights += is_open & (board.weight[share] != previous)
        previous = board.weight[share] if is_open else previous
        size += is_open
    board.stock_start[weights], board.tally[STOCK_WEIGHTS] = size, weights
    return size


@helper
def pick_up(board: Board, bin_: int) -> None:
    """Start work on a bin."""
    board.tally[AT_WORK], board.tally[HAND_SIZE] = bin_, 0
    share = board.first[bin_]
    while share != NONE:
        _hold(board, share)
        share = board.following[share]


@helper
def count_up_to(ascending: Floats, limit: float) -> int:
    low, size = 0, len(ascending)
    while size > 1:
        half = size >> 1
        low += half * (ascending[low + half - 1] <= limit)
        size -= half
    return low + int(size == 1 and ascending[low] <= limit)


@helper
def count_lighter(board: Board, weight: float) -> int:
    """The number of stock weights up to ``weight``."""
    return count_up_to(board.stock_weight[: board.tally[STOCK_WEIGHTS]], weight)


@helper
def draw_share(board: Board, lightest_weights: int) -> int:
    """A random stocked share that has one of the lightest weights."""
    return int(board.stock[below(board.random_state, board.stock_start[lightest_weights])])


@helper
def may_take(board: Board, share: int) -> bool:
    bin_ = board.tally[AT_WORK]
    free = board.home[share] > bin_ and board.held_by[board.eldest[share]] != bin_
    return bool(free and board.owner[share] != board.node[bin_])


@helper
def find_share(board: Board, weight_index: int, not_owner: int) -> int:
    """A share of one stock weight that the bin at work may take, or NONE."""
    start = board.stock_start[weight_index]
    size = board.stock_start[weight_index + 1] - start
    for _ in range(min(2 * size - 1, 12)):
        share = board.stock[start + below(board.random_state, size)]
        if may_take(board, share) and board.owner[share] != not_owner:
            return int(share)
    return NONE


@helper
def take(board: Board, share: int) -> int:
    """Move a share from an open bin to the hand, and return that bin."""
    donor, before, after = board.home[share], board.preceding[share], board.following[share]
    if before == NONE:
        board.first[donor] = after
    else:
        board.following[before] = after
    board.preceding[after] = before  # NONE lands on a spare last slot
    board.room[donor] += board.weight[share]
    board.room[board.tally[AT_WORK]] -= board.weight[share]
    board.home[share] = board.tally[AT_WORK]
    _hold(board, share)
    return int(donor)


@helper
def can_evict(board: Board, share: int) -> bool:
    """Whether some open bin may have this share."""
    open_bins = len(board.node) - board.tally[AT_WORK] - 1
    past = board.eldest[share] + open_bins - 1
    if open_bins > 1 and (past >= len(board.weight) or board.owner[past] != board.owner[share]):
        return True  # the owner has too few shares to block every bin
    return _find_host(board, share, NONE, NONE) != NONE


@helper
def evict(board: Board, slot: int, donor: int, other_donor: int) -> None:
    """Move ``hand[slot]``, which `can_evict` allowed, to an open bin: best a donor, to repay it."""
    share = board.hand[slot]
    board.tally[HAND_SIZE] -= 1
    board.hand[slot] = board.hand[board.tally[HAND_SIZE]]
    board.held_by[board.eldest[share]] = NONE
    board.room[board.tally[AT_WORK]] += board.weight[share]
    _link(board, share, _find_host(board, share, donor, other_donor))


@helper
def evict_aside(board: Board, aside: int, donor: int, other_donor: int) -> None:
    """Evict all the shares that `set_aside` chose."""
    for slot in range(aside - 1, -1, -1):
        evict(board, slot, donor, other_donor)


@helper
def _find_host(board: Board, share: int, donor: int, other_donor: int) -> int:
    _stamp_homes(board, share)
    first_open = board.tally[AT_WORK] + 1
    open_bins = len(board.node) - first_open
    host, start = NONE, below(board.random_state, open_bins)
    for turn in range(open_bins + 2):
        bin_ = donor if turn == 0 else other_donor if turn == 1 else first_open + (start + turn) % open_bins
        if bin_ != NONE and board.stamped[bin_] != board.tally[STAMP] and board.node[bin_] != board.owner[share]:
            host = bin_ if host == NONE or board.room[bin_] > board.room[host] else host
        if turn >= 2 and host != NONE:
            break
    return host


@helper
def _stamp_homes(board: Board, share: int) -> None:
    board.tally[STAMP] += 1
    sibling = board.eldest[share]
    while sibling < len(board.weight) and board.owner[sibling] == board.owner[share]:
        board.stamped[board.home[sibling]] = board.tally[STAMP]
        sibling += 1
    board.tally[STEPS] += sibling - board.eldest[share]


@helper
def _link(board: Board, share: int, bin_: int) -> None:
    after = board.first[bin_]
    board.following[share], board.preceding[share], board.preceding[after] = after, NONE, share
    board.first[bin_], board.home[share] = share, bin_
    board.room[bin_] -= board.weight[share]


@helper
def _hold(board: Board, share: int) -> None:
    board.hand[board.tally[HAND_SIZE]] = share
    board.tally[HAND_SIZE] += 1
    board.held_by[board.eldest[share]] = board.tally[AT_WORK]


@helper
def _keep_value(board: Board, slot: int, wanted_room: float) -> int:
    """Searches use up rare and light weights. Keeping the others stops them from piling up for the last bins."""
    share = board.hand[slot]
    return int(board.ties[share] + (len(board.weight) if board.weight[share] > 1.5 * wanted_room else 0))


@helper
def set_aside(board: Board, at_least: int, wanted_room: float, rivals: int) -> tuple[int, float]:
    """Move random shares that could leave to the front of the hand, until they free the room wanted.

    Each is the best to part with among ``rivals`` more. Returns their number and the room the bin would have
    without them.
    """
    aside, untried, room = 0, board.tally[HAND_SIZE], board.room[board.tally[AT_WORK]]
    while aside < untried and (aside < at_least or room < wanted_room):
        slot = aside + below(board.random_state, untried - aside)
        for _ in range(rivals):
            rival = aside + below(board.random_state, untried - aside)
            slot = rival if _keep_value(board, rival, wanted_room) < _keep_value(board, slot, wanted_room) else slot
        share = board.hand[slot]
        if can_evict(board, share):
            board.hand[slot], board.hand[aside] = board.hand[aside], share
            aside, room = aside + 1, room + board.weight[share]
        else:
            untried -= 1
            board.hand[slot], board.hand[untried] = board.hand[untried], share
    return aside, room
