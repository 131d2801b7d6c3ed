"""Turn scores into one block to solve: choose sinks, then degrees, then list the shares."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import edge_keys
from invert.solvers.packing.block import Block, Effort, Packed, Shares
from invert.solvers.packing.degrees import Degrees
from invert.solvers.packing.demand import Demand, find_demand, lifting_sinks
from invert.solvers.packing.order import ascending
from invert.solvers.packing.pins import pin_smallest
from invert.solvers.packing.ties import all_equal, coarsen_lattice, refine_lattice

# A node's error is its own miss plus what flows in from the misses of others.
_SLACK_OF_TOLERANCE = 0.4
_LARGEST_MISS = 0.2


class Attempt(NamedTuple):
    """One way to try. See `schedule`."""

    tolerance: float
    care: int = 0  # each step up spends more edges and more search
    draw: int = 0  # tells apart attempts that differ only in luck
    least_edges: float = 0  # plan for so many, if fewer were asked for
    sinks: bool = False
    persist: bool = False  # finish even when the tolerance is already lost


@dataclass
class Plan:
    block: Block
    pinned: Packed
    effort: Effort
    isolated: int  # sinks that need no in-edge

    def __post_init__(self) -> None:
        self.edge_count = int(self.block.shares.count.sum()) + len(self.pinned.keys)

    def release(self) -> None:
        """Free the block once it is solved. The schedule still refers to the plan while its graph is checked."""
        del self.block


class Planner:
    """Plans attempts on one set of scores, which sum to 1."""

    def __init__(self, scores: Floats, damping: float, mean_degree: float, seed: int) -> None:
        self._scores = scores * len(scores)
        self._order = ascending(self._scores)
        self._damping, self._mean_degree, self._seed = damping, mean_degree, seed

    @property
    def node_count(self) -> int:
        return len(self._scores)

    @property
    def edges_asked(self) -> float:
        return len(self._scores) * self._mean_degree

    def plan(self, attempt: Attempt) -> Plan | None:
        """Return the plan, or None where it is plain that the attempt would fail."""
        if attempt.sinks and self._damping == 1:
            return None
        rng = np.random.default_rng([self._seed, attempt.care + 1, attempt.draw])
        miss = min(attempt.tolerance * _SLACK_OF_TOLERANCE / (1 + 0.1 * max(attempt.care, 0)), _LARGEST_MISS)
        is_sink = np.zeros(len(self._scores), bool)
        if attempt.sinks:
            is_sink = lifting_sinks(self._scores, self._order, self._damping, miss, rng)
        demand = find_demand(self._scores, self._order, is_sink, self._damping, miss)
        effort = _effort(attempt, attempt.tolerance / miss)
        if demand.unmet > effort.give_up_at or attempt.sinks != is_sink.any() or not len(demand.by_score):
            return None
        degrees = Degrees(demand, attempt.care, rng)
        edges = max(self.edges_asked, attempt.least_edges) * 1.12 ** max(attempt.care - 1, 0)
        pins = _choose_degrees(degrees, edges, max(len(demand.bins.node) // effort.leaf_bins, 1))
        block = _list_shares(demand, degrees, pins, int(rng.integers(2**63)))
        if not _can_be_dealt(block) or _surely_missed(block) > effort.give_up_at:
            return None
        pinned = edge_keys(degrees.nodes[pins], demand.bins.node[: len(pins)])
        isolated = int(is_sink.sum() - is_sink[demand.bins.node].sum()) if attempt.sinks else 0
        return Plan(block, Packed(pinned, demand.unmet), effort, isolated)


def _effort(attempt: Attempt, slacks_in_tolerance: float) -> Effort:
    # Tighter windows need denser weights, so larger leaves; otherwise small ones fit the cache.
    tightness = max(1e-6 / attempt.tolerance, 1)
    leaf_bins = int(min(4096 * tightness**0.4, 65536)) << min(max(attempt.care, 0), 3)
    if attempt.persist:
        return Effort(leaf_bins, 1000, np.inf)
    return Effort(leaf_bins, int(20_000 * min(tightness**0.4, 10)), slacks_in_tolerance)


def _choose_degrees(degrees: Degrees, edges: float, leaves: int) -> Ints:
    """Apply the rules, and let the owners they leave alone make up the number of edges. Return the pins."""
    degrees.spread(edges)
    if all_equal(degrees):
        coarsen_lattice(degrees)
        return np.empty(0, np.int64)
    pins = pin_smallest(degrees)
    for turn in range(3):
        degrees.feed_hubs()
        degrees.add_light_shares(len(pins), leaves)
        degrees.feed_hubs()
        if turn == 2 or abs(degrees.degree.sum() / edges - 1) < 0.03:
            break
        fair = edges * degrees.scores.sum(where=~degrees.locked) / degrees.scores.sum()
        left = edges - degrees.degree.sum(where=degrees.locked)
        degrees.spread(float(np.clip(left, (0.6 if degrees.care >= 0 else 0.25) * fair, 3 * fair)))
    pinned_degree = degrees.degree[pins]
    refine_lattice(degrees)
    degrees.fit_heavy_shares()
    degrees.degree[pins] = pinned_degree
    return pins


def _list_shares(demand: Demand, degrees: Degrees, pins: Ints, seed: int) -> Block:
    weights, count = degrees.weights(), degrees.degree.astype(np.int32)
    np.subtract.at(count, pins, 1)
    order = ascending(weights)
    if len(pins):
        order = order[count[order] > 0]
    shares = Shares(degrees.nodes[order], weights[order], count[order])
    return Block(demand.bins.select(slice(len(pins), None)), shares, seed)


def _can_be_dealt(block: Block) -> bool:
    """Whether every owner has as many bins, other than its own, as it has shares."""
    crowded = np.flatnonzero(block.shares.count >= len(block.bins.node))
    own = np.isin(block.shares.owner[crowded], block.bins.node) if len(crowded) else 0
    return len(block.shares.count) > 0 and bool((block.shares.count[crowded] + own <= len(block.bins.node)).all())


def _surely_missed(block: Block) -> float:
    """The miss, in slacks, of the smallest bin if no share fits it."""
    need, lightest = block.bins.need[0], block.shares.weight[0]
    return float(min(need, lightest - need) / block.bins.slack[0])
