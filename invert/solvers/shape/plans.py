"""The out-degrees and efforts to try, in order, until one gives a graph with the scores.

A table's own out-degrees come first. Without them, or if they fail, packing's planner chooses degrees that make the
subset sums likely to be solvable. The list is finite, so a miss ends in bounded time.
"""

from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges, edges_from_keys
from invert.model.problem import PageRank
from invert.model.shape import Shape
from invert.solvers.feasibility import forced_sinks
from invert.solvers.packing import schedule
from invert.solvers.packing.plan import Attempt, Plan, Planner
from invert.solvers.shape.split import Effort
from invert.solvers.shape.targets import scaled_to

_SLACKS = (0.8, 0.6, 0.4)  # of the tolerance, try by try; the rest is for the error that flows in
_STIFFNESSES = (1.0, 4.0, 16.0)
_TRIES, _EVEN_TRIES, _PLANS_OF_DEGREES = len(_SLACKS), 2, 4  # with given degrees, even ones, and those of packing
_EDGES_AT_EFFORT_1, _EFFORT_POWER, _MOST_EFFORT = 600_000, 0.75, 4.0  # a small graph can afford seconds
_MANY_SOURCES = 0.05  # of all nodes; so many without in-edges call for sinks, whose spread score is all they get
_DEGREE_NOISE, _LEAST_DEGREE, _MOST_REACH = 0.01, 3, 0.7  # for each retry; edges to choose from; the part of all nodes
_NO_EDGES = Edges(np.empty(0, np.int64), np.empty(0, np.int64))


class ShapePlan(NamedTuple):
    out_degree: Ints
    fixed: Edges  # each is the only edge into its target
    slack: float
    effort: Effort


class ShapePlanner:
    def __init__(
        self, scores: Floats, pagerank: PageRank, shape: Shape, mean_degree: float, tolerance: float, seed: int
    ) -> None:
        self._scores, self._pagerank, self._shape = scores, pagerank, shape
        self._mean_degree, self._tolerance, self._seed = mean_degree, tolerance, seed
        affordable = (_EDGES_AT_EFFORT_1 / max(mean_degree * len(scores), 1)) ** _EFFORT_POWER
        self._search = min(max(affordable, 1.0), _MOST_EFFORT)

    def plans(self, *, weighted: bool) -> Iterator[ShapePlan]:
        given, is_undirected = self._shape.columns.out_degree, self._shape.undirected
        if weighted and is_undirected:  # the weights do the settling
            if given is not None:
                yield self._plan(given, 0, settles=False)
            yield from (self._plan(self._even_degrees(turn), turn, settles=False) for turn in range(_EVEN_TRIES))
            return
        if given is not None:
            # An undirected graph misses by the luck of its last bins, which more stiffness does not change.
            yield from (self._plan(given, 0 if is_undirected else turn) for turn in range(_TRIES))
        elif is_undirected:
            yield from (self._plan(self._even_degrees(turn), turn) for turn in range(_EVEN_TRIES))
        if not is_undirected:
            for turn, plan in enumerate(islice(self._packing_plans(), _PLANS_OF_DEGREES)):
                sources, targets, _ = edges_from_keys(plan.fixed.keys.copy())
                degree = np.bincount(sources, minlength=len(self._scores))
                degree[plan.block.shares.owner] += plan.block.shares.count
                if degree.max() <= (self._shape.max_degree or len(degree)):
                    yield self._plan(degree, turn // 2)._replace(fixed=Edges(sources, targets))
            if weighted:
                yield self._plan(self._even_degrees(0), _TRIES - 1, settles=False)

    def _plan(self, out_degree: Ints, turn: int, *, settles: bool = True) -> ShapePlan:
        effort = Effort(self._search, _STIFFNESSES[turn], settles)
        return ShapePlan(out_degree, _NO_EDGES, _SLACKS[turn] * self._tolerance, effort)

    def _packing_plans(self) -> Iterator[Plan]:
        planner = Planner(self._scores, self._pagerank, self._mean_degree, self._seed, self._shape.max_degree)
        in_degree, first = self._shape.columns.in_degree, None
        if in_degree is not None and np.mean(in_degree == 0) > _MANY_SOURCES:
            first = planner.plan(Attempt(self._tolerance, sinks=True))
        return chain([first] if first else [], schedule.plans_promising(planner, self._tolerance, ladder=False))

    def _even_degrees(self, turn: int) -> Ints:
        """In proportion to need, so that every bin wants shares of the mean weight, and with an even total."""
        scores, n, rng = self._scores, len(self._scores), np.random.default_rng([self._seed, turn])
        sinks = forced_sinks(scores, self._pagerank, self._tolerance)
        if self._shape.undirected:  # where a sink has no edge at all, and so the lowest score
            sinks = scores <= scores.min() * (1 + self._tolerance)
            sinks &= self._pagerank.teleport(n, scores[sinks].sum()) >= scores.min() * (1 - self._tolerance)
            sinks &= not sinks.all() or n == 1
        assert sinks is not None, "impossible scores are refused before planning"
        linked = np.count_nonzero(~sinks) if self._shape.undirected else n
        need = np.maximum(self._pagerank.need(scores, self._pagerank.teleport(n, scores[sinks].sum())), 0)
        most = min(self._shape.max_degree or n, max(round(_MOST_REACH * linked), _LEAST_DEGREE), max(linked - 1, 0))
        least = min(max(min(_LEAST_DEGREE, self._mean_degree), 1), most)
        noisy = n * need * rng.lognormal(0, _DEGREE_NOISE * turn, n)
        degree = np.rint(scaled_to(noisy, self._mean_degree * n, least * ~sinks, most * ~sinks)).astype(np.int64)
        if self._shape.undirected:
            degree[degree.argmax()] -= degree.sum() % 2
        return degree
