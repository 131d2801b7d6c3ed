"""Turn scores into one block to solve: choose sinks, find each node's need, choose degrees, list the shares.

Planning is cheap beside packing, so a plan that plainly cannot work is dropped here. The numbers are empirical.
"""

import logging
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.model.graph import edge_keys
from invert.model.problem import PageRank
from invert.native.radix import ascending
from invert.solvers.packing.block import Bins, Block, Packed, SearchLimits, Shares
from invert.solvers.packing.bounded_sum import Bounds, heaviest_first
from invert.solvers.packing.degrees import Degrees

log = logging.getLogger(__name__)

_SLACK_OF_TOLERANCE = 0.4  # a node's error is its own miss plus what flows in from the misses of others
_NARROWING_PER_EFFORT, _LARGEST_MISS = 0.1, 0.2  # retries leave more for what flows in; loose tolerances leave enough
_NEGLIGIBLE_NEED, _WIDER_SLACK = 1e-3, 2.25  # next to nothing flows into such a node, so next to no error either
_SINK_PRECISION = 0.01  # of the lowest node's slack; the sinks' miss reaches every node
_EDGES_PER_EFFORT = 1.12  # a factor, from the second step on
_LEAF_BINS, _MOST_LEAF_BINS, _MOST_DOUBLINGS = 4096, 65536, 3  # small leaves fit the cache; effort doubles them
_TIGHT, _GROWTH = 1e-6, 0.4  # below this tolerance windows need denser weights, so leaves and budgets grow by a power
_STEPS_PER_BIN, _MOST_BUDGET_GROWTH = 20_000, 10  # more rescue more plans, and make the others slower to fail
_NARROW, _NARROWEST, _REGROWTH = 1e-10, 1e-12, 0.35  # tables are at their largest, so the budget grows again by a power
_STEPS_IF_PERSISTING = 1000  # the tolerance is lost by then, so a quick answer is worth more


class Attempt(NamedTuple):
    """One way to try. See `schedule`."""

    tolerance: float
    effort: int = 0  # each step up spends more edges and more search; -1 saves edges
    trial: int = 0  # tells apart attempts that differ only in luck
    least_edges: float = 0  # plan for so many, if fewer were asked for
    sinks: bool = False
    persist: bool = False  # finish even when the tolerance is already lost


@dataclass
class Plan:
    block: Block
    fixed: Packed  # the edges that planning has placed already
    limits: SearchLimits
    isolated: int  # sinks that need no in-edge
    edge_count: int

    def release(self) -> None:
        """Free the block once it is solved. The schedule still refers to the plan while its graph is checked."""
        del self.block


