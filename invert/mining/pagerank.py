"""PageRank, to a proven relative error at every node or for a fixed number of steps."""

from invert.mining.job import Answer, Job, distribution
from invert.model import defaults

TOLERANCE = 1e-8
MOST_STEPS = 10_000
_ROUNDING = 1e-14
_FLOOR = 1e-200


def run(
    job: Job, damping: float = defaults.DAMPING, tolerance: float | None = None, iterations: int | None = None
) -> Answer:
    steps, bound, settled = _iterate(job, damping, tolerance or TOLERANCE, iterations)
    if damping == 1:
        job.notes.append("At damping 1 the scores are unique only if the graph is strongly connected.")
    rows = job.with_ids(job.database.table("pagerank.scores"), "id")
    summary = {"damping": damping, "iterations": steps, "error_bound": bound}
    if iterations is None:
        # Rounding may stop the bound short of the default, but a tolerance that was given is a promise.
        summary["converged"] = settled and (tolerance is None or bound is None or bound <= tolerance)
    return Answer({**summary, "top": job.top(rows, "score")}, rows, {"score": distribution(rows, "score")})


def _iterate(job: Job, damping: float, tolerance: float, iterations: int | None) -> tuple[int, float | None, bool]:
    """Return the steps taken, a bound on the relative error, and whether more steps would be of no use."""
    database, count = job.database, job.node_count
    database.expect_dense_sums()
    database.store("weighted_arc", "pagerank.weighted_arcs")
    database.store("rank", "pagerank.start", uniform=1 / count)
    in_sinks = database.row("pagerank.totals")[0]
    # Without teleporting, a walk on a periodic graph settles only if it sometimes stays put.
    stay = 0.5 if damping == 1 and iterations is None else 0.0
    follow, bound = damping - stay, None
    for step in range(1, (iterations or MOST_STEPS) + 1):
        job.progress("iterating", step, iterations or 0)
        teleport = (1 - damping + follow * in_sinks) / count
        database.store("rank", "pagerank.step", teleport=teleport, follow=follow, stay=stay, floor=_FLOOR)
        in_sinks, change, relative_change = database.row("pagerank.totals")
        if damping < 1:
            # (I - dP)^-1 has no negative entry, so a residual within e * teleport puts each score within e.
            bound = 2 * change / teleport
        close = change * count < tolerance / 1000 if bound is None else bound <= tolerance
        if iterations is None and (close or relative_change < _ROUNDING):
            return step, bound, True
    return step, bound, False
