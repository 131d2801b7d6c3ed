"""Settle bins one after another by trading with those still open.

Total weight is conserved, so the last bin gets whatever the others leave. Each bin's window leans so that what
is left stays within the slack still to come.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats
from invert.packing.board import AT_WORK, HAND_SIZE, STEPS, STOCK_WEIGHTS, Board, pick_up, restock, set_up
from invert.packing.bundles import Bundles, make_bundles, no_bundles, try_bundles
from invert.packing.kernel import helper, kernel
from invert.packing.pairs import try_pair
from invert.packing.subsets import Lists, settle_by_subsets

_TRIES = 24
_BINS_SHARING_A_BUDGET = 300  # no bin may spend more than this part of the budget
_HARD_BINS_WORTH_BUNDLES = 4
_BINS_WORTH_BUNDLES = 24
# Indices into _Course.state.
_PENDING, _SLACK_AHEAD, _FAILURES, _HARD_BINS = range(4)


class _Course(NamedTuple):
    need: Floats
    slack: Floats
    budget: int
    most_failures: int
    state: Floats


def sweep(board: Board, lists: Lists, slack: Floats, budget: int, most_failures: int, rng: np.random.Generator) -> int:
    """Settle every bin as well as about ``budget`` search steps allow, or stop after too many failures.

    Returns the steps spent.
    """
    need = board.room.copy()
    set_up(board)
    pending = board.room.sum() if abs(board.room.sum()) < 2 * slack.sum() else 0.0  # else past steering
    course = _Course(need, slack, budget, most_failures, np.array([pending, slack.sum(), 0.0, 0.0]))
    bin_, bundles = 0, no_bundles()
    while (bin_ := _settle_from(bin_, board, lists, bundles, course)) < len(need) - 1:
        bundles = make_bundles(board, need[bin_], slack[bin_], rng)
    return int(board.tally[STEPS])


@kernel
def _settle_from(first: int, board: Board, lists: Lists, bundles: Bundles, course: _Course) -> int:
    """Settle bins until new bundles would pay, and return the next bin."""
    last, state, bundled = len(course.need) - 1, course.state, len(bundles.total) > 0
    stocked, settled, state[_HARD_BINS] = board.stock_start[board.tally[STOCK_WEIGHTS]], 0, 0
    for bin_ in range(first, last):
        hard = state[_HARD_BINS] >= _HARD_BINS_WORTH_BUNDLES * (8 if bundled and bin_ - first < 64 else 1)
        if hard or 3 * settled >= stocked:
            stocked, settled = restock(board, bin_), 0
            if (hard or bundled) and last - bin_ >= _BINS_WORTH_BUNDLES and board.tally[STEPS] < course.budget:
                return bin_
            state[_HARD_BINS], bundled = 0, False
        state[_SLACK_AHEAD] -= course.slack[bin_]
        may_remain = 0.1 * state[_SLACK_AHEAD] + 0.8 * course.slack[last]
        low, high = _window(course.slack[bin_], state[_PENDING], may_remain)
        pick_up(board, bin_)
        if stocked:
            _settle(board, lists, bundles, bundled, course, low, high)
        settled += board.tally[HAND_SIZE]
        # A failed bin's miss is for a repair to undo; steering against it would only narrow later windows.
        failed = abs(board.room[bin_]) > 2 * course.slack[bin_]
        state[_PENDING] -= 0 if failed else board.room[bin_]
        state[_FAILURES] += failed
        if state[_FAILURES] > course.most_failures:
            break
    return last


@helper
def _settle(
    board: Board, lists: Lists, bundles: Bundles, bundled: bool, course: _Course, low: float, high: float
) -> None:
    bin_ = board.tally[AT_WORK]
    need = course.need[bin_]
    # Once bins begin to fail, the stock has run short of something, and searching it harder is wasted.
    allowance = int(course.budget / _BINS_SHARING_A_BUDGET / (1 + course.state[_FAILURES]) ** 2)
    steps = min(course.budget - board.tally[STEPS], allowance)
    for attempt in range(_TRIES if steps > 0 else 2):
        if low <= board.room[bin_] <= high:
            return
        if bundled and attempt:
            if try_bundles(board, bundles, need, low, high, attempt):
                return
        elif try_pair(board, need, low, high, attempt):
            return
    course.state[_HARD_BINS] += 1
    settle_by_subsets(board, lists, low, high, steps)


@helper
def _window(slack: float, pending: float, may_remain: float) -> tuple[float, float]:
    low = min(max(-slack, pending - may_remain), 0.5 * slack)
    high = max(min(slack, pending + may_remain), -0.5 * slack)
    return low, high
