"""Solve one leaf block: deal roughly, sweep, then reopen settled bins to help those that failed."""

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import edge_keys
from invert.solvers.kernel import new_random_state
from invert.solvers.packing.block import Block, Effort, Packed
from invert.solvers.packing.board import new_board
from invert.solvers.packing.deal import deal
from invert.solvers.packing.subsets import new_lists
from invert.solvers.packing.sweep import sweep

_LEAST_BUDGETED_BINS = 2500  # small blocks need more search per bin, and can afford it
_STEPS_PER_REPAIR = 15_000  # what a round costs outside the search
_FEW_FAILURES = 5


def fill(block: Block, effort: Effort) -> Packed:
    leaf, size = _Leaf(block), len(block.bins.node)
    budget = effort.steps_per_bin * max(size, _LEAST_BUDGETED_BINS)
    most_failures = 40 + size // 10
    budget -= leaf.sweep_all(budget, size if effort.give_up_at == np.inf else most_failures)
    best_home, best = leaf.home.copy(), leaf.worst()
    # With very many failures the plan is at fault, and repairs cannot change it.
    while budget > 0 and best > 1 and size > 1 and len(leaf.failed()) <= most_failures:
        budget -= leaf.repair(budget) + _STEPS_PER_REPAIR
        if leaf.worst() < best:
            best_home, best = leaf.home.copy(), leaf.worst()
    return Packed(edge_keys(leaf.owner, leaf.bins.node[best_home]), best)


class _Leaf:
    """A block with every share in some bin."""

    def __init__(self, block: Block) -> None:
        self.rng = np.random.default_rng(block.seed)
        self.random_state, self.lists = new_random_state(self.rng), new_lists()
        self.bins = block.bins.select(_sweep_order(block))
        self.owner = np.repeat(block.shares.owner, block.shares.count)
        self.weight = np.repeat(block.shares.weight, block.shares.count)
        self.home = deal(self.bins, block.shares, self.random_state)
        self.room = self.bins.need

    def worst(self) -> float:
        return float((np.abs(self.room) / self.bins.slack).max())

    def failed(self) -> Ints:
        return np.flatnonzero(np.abs(self.room) > self.bins.slack)

    def sweep_all(self, budget: int, most_failures: int) -> int:
        board = new_board(self.weight, self.owner, self.home, self.bins.node, self.bins.need, self.random_state)
        self.room = board.room
        return sweep(board, self.lists, self.bins.slack, budget, most_failures, self.rng)

    def repair(self, budget: int) -> int:
        """Sweep some failed bins again with some settled ones. Return the steps spent.

        A round that only hands a miss on to another bin is kept too: misses wander until they meet and cancel.
        """
        group = self._reopen()
        place = np.full(len(self.room), -1, np.int32)
        place[group] = np.arange(len(group))
        shares = np.flatnonzero(place.take(self.home) >= 0)
        node, need, slack = self.bins.select(group)
        board = new_board(
            self.weight[shares], self.owner[shares], place[self.home[shares]], node, need, self.random_state
        )
        steps = sweep(board, self.lists, slack, budget, len(group), self.rng)
        if _badness(board.room, slack) <= _badness(self.room[group], slack) + 0.1 * self.rng.exponential():
            self.home[shares], self.room[group] = group[board.home], board.room
        return steps + len(self.home) // 4 + 20 * len(shares)

    def _reopen(self) -> Ints:
        """Mostly a few bins, but now and then many, as a small bin may need a rare share."""
        size, failed, rng = len(self.room), self.rng.permutation(self.failed()), self.rng
        if len(failed) > _FEW_FAILURES and size > 20 * _FEW_FAILURES and rng.random() < 0.5:
            # What was left for the last bins is too uniform to use. Dilute it.
            return np.concatenate([failed, np.setdiff1d(rng.integers(size, size=6 * len(failed)), failed)])
        others = int(size ** (rng.random() ** 3))
        failed = failed[: rng.integers(1, 3) + others // 2]
        settled = np.setdiff1d(rng.integers(size, size=others - (len(failed) > 1 and rng.random() < 0.3)), failed)
        # The last bin takes what the others leave: a settled one moves the miss, a failed one absorbs it.
        return np.concatenate([failed[:1], settled, failed[1:]] if rng.random() < 0.8 else [failed, settled])


def _sweep_order(block: Block) -> Ints:
    """Small bins are choosy, so they go first, but after hubs that need most owners while those are free."""
    size = len(block.bins.node)
    hubs = min(int((block.bins.need > 0.6 * block.shares.weight.sum()).sum()), size // 8)
    return np.roll(np.arange(size), hubs)


def _badness(room: Floats, slack: Floats) -> float:
    miss = np.abs(room) / slack
    return float((1 + 0.1 * np.log(miss[miss > 1])).sum())
