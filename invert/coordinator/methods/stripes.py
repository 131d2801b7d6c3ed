"""Packing in stripes, for many nodes. Workers plan, exchange shares, fill and check; this process sees only sums.

The schedule of attempts is that of `packing`, and the first stripe plans each as a pilot for all.
"""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from invert.actors.engine import Outcome, Ref
from invert.actors.striped import StripedGraph, StripedScores
from invert.coordinator.attempts import AIMS, Attempted, PlanSearch
from invert.coordinator.blocks import solve_or_resume
from invert.coordinator.explain import explained, refusal_of_floor
from invert.coordinator.job import CertifiedGraph, Job, Solution, log_check
from invert.io.paths import AnyPath
from invert.model.arrays import Floats, Ints
from invert.model.defaults import AIM
from invert.model.graph import Edges
from invert.solvers.packing import schedule
from invert.solvers.packing.block import Shares, join
from invert.solvers.packing.copies import is_worth_copying
from invert.solvers.packing.plan import Attempt, has_bins_for_all
from invert.solvers.packing.stripes import Balance, Outline, StripePlan, StripePlanner, balance, deal, flows, receive
from invert.verify.striped.forward import check_striped

log = logging.getLogger(__name__)

_HIGHEST_SCORE = 0.25  # of all; from about a third, a hub may have to be a sink, which takes one plan for all nodes
_TRIES = 3  # of one stripe's plan or fill; among thousands of stripes, some are unlucky
_TRIALS_APART = 1000  # so that those tries draw other numbers than any attempt of the schedule


class _Pilot(NamedTuple):
    attempt: Attempt
    piece_degrees: Ints
    edge_count: int  # estimated for all stripes


class _Planned(NamedTuple):
    balance: Balance
    edges: int
    isolated: int


class _Filled(NamedTuple):
    edges: int
    failed: bool
    resumed: bool


def solve(job: Job, scores: StripedScores) -> Solution | None:
    """None if the scores need one plan for all nodes."""
    problem = job.problem
    if scores.highest > _HIGHEST_SCORE:
        return None
    if scores.lowest * (1 + problem.tolerance) < problem.pagerank.teleport(scores.stripes.node_count):
        if len(problem.scores):
            return None  # it is refused there, with what else the scores show
        raise _refusal(job, scores)
    if _on_first_stripe(is_worth_copying, scores, scores.stripes.node_count, problem.promised or AIM):
        return None
    log.info("packing in %d stripes", scores.stripes.count)
    search = _Search(job, scores)
    aims = AIMS if problem.promised is None else ()
    if not any(search.try_plans(schedule.plans_aiming_at(search, aim), aim) for aim in aims):
        search.try_plans(schedule.plans_promising(search, problem.tolerance), problem.tolerance)
    return None if search.best is None else explained(problem, search.best, "packing")


class _Search(PlanSearch[_Pilot]):
    """To the schedule it is also the planner, whose plans are pilots."""

    tries_to_connect = 2

    def __init__(self, job: Job, scores: StripedScores) -> None:
        super().__init__(job)
        problem, n = job.problem, scores.stripes.node_count
        self._engine, self._scores, self._stripes = job.engine, scores, scores.stripes
        self.node_count, self.edges_asked = n, n * problem.mean_degree
        outline = Outline(
            stripes=scores.stripes,
            pagerank=problem.pagerank,
            mean_degree=problem.mean_degree,
            seed=job.seed,
            lowest=scores.lowest * n,
            hub_scores=scores.target.of_hubs * n,
        )
        self._outline = self._engine.hold(outline)
        self.best: CertifiedGraph | None = None

    def plan(self, attempt: Attempt) -> _Pilot | None:
        return _on_first_stripe(_plan_pilot, self._scores, self._outline, attempt)

    def _attempt(self, plan: _Pilot, stage: str, goal: float) -> Attempted | None:
        if (packed := self._pack(plan, stage)) is None:
            return None
        graph, isolated = packed
        if (certified := self._certify(graph, stage)) is None:
            return None
        if certified.certificate.max_error <= goal:  # any other would only take up the workers' memory
            self.best = min(self.best or certified, certified, key=lambda each: each.certificate.components)
        return Attempted(certified.certificate, isolated)

    def _pack(self, pilot: _Pilot, stage: str) -> tuple[StripedGraph, int] | None:
        """Return the graph, and how many of its nodes are meant to have no edge."""
        engine, stripes, everyone = self._engine, self._stripes, range(self._stripes.count)
        with self._job.stopwatch.timing("plan"):
            held = engine.hold(pilot)
            calls = ((self._scores.target.held[stripe], self._outline, stripe, held) for stripe in everyone)
            planned, plans = engine.spread_in_order(_plan, calls, 1, "plan")
        if None in planned or (found := flows(stripes, [each.balance for each in planned])) is None:
            log.info("%s failed: a stripe has no plan, or too few shares that can leave it", stage)
            return None
        sent, need_scale = found
        dealing = ((plans[stripe], stripes.size(stripe), sent[stripe]) for stripe in everyone)
        _, rest, *dealt = engine.spread_in_order(_deal, dealing, 1 + len(stripes.offsets), "exchange shares")
        del plans
        filling = [
            (
                rest[stripe],
                stripes.view_starts(stripe),
                need_scale,
                self._job.checkpoint,
                *(dealt[slot][sender] for slot, sender in enumerate(stripes.senders(stripe))),
            )
            for stripe in everyone
        ]
        del rest, dealt
        total = sum(each.edges for each in planned)
        if (pieces := self._fill(filling, stage, total)) is None:
            return None
        return StripedGraph(self._scores, pieces, total), sum(each.isolated for each in planned)

    def _fill(self, calls: list[tuple[Any, ...]], stage: str, total: int) -> list[Ref] | None:
        pieces, placed, start = [None] * len(calls), 0, perf_counter()
        self._job.progress(stage, 0, total)
        with closing(self._engine.spread(_fill, calls, 1, "split and fill")) as outcomes:
            for stripe, filled, (pieces[stripe],) in outcomes:
                if filled.failed:
                    log.info("%s failed: a bin of stripe %d was left too far from its need", stage, stripe)
                    return None
                calls[stripe] = ()  # frees its shares
                placed += filled.edges
                self._job.count_block(stage, placed, total, perf_counter() - start, solved=True, resumed=filled.resumed)
        return pieces

    def _certify(self, graph: StripedGraph, stage: str) -> CertifiedGraph | None:
        """None unless the graph passes."""
        problem = self._job.problem
        with self._job.checking():
            checked = check_striped(graph, problem.damping, problem.tolerance)
        if checked is None:
            log.info("%s failed: its stripes mix too poorly to be checked", stage)
            return None
        certificate, pagerank = checked
        log_check(certificate)
        return CertifiedGraph(replace(graph, pagerank=pagerank), certificate) if certificate.passed else None


