"""``--method smt``, and the exact routes of auto: the direct construction, or PRINV with splitting and the memo."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from invert.actors.base_cases import BaseCases
from invert.actors.engine import Engine
from invert.actors.local import memory_bytes
from invert.coordinator.explain import refuse_impossible
from invert.coordinator.job import CertifiedGraph, Job, SmtSettings, Solution
from invert.io.scores import read_scores
from invert.memo.entry import Part, Status
from invert.memo.store import MemoError, Store
from invert.model import defaults, options
from invert.model.errors import ImpossibleScoresError, InputError, SearchError
from invert.model.graph import Edges, Graph
from invert.model.scores import Scores
from invert.solvers.exact import bisection
from invert.solvers.exact.encoding import LARGEST_PART, script
from invert.solvers.exact.join import join
from invert.solvers.exact.prinv import prinv
from invert.solvers.exact.ratios import Ratios, whole_ratios
from invert.solvers.exact.split import Piece, Splitter
from invert.verify.check import check_exactly

if TYPE_CHECKING:
    from invert.io.scores import ScoreSource

log = logging.getLogger(__name__)

_MOST_DISTINCT_SCORES = 20_000  # each becomes a Python fraction
_MOST_NODES_EXPORTED = 64
_SIMPLE_DENOMINATOR = 10**6  # with larger ones, some fraction would round to any float
_BYTES_PER_EDGE = 60  # at the peak of joining and shuffling
_FEW_EDGES = 1e5  # so many are fine at any mean degree
_DENSEST_DIRECT = 5  # times the mean degree asked for
# What auto hands to a solver: problems it is likely to settle in a moment.
_AUTO_SMALL_SCORE = 12
_AUTO_BUDGET = 0.3


def solve(job: Job) -> Solution:
    problem = job.problem
    refuse_impossible(problem, for_weights="--method packing --weighted")
    ratios = _ratios_of(problem.scores)
    if ratios is None:
        raise InputError(
            f"{problem.scores.source} has too many distinct scores for --method smt. Pass --method packing."
        )
    if problem.node_count == 1:
        raise InputError("--method smt needs at least two nodes. Pass --method packing.")
    if problem.damping != 1 and problem.node_count > LARGEST_PART:
        flags = "--damping 1 or --method packing" if ratios.values[-1] < LARGEST_PART else "--method packing"
        raise InputError(
            f"Below damping 1, --method smt must solve the scores whole, so it takes at most {LARGEST_PART} nodes, "
            f"not {problem.node_count:,}. Pass {flags}."
        )
    return _by_solver(job, ratios, job.smt)


def try_cheap_routes(job: Job) -> Solution | None:
    """What ``--method auto`` tries before packing."""
    n = job.problem.node_count
    if n == 1 or (ratios := _ratios_of(job.problem.scores)) is None:
        return None
    if job.problem.damping == 1 and (edges := _direct(job, ratios)) is not None:
        return _certified(job, ratios, edges, "direct")
    if n > defaults.FEW_NODES and ratios.values[-1] > _AUTO_SMALL_SCORE:
        return None
    try:
        return _by_solver(job, ratios, job.smt._replace(budget=job.smt.budget * _AUTO_BUDGET))
    except (ImpossibleScoresError, SearchError) as failure:
        log.info("no exact graph, so packing takes over: %s", failure)
        return None


def to_smtlib(scores: ScoreSource, *, damping: float = defaults.DAMPING) -> str:
    """Return SMT-LIB 2 text that is satisfiable exactly if a simple, strongly connected graph has these scores.

    It prints the model, in which ``e_u_v_d = 1`` is an edge from u to v. Nodes count from 0 in the order of
    ``scores``, of which there may be up to 64.

    Examples
    --------
    >>> import invert
    >>> invert.to_smtlib([3, 3, 2, 1, 1], damping=1).splitlines()[-1]
    '(get-model)'
    """
    damping, given = options.checked_damping(damping), read_scores(scores)
    if len(given) > _MOST_NODES_EXPORTED or (ratios := _ratios_of(given)) is None:
        raise InputError(
            f"{given.source}: SMT-LIB text grows with the cube of the nodes. Export at most {_MOST_NODES_EXPORTED}."
        )
    return script(Part(tuple(ratios.of_nodes()), (), _rational_damping(damping)))


def _ratios_of(scores: Scores) -> Ratios | None:
    if len(np.unique(scores.values)) > _MOST_DISTINCT_SCORES:
        return None
    return whole_ratios(*scores._distinct(), from_floats=scores.fractions is None)


def _rational_damping(damping: float) -> Fraction:
    """0.85 means 17/20, and the float nearest to 2/3 means 2/3."""
    simple = Fraction(damping).limit_denominator(_SIMPLE_DENOMINATOR)
    return simple if float(simple) == damping else Fraction(repr(damping))


@contextmanager
def open_base_cases(engine: Engine, smt: SmtSettings) -> Iterator[tuple[Store, BaseCases]]:
    with open_store(smt.memo) as store:
        solve = partial(prinv, solver=smt.solver, budget=smt.budget)
        yield store, BaseCases(store, engine, solve, lambda entry: entry.answers(smt.solver, smt.budget))


@contextmanager
def open_store(path: Path | None) -> Iterator[Store]:
    try:
        with closing(Store(path)) as store:
            yield store
    except MemoError as error:
        raise InputError(str(error)) from error


def _direct(job: Job, ratios: Ratios) -> Edges | None:
    from invert.solvers.exact.direct import balanced_graph

    n = len(ratios.which)
    if ratios.values[-1] >= n:
        return None
    degrees = np.array(ratios.values)[ratios.which]
    if degrees.mean() > max(_DENSEST_DIRECT * job.problem.mean_degree, _FEW_EDGES / n):
        return None
    job.progress("linking", 0, 0)
    nearest = max(min(round(job.problem.mean_degree / degrees.mean()), (n - 1) // ratios.values[-1]), 1)
    for multiple in dict.fromkeys([nearest, (nearest + 1) // 2, 1]):
        if (edges := balanced_graph(degrees * multiple)) is not None:
            return _mixed(job, ratios, edges)
    return None


def _by_solver(job: Job, ratios: Ratios, smt: SmtSettings) -> Solution:
    job.progress("solving parts", 0, 0)
    with open_base_cases(job.engine, smt) as (store, cases):
        cases.on_progress = lambda settled: job.progress("solving parts", settled, 0)
        pieces, plan = _whole(job, ratios, cases), None
        if pieces is None and job.problem.damping == 1:
            if plan := _bisected(ratios, store, smt.budget):
                pieces = solve_plan(plan, cases)
            if pieces is None:
                pieces = Splitter(cases.settle, store.solved_parts(), job.seed, smt.budget).chain(ratios.counts())
    if pieces is None:
        suited = plan or len(ratios.which) <= LARGEST_PART or ratios.values[-1] < LARGEST_PART
        advice = "It suits whole numbers up to about 100 that are well below the number of nodes"
        if suited:
            advice = "Raise --budget, or try another --solver or --seed"
        raise SearchError(
            f"{job.problem.scores.source}: --method smt found no graph within the budget, though one may exist. "
            f"{advice}. --method packing gives a graph within a tolerance."
        )
    edges = join(pieces, ratios, np.random.default_rng(job.seed))
    parts = sum(piece.copies for piece in pieces)
    job.counts.update(parts=parts, solver_calls=cases.solver_calls, memo_hits=cases.hits)
    return _certified(job, ratios, _mixed(job, ratios, edges) if parts > 1 else edges, "smt")


def _bisected(ratios: Ratios, store: Store, budget: float) -> bisection.Plan | None:
    counts = ratios.counts()
    edges = sum(score * count for score, count in counts.items())
    if edges * _BYTES_PER_EDGE > memory_bytes():
        log.info("no bisection: edges of weight 1 would not fit the memory")
        return None
    return bisection.plan(counts, store.solved_parts(), budget)


def solve_plan(plan: bisection.Plan, cases: BaseCases) -> list[Piece] | None:
    """Hand all distinct parts to the workers at once. Return the chain, or None if one was not solved."""
    log.info("bisected into %d parts, %d of them distinct", plan.total(), len(plan))
    cuts = bisection.hardest_first(plan)
    entries = dict(zip(cuts, cases.settle(cut.part for cut in cuts), strict=True))
    if unsolved := sum(entry.status != Status.SOLVED for entry in entries.values()):
        log.info("%d parts were not solved within the budget", unsolved)
        return None
    return [Piece(entries[cut], *cut, plan[cut]) for cut in bisection.in_chain_order(plan)]


def _whole(job: Job, ratios: Ratios, cases: BaseCases) -> list[Piece] | None:
    """Solve a small problem uncut, which alone can prove that it has no graph."""
    if len(ratios.which) > LARGEST_PART:
        return None
    part = Part.of(ratios.of_nodes(), (), _rational_damping(job.problem.damping))
    (entry,) = cases.settle([part])
    if entry.status == Status.IMPOSSIBLE:
        proof = "by the bounds on each node's in-edges" if entry.origin == "screen" else f"by {entry.origin}"
        raise ImpossibleScoresError(
            f"{job.problem.scores.source}: no graph exists that is simple, unweighted and strongly connected and has "
            f"exactly these scores at damping {part.damping} (proven {proof}).",
            "Pass --method packing for a near one, and --weighted with it to come within 1e-12.",
            suggests_weights=True,
        )
    return [Piece(entry, part.scores, None, None)] if entry.status == Status.SOLVED else None


def _mixed(job: Job, ratios: Ratios, edges: Edges) -> Edges:
    from invert.solvers.exact.edge_swaps import shuffle

    job.progress("mixing", 0, 0)
    return shuffle(edges, ratios, np.random.default_rng([job.seed, 1]))


def _certified(job: Job, ratios: Ratios, edges: Edges, method: str) -> Solution:
    graph, damping = Graph(job.problem.scores.ids, edges), _rational_damping(job.problem.damping)
    meant, notes = None, []
    if ratios.rounded:
        meant = ratios.values, ratios.which
        notes.append("The scores are rounded ratios of whole numbers. The graph has those ratios exactly.")
    with job.checking():
        certificate = check_exactly(graph, job.problem.scores, damping, job.problem.tolerance, meant)
    return Solution(CertifiedGraph(graph, certificate), method, notes)
