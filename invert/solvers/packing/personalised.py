"""Plans for personalised PageRank, whose scores have no floor and fall by orders of magnitude with each hop.

Nodes that score 0 take no part. They get out-edges at the end, which carry nothing.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.model.graph import Edges, edge_keys, edges_from_keys
from invert.model.problem import PageRank
from invert.native.radix import ascending
from invert.solvers.packing.block import Bins, Block, Packed, SearchLimits, Shares
from invert.solvers.packing.degrees import Degrees
from invert.solvers.packing.extremes import Extremes
from invert.solvers.packing.plan import Attempt, Plan, Planner, has_bins_for_all

_NARROWING = 0.4  # no teleport term dilutes a miss, so the misses along a path from a teleport node add up
_MOST_OVER_ASKED, _MOST_DEGREE = 4, 50  # a plan that is denser than both takes minutes to fail


class Obstacle(NamedTuple):
    """The node at which planning stopped: an owner too heavy for the bins, or a bin too small for the shares."""

    node: int
    heavy: bool


class PersonalisedPlanner(Planner):
    """The scores are all positive. A plan's fixed edges may enter bins of its block."""

    obstacle: Obstacle | None = None  # the latest

    def _ceilings(self) -> Floats:
        restarts = self._pagerank.teleports(self.node_count) * (self.node_count / self._pagerank.restart)
        with np.errstate(divide="ignore", over="ignore"):
            return (self._scores / restarts)[self._order]

    def _plan_with(
        self, attempt: Attempt, is_sink: Flags, miss: float, limits: SearchLimits, rng: np.random.Generator
    ) -> Plan | str:
        scores, n, pagerank = self._scores, self.node_count, self._pagerank
        if attempt.sinks != is_sink.any():
            return "no sink would help"
        need = pagerank.need(scores, n * pagerank.teleports(n, scores[is_sink].sum() / n))
        placed = Extremes(scores, is_sink, need, scores * (_NARROWING * miss / pagerank.damping), rng)
        heavy = placed.place_heavy_owners(self._order, vary=attempt.trial > 0)
        if heavy is not None and not attempt.persist:
            self.obstacle = Obstacle(heavy, heavy=True)
            return "a heavy owner's equal shares fit too few bins"
        if (scarce := placed.fill_scarce_bins(self._order)) is not None and not attempt.persist:
            self.obstacle = Obstacle(scarce, heavy=False)
            return "no sum of light shares fits a small bin"
        is_open, limits = placed.open, limits._replace(give_up_at=limits.give_up_at / _NARROWING, split_by_size=True)
        unmet = float(np.abs(placed.residual / placed.slack).max(where=~is_open, initial=0))
        if unmet > limits.give_up_at:
            return f"a node that gets no more in-edges is {unmet:.3g} slacks from its score"
        owners, nodes = self._order[(placed.free | (placed.spare > 0))[self._order]], np.flatnonzero(is_open)
        if not len(owners) or not len(nodes):
            return "no share or no bin is left"
        fixed, keys = np.flatnonzero(~placed.free[owners]), placed.keys
        used = (placed.degree - placed.spare)[owners]
        supply = (scores[owners] * (1 - used / np.maximum(placed.degree[owners], 1))).sum()
        bins = _bins(nodes, placed.residual[nodes], placed.slack[nodes], supply)
        degrees = Degrees(owners, scores[owners], bins, attempt.effort, rng, None)
        degrees.lock(fixed, placed.degree[owners[fixed]].astype(float))
        degrees.choose_others(self._edges(attempt))
        if degrees.degree.sum() > max(_MOST_OVER_ASKED * self.edges_asked, _MOST_DEGREE * n):
            self.obstacle = Obstacle(int(bins.node[0]), heavy=False)
            return f"shares light enough for the small bins take {degrees.degree.sum():.0f} edges"
        order = ascending(weights := degrees.weights())
        shares = Shares(owners[order], weights[order], (degrees.degree - used).astype(np.int32)[order])
        if not has_bins_for_all(block := Block(bins, shares, int(rng.integers(2**63)))):
            return "an owner has more shares than there are bins for it"
        isolated = int(np.count_nonzero(is_sink & (need < placed.slack)))
        return Plan(block, Packed(keys, unmet), limits, isolated, int(shares.count.sum()) + len(keys))


def _bins(nodes: Ints, need: Floats, slack: Floats, supply: float) -> Bins:
    """What the settled bins do without, the others share by their slack. A need stays positive."""
    need = np.maximum(need + slack * ((supply - need.sum()) / slack.sum()), need / 2)
    order = ascending(need)
    return Bins(nodes[order].astype(np.int32), need[order], slack[order])


class Reached:
    """The nodes with a positive score, numbered anew, as a problem of their own."""

    def __init__(self, scores: Floats, pagerank: PageRank) -> None:
        assert pagerank.personalisation is not None
        self.nodes, self._others = np.flatnonzero(scores), np.flatnonzero(scores == 0)
        self.scores = scores[self.nodes]
        self.pagerank = PageRank(pagerank.damping, pagerank.personalisation[self.nodes])

    def whole(self, edges: Edges, mean_degree: float, seed: int) -> Edges:
        """The graph on all nodes. Each other node links to random nodes, and to a reached one, which connects it."""
        rng, n = np.random.default_rng(seed), len(self.nodes) + len(self._others)
        sources = np.repeat(self._others, degree := int(np.clip(round(mean_degree), 1, n)))
        targets = (sources + rng.integers(1, max(n, 2), len(sources))) % n
        # A sink with no in-edge would be missing from a list of edges.
        firsts = np.append(self.nodes[edges.unlinked_nodes(len(self.nodes))], rng.choice(self.nodes, len(self._others)))
        targets[::degree] = firsts[: len(self._others)]
        added = np.unique(edge_keys(sources, targets))
        keys = np.append(edge_keys(self.nodes[edges.sources], self.nodes[edges.targets]), added)
        if edges.weights is None:
            return edges_from_keys(keys)
        weights = np.append(edges.weights, 1 / np.bincount(added >> 32)[added >> 32])[np.argsort(keys)]
        return edges_from_keys(keys)._replace(weights=weights)
