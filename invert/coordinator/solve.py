"""The main job: scores in, a certified graph out."""

from __future__ import annotations

import logging
import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from invert.actors.engine import Engine, Progress, no_progress
from invert.actors.striped import StripedGraph, StripedScores
from invert.coordinator import striping
from invert.coordinator.inputs import Inputs
from invert.coordinator.job import Job, SmtSettings, Solution, Stopwatch
from invert.coordinator.methods import METHODS
from invert.coordinator.result import Result, ToleranceError
from invert.coordinator.running import Running
from invert.coordinator.shape_options import ShapeOptions
from invert.io.paths import AnyPath, local_path, to_path
from invert.io.store import checkpoints
from invert.model import defaults, options
from invert.model.errors import InputError
from invert.model.problem import PageRank, Problem

if TYPE_CHECKING:
    from invert.coordinator.shaping import Shaping
    from invert.io.scores import ScoreSource

log = logging.getLogger(__name__)

_MOST_EDGES_IN_PROCESS = 2**31 - 1  # edges are indexed by int32
_MEMO_NEEDS_DISK = "The exact method resumes from a SQLite file, which cannot be in an object store."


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
    damping = options.checked_damping(damping)
    promised = None if tolerance is None else options.checked_tolerance(tolerance)
    mean_degree = options.real_between("--mean-degree", mean_degree, 0, 1e6, defaults.MEAN_DEGREE)
    seed = options.whole_number("--seed", seed, 0)
    chosen = METHODS[options.one_of("--method", method, tuple(METHODS))]
    if factor_nodes is not None and method != "kronecker":
        raise InputError("Only --method kronecker has factors. Add it, or leave out --factor-nodes.")
    factor_nodes = defaults.FACTOR_NODES if factor_nodes is None else factor_nodes
    factor_nodes = options.whole_number("--factor-nodes", factor_nodes, defaults.SHORTEST_FACTOR)
    if match is None and like is not None:
        match = "all"
    asked = ShapeOptions(match, shape, reciprocity, clustering, communities, mixing, max_degree, undirected).checked()
    if topology is not None:
        asked, weighted = asked._replace(undirected=False), True
    inputs = Inputs(
        scores=scores,
        like=like,
        histogram=histogram,
        nodes=nodes,
        scale=scale,
        teleport=teleport,
        topology=topology,
        unweighted=unweighted,
        undirected=undirected,
    )
    inputs.refuse_conflicts(method, asked, weighted)
    if out_scores is not None:
        from invert.io.table_output import check_table_path

        check_table_path(to_path(out_scores), inputs.given, "--out-scores")
    folder = None if checkpoint is None else to_path(checkpoint).absolute()
    smt = _smt_settings(solver, budget, memo, folder)
    lacks_memo = folder is not None and smt.memo is None
    if lacks_memo and method == "smt":
        raise InputError(f"{_MEMO_NEEDS_DISK} Add --memo with a local path, or give --checkpoint a local folder.")
    stopwatch, progress = Stopwatch(), progress or no_progress
    plain = chosen.packs and not (weighted or asked.flags or teleport is not None)
    may_stripe = plain and damping < 1 and not (folder is not None and checkpoints.is_unstriped(folder))

    with Running(engine, address, workers, dashboard, plain, progress, stopwatch) as running:
        notes: list[str] = []
        read = striping.read_parts(scores, running, may_stripe and inputs.are_just_scores)
        striped = read if isinstance(read, StripedScores) else None
        with stopwatch.timing("read"):
            inputs = replace(inputs, scores=read.described if isinstance(read, StripedScores) else read)
            given, original = inputs.read(damping, promised or defaults.TOLERANCE, seed, progress, notes)
            problem = Problem(
                scores=given, pagerank=PageRank(damping), promised=promised, mean_degree=mean_degree, weighted=weighted
            )
            problem, shaping = inputs.constrained(problem, asked, original, seed, notes)
            count = striped.stripes.node_count if striped else problem.node_count
        log.info("%s: %d scores, method %s", given.source, count, method)
        if may_stripe and striped is None:
            striped = striping.stripe_if_large(problem, running)
        if folder is not None:
            _claim_checkpoint(folder, problem, shaping, striped, seed)
        job = Job(
            problem=problem,
            engine=running.engine(worth_ray=running.is_worth_ray(count)),
            seed=seed,
            smt=smt,
            factor_nodes=factor_nodes,
            checkpoint=folder,
            progress=progress,
            stopwatch=stopwatch,
        )
        _check_engine(job.engine, problem, folder)
        with stopwatch.timing("solve"):
            job, solution = striping.solve(job, striped, chosen)
            if shaping is not None:
                progress("measuring the shape", 0, 0)
                with stopwatch.timing("verify"):
                    solution = shaping.measured(solution)
        if isinstance(solution.certified.graph, StripedGraph):
            running.keep()  # the result needs the engine for its edges

    solution.notes[:0] = notes
    if memo is not None and solution.method != "smt":
        solution.notes.append(f"The {solution.method} method does not use the memo, which is for --method smt.")
    if lacks_memo and solution.method == "smt":
        solution.notes.append(f"{_MEMO_NEEDS_DISK} Nothing was kept; to keep it, add --memo with a local path.")
    result = _result(job, solution, shaping)
    result = result._with_vectors() if gather else result
    if out_scores is not None:
        from invert.io.table_output import write_tables

        write_tables({to_path(out_scores): result.to_node_table()})
    if solution.miss:
        raise ToleranceError(solution.miss, result)
    return result


