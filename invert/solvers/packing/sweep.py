"""Settle bins one after another by trading with those still open.

Total weight is conserved, so the last bin gets whatever the others leave. Each bin's window leans so that what
is left stays within the slack still to come.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats
from invert.solvers.kernel import helper, kernel
from invert.solvers.packing.board import AT_WORK, HAND_SIZE, STEPS, STOCK_WEIGHTS, Board, pick_up, restock, set_up
from invert.solvers.packing.bundles import Bundles, make_bundles, no_bundles, table_cost, try_bundles
from invert.solvers.packing.pairs import try_pair
from invert.solvers.packing.subsets import Lists, settle_by_subsets

_TRIES = 24
_BINS_SHARING_A_BUDGET = 300  # no bin may spend more than this part of the budget
_FAILURES_OF_A_SPENT_STOCK = 4
_BINS_WORTH_BUNDLES = 24
# Indices into _Course.state.
_PENDING, _SLACK_AHEAD, _FAILURES = range(3)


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
    course = _Course(need, slack, budget, most_failures, np.array([pending, slack.sum(), 0.0]))
    bin_, bundles = 0, no_bundles()
    while (bin_ := _settle_from(bin_, board, lists, bundles, course)) < len(need) - 1:
        bundles = make_bundles(board, need[bin_], slack[bin_], rng)
    return int(board.tally[STEPS])


@kernel
def _settle_from(first: int, board: Board, lists: Lists, bundles: Bundles, course: _Course) -> int:
    """Settle bins until new bundles would pay, and return the bin to go on with."""
    last, state, bundled = len(course.need) - 1, course.state, len(bundles.total) > 0
    stocked, settled, steps_before = board.stock_start[board.tally[STOCK_WEIGHTS]], 0, board.tally[STEPS]
    for bin_ in range(first, last):
        may_rebundle = last - bin_ >= _BINS_WORTH_BUNDLES and board.tally[STEPS] < course.budget
        # A table is worth making again once searching has cost as much as making it.
        overdue = may_rebundle and board.tally[STEPS] - steps_before > table_cost(course.need[bin_], course.slack[bin_])
        if overdue or 3 * settled >= stocked:
            stocked, settled, steps_before = restock(board, bin_), 0, board.tally[STEPS]
            if overdue or (bundled and may_rebundle):
                return bin_
            bundled = False
        may_remain = 0.1 * (state[_SLACK_AHEAD] - course.slack[bin_]) + 0.8 * course.slack[last]
        low, high = _window(course.slack[bin_], state[_PENDING], may_remain)
        resumed = board.tally[AT_WORK] == bin_
        if not resumed:
            pick_up(board, bin_)
        if stocked and not _settle_quickly(board, bundles, bundled, course, low, high):
            if may_rebundle and not resumed and state[_FAILURES] < _FAILURES_OF_A_SPENT_STOCK:
                restock(board, bin_)
                return bin_
            settle_by_subsets(board, lists, low, high, _allowance(board, course))
        settled += board.tally[HAND_SIZE]
        if not _close(board.room[bin_], course.slack[bin_], course):
            break
    return last


@helper
def _settle_quickly(board: Board, bundles: Bundles, bundled: bool, course: _Course, low: float, high: float) -> bool:
    bin_, stop = board.tally[AT_WORK], board.tally[STEPS] + max(_allowance(board, course), 0)
    for attempt in range(_TRIES):
        if low <= board.room[bin_] <= high:
            return True
        if bundled and attempt:
            if try_bundles(board, bundles, course.need[bin_], low, high, attempt):
                return True
        elif try_pair(board, course.need[bin_], low, high, attempt):
            return True
        if attempt and board.tally[STEPS] > stop:
            break
    return False


@helper
def _allowance(board: Board, course: _Course) -> int:
    """Steps for one search. Once bins fail, the stock has run short of something, and searching harder is wasted."""
    share = int(course.budget / _BINS_SHARING_A_BUDGET / (1 + course.state[_FAILURES]) ** 2)
    return int(min(course.budget - board.tally[STEPS], share))


@helper
def _close(room: float, slack: float, course: _Course) -> bool:
    """Book a bin as done. Return whether to go on."""
    # A failed bin's miss is for a repair to undo; steering against it would only narrow later windows.
    failed = abs(room) > 2 * slack
    course.state[_SLACK_AHEAD] -= slack
    course.state[_PENDING] -= 0 if failed else room
    course.state[_FAILURES] += failed
    return bool(course.state[_FAILURES] <= course.most_failures)


@helper
def _window(slack: float, pending: float, may_remain: float) -> tuple[float, float]:
    low = min(max(-slack, pending - may_remain), 0.5 * slack)
    high = max(min(slack, pending + may_remain), -0.5 * slack)
    return low, high
