"""The quick way to settle a bin: trade a few of its shares for two that fill it."""

from invert.model.arrays import Floats
from invert.solvers.kernel import helper, uniform
from invert.solvers.packing.board import (
    AT_WORK,
    NONE,
    STEPS,
    STOCK_WEIGHTS,
    Board,
    count_lighter,
    count_up_to,
    draw_share,
    evict_aside,
    find_share,
    may_take,
    set_aside,
    take,
)

_STEPS_PER_TRY = 64


@helper
def try_pair(board: Board, need: float, low: float, high: float, attempt: int) -> bool:
    """Try once to bring the room of the bin at work into [low, high]."""
    # Aiming near the sum of two random shares keeps the stock's mix of weights from drifting.
    everything = board.tally[STOCK_WEIGHTS]
    one, other = board.weight[draw_share(board, everything)], board.weight[draw_share(board, everything)]
    wanted = min(0.7 * (one + other), need * (0.2 + 0.7 * uniform(board.random_state)))
    aside, room = make_room(board, wanted, attempt)
    weights = board.stock_weight[:everything]
    lighter = room * (0.5 if attempt & 2 else min(one, other) / (one + other))
    i = count_up_to(weights, lighter) - 1
    j = max(count_up_to(weights, room - lighter) - 1, 0)
    start, limit, light, heavy = j - i, j - i + (256 << min(2 * attempt, 20)), NONE, NONE
    while heavy == NONE:
        i, j, found = walk_outwards(weights, i, j, room - high, room - low, limit)
        if not found:
            break
        light = find_share(board, i, NONE)
        heavy = NONE if light == NONE else find_share(board, j, board.owner[light])
        i, j = i - (light == NONE), j + (light != NONE)
    board.tally[STEPS] += j - i - start + _STEPS_PER_TRY
    if heavy == NONE:
        return False
    evict_aside(board, aside, take(board, light), take(board, heavy))
    return True


@helper
def walk_outwards(weights: Floats, i: int, j: int, least: float, most: float, limit: int) -> tuple[int, int, bool]:
    """Move i down and j up, at most ``limit`` apart, until their sorted weights sum to [least, most]."""
    while i >= 0 and j < len(weights) and j - i < limit:
        total = weights[i] + weights[j]
        over = total >= least
        if over & (total <= most):
            return i, j, True
        i, j = i - over, j + (not over)
    return i, j, False


@helper
def make_room(board: Board, wanted: float, attempt: int) -> tuple[int, float]:
    """Take and set aside shares until the bin, without those set aside, has about the room wanted."""
    if attempt >= 2:
        # Drop a share, so that this try aims at a sum not yet seen.
        evict_aside(board, set_aside(board, 1, 0.0, 0)[0], NONE, NONE)
    bin_, misses = board.tally[AT_WORK], 0
    while board.room[bin_] > 2 * wanted and misses < 16:
        fitting = count_lighter(board, board.room[bin_] - wanted)
        if fitting == 0:
            break
        share = draw_share(board, fitting)
        misses = 0 if may_take(board, share) else misses + 1
        if misses == 0:
            take(board, share)
    return set_aside(board, min(attempt, 1), wanted, 2 if attempt < 12 else 0)