def _on_first_stripe(function: Callable[..., Outcome], scores: StripedScores, *arguments: Any) -> Outcome:
    outcomes: list[Outcome]
    (outcomes,) = scores.engine.spread_in_order(function, [(scores.target.held[0], *arguments)], name="plan")
    return outcomes[0]


def _plan_pilot(target: Floats, outline: Outline, attempt: Attempt) -> _Pilot | None:
    planner = StripePlanner(target, outline, 0)
    if (degrees := planner.piece_degrees(attempt)) is None:
        return None
    plan = planner.plan_stripe(attempt, degrees)
    return plan and _Pilot(attempt, degrees, planner.edges_of_all(plan))


def _plan(target: Floats, outline: Outline, stripe: int, pilot: _Pilot) -> tuple[_Planned | None, StripePlan | None]:
    planner = StripePlanner(target, outline, stripe)
    for turn in range(_TRIES):
        attempt = pilot.attempt._replace(trial=pilot.attempt.trial + turn * _TRIALS_APART)
        if plan := planner.plan_stripe(attempt, pilot.piece_degrees):
            return _Planned(balance(plan, len(target)), plan.edge_count, plan.isolated), plan
    return None, None


def _deal(plan: StripePlan, own_nodes: int, sent: Floats) -> tuple[Any, ...]:
    return None, plan.without_shares(), *deal(plan, own_nodes, sent)


def _fill(
    plan: StripePlan, view_starts: Ints, need_scale: float, checkpoint: AnyPath | None, *dealt: Shares
) -> tuple[_Filled, Edges | None]:
    block, limits = receive(plan, dealt, view_starts, need_scale), plan.limits
    for turn in range(_TRIES if has_bins_for_all(block) else 0):
        larger = limits._replace(leaf_bins=limits.leaf_bins << turn)
        packed, resumed = solve_or_resume(block._replace(seed=block.seed ^ turn), larger, checkpoint)
        if packed.worst <= limits.give_up_at:
            edges = join([plan.fixed.keys, packed.keys])
            return _Filled(len(edges.sources), False, resumed), edges
    return _Filled(0, True, False), None


def _refusal(job: Job, scores: StripedScores) -> Exception:
    n, tolerance = scores.stripes.node_count, job.problem.tolerance
    limit = job.problem.pagerank.teleport(n) / (1 + tolerance)
    calls = ((target, ids, limit) for target, ids in zip(scores.target.held, scores.ids.held, strict=True))
    (found,) = job.engine.spread_in_order(_count_under, calls, name="count low scores")
    name = min(found, key=lambda each: each[1])[2]
    return refusal_of_floor(job.problem, n, sum(each[0] for each in found), name, scores.lowest)


def _count_under(target: Floats, ids: pa.Array, limit: float) -> tuple[int, float, object]:
    """Also return the lowest score, and its id."""
    return int(np.count_nonzero(target < limit)), float(target.min()), ids[int(target.argmin())].as_py()
