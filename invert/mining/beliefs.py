"""Belief propagation: spread a few nodes' leanings over the graph."""

import numpy as np

from invert.io.small_tables.priors import read_priors
from invert.mining.database import FLOOR, Sql, statement
from invert.mining.distributions import distributions
from invert.mining.workspace import Answer, Workspace, check_total_weight
from invert.model.arrays import Floats
from invert.model.errors import InputError

_MOST_TERMS = 2000
_TERM_ROUNDING = 1e-13  # of a belief; a smaller term is dropped
_DIVERGED = 1e9  # times the largest prior
_WIDEST_SCALE = 1e290  # beyond it, a belief or the homophily could overflow
_LIGHTEST = 1e-80  # of the heaviest weight; a lighter one could underflow, which PostgreSQL refuses
_RANDOM_FRACTION, _RANDOM_PRIOR = 0.05, 0.001  # of the nodes lean each way, and by how much


def beliefs(work: Workspace, priors: object = None, homophily: float | None = None, weighted: bool = False) -> Answer:
    """Fast belief propagation (FaBP) on the simple undirected graph. A weight multiplies its edge's homophily."""
    database = work.database
    prior = _random_priors(work) if priors is None else read_priors(priors, work.ids, work.notes)
    scale = float(np.abs(prior).max())
    if scale > _WIDEST_SCALE:
        raise InputError(f"--priors has a value beyond {_WIDEST_SCALE:g}. Scale them down.")
    work.load_nonzero("prior", "prior", prior)
    database.store("tie", "beliefs.weighted_ties" if weighted else "loading.simple_arcs")
    weight = Sql("weight" if weighted else "1::float8")
    heaviest, degree = database.row("beliefs.largest", weight=weight)
    check_total_weight(4 * (heaviest + degree))
    if heaviest < 1 / _WIDEST_SCALE:
        raise InputError(f"All weights are below {1 / _WIDEST_SCALE:g}. Scale them up.")
    # The series converges on any graph for a homophily below twice this.
    safe = 1 / (4 * (heaviest + degree))
    homophily = homophily or safe
    advice = f"Pass one nearer 0: {safe:.2g} is safe."
    if abs(homophily) * heaviest >= 0.5:
        raise InputError(f"--homophily {homophily:g} times the weight {heaviest:g} must be within 0.5 of 0. {advice}")
    h = Sql(statement("beliefs.homophily", homophily=homophily, weight=weight, lightest=_LIGHTEST * heaviest))
    database.store("belief", "beliefs.start", h=h, scale=scale)
    if not _sum_series(work, h):
        raise InputError(f"Beliefs do not settle on this graph at --homophily {homophily:g}. {advice}")
    database.store("result", "beliefs.beliefs", scale=scale)
    sides = dict(zip(("positive", "negative", "undecided"), database.row("beliefs.sides"), strict=True))
    return Answer({"homophily": homophily, **sides}, distributions(work, "belief"))


def _sum_series(work: Workspace, h: Sql) -> bool:
    """Leave the sum in ``belief``, and return whether it converged."""
    database = work.database
    database.store("term", "beliefs.first_term")
    for step in range(_MOST_TERMS):
        work.progress("spreading beliefs", step, 0)
        if not database.store("term", "beliefs.next_term", h=h, rounding=_TERM_ROUNDING, floor=FLOOR):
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
