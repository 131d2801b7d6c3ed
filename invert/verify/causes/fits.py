"""Propose the dampings and early stops that may give the scores, from one step of the walk or from a few nodes."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeGuard

import numpy as np

from invert.model.arrays import Floats
from invert.verify.causes.claim import Claim, Rounding
from invert.verify.causes.reference import GraphReference, Reference, Series
from invert.verify.iteration import Iteration

ROUND_DAMPINGS = tuple(hundredths / 100 for hundredths in range(1, 101))
_DAMPING_PLACES = (2, 4, 7, 15)  # the roundest damping that passes is the likeliest
_START_DIGITS = 3  # a fitted start is rounded, as a program's own is a round number
_MARGIN = 3  # leeways; a fit that is further off is not worth a full check
_TAIL_MARGIN = 10  # a series that is cut short may be off by about so many times its last weight
_STOPS_CHECKED = 4  # each takes a whole iteration
_LATEST_BESIDE_ANOTHER_CAUSE = 100  # the usual limit on steps
_HIGH_DAMPING = 0.9  # the series must be long enough for this one, where the damping is in doubt
_ZOOMS, _ZOOM_POINTS = 10, 21  # each gains a digit of the damping
# Of stops that fit alike, the usual one is the likelier. Of those closer than the floor, in leeways, the earliest is.
_UNUSUAL_PENALTY, _FITTED_PENALTY, _FLOOR = 2, 10, 1e-8


class Fit(NamedTuple):
    iteration: Iteration
    free: int = 0  # numbers that were fitted to the scores, and not taken from a short list


def has_equations(reference: Reference, iteration: Iteration) -> TypeGuard[GraphReference]:
    """Whether each node's equation can be tested with the claimed scores."""
    return isinstance(reference, GraphReference) and reference.is_complete and iteration.steps is None


def may_match(claim: Claim, reference: Reference, iteration: Iteration, rounding: Rounding) -> bool:
    """False only if the scores are surely not those of ``iteration``."""
    if has_equations(reference, iteration):
        wanted, walked = _both_sides(claim, reference)
        return bool((np.abs(wanted - iteration.damping * walked) <= _MARGIN * slack(reference, rounding)).all())
    steps = _horizon(claim, reference, iteration.damping) if iteration.steps is None else iteration.steps
    if steps > reference.most_steps:
        return True
    at_probes = _by_damping(reference.series(steps), iteration, np.array([iteration.damping]))[0]
    tail = _TAIL_MARGIN * iteration.damping**steps if iteration.steps is None else 0
    return bool(claim.excess(at_probes, rounding, claim.probes) <= _MARGIN * claim.tolerance + tail)


def slack(reference: GraphReference, rounding: Rounding) -> Floats:
    """How far each node's equation may be from true, if every score is within its leeway."""
    claim, walk = reference.claim, reference.walk
    if rounding is claim.unrounded:
        return claim.tolerance * (claim.scale + reference.inflow)
    leeway = claim.leeway(rounding) + np.abs(rounding.middle - claim.target)
    total: Floats = leeway + walk.follow_edges(leeway) + leeway.sum() * walk.restart()
    return total


def dampings(claim: Claim, reference: Reference, asked: Iteration, rounding: Rounding) -> Iterator[Fit]:
    """Other dampings, the roundest first."""
    if has_equations(reference, asked):
        wanted, walked = (side / slack(reference, rounding) for side in _both_sides(claim, reference))
        fitted = float(wanted @ walked / (walked @ walked))
    elif (asked.steps or 0) <= reference.most_steps:
        steps = _horizon(claim, reference, _HIGH_DAMPING) if asked.steps is None else asked.steps
        fitted = _closest_damping(claim, reference.series(steps), asked, rounding)
    else:
        return
    personalised = isinstance(reference, GraphReference) and reference.teleport is not None
    for damping in dict.fromkeys(round(fitted, places) for places in _DAMPING_PLACES):
        allowed = damping != asked.damping and (0 < damping < 1 or (damping == 1 and not personalised))
        if allowed and may_match(claim, reference, iteration := asked._replace(damping=damping), rounding):
            yield Fit(iteration, int(damping not in ROUND_DAMPINGS))


def stops(claim: Claim, reference: Reference, damping: float, rounding: Rounding, *, thorough: bool) -> list[Fit]:
    """The likeliest early stops. Unless ``thorough``, none is sought later than the scores' residual allows."""
    steps = _horizon(claim, reference, damping)
    if not thorough and has_equations(reference, Iteration(damping)):
        steps = min(steps, _LATEST_BESIDE_ANOTHER_CAUSE, _latest_stop(claim, reference, damping, rounding))
    n = float(reference.node_count)
    # Systems whose scores sum to 1 and to n borrow each other's start, and some start at the teleport term.
    starts: list[float | str] = [1.0, round(1 - damping, 15), 1 / n, n]
    if isinstance(reference, GraphReference) and reference.teleport is not None:
        starts.append("teleport")
    ranked = []
    for sinks, series in reference.series(steps).items():
        for start in [*starts, None]:
            ranked += _ranked_stops(claim, series, damping, start, sinks, rounding)
    return _best(ranked)


def stops_at_other_dampings(claim: Claim, reference: Reference, asked: float) -> list[Fit]:
    ranked = []
    for sinks, series in reference.series(_LATEST_BESIDE_ANOTHER_CAUSE).items():
        for damping in ROUND_DAMPINGS:
            if damping != asked:
                rows = min(_horizon(claim, reference, damping), _LATEST_BESIDE_ANOTHER_CAUSE) + 1
                early = Series(series.from_teleport[:rows], series.from_uniform[:rows])
                ranked += _ranked_stops(claim, early, damping, 1.0, sinks, claim.unrounded)
    return _best(ranked)


