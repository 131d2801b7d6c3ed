"""The main job's steps: check the arguments, read the input, run a method, and hand over the result."""

from __future__ import annotations

import logging
import os
from collections.abc import Collection
from dataclasses import replace
from types import SimpleNamespace
from typing import TYPE_CHECKING

from invert.actors.engine import Progress
from invert.actors.striped import StripedGraph, StripedScores
from invert.coordinator import resuming, striping
from invert.coordinator.inputs import Inputs, Posed
from invert.coordinator.job import Job, Miss
from invert.coordinator.methods import METHODS
from invert.coordinator.result import Result, ToleranceError
from invert.coordinator.running import Running
from invert.coordinator.settings import Settings
from invert.model import defaults
from invert.model.errors import InputError

if TYPE_CHECKING:
    from invert.io.scores import ScoreSource

log = logging.getLogger(__name__)

_MOST_EDGES_IN_PROCESS = 2**31 - 1  # edges are indexed by int32


def solve(
    scores: ScoreSource | None = None,
    *,
    damping: float = defaults.DAMPING,
    tolerance: float | None = None,
    mean_degree: float = defaults.MEAN_DEGREE,
    weighted: bool = False,
    nodes: int | None = None,
    histogram: object = None,
    scale: float | None = None,
    teleport: ScoreSource | None = None,
    topology: object = None,
    unweighted: bool = False,
    match: str | Collection[str] | None = None,
    like: object = None,
    shape: str | None = None,
    reciprocity: float | None = None,
    clustering: float | None = None,
    communities: int | None = None,
    mixing: float | None = None,
    max_degree: int | None = None,
    undirected: bool = False,
    out_scores: str | os.PathLike[str] | None = None,
    seed: int = 0,
    method: str = "auto",
    factor_nodes: int | None = None,
    solver: str = "z3",
    budget: float = 1.0,
    memo: str | os.PathLike[str] | None = None,
    engine: str = "auto",
    address: str | None = None,
    workers: int | None = None,
    dashboard: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    gather: bool = True,
    progress: Progress | None = None,
) -> Result:
    """Find a sparse graph, with no self-loop or repeated edge, whose PageRank is ``scores``.

    Parameters
    ----------
    scores : path, array, dict, pandas.Series, pyarrow.Table, ray.data.Dataset or Scores
        Positive scores on any scale. To name columns or an encoding, pass what `read_scores` returns.
    damping : float
        Above 0 and at most 1. At 1 the graph is strongly connected.
    tolerance : float, optional
        The largest relative error allowed at any node. By default the solver aims at 1e-6 (1e-12 if
        weighted) and succeeds at 1e-4.
    mean_degree : float
        About how many edges a node has. There are more where the scores need it.
    weighted : bool
        Allow edge weights, which fit scores that are too few or too tight for an unweighted graph.
    nodes : int, optional
        ``scores`` are the highest of so many. The others are made up, and `Result.scores` has them all.
    histogram : path, table, rows, or what numpy.histogram returns, optional
        In place of ``scores``: rows of low, high and count. The graph's scores have just those counts.
    scale : float, optional
        Make a graph of so many times the nodes, with the same distributions of the scores and of matched columns.
    teleport : any source of scores, optional
        For personalised PageRank: ids and their weights as places to restart, also from a sink. Other nodes have 0.
        Scores may then be 0, and the error of such a node is its PageRank over the smallest positive score.
    topology : any graph that `certify` takes, optional
        Keep just this graph's edges, self-loops too, and find the weights for them that are closest to its own.
    unweighted : bool
        Stay closest to equal weights, whatever ``topology`` holds.
    match : "all", or the names of some columns, optional
        ``scores`` is a node table, such as `profile` returns. Keep these of its columns too, as far as the scores
        allow. The certificate's ``shape`` tells how far that was, as for all the settings down to ``undirected``.
    like : any graph that `profile` takes, optional
        In place of ``scores``: profile this graph and match all columns, or those in ``match``.
    shape : {"social", "web"}, optional
        Set the next five to values measured on public graphs, unless they are given or matched.
    reciprocity : float, optional
        The fraction of edges whose reverse exists.
    clustering : float, optional
        The mean local clustering coefficient, directions ignored.
    communities : int, optional
        How many to plant. `Result.to_node_table` has them.
    mixing : float, optional
        The fraction of edges between communities.
    max_degree : int, optional
        The most out-edges of any node.
    undirected : bool
        Make an undirected graph. That is also so if ``like`` is one. With ``topology``, count each of its edges in both
        directions instead.
    out_scores : path, optional
        Write `Result.to_node_table` there, as .csv, .tsv or .parquet.
    seed : int
        The same scores, settings and seed give the same graph, on any engine and number of workers.
    method : {"auto", "packing", "smt", "kronecker"}
        "auto" takes an exact route where a cheap one applies, and else packing. "kronecker" is approximate.
    factor_nodes : int, optional
        The Kronecker method splits again any factor of more nodes, by default 4,096.
    solver : {"z3", "cvc5"}
        The SMT solver of the exact method.
    budget : float
        Scales how long the exact method searches, in counted steps.
    memo : path, optional
        A store of solved subgraphs for the exact method, created if it does not exist.
    engine : {"auto", "local", "ray"}
        "auto" uses Ray given an address, a dashboard or a Ray Dataset, or for a large job if the caller has
        started Ray. A Ray that the caller started is left running.
    address : str, optional
        A Ray cluster to join, as HOST:PORT or "auto". By default ``RAY_ADDRESS``.
    workers : int, optional
        How many threads or actors to use. By default one a core.
    dashboard : bool
        Run on Ray with its dashboard, and print the address on standard error.
    checkpoint : path, optional
        A folder that keeps solved blocks, so that the same call resumes after a kill.
    gather : bool
        Pass False to keep the memory of this process small in a large job on Ray. The arrays of ``Result.scores``
        and ``certificate.pagerank`` may then be empty.
    progress : callable, optional
        Called as ``progress(stage, done, total)``. ``total`` is 0 where it is not known.

    Returns
    -------
    Result
        The graph and its certificate, which has passed, unless the method is "kronecker" with no tolerance.

    Raises
    ------
    InputError
        If the input or a setting cannot be used; `ImpossibleScoresError` if no graph has the scores.
    SearchError
        If the exact method runs out of budget.
    ToleranceError
        If the tolerance is missed. Its ``result`` holds the best graph found.

    Examples
    --------
    >>> import invert
    >>> result = invert.solve([1 + 1000 / (i + 20) for i in range(500)], tolerance=1e-6)
    >>> result.certificate.max_error <= 1e-6
    True
    >>> result.to_scipy().shape
    (500, 500)
    """
    arguments = SimpleNamespace(**locals())
    settings = Settings.of(arguments)
    inputs = Inputs.of(arguments, settings)
    with Running.of(arguments, packs=settings.is_plain_packing) as running:
        posed, striped = _read(inputs, settings, running)
        if settings.checkpoint is not None:
            resuming.claim_folder(settings.checkpoint, posed.problem, posed.shaping, striped, settings.seed)
        job = _start(posed, striped, settings, running)
        result, miss = _run(job, posed, striped, settings)
        if isinstance(result._graph, StripedGraph):
            running.keep()  # the result needs the engine for its edges
    if settings.gather:
        result = result._with_vectors()
    if settings.out_scores is not None:
        result._write_node_table(settings.out_scores)
    if miss:
        raise ToleranceError(miss.advice, result, suggests_weights=miss.suggests_weights)
    return result


