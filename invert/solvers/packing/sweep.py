"""One pass of local search: settle bins in order, each by solving a subset sum over the shares of those after it.

Total weight is conserved, so the last bin gets whatever the others leave. Each bin's window therefore leans, as in
error diffusion, so that what is left stays within the slack still to come. The tuning numbers are empirical.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats
from invert.solvers.kernel import helper, kernel
from invert.solvers.packing.assignment import (
    ACTIVE_BIN,
    ACTIVE_COUNT,
    GROUP_COUNT,
    STEPS,
    Assignment,
    activate,
    regroup,
    set_up,
)
from invert.solvers.packing.subset_sum import (
    Bundles,
    SubsetSums,
    make_bundles,
    no_bundles,
    settle_by_subsets,
    table_cost,
    try_bundles,
    try_pair,
)

_QUICK_TRIES = 24  # with pairs or bundles, before the costly search over subsets
_BINS_SHARING_A_BUDGET = 300  # no bin may spend more than this part of the budget
_BINS_WORTH_BUNDLES = 24  # fewer would not repay a table
_HOPELESS_FAILURES = 4  # after so many, the open shares lack something that no table gives
_REGROUP_RATIO = 3  # regroup once one share in so many is settled, as draws of those are wasted
_CARRY_OF_SLACK, _CARRY_TO_LAST = 0.1, 0.8  # parts of the slack ahead, and of the last bin's, that the carry may use
_FAILED = 2  # slacks; a larger miss is for a repair to undo, and steering against it would only narrow windows
_CARRY, _SLACK_AHEAD, _FAILURES = range(3)  # indices into _Sweep.totals; the carry is the open bins' total residual


class _Sweep(NamedTuple):
    need: Floats
    slack: Floats
    budget: int
    most_failures: int
    totals: Floats


def sweep(
    state: Assignment, lists: SubsetSums, slack: Floats, budget: int, most_failures: int, rng: np.random.Generator
) -> int:
    """Settle bins as well as about ``budget`` steps allow, or until too many fail. Return the steps spent."""
    need = state.residual.copy()
    set_up(state)
    carry = state.residual.sum() if abs(state.residual.sum()) < _FAILED * slack.sum() else 0.0  # else past steering
    run = _Sweep(need, slack, budget, most_failures, np.array([carry, slack.sum(), 0.0]))
    bin_, bundles = 0, no_bundles()
    while (bin_ := _settle_from(bin_, state, lists, bundles, run)) < len(need) - 1:
        bundles = make_bundles(state, need[bin_], slack[bin_], rng)
    return int(state.counters[STEPS])


@kernel
def _settle_from(first: int, state: Assignment, lists: SubsetSums, bundles: Bundles, run: _Sweep) -> int:
    """Settle bins until new bundles would pay, and return the bin to go on with."""
    last, totals, bundled = len(run.need) - 1, run.totals, len(bundles.total) > 0
    grouped, settled, steps_before = state.group_start[state.counters[GROUP_COUNT]], 0, state.counters[STEPS]
    for bin_ in range(first, last):
        may_rebundle = last - bin_ >= _BINS_WORTH_BUNDLES and state.counters[STEPS] < run.budget
        # A table is worth making again once searching has cost as much as making it.
        overdue = may_rebundle and state.counters[STEPS] - steps_before > table_cost(run.need[bin_], run.slack[bin_])
        if overdue or _REGROUP_RATIO * settled >= grouped:
            grouped, settled, steps_before = regroup(state, bin_), 0, state.counters[STEPS]
            if overdue or (bundled and may_rebundle):
                return bin_
            bundled = False
        may_remain = _CARRY_OF_SLACK * (totals[_SLACK_AHEAD] - run.slack[bin_]) + _CARRY_TO_LAST * run.slack[last]
        low, high = _window(run.slack[bin_], totals[_CARRY], may_remain)
        resumed = state.counters[ACTIVE_BIN] == bin_
        if not resumed:
            activate(state, bin_)
        if grouped and not _settle_quickly(state, bundles, bundled, run, low, high):
            if may_rebundle and not resumed and totals[_FAILURES] < _HOPELESS_FAILURES:
                regroup(state, bin_)
                return bin_
            settle_by_subsets(state, lists, low, high, _allowance(state, run))
        settled += state.counters[ACTIVE_COUNT]
        if not _close(state.residual[bin_], run.slack[bin_], run):
            break
    return last


@helper
def _settle_quickly(state: Assignment, bundles: Bundles, bundled: bool, run: _Sweep, low: float, high: float) -> bool:
    bin_, stop = state.counters[ACTIVE_BIN], state.counters[STEPS] + max(_allowance(state, run), 0)
    for retry in range(_QUICK_TRIES):
        if low <= state.residual[bin_] <= high:
            return True
        if bundled and retry:
            if try_bundles(state, bundles, run.need[bin_], low, high, retry):
                return True
        elif try_pair(state, run.need[bin_], low, high, retry):
            return True
        if retry and state.counters[STEPS] > stop:
            break
    return False


@helper
def _allowance(state: Assignment, run: _Sweep) -> int:
    """Steps for one search. Once bins fail, the open shares are short of something, and searching harder is wasted."""
    most = int(run.budget / _BINS_SHARING_A_BUDGET / (1 + run.totals[_FAILURES]) ** 2)
    return int(min(run.budget - state.counters[STEPS], most))


@helper
def _close(residual: float, slack: float, run: _Sweep) -> bool:
    """Book a bin as done. Return whether to go on."""
    failed = abs(residual) > _FAILED * slack
    run.totals[_SLACK_AHEAD] -= slack
    run.totals[_CARRY] -= 0 if failed else residual
    run.totals[_FAILURES] += failed
    return bool(run.totals[_FAILURES] <= run.most_failures)


@helper
def _window(slack: float, carry: float, may_remain: float) -> tuple[float, float]:
    """The residuals that keep the carry within ``may_remain``, but always a quarter of the full window or more."""
    low = min(max(-slack, carry - may_remain), 0.5 * slack)
    high = max(min(slack, carry + may_remain), -0.5 * slack)
    return low, high
