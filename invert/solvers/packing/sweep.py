"""One pass of local search: settle bins in order, each by solving a subset sum over the shares of those after it.

Total weight is conserved, so the last bin gets whatever the others leave. Each bin's window therefore leans, as in
error diffusion, so that what is left stays within the slack still to come. The tuning numbers are empirical.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.native import is_compiled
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
from invert.solvers.packing.bundles import (
    BINS_WORTH_SORTING,
    LEAST_TO_HASH,
    Bundles,
    make_bundles,
    no_bundles,
    table_cost,
)
from invert.solvers.packing.subset_sum import (
    SubsetSums,
    settle_by_subsets,
    try_bundles,
    try_pair,
)

_QUICK_TRIES = 24  # with pairs or bundles, before the costly search over subsets
_BINS_SHARING_A_BUDGET = 300  # no bin may spend more than this part of the budget
_PAST_SUBSETS = 1e10  # slacks in a need; the search over subsets has too few sums for this, so any bin repays a table
_HOPELESS_FAILURES = 4  # after so many, the open shares lack something that no table gives
_REGROUP_RATIO = 3  # regroup once one share in so many is settled, as draws of those are wasted
_STEPS_PER_CALL = 30_000_000  # an interrupt waits for the call
_CARRY_OF_SLACK, _CARRY_TO_LAST = 0.1, 0.8  # parts of the slack ahead, and of the last bin's, that the carry may use
_FAILED = 2  # slacks; a larger miss is for a repair to undo, and steering against it would only narrow windows
_CARRY, _SLACK_AHEAD, _FAILURES = range(3)  # indices into _Sweep.totals; the carry is the open bins' total residual
_SETTLED, _STEPS_BEFORE, _BUNDLED = range(3)  # into _Sweep.since_regroup: shares, steps until then, a table is valid


class _Sweep(NamedTuple):
    need: Floats
    slack: Floats
    budget: int
    most_failures: int
    totals: Floats
    since_regroup: Ints


def sweep(
    state: Assignment, lists: SubsetSums, slack: Floats, budget: int, most_failures: int, rng: np.random.Generator
) -> int:
    """Settle bins as well as about ``budget`` steps allow, or until too many fail. Return the steps spent."""
    need = state.residual.copy()
    set_up(state)
    carry = state.residual.sum() if abs(state.residual.sum()) < _FAILED * slack.sum() else 0.0  # else past steering
    run = _Sweep(need, slack, budget, most_failures, np.array([carry, slack.sum(), 0.0]), np.zeros(3, np.int64))
    bin_, bundles = 0, no_bundles()
    while bin_ < len(need) - 1:
        bin_, wants_table = _settle_from(bin_, state, lists, bundles, run)
        if wants_table:
            bundles = make_bundles(state, need[bin_], slack[bin_], rng)
            run.since_regroup[:] = 0, state.counters[STEPS], len(bundles.total) > 0
    return int(state.counters[STEPS])


def is_ready() -> bool:
    """Whether the search has been compiled, which is most of a first run."""
    return is_compiled(_settle_from)


@kernel
def _settle_from(first: int, state: Assignment, lists: SubsetSums, bundles: Bundles, run: _Sweep) -> tuple[int, bool]:
    """Settle bins for a while. Return the bin to go on with, and whether new bundles would pay."""
    last, totals, since = len(run.need) - 1, run.totals, run.since_regroup
    grouped, pause_at = state.group_start[state.counters[GROUP_COUNT]], state.counters[STEPS] + _STEPS_PER_CALL
    for bin_ in range(first, last):
        steps = state.counters[STEPS]
        if steps > pause_at:
            return bin_, False
        needs_hashed = run.need[bin_] > _PAST_SUBSETS * run.slack[bin_] and state.counters[GROUP_COUNT] >= LEAST_TO_HASH
        may_rebundle = (last - bin_ >= BINS_WORTH_SORTING or needs_hashed) and steps < run.budget
        # A table is worth making again once searching has cost as much as making it.
        overdue = may_rebundle and steps - since[_STEPS_BEFORE] > table_cost(bundles, run.need[bin_], run.slack[bin_])
        if overdue or _REGROUP_RATIO * since[_SETTLED] >= grouped:
            grouped = regroup(state, bin_)
            if overdue or (since[_BUNDLED] and may_rebundle):
                return bin_, True
            since[_SETTLED], since[_STEPS_BEFORE], since[_BUNDLED] = 0, steps, 0
        may_remain = _CARRY_OF_SLACK * (totals[_SLACK_AHEAD] - run.slack[bin_]) + _CARRY_TO_LAST * run.slack[last]
        low, high = _window(run.slack[bin_], totals[_CARRY], may_remain)
        resumed = state.counters[ACTIVE_BIN] == bin_
        if not resumed:
            activate(state, bin_)
        if grouped and not _settle_quickly(state, bundles, run, low, high):
            if may_rebundle and not resumed and totals[_FAILURES] < _HOPELESS_FAILURES:
                regroup(state, bin_)
                return bin_, True
            settle_by_subsets(state, lists, low, high, _allowance(state, run))
        since[_SETTLED] += state.counters[ACTIVE_COUNT]
        if not _close(state.residual[bin_], run.slack[bin_], run):
            break
    return last, False


@helper
def _settle_quickly(state: Assignment, bundles: Bundles, run: _Sweep, low: float, high: float) -> bool:
    bin_, stop = state.counters[ACTIVE_BIN], state.counters[STEPS] + max(_allowance(state, run), 0)
    for retry in range(_QUICK_TRIES):
        if low <= state.residual[bin_] <= high:
            return True
        if run.since_regroup[_BUNDLED] and retry:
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