def _best(ranked: Sequence[tuple[float, Fit]]) -> list[Fit]:
    return [fit for _, fit in sorted(ranked, key=lambda pair: (pair[0], pair[1].iteration.steps))[:_STOPS_CHECKED]]


def _ranked_stops(
    claim: Claim, series: Series, damping: float, start: float | str | None, sinks: str, rounding: Rounding
) -> list[tuple[float, Fit]]:
    """Return the best stops that suit the probes, with their misfits. A ``start`` of None is fitted for each step."""
    weights = damping ** np.arange(len(series.from_uniform))[:, None]
    restarted = (1 - damping) * np.cumsum(weights * series.from_teleport, axis=0)[:-1]
    started = (weights * (series.from_teleport if start == "teleport" else series.from_uniform))[1:]
    if start is None:
        starts = _fitted_starts(claim, restarted, started, rounding)
    else:
        starts = np.full(len(started), 1.0 if isinstance(start, str) else start)
    table = restarted + starts[:, None] * started
    rows = np.flatnonzero(claim.excess(table, rounding, claim.probes) <= _MARGIN * claim.tolerance)
    if not len(rows):
        return []
    penalty = _FITTED_PENALTY if start is None else 1 if (start, sinks) == (1, "spread") else _UNUSUAL_PENALTY
    misfits = _misfit(claim, table[rows], rounding)
    misfits = np.where((misfits < _FLOOR) & (start is not None), 0, penalty * np.maximum(misfits, _FLOOR))
    best = np.argsort(misfits, kind="stable")[:_STOPS_CHECKED]
    return [
        (misfit, Fit(Iteration(damping, row + 1, start or float(starts[row]), sinks), int(start is None)))
        for misfit, row in zip(misfits[best].tolist(), rows[best].tolist(), strict=True)
    ]


def _fitted_starts(claim: Claim, restarted: Floats, started: Floats, rounding: Rounding) -> Floats:
    """Fit a * restarted + b * started to the scores by least squares, row by row, and return b / a."""
    leeway = claim.leeway(rounding)[claim.probes]
    one, other, wanted = restarted / leeway, started / leeway, rounding.middle[claim.probes] / leeway
    cross = (one * other).sum(axis=1)
    a = (other * other).sum(axis=1) * (one @ wanted) - cross * (other @ wanted)
    b = (one * one).sum(axis=1) * (other @ wanted) - cross * (one @ wanted)
    return np.array([float(f"{ratio:.{_START_DIGITS}g}") if ratio > 0 else np.nan for ratio in (b / a).tolist()])


def _misfit(claim: Claim, table: Floats, rounding: Rounding) -> Floats:
    """Each row's root mean square error at the probes, in leeways, at its best scale."""
    leeway = claim.leeway(rounding)[claim.probes]
    rows, wanted = table / leeway, rounding.middle[claim.probes] / leeway
    factors = rows @ wanted / (rows * rows).sum(axis=1)
    misfits: Floats = np.sqrt(((factors[:, None] * rows - wanted) ** 2).mean(axis=1))
    return np.nan_to_num(misfits, nan=np.inf)


def _both_sides(claim: Claim, reference: GraphReference) -> tuple[Floats, Floats]:
    """s - t = d (M s - t) holds at every node. Return s - t and M s - t."""
    restart = reference.walk.restart()
    return claim.target - restart, reference.inflow + (claim.target[reference.walk.sinks].sum() - 1) * restart


def _horizon(claim: Claim, reference: Reference, damping: float) -> int:
    """The step after which nothing is left of any start. The largest is n in all, and may gather at one node."""
    if damping == 1:
        return reference.most_steps
    left = math.log(claim.tolerance * (1 - damping)) - 2 * math.log(reference.node_count)
    return min(max(math.ceil(left / math.log(damping)), 2), reference.most_steps)


def _latest_stop(claim: Claim, reference: GraphReference, damping: float, rounding: Rounding) -> int:
    """Step k moves the scores by at most 2 d^k in all, and their sum is at least 1 - d."""
    wanted, walked = _both_sides(claim, reference)
    residual = np.abs(wanted - damping * walked).sum() - _MARGIN * claim.leeway(rounding).sum()
    if residual <= 0 or damping == 1:
        return reference.most_steps
    return max(math.ceil(math.log(residual * (1 - damping) / 4) / math.log(damping)), 2)


def _by_damping(by_sinks: dict[str, Series], iteration: Iteration, dampings: Floats) -> Floats:
    """Return ``iteration`` at the probes, a row for each damping."""
    series, d = by_sinks.get(iteration.sinks, by_sinks["spread"]), dampings[:, None]
    steps = len(series.from_teleport) - 1 if iteration.steps is None else iteration.steps
    if iteration.steps is None:  # exact if the walk has settled, or swings with period 2
        rest = (series.from_teleport[-1] + d * series.from_teleport[-2]) / (1 + d)
    elif isinstance(iteration.start, str):
        rest = series.from_teleport[steps]
    else:
        rest = iteration.start * series.from_uniform[steps]
    table: Floats = (1 - d) * d ** np.arange(steps) @ series.from_teleport[:steps] + d**steps * rest
    return table


def _closest_damping(claim: Claim, series: dict[str, Series], asked: Iteration, rounding: Rounding) -> float:
    grid = np.array(ROUND_DAMPINGS)
    for _ in range(_ZOOMS):
        best = float(grid[_misfit(claim, _by_damping(series, asked, grid), rounding).argmin()])
        gap = grid[1] - grid[0]
        grid = np.linspace(max(best - gap, 0), min(best + gap, 1), _ZOOM_POINTS)
    return best
