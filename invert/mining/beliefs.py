"""Guilt by association: spread a few nodes' prior leanings over the simple undirected graph (FaBP)."""

import numpy as np

from invert.io.buffers import from_numpy, to_numpy
from invert.io.mining.priors import read_priors
from invert.mining.job import Answer, Job, distribution
from invert.model.arrays import Floats
from invert.model.errors import InputError

MOST_STEPS = 2000
_DIVERGED = 1e9
_ROUNDING = 1e-13
_FLOOR = 1e-200
_RANDOM_SHARE = 0.05
_RANDOM_PRIOR = 0.001


def run(job: Job, priors: object = None, homophily: float | None = None) -> Answer:
    database = job.database
    given = _random_priors(job) if priors is None else read_priors(priors, job.index, job.notes)
    scale = float(np.abs(given).max())
    job.load_per_node("prior", prior=given / scale)
    database.store("simple_arc", "loading.simple_arcs")
    database.store("degree", "beliefs.degrees")
    # The series converges on any graph for a homophily below twice this.
    safe = 1 / (4 * (1 + database.row("beliefs.max_degree")[0]))
    homophily = homophily or safe
    if not _sum_series(job, homophily):
        raise InputError(
            f"Beliefs do not settle on this graph at --homophily {homophily:g}. Pass one nearer 0: {safe:.2g} is safe."
        )
    rows = job.with_ids(database.table("beliefs.beliefs"), "id")
    beliefs = to_numpy(rows["belief"], np.float64) * scale
    rows = rows.set_column(1, "belief", from_numpy(beliefs)).append_column("prior", from_numpy(given))
    sides = {"positive": beliefs > 0, "negative": beliefs < 0, "undecided": beliefs == 0}
    summary = {"homophily": homophily, **{side: int(np.count_nonzero(flags)) for side, flags in sides.items()}}
    return Answer(summary, rows, {"belief": distribution(rows, "belief")})


def _sum_series(job: Job, homophily: float) -> bool:
    database, divisor = job.database, 1 - 4 * homophily**2
    database.store("belief", "beliefs.start", a=4 * homophily**2 / divisor, c=2 * homophily / divisor)
    database.store("term", "beliefs.first_term")
    for step in range(MOST_STEPS):
        job.progress("spreading beliefs", step, 0)
        if not database.store("term", "beliefs.next_term", rounding=_ROUNDING, floor=_FLOOR):
            return True
        if database.row("beliefs.largest_term")[0] > _DIVERGED:
            break
        database.store("belief", "beliefs.add_term")
    return False


def _random_priors(job: Job) -> Floats:
    each = max(1, round(_RANDOM_SHARE * job.node_count))
    chosen = np.random.default_rng(job.seed).permutation(job.node_count)
    priors = np.zeros(job.node_count)
    priors[chosen[:each]], priors[chosen[each : 2 * each]] = _RANDOM_PRIOR, -_RANDOM_PRIOR
    job.notes.append(f"Without --priors, random nodes were given leanings: {each:,} positive and as many negative.")
    return priors
