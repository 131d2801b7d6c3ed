"""Solve one leaf block: every share gets a bin, and as many bins as the budget allows end within their slack.

A `greedy` start gives a simple graph, a sweep settles its bins, and repairs sweep the failed ones again with some
others (large neighbourhood search). The tuning numbers are empirical.
"""

import logging

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges, edge_keys
from invert.solvers.kernel import RandomState, new_random_state
from invert.solvers.packing.assignment import new_assignment
from invert.solvers.packing.block import Bins, Block, Packed, SearchLimits
from invert.solvers.packing.greedy import assign_greedily
from invert.solvers.packing.subset_sum import new_subset_sums
from invert.solvers.packing.sweep import sweep

log = logging.getLogger(__name__)

_LEAST_BUDGETED_BINS = 2500  # small blocks need more search per bin, and can afford it
_MOST_STEPS_IF_SMALL = 500_000_000  # what they lack past this is choice, not search
_REPAIRABLE, _BINS_PER_REPAIRABLE = 40, 10  # with more failures the plan is at fault, and repairs cannot change it
_STEPS_PER_REPAIR, _STEPS_PER_REOPENED, _SCANS_PER_STEP = 15_000, 20, 4  # what a round costs outside the search
_TEMPERATURE = 0.1  # in failed bins; a slightly worse repair is sometimes kept, to leave a local minimum
_COST_OF_LOG_MISS = 0.1  # the number of failed bins counts for more than how far they are off
_FEW_FAILURES, _FEW_BINS, _DILUTION = 5, 100, 6  # above the first two, reopen so many settled bins for each failure
_SMALL_GROUP_BIAS = 3  # a higher power makes large, costly repairs rarer
_CHANCE_OF_DILUTING, _CHANCE_OF_ONE_FEWER, _CHANCE_OF_FAILED_LAST = 0.5, 0.3, 0.8  # to vary the repairs
_HUB_NEED, _BINS_PER_HUB = 0.6, 8  # a hub needs this part of one share from every owner; few bins may count as one
_NARROW, _HUB_NEED_IF_NARROW = 1e8, 0.2  # slacks in a need; long searches scatter the shares that a hub relies on


def fill(block: Block, limits: SearchLimits) -> Packed:
    rng, size = np.random.default_rng(block.seed), len(block.bins.node)
    bins, shares, random_state = block.bins.select(_sweep_order(block)), block.shares, new_random_state(rng)
    owner, weight = np.repeat(shares.owner, shares.count), np.repeat(shares.weight, shares.count)
    leaf = _Leaf(bins, owner, weight, assign_greedily(bins, shares, random_state), rng, random_state)
    budget = max(limits.steps_per_bin * size, min(limits.steps_per_bin * _LEAST_BUDGETED_BINS, _MOST_STEPS_IF_SMALL))
    most_failures = _REPAIRABLE + size // _BINS_PER_REPAIRABLE
    budget -= leaf.sweep_all(budget, size if limits.give_up_at == np.inf else most_failures)
    bin_of, worst = leaf.best_repair(budget, most_failures)
    if worst > 1:
        level, failed = logging.INFO if worst > limits.give_up_at else logging.DEBUG, len(leaf.failed())
        cause = "repairs cannot help" if size == 1 or failed > most_failures else "its budget is spent"
        log.log(level, "a leaf stops with %d of %d bins off, by up to %.3g slacks: %s", failed, size, worst, cause)
    return Packed(edge_keys(owner, bins.node[bin_of]), worst)


def compile_sweep() -> None:
    """Sweep two bins, each with the other's one share."""
    nodes, ones, rng = np.arange(2, dtype=np.int32), np.ones(2), np.random.default_rng(0)
    _Leaf(Bins(nodes, ones, ones), nodes, ones, nodes[::-1].copy(), rng, new_random_state(rng)).sweep_all(1, 1)


def refill(bins: Bins, start: Edges, steps_per_bin: int, seed: int, *, sweep_first: bool) -> Ints:
    """Settle bins that have their edges already, and return each edge's new target.

    The edges ascend by the weight of their shares, then by owner. Without a first sweep, few settled bins change.
    """
    assert start.weights is not None
    rng, size, by_node = np.random.default_rng(seed), len(bins.node), np.argsort(bins.node)
    bin_of = by_node[np.searchsorted(bins.node, start.targets, sorter=by_node)].astype(np.int32)
    leaf = _Leaf(bins, start.sources, start.weights, bin_of, rng, new_random_state(rng))
    leaf.residual = bins.need - np.bincount(bin_of, start.weights, size)
    budget = steps_per_bin * max(size, _LEAST_BUDGETED_BINS)
    if sweep_first:
        budget -= leaf.sweep_all(budget, size)
    return bins.node[leaf.best_repair(budget, size)[0]]


