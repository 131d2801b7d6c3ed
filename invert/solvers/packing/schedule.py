"""The plans to try, in order, until one gives a good graph. The list is finite, so a miss ends in bounded time.

This is a restart strategy: a search that fails is begun afresh with more effort. The numbers are empirical.
"""

import logging
import math
from collections.abc import Iterator
from functools import cache, lru_cache
from operator import attrgetter
from typing import Protocol, TypeVar

import numpy as np

from invert.model.defaults import MEAN_DEGREE, TOLERANCE
from invert.solvers.packing.plan import Attempt

log = logging.getLogger(__name__)

_SMALL = 3000  # nodes; attempts are cheap below this, and luck matters more
_EFFORTS_TO_AIM, _EFFORTS, _EFFORTS_IF_SMALL = (0, 1, 2), (0, 1, 2, 4, 6), (0, 1, 2, 0, 3, 1, 4, 2, 6, 8)
_NODES_PER_BIT_TO_AIM, _NODES_PER_BIT = 2.3, 1.6  # a wish is tried only where it is likely to come true
_AIM_OVER_ASKED, _AIM_OVER_FEWEST = 1.5, 1.3  # the edges that a wish may cost
_DENSE_OVER_ASKED, _DENSE_DEGREE = 2.5, 25  # past both, sinks are the lesser evil
_TRIALS_BEFORE_SINKS = 2
_WORTH_THINNING, _WORTH_A_GAMBLE = 1.15, 0.9  # edges over those asked for; and a sparser plan's over the usual one's
_MOST_OVER_ASKED, _SPARSER_TRIES, _UNDERSHOOT = 6, 6, 0.9  # edge counts to try; the rules add to what is asked
_RUNGS = (1, 1.5, 2, 2.25, 2.5, 2.75, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8, 9, MEAN_DEGREE)  # each may cost a failed plan
_ON_RUNG, _WORTH_A_RUNG = 1.06, 0.93  # a plan's edges over its rung's; else, over those of the next plan
_TIGHT = 1e-7  # below this a plan takes too long to fail to gamble on fewer edges
_LOOSENING, _TIGHTEST, _LOOSEST = 4, 1e-10, 0.5  # after a miss; smaller steps would end nearer, and later
_LAST_TOLERANCE = 0.01  # for the plans that finish however badly they do
_edge_count = attrgetter("edge_count")


class _Sized(Protocol):
    @property
    def edge_count(self) -> int: ...


AnyPlan = TypeVar("AnyPlan", bound=_Sized)
_Made_co = TypeVar("_Made_co", bound=_Sized, covariant=True)


class Plans(Protocol[_Made_co]):
    """A `Planner`, or what stands for those of all stripes."""

    node_count: int
    edges_asked: float

    def plan(self, attempt: Attempt) -> _Made_co | None: ...


def plans_aiming_at(planner: Plans[AnyPlan], tolerance: float, *, ladder: bool = True) -> Iterator[AnyPlan]:
    """A few cheap plans for a tolerance that is wished for but not promised."""
    if _has_enough_nodes(planner, tolerance, _NODES_PER_BIT_TO_AIM):
        fewest_edges = cache(lambda: _fewest_edges(planner))  # a plan of its own, which most runs never need
        for plan in _plans(planner, tolerance, _EFFORTS_TO_AIM, eager_for_sinks=False, ladder=ladder):
            edges = plan.edge_count
            if edges <= _AIM_OVER_ASKED * planner.edges_asked or edges <= _AIM_OVER_FEWEST * fewest_edges():
                yield plan
            else:
                log.info("dropped a plan for %g: %d edges are too many for a tolerance not asked for", tolerance, edges)


def _fewest_edges(planner: Plans[AnyPlan]) -> int:
    plan = planner.plan(Attempt(TOLERANCE, effort=-1))
    return plan.edge_count if plan else 0


def plans_promising(planner: Plans[AnyPlan], tolerance: float, *, ladder: bool = True) -> Iterator[AnyPlan]:
    """Every plan worth trying for a tolerance that must be met. Without the ladder, the degree is not rounded."""
    efforts: tuple[int, ...] = (0,)
    if _has_enough_nodes(planner, tolerance, _NODES_PER_BIT):
        efforts = _EFFORTS_IF_SMALL if planner.node_count < _SMALL else _EFFORTS
    return _plans(planner, tolerance, efforts, eager_for_sinks=True, ladder=ladder and len(efforts) > 1)


def plans_after_missing(planner: Plans[AnyPlan], tolerance: float) -> Iterator[AnyPlan]:
    """Plans for ever looser tolerances, the last of which finish however badly they do."""
    while (tolerance := _LOOSENING * max(tolerance, _TIGHTEST)) < _LOOSEST:
        if _has_enough_nodes(planner, tolerance, _NODES_PER_BIT):
            efforts = (0, 2) if planner.node_count < _SMALL else (1,)
            yield from _feasible(planner, *(Attempt(tolerance, effort) for effort in efforts))
            yield from _feasible(planner, Attempt(tolerance, 1, sinks=True))
    yield from _feasible(planner, *(Attempt(_LAST_TOLERANCE, sinks=sinks, persist=True) for sinks in (False, True)))