def _smt_settings(
    solver: str, budget: float, memo: str | os.PathLike[str] | None, folder: AnyPath | None
) -> SmtSettings:
    if memo is None and isinstance(folder, Path):
        memo = folder / "memo.db"
    solver, budget = options.one_of("--solver", solver, defaults.SOLVERS), options.checked_budget(budget)
    return SmtSettings(solver, budget, None if memo is None else local_path(memo, "--memo"))


def _claim_checkpoint(
    folder: AnyPath, problem: Problem, shaping: Shaping | None, striped: StripedScores | None, seed: int
) -> None:
    settings: dict[str, object] = {"damping": problem.damping, "tolerance": problem.promised}
    settings |= {"mean_degree": problem.mean_degree, "seed": seed}
    if shaping is not None:
        settings["shape"] = shaping.identity
    if problem.pagerank.personalised:
        settings["teleport"] = checkpoints.digest([problem.pagerank.personalisation])
    if striped is not None:
        settings["stripes"] = striped.stripes.count
    digest = checkpoints.digest([problem.scores.values]) if striped is None else striping.digest(striped)
    checkpoints.claim(folder, digest, settings)


def _check_engine(engine: Engine, problem: Problem, checkpoint: AnyPath | None) -> None:
    edges = problem.node_count * min(problem.mean_degree, problem.node_count)
    if edges > _MOST_EDGES_IN_PROCESS and not engine.remote:
        raise InputError(
            f"One process takes at most {_MOST_EDGES_IN_PROCESS:,} edges. Lower --mean-degree, or use Ray."
        )
    if checkpoint is not None and not engine.workers_see(checkpoint):
        raise InputError(f"Not every worker sees {checkpoint}. Give --checkpoint a shared folder, or leave it out.")


def _result(job: Job, solution: Solution, shaping: Shaping | None) -> Result:
    seconds = dict(job.stopwatch.seconds)
    seconds["solve"] -= seconds.get("plan", 0) + seconds["verify"]
    return Result(
        certificate=solution.certified.certificate,
        scores=job.problem.scores,
        method=solution.method,
        seed=job.seed,
        notes=tuple(solution.notes),
        seconds=seconds,
        counts=dict(job.counts),
        _node_table=None if shaping is None else shaping.table(solution),
        _factors=solution.factors,
        _graph=solution.certified.graph,
    )
