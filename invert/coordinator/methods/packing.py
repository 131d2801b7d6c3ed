"""``--method packing``: try plans until a graph passes the check. With weights, one pouring is enough.

Few nodes, or few distinct scores, first get a search of their own.
"""

import logging
import math
from collections.abc import Iterable

from invert.coordinator.attempts import AIMS, Attempted, PlanSearch
from invert.coordinator.blocks import run_plan
from invert.coordinator.explain import explained, refuse_impossible
from invert.coordinator.job import CertifiedGraph, Job, Solution
from invert.model.arrays import Flags
from invert.model.defaults import AIM
from invert.model.graph import Edges
from invert.solvers.packing import schedule
from invert.solvers.packing.copies import copied_graph, is_worth_copying
from invert.solvers.packing.personalised import Obstacle, PersonalisedPlanner, Reached
from invert.solvers.packing.plan import Plan, Planner
from invert.solvers.small import anneal
from invert.solvers.small.ties import find_ties
from invert.solvers.weights.north_west import weighted_graph

log = logging.getLogger(__name__)

_TOO_FEW_TO_PLAN = 12  # nodes; their bins have too few shares to choose from
_TOO_FEW_TO_IMPROVE = 30  # nodes; packing will not better a graph that has passed
# What `solvers.small` is given: before packing, where that is likely to fail, and once it has.
_NODES_FIRST, _CLASSES_FIRST = 40, 24
_NODES_LATER, _CLASSES_LATER = 64, 256


def solve(job: Job) -> Solution:
    problem = job.problem
    sinks, search = refuse_impossible(problem), _Search(job)
    if problem.weighted:
        return explained(problem, search.pour(sinks), "weighted")
    search.try_small(_NODES_FIRST, _CLASSES_FIRST)
    if not search.finished and search.node_count > (_TOO_FEW_TO_IMPROVE if search.passed else _TOO_FEW_TO_PLAN):
        search.try_schedule()
    if search.node_count <= anneal.MOST_NODES and not search.passed:
        search.try_annealing()
    best = search.best or search.consider(anneal.ring(search.node_count))
    return explained(problem, best, "packing", search.obstacle)


