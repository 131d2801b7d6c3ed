"""Try packing plans until a graph passes the check."""

import math
from collections.abc import Iterable

from invert.api.blocks import carry_out
from invert.api.job import Checked, Job
from invert.model.defaults import AIM
from invert.model.graph import Edges, Graph, ScatteredGraph
from invert.packing import anneal, schedule
from invert.packing.plan import Plan, Planner

_TOO_FEW_TO_PLAN = 12  # nodes
_TRIES_TO_CONNECT = 4


def pack(job: Job) -> Checked:
    """Return the first graph that is good enough, or else the best."""
    search, n = _Search(job), len(job.target)
    with job.stopwatch.timing("plan"):
        planner = Planner(job.target, job.damping, job.mean_degree, job.seed)
    done = False
    if n > _TOO_FEW_TO_PLAN:
        for aim in (AIM, 10 * AIM) if job.promised is None else ():
            done = done or search.try_plans(schedule.plans_aiming_at(planner, aim), aim)
        done = done or search.passed
        done = done or search.try_plans(schedule.plans_promising(planner, job.tolerance), job.tolerance)
        done = done or search.try_plans(schedule.plans_after_missing(planner, job.tolerance), math.inf)
    if n <= anneal.MOST_NODES and not search.passed:
        job.progress("searching", 0, 0)
        for edges in anneal.annealed_graphs(job.target, job.damping, job.seed):
            if search.consider(edges).certificate.max_error <= min(job.tolerance, AIM):
                break
    return search.best or job.check(anneal.ring(n))


class _Search:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.best: Checked | None = None
        self._attempts = 0

    @property
    def passed(self) -> bool:
        return self.best is not None and self.best.certificate.passed

    def try_plans(self, plans: Iterable[Plan], goal: float) -> bool:
        """Work through plans until the graph of one is within ``goal`` and as connected as it can be."""
        within_goal = 0
        self.job.progress("planning", 0, 0)
        for plan in self.job.stopwatch.timing_each("plan", plans):
            self._attempts += 1
            stage = "packing" if self._attempts == 1 else f"packing, attempt {self._attempts}"
            if (graph := carry_out(self.job, plan, stage)) is None:
                continue
            certificate = self.consider(graph).certificate
            within_goal += certificate.max_error <= goal
            connected = certificate.components <= 1 + plan.isolated
            if certificate.max_error <= goal and (connected or within_goal == _TRIES_TO_CONNECT):
                break
        return within_goal > 0

    def consider(self, graph: Edges | Graph | ScatteredGraph) -> Checked:
        checked = self.job.check(graph)
        self.best = min(self.best or checked, checked, key=_rank)
        return checked


def _rank(checked: Checked) -> tuple[bool, int, float]:
    certificate = checked.certificate
    parts_matter = certificate.passed or certificate.damping == 1
    return not certificate.passed, certificate.components if parts_matter else 0, certificate.max_error
