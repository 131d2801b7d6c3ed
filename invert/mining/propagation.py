"""Scores that flow along edges until they settle: PageRank, and beliefs."""

import logging
import math

import numpy as np

from invert.io.buffers import from_numpy, to_numpy
from invert.io.graphs.ids import NodeIndex
from invert.io.keyed import read_priors
from invert.io.scores import ScoreSource
from invert.io.teleport import read_teleport
from invert.mining.workspace import Answer, Workspace, distributions
from invert.model import defaults
from invert.model.arrays import Floats
from invert.model.errors import InputError
from invert.model.problem import PageRank

log = logging.getLogger(__name__)

_FLOOR = 1e-200  # smaller values head for an underflow, which PostgreSQL refuses
_TOLERANCE = 1e-8
_MOST_STEPS = 10_000
_SCORE_ROUNDING = 1e-14  # a relative change that further steps cannot shrink
_UNDAMPED_MARGIN = 1000  # at damping 1 a small change proves nothing, so it must be this far within the tolerance
_TOP_ROWS = 10
_MOST_TERMS = 2000
_TERM_ROUNDING = 1e-13  # of a belief; a smaller term is dropped
_DIVERGED = 1e9  # times the largest prior
_RANDOM_FRACTION, _RANDOM_PRIOR = 0.05, 0.001


def pagerank(
    work: Workspace,
    damping: float = defaults.DAMPING,
    tolerance: float | None = None,
    iterations: int | None = None,
    teleport: ScoreSource | None = None,
) -> Answer:
    """Power iteration, to a proven relative error at every node or for a fixed number of steps."""
    walk = PageRank(damping, None if teleport is None else read_teleport(teleport, work.ids, damping, work.notes))
    steps, bound, settled = _power_iteration(work, walk, tolerance or _TOLERANCE, iterations)
    if damping == 1:
        work.notes.append("At damping 1 the scores are unique only if the graph is strongly connected.")
    rows = work.result("pagerank.scores")
    summary = {"damping": damping, "iterations": steps, "error_bound": bound}
    if iterations is None:
        # Rounding may stop the bound short of the default, but a tolerance that was given is a promise.
        summary["converged"] = settled and (tolerance is None or bound is None or bound <= tolerance)
    highest = np.argsort(-to_numpy(rows["score"], np.float64), kind="stable")[:_TOP_ROWS]
    return Answer({**summary, "top": rows.take(from_numpy(highest)).to_pylist()}, rows, distributions(rows, "score"))


def _power_iteration(
    work: Workspace, walk: PageRank, tolerance: float, iterations: int | None
) -> tuple[int, float | None, bool]:
    """Return the steps taken, a bound on the relative error, and whether more steps would be of no use."""
    database, count, damping = work.database, work.node_count, walk.damping
    restart = np.ones(count) if walk.personalisation is None else count * walk.personalisation
    work.load_per_node("teleport", restart=np.maximum(restart, _FLOOR * np.sign(restart)))
    database.expect_dense_sums()
    database.store("weighted_arc", "pagerank.weighted_arcs")
    database.store("rank", "pagerank.start", uniform=1 / count)
    in_sinks = database.row("pagerank.totals")[0]
    # Without teleporting, a walk on a periodic graph settles only if it is lazy: it sometimes stays put.
    stay = 0.5 if damping == 1 and iterations is None else 0.0
    bound = None
    for step in range(1, (iterations or _MOST_STEPS) + 1):
        work.progress("iterating", step, iterations or 0)
        teleport = walk.teleport(count, (1 - stay) * in_sinks)
        database.store("rank", "pagerank.step", teleport=teleport, follow=damping - stay, stay=stay, floor=_FLOOR)
        in_sinks, change, relative_change, lowest = database.row("pagerank.totals")
        log.debug("step %d changed a score by up to %.3g", step, change)
        if walk.personalised:
            # After a relative change of e, the k-th step from here moves a score by at most e * min(score, d^k).
            gain = math.log(lowest / 2) / math.log(damping) + 1 / walk.restart + 1
            bound = 2 * gain * relative_change if 2 * gain * relative_change < 1 else None
        elif damping < 1:
            # (I - dP)^-1 has no negative entry, so a residual within e * teleport puts each score within e.
            bound = 2 * change / teleport
        close = bound is not None and bound <= tolerance
        if damping == 1:
            close = change * count < tolerance / _UNDAMPED_MARGIN
        if iterations is None and (close or relative_change < _SCORE_ROUNDING):
            log.info("stopped after %d steps, %s", step, "within the tolerance" if close else "at rounding error")
            return step, bound, True
    return step, bound, False


def beliefs(work: Workspace, priors: object = None, homophily: float | None = None) -> Answer:
    """Fast belief propagation (FaBP): spread a few nodes' prior leanings over the simple undirected graph."""
    database = work.database
    prior = _random_priors(work) if priors is None else read_priors(priors, NodeIndex(work.ids), work.notes)
    scale = float(np.abs(prior).max())
    work.load_per_node("prior", prior=prior / scale)
    database.store("simple_arc", "loading.simple_arcs")
    database.store("degree", "beliefs.degrees")
    # The series converges on any graph for a homophily below twice this.
    safe = 1 / (4 * (1 + database.row("beliefs.max_degree")[0]))
    homophily = homophily or safe
    if not _sum_series(work, homophily):
        raise InputError(
            f"Beliefs do not settle on this graph at --homophily {homophily:g}. Pass one nearer 0: {safe:.2g} is safe."
        )
    rows = work.result("beliefs.beliefs")
    belief = to_numpy(rows["belief"], np.float64) * scale
    rows = rows.set_column(1, "belief", from_numpy(belief)).append_column("prior", from_numpy(prior))
    sides = {"positive": belief > 0, "negative": belief < 0, "undecided": belief == 0}
    summary = {"homophily": homophily, **{side: int(np.count_nonzero(flags)) for side, flags in sides.items()}}
    return Answer(summary, rows, distributions(rows, "belief"))


def _sum_series(work: Workspace, homophily: float) -> bool:
    """Leave the sum in ``belief``, and return whether it converged."""
    database, divisor = work.database, 1 - 4 * homophily**2
    database.store("belief", "beliefs.start", a=4 * homophily**2 / divisor, c=2 * homophily / divisor)
    database.store("term", "beliefs.first_term")
    for step in range(_MOST_TERMS):
        work.progress("spreading beliefs", step, 0)
        if not database.store("term", "beliefs.next_term", rounding=_TERM_ROUNDING, floor=_FLOOR):
            return True
        if database.row("beliefs.largest_term")[0] > _DIVERGED:
            break
        database.store("belief", "beliefs.add_term")
    return False


def _random_priors(work: Workspace) -> Floats:
    each = max(1, round(_RANDOM_FRACTION * work.node_count))
    chosen = np.random.default_rng(work.seed).permutation(work.node_count)
    priors = np.zeros(work.node_count)
    priors[chosen[:each]], priors[chosen[each : 2 * each]] = _RANDOM_PRIOR, -_RANDOM_PRIOR
    work.notes.append(f"Without --priors, random nodes were given leanings: {each:,} positive and as many negative.")
    return priors
