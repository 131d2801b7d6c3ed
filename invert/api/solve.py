"""The main job: scores in, a certified graph out."""

from __future__ import annotations

import os
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from invert.actors.engine import Engine, caller_runs_ray
from invert.actors.progress import Progress, no_progress
from invert.api.engines import start_engine
from invert.api.job import Job, Smt, Stopwatch
from invert.api.methods import find_graph
from invert.api.warm_up import warm_up
from invert.io import checkpoints
from invert.io.ray_data import is_dataset
from invert.io.scores import read_scores
from invert.model import defaults, options
from invert.model.errors import InputError, ToleranceError, engine_failures
from invert.model.graph import ScatteredGraph
from invert.model.result import Result

if TYPE_CHECKING:
    from invert.io.scores import ScoreSource

_MOST_EDGES_IN_PROCESS = 2**31 - 1
_NODES_WORTH_RAY = 2_000_000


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
    damping = options.checked_damping(damping)
    promised = None if tolerance is None else options.checked_tolerance(tolerance)
    mean_degree = options.real_between("--mean-degree", mean_degree, 0, 1e6, defaults.MEAN_DEGREE)
    seed = options.whole_number("--seed", seed, 0)
    options.one_of("--method", method, defaults.METHODS)
    if weighted and method == "smt":
        raise InputError("--method smt makes unweighted graphs. Leave out --weighted, or pass --method packing.")
    folder = None if checkpoint is None else Path(checkpoint).absolute()
    if memo is None and folder is not None:
        memo = folder / "memo.db"
    smt = Smt(
        options.one_of("--solver", solver, defaults.SOLVERS),
        options.checked_budget(budget),
        None if memo is None else Path(memo),
    )
    stopwatch, progress = Stopwatch(), progress or no_progress
    with stopwatch.timing("read"):
        given = read_scores(scores)
    if folder is not None:
        settings = {"damping": damping, "tolerance": promised, "mean_degree": mean_degree, "seed": seed}
        checkpoints.claim(folder, given.values, settings)
    worth_ray = is_dataset(scores) or (caller_runs_ray() and len(given) >= _NODES_WORTH_RAY)
    with engine_failures(), ExitStack() as cleanup:
        progress("starting", 0, 0)
        with stopwatch.timing("start"):
            running = cleanup.enter_context(start_engine(engine, address, workers, dashboard, worth_ray=worth_ray))
            if running.remote and method in ("auto", "packing") and not weighted:
                running.on_every_worker(warm_up)
        _check_engine(running, len(given) * min(mean_degree, len(given)), folder)
        job = Job(
            scores=given,
            target=given.normalised(),
            damping=damping,
            promised=promised,
            mean_degree=mean_degree,
            seed=seed,
            engine=running,
            progress=progress,
            stopwatch=stopwatch,
            checkpoint=folder,
        )
        result, miss = _run(job, method, weighted, smt)
        if isinstance(result._graph, ScatteredGraph):
            cleanup.pop_all()  # the result needs the engine for its edges
    if miss:
        raise ToleranceError(miss, result)
    return result


def _check_engine(engine: Engine, edges: float, checkpoint: Path | None) -> None:
    if edges > _MOST_EDGES_IN_PROCESS and not engine.remote:
        raise InputError(
            f"One process takes at most {_MOST_EDGES_IN_PROCESS:,} edges. Lower --mean-degree, or use Ray."
        )
    if checkpoint is not None and not engine.workers_see(checkpoint):
        raise InputError(f"Not every worker sees {checkpoint}. Give --checkpoint a shared folder, or leave it out.")


def _run(job: Job, method: str, weighted: bool, smt: Smt) -> tuple[Result, str | None]:
    with job.stopwatch.timing("solve"):
        found = find_graph(job, method, weighted, smt)
    seconds = dict(job.stopwatch.seconds)
    seconds["solve"] -= seconds.get("plan", 0) + seconds["verify"]
    result = Result(
        certificate=found.checked.certificate,
        scores=job.scores,
        method=found.method,
        seed=job.seed,
        notes=tuple(found.notes),
        seconds=seconds,
        counts=dict(job.counts),
        _factors=found.factors,
        _graph=found.checked.graph,
    )
    return result, found.miss