class _Search(PlanSearch[Plan]):
    """Keeps the best graph of all attempts. They are made on the nodes whose score is not 0."""

    tries_to_connect = 4

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._problem = job.problem
        self._scores, self._pagerank = job.problem.target, job.problem.pagerank
        self._reached = Reached(self._scores, self._pagerank) if self._pagerank.personalised else None
        if self._reached:
            self._scores, self._pagerank = self._reached.scores, self._reached.pagerank
        self.node_count = len(self._scores)
        self.best: CertifiedGraph | None = None
        self.obstacle: Obstacle | None = None
        self._aim = job.problem.promised or AIM
        self._tried_classes = self._tried_nodes = self._small_passed = False

    @property
    def passed(self) -> bool:
        return self.best is not None and self.best.certificate.passed

    @property
    def finished(self) -> bool:
        best = self.best.certificate if self.best else None
        return best is not None and best.passed and best.max_error <= self._aim and best.components == 1

    def pour(self, is_sink: Flags) -> CertifiedGraph:
        self._job.progress("pouring", 0, 0)
        if self._reached:
            is_sink = is_sink[self._reached.nodes]
        edges = weighted_graph(self._scores, is_sink, self._pagerank, self._problem.mean_degree, self._job.seed)
        return self.consider(edges)

    def try_small(self, most_nodes: int, most_classes: int) -> None:
        """Search with free degrees, on classes of equal scores and on single nodes, if there are few enough."""
        if self._job.is_factor:
            return
        problem, seed = self._problem, self._job.seed
        ties = None if self._tried_classes or self._reached else find_ties(self._scores, most_classes)
        if ties is not None and len(ties.sizes) == 1 and self.node_count > _TOO_FEW_TO_PLAN:
            return  # packing makes a regular graph
        if ties is not None and (len(ties.sizes) <= self.node_count // 2 or self.node_count > most_nodes):
            from invert.solvers.small.classes import class_graphs

            self._tried_classes = True
            log.info("searching on %d classes of equal scores", len(ties.sizes))
            self._try_graphs(
                class_graphs(ties, self._pagerank, problem.tolerance, problem.mean_degree, seed), self._aim
            )
            if not self.finished and is_worth_copying(self._scores, self.node_count, self._aim):
                self._job.progress("packing a sample", 0, 0)
                if edges := copied_graph(ties, self._pagerank, self._aim, problem.mean_degree, seed):
                    self.consider(edges)
        if 1 < self.node_count <= most_nodes and not self._tried_nodes and not self.finished:
            from invert.solvers.small.schedule import Searches

            self._tried_nodes = True
            searches = Searches(self._scores, problem.scores.values, self._pagerank, problem.mean_degree, seed)
            log.info("searching with free degrees, as the graph is small")
            self._try_graphs(searches.graphs(self._aim, again=False), self._aim)
            if not self.passed and problem.tolerance > self._aim:
                self._try_graphs(searches.graphs(problem.tolerance, again=True), problem.tolerance)

    def _try_graphs(self, graphs: Iterable[Edges], goal: float) -> None:
        self._job.progress("searching", 0, 0)
        for edges in graphs:
            certificate = self.consider(edges).certificate
            self._small_passed |= certificate.passed
            if certificate.passed and certificate.max_error <= goal:
                return

    def try_schedule(self) -> None:
        """Aim high if no tolerance was given, then at the tolerance, then at whatever can be had."""
        problem, tolerance, ladder = self._problem, self._problem.tolerance, not self._job.is_factor
        with self._job.stopwatch.timing("plan"):
            kind = PersonalisedPlanner if self._reached else Planner
            planner = kind(self._scores, self._pagerank, problem.mean_degree, self._job.seed)
        if problem.promised is None:
            for aim in AIMS:
                if self.try_plans(schedule.plans_aiming_at(planner, aim, ladder=ladder), aim):
                    return
            if self.passed:
                return
        plans = schedule.plans_promising(planner, tolerance, ladder=ladder)
        if not self.try_plans(plans, tolerance) and not self.passed:
            if self._reached and isinstance(planner, PersonalisedPlanner) and (obstacle := planner.obstacle):
                self.obstacle = obstacle._replace(node=int(self._reached.nodes[obstacle.node]))
            log.info("no plan reached %g; looking for the nearest graph", tolerance)
            self.try_plans(schedule.plans_after_missing(planner, tolerance), math.inf)

    def try_annealing(self) -> None:
        self._job.progress("searching", 0, 0)
        log.info("annealing, as the graph is small")
        for edges in anneal.annealed_graphs(self._scores, self._pagerank, self._job.seed):
            if self.consider(edges).certificate.max_error <= min(self._problem.tolerance, AIM):
                return

    def _attempt(self, plan: Plan, stage: str, goal: float) -> Attempted | None:
        graph = run_plan(self._job, plan, stage)
        return None if graph is None else Attempted(self.consider(graph).certificate, plan.isolated)

    def _succeeds_without_plan(self) -> bool:
        self.try_small(_NODES_LATER, _CLASSES_LATER)
        return self._small_passed

    def consider(self, graph: Edges) -> CertifiedGraph:
        if self._reached:
            graph = self._reached.whole(graph, self._problem.mean_degree, self._job.seed)
        certified = self._job.certify(graph)
        self.best = min(self.best or certified, certified, key=_shortcomings)
        return certified


def _shortcomings(certified: CertifiedGraph) -> tuple[bool, int, float]:
    certificate = certified.certificate
    components_matter = certificate.passed or certificate.damping == 1
    return not certificate.passed, certificate.components if components_matter else 0, certificate.max_error