class _Leaf:
    """A block with every share in some bin."""

    def __init__(
        self, bins: Bins, owner: Ints, weight: Floats, bin_of: Ints, rng: np.random.Generator, random_state: RandomState
    ) -> None:
        self.bins, self.owner, self.weight, self.bin_of, self.residual = bins, owner, weight, bin_of, bins.need
        self.rng, self.random_state, self.lists = rng, random_state, new_subset_sums()

    def best_repair(self, budget: int, most_failures: int) -> tuple[Ints, float]:
        """Repair until every bin is settled or the budget is spent. Return the best assignment, and its worst miss."""
        best_bin_of, best = self.bin_of.copy(), self.worst()
        while budget > 0 and best > 1 and len(self.residual) > 1 and len(self.failed()) <= most_failures:
            budget -= self.repair(budget)
            if self.worst() < best:
                best_bin_of, best = self.bin_of.copy(), self.worst()
        return best_bin_of, best

    def worst(self) -> float:
        return float((np.abs(self.residual) / self.bins.slack).max())

    def failed(self) -> Ints:
        return np.flatnonzero(np.abs(self.residual) > self.bins.slack)

    def sweep_all(self, budget: int, most_failures: int) -> int:
        state = new_assignment(self.weight, self.owner, self.bin_of, self.bins.node, self.bins.need, self.random_state)
        self.residual = state.residual
        return sweep(state, self.lists, self.bins.slack, budget, most_failures, self.rng)

    def repair(self, budget: int) -> int:
        """Sweep some failed bins again with some settled ones. Return the steps spent.

        A round that only passes a miss on to another bin is kept too: misses wander until they meet and cancel.
        """
        group = self._reopen()
        place = np.full(len(self.residual), -1, np.int32)
        place[group] = np.arange(len(group))
        shares = np.flatnonzero(place.take(self.bin_of) >= 0)
        node, need, slack = self.bins.select(group)
        weight, owner, bin_of = self.weight[shares], self.owner[shares], place[self.bin_of[shares]]
        state = new_assignment(weight, owner, bin_of, node, need, self.random_state)
        steps = sweep(state, self.lists, slack, budget, len(group), self.rng)
        allowed = _badness(self.residual[group], slack) + _TEMPERATURE * self.rng.exponential()
        if _badness(state.residual, slack) <= allowed:
            self.bin_of[shares], self.residual[group] = group[state.bin_of], state.residual
        return steps + _STEPS_PER_REPAIR + len(self.bin_of) // _SCANS_PER_STEP + _STEPS_PER_REOPENED * len(shares)

    def _reopen(self) -> Ints:
        """Mostly a few bins, but now and then many, as a small bin may need a rare share."""
        size, failed, rng = len(self.residual), self.rng.permutation(self.failed()), self.rng
        if len(failed) > _FEW_FAILURES and size > _FEW_BINS and rng.random() < _CHANCE_OF_DILUTING:
            # What was left for the last bins is too uniform to use. Dilute it.
            return np.concatenate([failed, np.setdiff1d(rng.integers(size, size=_DILUTION * len(failed)), failed)])
        others = int(size ** (rng.random() ** _SMALL_GROUP_BIAS))
        failed = failed[: rng.integers(1, 3) + others // 2]
        if len(failed) > 1 and rng.random() < _CHANCE_OF_ONE_FEWER:
            others -= 1
        settled = np.setdiff1d(rng.integers(size, size=others), failed)
        # The last bin takes what the others leave: a settled one moves the miss, a failed one absorbs it.
        failed_last = rng.random() < _CHANCE_OF_FAILED_LAST
        return np.concatenate([failed[:1], settled, failed[1:]] if failed_last else [failed, settled])


def _sweep_order(block: Block) -> Ints:
    """Small bins are choosy, so they go first, but after hubs that need most owners while those are free."""
    size, bins = len(block.bins.node), block.bins
    hub_need = _HUB_NEED_IF_NARROW if bins.need[-1] > _NARROW * bins.slack[-1] else _HUB_NEED
    hubs = min(int((bins.need > hub_need * block.shares.weight.sum()).sum()), size // _BINS_PER_HUB)
    return np.roll(np.arange(size), hubs)


def _badness(residual: Floats, slack: Floats) -> float:
    miss = np.abs(residual) / slack
    return float((1 + _COST_OF_LOG_MISS * np.log(miss[miss > 1])).sum())