class Planner:
    """Plans attempts on one set of scores, which sum to 1."""

    def __init__(
        self, scores: Floats, pagerank: PageRank, mean_degree: float, seed: int, max_degree: int | None = None
    ) -> None:
        self._max_degree = max_degree
        self.node_count, self.edges_asked = len(scores), len(scores) * mean_degree
        self._scores, self._pagerank, self._seed = scores * len(scores), pagerank, seed
        self._order = ascending(self._scores)
        self._served: float = len(scores)  # the nodes over which its sinks spread their score

    def plan(self, attempt: Attempt) -> Plan | None:
        """Return the plan, or log why the attempt would plainly fail and return None."""
        plan = self._plan_or_objection(attempt)
        if isinstance(plan, str):
            log.info("no plan for %s: %s", attempt, plan)
            return None
        log.debug("planned %d edges for %s", plan.edge_count, attempt)
        return plan

    def _plan_or_objection(self, attempt: Attempt) -> Plan | str:
        if attempt.sinks and self._pagerank.damping == 1:
            return "a graph with sinks cannot be certified at damping 1"
        is_sink, miss, rng = self._begin(attempt)
        return self._plan_with(attempt, is_sink, miss, _search_limits(attempt, attempt.tolerance / miss), rng)

    def _begin(self, attempt: Attempt) -> tuple[Flags, float, np.random.Generator]:
        """Return the sinks, the relative miss that a bin is allowed, and the attempt's random numbers."""
        rng = np.random.default_rng([self._seed, attempt.effort + 1, attempt.trial])
        narrowing = 1 + _NARROWING_PER_EFFORT * max(attempt.effort, 0)
        miss = min(attempt.tolerance * _SLACK_OF_TOLERANCE / narrowing, _LARGEST_MISS)
        return self._choose_sinks(miss, rng) if attempt.sinks else np.zeros(self.node_count, bool), miss, rng

    def _plan_with(
        self, attempt: Attempt, is_sink: Flags, miss: float, limits: SearchLimits, rng: np.random.Generator
    ) -> Plan | str:
        bins, unmet = self._find_bins(is_sink, miss)
        owners = self._order[~is_sink[self._order]]
        if unmet > limits.give_up_at:
            return f"a node that gets no in-edge is {unmet:.3g} slacks from its score"
        if attempt.sinks != is_sink.any() or not len(owners):
            return "no sink would help" if len(owners) else "every node would be a sink"
        degrees = Degrees(owners, self._scores[owners], bins, attempt.effort, rng, self._max_degree)
        fixed = degrees.choose(self._edges(attempt), max(len(bins.node) // limits.leaf_bins, 1))
        block = Block(bins.select(slice(len(fixed), None)), _list_shares(degrees, fixed), int(rng.integers(2**63)))
        if not has_bins_for_all(block):
            return "an owner has more shares than there are bins for it, or no share is left"
        need, lightest = block.bins.need[0], block.shares.weight[0]
        if min(need, lightest - need) / block.bins.slack[0] > limits.give_up_at:
            return f"the smallest bin needs {need:.3g}, and the lightest share weighs {lightest:.3g}"
        isolated = int(np.isin(np.flatnonzero(is_sink), bins.node, invert=True).sum()) if attempt.sinks else 0
        keys = edge_keys(owners[fixed], bins.node[: len(fixed)])
        return Plan(block, Packed(keys, unmet), limits, isolated, int(block.shares.count.sum()) + len(keys))

    def _edges(self, attempt: Attempt) -> float:
        return max(self.edges_asked, attempt.least_edges) * _EDGES_PER_EFFORT ** max(attempt.effort - 1, 0)

    def _ceilings(self) -> Floats:
        """For each node by ascending score, the teleported part of all score at which it needs no in-edge."""
        return self._scores[self._order]

    def _lowest_ceiling(self) -> float:
        return float(self._ceilings().min())

    def _choose_sinks(self, miss: float, rng: np.random.Generator) -> Flags:
        """Choose few sinks whose score, spread over all nodes, alone gives the lowest nodes theirs."""
        n, ranked, pagerank = self.node_count, self._scores[self._order], self._pagerank
        lowest, ceilings = self._lowest_ceiling(), self._ceilings()
        goal = self._served * (lowest - pagerank.restart) / pagerank.damping
        precision = self._served * lowest * miss / pagerank.damping
        # A sink among the lowest nodes has no edge at all, so those are the last resort.
        for allowed in (ceilings > lowest * (1 + miss), np.ones(n)):
            bounds = Bounds(ranked, np.zeros(n, np.int32), allowed.astype(np.int32))
            taken, missing = heaviest_first(bounds, goal, _SINK_PRECISION * precision, rng)
            if abs(missing) <= precision:
                break
        is_sink = np.zeros(n, bool)
        is_sink[self._order[taken > 0]] = True
        return is_sink

    def _find_bins(self, is_sink: Flags, miss: float) -> tuple[Bins, float]:
        """Return the bins, each allowed a relative ``miss``, and the worst miss in slacks of the other nodes."""
        bins, unmet = self._own_bins(is_sink, miss)
        # What the nodes with no in-edge do without, the others share.
        scale = self._scores.sum(where=~is_sink) / bins.need.sum() if len(bins.need) else 1
        return bins._replace(need=bins.need * scale), unmet

    def _own_bins(self, is_sink: Flags, miss: float) -> tuple[Bins, float]:
        ranked = self._scores[self._order]
        need, slack = self._need(ranked, is_sink), ranked * (miss / self._pagerank.damping)
        slack[: np.searchsorted(need, _NEGLIGIBLE_NEED * ranked[0])] *= _WIDER_SLACK
        empty = np.count_nonzero(need <= np.minimum(slack, _NEGLIGIBLE_NEED))
        unmet = float((np.abs(need[:empty]) / slack[:empty]).max(initial=0))
        return Bins(self._order[empty:], need[empty:], slack[empty:]), unmet

    def _need(self, scores: Floats, is_sink: Flags) -> Floats:
        # With scores of mean 1, restarts give each node the restart chance itself.
        need: Floats = self._pagerank.need(scores, self._pagerank.restart) - self._scores[is_sink].sum() / self._served
        return need


def _search_limits(attempt: Attempt, slacks_in_tolerance: float) -> SearchLimits:
    growth = max(_TIGHT / attempt.tolerance, 1) ** _GROWTH
    leaf_bins = int(min(_LEAF_BINS * growth, _MOST_LEAF_BINS)) << min(max(attempt.effort, 0), _MOST_DOUBLINGS)
    if attempt.persist:
        return SearchLimits(leaf_bins, _STEPS_IF_PERSISTING, np.inf)
    regrowth = (_NARROW / min(max(attempt.tolerance, _NARROWEST), _NARROW)) ** _REGROWTH
    steps = int(_STEPS_PER_BIN * min(growth, _MOST_BUDGET_GROWTH) * regrowth)
    return SearchLimits(leaf_bins, steps, slacks_in_tolerance)


def _list_shares(degrees: Degrees, fixed: Ints) -> Shares:
    weights, count = degrees.weights(), degrees.degree.astype(np.int32)
    np.subtract.at(count, fixed, 1)
    order = ascending(weights)
    if len(fixed):
        order = order[count[order] > 0]
    return Shares(degrees.nodes[order], weights[order], count[order])


def has_bins_for_all(block: Block) -> bool:
    """Whether every owner has as many bins, other than its own, as it has shares."""
    crowded = np.flatnonzero(block.shares.count >= len(block.bins.node))
    own = np.isin(block.shares.owner[crowded], block.bins.node) if len(crowded) else 0
    return len(block.shares.count) > 0 and bool((block.shares.count[crowded] + own <= len(block.bins.node)).all())
