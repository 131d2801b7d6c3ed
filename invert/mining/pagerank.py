"""PageRank by power iteration. Where that is slow, `ForwardPush` leaps ahead, and a last step proves the bound."""

import logging
import math
from typing import NamedTuple

import numpy as np

from invert.io.scores import ScoreSource
from invert.io.teleport import read_teleport
from invert.mining.database import FLOOR
from invert.mining.distributions import distributions
from invert.mining.push import ForwardPush
from invert.mining.workspace import Answer, Workspace, check_total_weight
from invert.model import defaults
from invert.model.problem import PageRank

log = logging.getLogger(__name__)

_TOLERANCE = 1e-8
_MOST_STEPS = 10_000
_SCORE_ROUNDING = 1e-14  # a relative change that further steps cannot shrink
_NEAR_ROUNDING = 1e-12  # a relative change that may be noise, which is not worth pushing
_UNDAMPED_MARGIN = 1000  # at damping 1 a small change proves nothing, so it must be this far within the tolerance
_TOP_ROWS = 10
_WATCHED_STEPS = 3  # over which the rate of convergence is measured
_SLOW_RATE = 2  # pushes may gain only the damping each, so they wait until a step gains less than this power of it
_MOST_CORRECTIONS = 4  # one nearly always does


class _Totals(NamedTuple):
    in_sinks: float
    change: float
    relative_change: float
    lowest: float


def pagerank(
    work: Workspace,
    damping: float = defaults.DAMPING,
    tolerance: float | None = None,
    iterations: int | None = None,
    teleport: ScoreSource | None = None,
) -> Answer:
    """Iterate to a proven relative error at every node, or for a fixed number of power steps."""
    walk = PageRank(damping, None if teleport is None else read_teleport(teleport, work.ids, damping, work.notes))
    _start(work, walk)
    steps, bound, settled = _iterate(work, walk, tolerance or _TOLERANCE, iterations)
    if damping == 1:
        work.notes.append("At damping 1 the scores are unique only if the graph is strongly connected.")
    work.database.store("result", "pagerank.scores")
    summary = {"damping": damping, "iterations": steps, "error_bound": bound}
    if iterations is None:
        # Rounding may stop the bound short of the default, but a tolerance that was given is a promise.
        summary["converged"] = settled and (tolerance is None or bound is None or bound <= tolerance)
    highest = work.database.table("pagerank.top", rows=_TOP_ROWS).to_pydict()
    top = [{"id": id_, "score": x} for id_, x in zip(work.ids.names(highest["id"]), highest["score"], strict=True)]
    return Answer({**summary, "top": top}, distributions(work, "score"))


def _start(work: Workspace, walk: PageRank) -> None:
    database, count = work.database, work.node_count
    restart = np.empty(0) if walk.personalisation is None else count * walk.personalisation
    work.load_nonzero("teleport", "restart", np.maximum(restart, FLOOR * np.sign(restart)))
    database.expect_dense_sums()
    database.store("out_weight", "pagerank.out_weights")
    check_total_weight(database.row("pagerank.heaviest")[0])
    database.store("transition", "pagerank.transitions")
    database.drop("arc")
    database.store("rank", "pagerank.start", uniform=1 / count, elsewhere=float(not walk.personalised))


def _totals(work: Workspace) -> _Totals:
    return _Totals(*work.database.row("pagerank.totals"))


def _iterate(
    work: Workspace, walk: PageRank, tolerance: float, iterations: int | None
) -> tuple[int, float | None, bool]:
    """Return the steps taken, a bound on the relative error, and whether more steps would be of no use."""
    count, damping = work.node_count, walk.damping
    # Without teleporting, a walk on a periodic graph settles only if it is lazy: it sometimes stays put.
    stay = 0.5 if damping == 1 and iterations is None else 0.0
    # Pushing needs a threshold for every node, which only a uniform teleport gives.
    may_push = iterations is None and damping < 1 and not walk.personalised
    totals, changes, step, corrections = _totals(work), list[float](), 0, 0
    push: ForwardPush | None = None
    while True:
        step += 1
        work.progress("iterating", step, iterations or 0)
        teleport = walk.teleport(count, (1 - stay) * totals.in_sinks)
        work.database.store("rank", "pagerank.step", teleport=teleport, follow=damping - stay, stay=stay, floor=FLOOR)
        totals = _totals(work)
        changes.append(totals.change)
        log.debug("step %d changed a score by up to %.3g", step, totals.change)
        bound = _error_bound(walk, totals, teleport)
        close = bound is not None and bound <= tolerance
        if damping == 1:
            close = totals.change * count < tolerance / _UNDAMPED_MARGIN
        if iterations is None and (close or totals.relative_change < _SCORE_ROUNDING):
            log.info("stopped after %d steps, %s", step, "within the tolerance" if close else "at rounding error")
            return step, bound, True
        if step >= (iterations or _MOST_STEPS):
            return step, bound, False
        worth_it = totals.relative_change > _NEAR_ROUNDING and (corrections > 0 or _is_slow(changes, damping))
        if may_push and worth_it and corrections < _MOST_CORRECTIONS:
            push = push or ForwardPush(work, walk, _MOST_STEPS - 1)
            step = push.correct(tolerance * teleport / 2, step)
            totals, corrections = _totals(work), corrections + 1


def _error_bound(walk: PageRank, totals: _Totals, teleport: float) -> float | None:
    if walk.personalised:
        # After a relative change of e, the k-th step from here moves a score by at most e * min(score, d^k).
        gain = math.log(totals.lowest / 2) / math.log(walk.damping) + 1 / walk.restart + 1
        bound = 2 * gain * totals.relative_change
        return bound if bound < 1 else None
    # (I - dP)^-1 has no negative entry, so a residual within e * teleport puts each score within e.
    return 2 * totals.change / teleport if walk.damping < 1 else None


def _is_slow(changes: list[float], damping: float) -> bool:
    slow_gain: float = damping ** (_SLOW_RATE * _WATCHED_STEPS)
    return len(changes) > _WATCHED_STEPS and changes[-1] > slow_gain * changes[-1 - _WATCHED_STEPS]