def _has_enough_nodes(planner: Plans[AnyPlan], tolerance: float, nodes_per_bit: float) -> bool:
    """A node's in-edges are at most n bits of choice, which must hit its score to so many bits."""
    if not (enough := planner.node_count >= nodes_per_bit * -math.log2(tolerance)):
        log.debug("%d nodes give too little choice for a tolerance of %g", planner.node_count, tolerance)
    return enough


def _plans(
    planner: Plans[AnyPlan], tolerance: float, efforts: tuple[int, ...], *, eager_for_sinks: bool, ladder: bool
) -> Iterator[AnyPlan]:
    """Sinks come in only once plans without them prove impossible, far too dense, or have failed three times."""
    least_edges, asked = 0.0, planner.edges_asked
    if ladder and asked < MEAN_DEGREE * planner.node_count and tolerance >= _TIGHT:
        yield from _ladder(planner, tolerance)
        least_edges = asked = MEAN_DEGREE * planner.node_count
    for trial, effort in enumerate(efforts):
        attempt = Attempt(tolerance, effort, trial, least_edges)
        plans = list(_feasible(planner, attempt))
        if plans and trial == 0 and tolerance >= _TIGHT and plans[0].edge_count > _WORTH_THINNING * asked:
            plans, least_edges = _sparser_plans(planner, attempt, plans[0], asked)
        too_dense = max(_DENSE_OVER_ASKED * asked, _DENSE_DEGREE * planner.node_count)
        stuck = not plans or plans[0].edge_count > too_dense
        if stuck:
            plans += _feasible(planner, attempt._replace(sinks=True))
        yield from sorted(plans, key=_edge_count)
        if not stuck and eager_for_sinks and trial >= min(_TRIALS_BEFORE_SINKS, len(efforts) - 1):
            earlier = efforts[max(trial - _TRIALS_BEFORE_SINKS, 0)]
            yield from _feasible(planner, attempt._replace(effort=earlier, sinks=True))


def _ladder(planner: Plans[AnyPlan], tolerance: float) -> Iterator[AnyPlan]:
    """Plans for mean degrees from that asked for up to the default, by ascending edges.

    They do not depend on what was asked for, and the default's plans follow. So asking for less never gives more.
    """
    rungs = [degree * planner.node_count for degree in _RUNGS if degree * planner.node_count >= planner.edges_asked]

    @cache
    def sized(place: int) -> tuple[Attempt, float]:
        """Plans take much memory, so only their sizes are kept."""
        attempts = [Attempt(tolerance, effort, least_edges=rungs[place]) for effort in (0, -1)]
        if (usual := size(attempts[0])) <= _ON_RUNG * rungs[place]:
            return attempts[0], usual
        sparse = size(attempts[1])
        return (attempts[1], sparse) if sparse < usual else (attempts[0], usual)

    def size(attempt: Attempt) -> float:
        return plan.edge_count if (plan := planned(attempt)) else math.inf

    @cache
    def fewest_from(place: int) -> float:
        """The edges of the first plan that is tried from this rung on."""
        if place == len(rungs) - 1:
            return sized(place)[1]
        return sized(place)[1] if is_tried(place) else fewest_from(place + 1)

    def is_tried(place: int) -> bool:
        edges = sized(place)[1]
        return edges <= _ON_RUNG * rungs[place] or edges < _WORTH_A_RUNG * fewest_from(place + 1)

    planned = lru_cache(maxsize=1)(planner.plan)
    for place in range(len(rungs) - 1):
        if is_tried(place) and (plan := planned(sized(place)[0])):
            planned.cache_clear()
            yield plan


def _sparser_plans(
    planner: Plans[AnyPlan], attempt: Attempt, plan: AnyPlan, asked: float
) -> tuple[list[AnyPlan], float]:
    """Where the scores need more edges than were asked for, find how few will do. Return plans, and that number.

    Asking for too few makes most shares heavy, and the small bins then call for all the more light ones.
    """
    most = min(plan.edge_count, _MOST_OVER_ASKED * asked)
    asks = np.geomspace(asked, most, _SPARSER_TRIES + 1)[:-1].tolist()
    sparse = list(_feasible(planner, *(attempt._replace(effort=-1, least_edges=ask) for ask in asks)))
    sparsest = min([*sparse, plan], key=_edge_count)
    least_edges = max(min(_UNDERSHOOT * sparsest.edge_count, MEAN_DEGREE * planner.node_count), attempt.least_edges)
    if least_edges > asked:
        plan = min([plan, *_feasible(planner, attempt._replace(least_edges=least_edges))], key=_edge_count)
    return [sparsest, plan] if sparsest.edge_count < _WORTH_A_GAMBLE * plan.edge_count else [plan], least_edges


def _feasible(planner: Plans[AnyPlan], *attempts: Attempt) -> Iterator[AnyPlan]:
    return (plan for plan in map(planner.plan, attempts) if plan is not None)
