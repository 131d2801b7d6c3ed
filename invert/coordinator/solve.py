"""The main job: scores in, a certified graph out."""

from __future__ import annotations

import logging
import os
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from invert.actors.engine import Engine, Progress, no_progress
from invert.actors.scattered import ScatteredGraph
from invert.actors.start import caller_runs_ray, start_engine
from invert.coordinator.blocks import warm_up
from invert.coordinator.job import Job, SmtSettings, Solution, Stopwatch
from invert.coordinator.methods import METHODS
from invert.coordinator.result import Result, ToleranceError
from invert.io.ray_data import is_dataset
from invert.io.scores import read_scores
from invert.io.store import checkpoints
from invert.model import defaults, options
from invert.model.errors import InputError
from invert.model.problem import PageRank, Problem

if TYPE_CHECKING:
    from invert.io.scores import ScoreSource

log = logging.getLogger(__name__)

_MOST_EDGES_IN_PROCESS = 2**31 - 1  # edges are indexed by int32
_NODES_WORTH_RAY = 2_000_000  # below this, threads finish before actors have started


def solve(
    scores: ScoreSource,
    *,
    damping: float = defaults.DAMPING,
    tolerance: float | None = None,
    mean_degree: float = defaults.MEAN_DEGREE,
    weighted: bool = False,
    seed: int = 0,
    method: str = "auto",
    solver: str = "z3",
    budget: float = 1.0,
    memo: str | os.PathLike[str] | None = None,
    engine: str = "auto",
    address: str | None = None,
    workers: int | None = None,
    dashboard: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find a sparse directed graph, with no self-loop or repeated edge, whose PageRank is ``scores``.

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
    seed : int
        The same scores, settings and seed give the same graph, on any engine and number of workers.
    method : {"auto", "packing", "smt", "kronecker"}
        "auto" takes an exact route where a cheap one applies, and else packing. "kronecker" is approximate.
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
    pagerank = PageRank(options.checked_damping(damping))
    promised = None if tolerance is None else options.checked_tolerance(tolerance)
    mean_degree = options.real_between("--mean-degree", mean_degree, 0, 1e6, defaults.MEAN_DEGREE)
    seed = options.whole_number("--seed", seed, 0)
    chosen = METHODS[options.one_of("--method", method, tuple(METHODS))]
    if weighted and not chosen.makes_weights:
        raise InputError(f"--method {method} makes unweighted graphs. Leave out --weighted, or pass --method packing.")
    folder = None if checkpoint is None else Path(checkpoint).absolute()
    smt = _smt_settings(solver, budget, memo, folder)
    stopwatch, progress = Stopwatch(), progress or no_progress

    with stopwatch.timing("read"):
        given = read_scores(scores)
    problem = Problem(scores=given, pagerank=pagerank, promised=promised, mean_degree=mean_degree, weighted=weighted)
    log.info("%s: %d scores, method %s", given.source, len(given), method)
    if folder is not None:
        settings = {"damping": problem.damping, "tolerance": promised, "mean_degree": mean_degree, "seed": seed}
        checkpoints.claim(folder, given.values, settings)

    worth_ray = is_dataset(scores) or (caller_runs_ray() and len(given) >= _NODES_WORTH_RAY)
    with ExitStack() as cleanup:
        progress("starting", 0, 0)
        with stopwatch.timing("start"):
            running = cleanup.enter_context(start_engine(engine, address, workers, dashboard, worth_ray=worth_ray))
            if running.remote and chosen.packs_on_workers and not weighted:
                running.on_every_worker(warm_up)
        _check_engine(running, problem, folder)
        job = Job(
            problem=problem,
            engine=running,
            seed=seed,
            smt=smt,
            checkpoint=folder,
            progress=progress,
            stopwatch=stopwatch,
        )
        with stopwatch.timing("solve"):
            solution = chosen.solve(job)
        if isinstance(solution.certified.graph, ScatteredGraph):
            cleanup.pop_all()  # the result needs the engine for its edges

    if memo is not None and solution.method != "smt":
        solution.notes.append(f"The {solution.method} method does not use the memo, which is for --method smt.")
    result = _result(job, solution)
    if solution.miss:
        raise ToleranceError(solution.miss, result)
    return result


def _smt_settings(solver: str, budget: float, memo: str | os.PathLike[str] | None, folder: Path | None) -> SmtSettings:
    if memo is None and folder is not None:
        memo = folder / "memo.db"
    solver, budget = options.one_of("--solver", solver, defaults.SOLVERS), options.checked_budget(budget)
    return SmtSettings(solver, budget, None if memo is None else Path(memo))


def _check_engine(engine: Engine, problem: Problem, checkpoint: Path | None) -> None:
    edges = problem.node_count * min(problem.mean_degree, problem.node_count)
    if edges > _MOST_EDGES_IN_PROCESS and not engine.remote:
        raise InputError(
            f"One process takes at most {_MOST_EDGES_IN_PROCESS:,} edges. Lower --mean-degree, or use Ray."
        )
    if checkpoint is not None and not engine.workers_see(checkpoint):
        raise InputError(f"Not every worker sees {checkpoint}. Give --checkpoint a shared folder, or leave it out.")


def _result(job: Job, solution: Solution) -> Result:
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
        _factors=solution.factors,
        _graph=solution.certified.graph,
    )