def _read(inputs: Inputs, settings: Settings, running: Running) -> tuple[Posed, StripedScores | None]:
    """Also return the scores in stripes, if the job is to go so."""
    may_stripe = striping.is_allowed(settings)
    read = striping.read_parts(inputs.scores, running, may_stripe and inputs.are_just_scores)
    scores, striped = (read.described, read) if isinstance(read, StripedScores) else (read, None)
    with running.stopwatch.timing("read"):
        posed = replace(inputs, scores=scores).read(settings, running.progress)
    if may_stripe and striped is None:
        striped = striping.stripe_if_large(posed.problem, running)
    return posed, striped


def _start(posed: Posed, striped: StripedScores | None, settings: Settings, running: Running) -> Job:
    problem, folder = posed.problem, settings.checkpoint
    node_count = striped.stripes.node_count if striped else problem.node_count
    log.info("%s: %d scores, method %s", problem.scores.source, node_count, settings.method)
    engine = running.engine(worth_ray=running.is_worth_ray(node_count))
    if node_count * min(problem.mean_degree, node_count) > _MOST_EDGES_IN_PROCESS and not engine.remote:
        raise InputError(
            f"One process takes at most {_MOST_EDGES_IN_PROCESS:,} edges. Lower --mean-degree, or use Ray."
        )
    if folder is not None and not engine.workers_see(folder):
        raise InputError(f"Not every worker sees {folder}. Give --checkpoint a shared folder, or leave it out.")
    return Job(
        problem=problem,
        engine=engine,
        seed=settings.seed,
        smt=settings.smt,
        factor_nodes=settings.factor_nodes,
        checkpoint=folder,
        progress=running.progress,
        stopwatch=running.stopwatch,
    )


def _run(job: Job, posed: Posed, striped: StripedScores | None, settings: Settings) -> tuple[Result, Miss | None]:
    method, shaping = METHODS[settings.method], posed.shaping
    with job.stopwatch.timing("solve"):
        job, solution = (job, method.solve(job)) if striped is None else striping.solve(job, striped, method)
        if shaping is not None:
            job.progress("measuring the shape", 0, 0)
            with job.stopwatch.timing("verify"):
                solution = shaping.measured(solution)
    seconds = dict(job.stopwatch.seconds)
    seconds["solve"] -= seconds.get("plan", 0) + seconds["verify"]  # those were timed within it
    result = Result(
        certificate=solution.certified.certificate,
        scores=job.problem.scores,
        method=solution.method,
        seed=job.seed,
        notes=(*posed.notes, *solution.notes, *settings.memo_notes(solution.method)),
        seconds=seconds,
        counts=dict(job.counts),
        _node_table=None if shaping is None else shaping.table(solution),
        _factors=solution.factors,
        _graph=solution.certified.graph,
    )
    return result, solution.miss
