"""The plans to try, in order, until one gives a good graph. The list is finite, so a miss ends in bounded time."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from invert.model.defaults import MEAN_DEGREE, TOLERANCE
from invert.solvers.packing.plan import Attempt, Plan, Planner

_SMALL = 3000  # nodes; attempts are cheap below this, and luck matters more
_DENSE = 25  # edges a node
_TIGHT = 1e-7  # below this a plan takes too long to fail to gamble on fewer edges
_LOOSEST = 0.5


def plans_aiming_at(planner: Planner, tolerance: float) -> Iterator[Plan]:
    """A few cheap plans for a tolerance that is wished for but not promised."""
    if _has_room(planner, tolerance, nodes_per_bit=2.3):
        fewest_edges = cache(lambda: _fewest_edges(planner))  # a plan of its own, which most runs never need
        for plan in _plans(planner, tolerance, (0, 1, 2), eager_for_sinks=False):
            if plan.edge_count <= 1.5 * planner.edges_asked or plan.edge_count <= 1.3 * fewest_edges():
                yield plan


def _fewest_edges(planner: Planner) -> int:
    plan = planner.plan(Attempt(TOLERANCE, care=-1))
    return plan.edge_count if plan else 0


def plans_promising(planner: Planner, tolerance: float) -> Iterator[Plan]:
    """Every plan worth trying for a tolerance that must be met."""
    cares: tuple[int, ...] = (0, 1, 2, 4, 6)
    if not _has_room(planner, tolerance, nodes_per_bit=1.6):
        cares = (0,)
    elif planner.node_count < _SMALL:
        cares = (0, 1, 2, 0, 3, 1, 4, 2, 6, 8)
    return _plans(planner, tolerance, cares, eager_for_sinks=True)


def plans_after_missing(planner: Planner, tolerance: float) -> Iterator[Plan]:
    """Plans for ever looser tolerances, the last of which finish however badly they do."""
    while (tolerance := 4 * max(tolerance, 1e-10)) < _LOOSEST:
        if _has_room(planner, tolerance, nodes_per_bit=1.6):
            cares = (0, 2) if planner.node_count < _SMALL else (1,)
            yield from _feasible(planner, *(Attempt(tolerance, care) for care in cares))
            yield from _feasible(planner, Attempt(tolerance, 1, sinks=True))
    yield from _feasible(planner, Attempt(0.01, persist=True), Attempt(0.01, sinks=True, persist=True))


def _has_room(planner: Planner, tolerance: float, nodes_per_bit: float) -> bool:
    """A node's in-edges are at most n bits of choice, which must hit its score to so many bits."""
    return planner.node_count >= nodes_per_bit * -math.log2(tolerance)


def _plans(planner: Planner, tolerance: float, cares: tuple[int, ...], *, eager_for_sinks: bool) -> Iterator[Plan]:
    """Sinks come in only once plans without them prove impossible, far too dense, or have failed three times."""
    least_edges = 0.0
    for draw, care in enumerate(cares):
        attempt = Attempt(tolerance, care, draw, least_edges)
        plans = list(_feasible(planner, attempt))
        if plans and draw == 0 and tolerance >= _TIGHT and plans[0].edge_count > 1.15 * planner.edges_asked:
            plans, least_edges = _sparser_plans(planner, attempt, plans[0])
        stuck = not plans or plans[0].edge_count > max(2.5 * planner.edges_asked, _DENSE * planner.node_count)
        if stuck:
            plans += _feasible(planner, attempt._replace(sinks=True))
        yield from sorted(plans, key=lambda plan: plan.edge_count)
        if not stuck and eager_for_sinks and draw >= min(2, len(cares) - 1):
            yield from _feasible(planner, attempt._replace(care=cares[max(draw - 2, 0)], sinks=True))


def _sparser_plans(planner: Planner, attempt: Attempt, plan: Plan) -> tuple[list[Plan], float]:
    """Where the scores need more edges than were asked for, find how few will do. Return plans, and that number.

    Asking for too few makes most shares heavy, and the small bins then call for all the more light ones.
    """
    asks = np.geomspace(planner.edges_asked, min(plan.edge_count, 6 * planner.edges_asked), 7)[:-1].tolist()
    thrifty = list(_feasible(planner, *(attempt._replace(care=-1, least_edges=ask) for ask in asks)))
    sparsest = min([*thrifty, plan], key=lambda other: other.edge_count)
    least_edges = min(0.9 * sparsest.edge_count, MEAN_DEGREE * planner.node_count)
    if least_edges > planner.edges_asked:
        plan = min([plan, *_feasible(planner, attempt._replace(least_edges=least_edges))], key=lambda p: p.edge_count)
    return [sparsest, plan] if sparsest.edge_count < 0.9 * plan.edge_count else [plan], least_edges


def _feasible(planner: Planner, *attempts: Attempt) -> Iterator[Plan]:
    return (plan for plan in map(planner.plan, attempts) if plan is not None)
