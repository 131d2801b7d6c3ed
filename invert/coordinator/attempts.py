"""Packing's loop over plans, whether one plan covers all nodes or each stripe has its own."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Generic, NamedTuple

from invert.coordinator.job import Job
from invert.model.certificate import Certificate
from invert.model.defaults import AIM
from invert.solvers.packing.schedule import AnyPlan

log = logging.getLogger(__name__)

AIMS = (AIM, 10 * AIM)  # tried in turn when no tolerance is given


class Attempted(NamedTuple):
    certificate: Certificate
    isolated: int  # nodes that are meant to have no edge


def stage_name(work: str, attempt: int) -> str:
    return work if attempt == 1 else f"{work}, attempt {attempt}"


class PlanSearch(ABC, Generic[AnyPlan]):
    tries_to_connect: int  # accurate graphs to make before one in several components is accepted

    def __init__(self, job: Job) -> None:
        self._job, self._attempts = job, 0

    @abstractmethod
    def _attempt(self, plan: AnyPlan, stage: str, goal: float) -> Attempted | None:
        """Make and check the plan's graph, and keep it if it is the best. None if the plan gave none."""

    def _succeeds_without_plan(self) -> bool:
        """Try other means, after a plan that gave no graph."""
        return False

    def try_plans(self, plans: Iterable[AnyPlan], goal: float) -> bool:
        """Work through plans until the graph of one is within ``goal`` and as connected as it can be."""
        within_goal = 0
        self._job.progress("planning", 0, 0)
        for plan in self._job.stopwatch.timing_each("plan", plans):
            self._attempts += 1
            log.info("attempt %d: %d edges, for an error of %g", self._attempts, plan.edge_count, goal)
            if (made := self._attempt(plan, stage_name("packing", self._attempts), goal)) is None:
                if self._succeeds_without_plan():
                    return True
                continue
            if made.certificate.max_error > goal:
                log.info("attempt %d failed: the bins' misses add up to more than %g", self._attempts, goal)
                continue
            within_goal += 1
            if made.certificate.components <= 1 + made.isolated or within_goal == self.tries_to_connect:
                break
            log.info("attempt %d is accurate, but not connected", self._attempts)
        return within_goal > 0
