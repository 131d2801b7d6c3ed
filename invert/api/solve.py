"""The main job: scores in, a certified graph out."""

from __future__ import annotations

from typing import TYPE_CHECKING

from actors.local import LocalEngine
from actors.progress import Progress, no_progress
from invert.api.explain import advice_after_miss, graph_notes, refuse_impossible
from invert.api.job import Job, Stopwatch
from invert.api.pack import pack
from invert.io.scores import read_scores
from invert.model import defaults, options
from invert.model.errors import InputError, ToleranceError
from invert.model.result import Result
from invert.packing.weighted import weighted_graph

if TYPE_CHECKING:
    from invert.io.scores import ScoreSource

_MOST_EDGES = 2**31 - 1


def solve(
    scores: ScoreSource,
    *,
    damping: float = defaults.DAMPING,
    tolerance: float | None = None,
    mean_degree: float = defaults.MEAN_DEGREE,
    weighted: bool = False,
    seed: int = 0,
    method: str = "auto",
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find a sparse directed graph, with no self-loop or repeated edge, whose PageRank is ``scores``.

    Parameters
    ----------
    scores : path, array, dict, pandas.Series, pyarrow.Table or Scores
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
        The same scores, settings and seed give the same graph, with any number of workers.
    method : {"auto", "packing"}
        The solver.
    workers : int, optional
        How many cores to use. By default all.
    progress : callable, optional
        Called as ``progress(stage, done, total)``. ``total`` is 0 where it is not known.

    Returns
    -------
    Result
        The graph and its certificate, which has passed.

    Raises
    ------
    InputError
        If the input or a setting cannot be used; `ImpossibleScoresError` if no graph has the scores.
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
    engine, stopwatch = LocalEngine(options.checked_workers(workers)), Stopwatch()
    with stopwatch.timing("read"):
        given = read_scores(scores)
    if len(given) * min(mean_degree, len(given)) > _MOST_EDGES:
        raise InputError(f"That is more than {_MOST_EDGES:,} edges, the most for one graph. Lower --mean-degree.")
    job = Job(
        scores=given,
        target=given.normalised(),
        damping=damping,
        promised=promised,
        mean_degree=mean_degree,
        seed=seed,
        engine=engine,
        progress=progress or no_progress,
        stopwatch=stopwatch,
    )
    return _run(job, weighted)


def _run(job: Job, weighted: bool) -> Result:
    with job.stopwatch.timing("solve"):
        sinks = refuse_impossible(job, weighted=weighted)
        if weighted:
            job.progress("pouring", 0, 0)
            graph, certificate = job.check(weighted_graph(job.target, sinks, job.damping, job.mean_degree, job.seed))
        else:
            graph, certificate = pack(job)
    seconds = dict(job.stopwatch.seconds)
    seconds["solve"] -= seconds["verify"]
    result = Result(
        certificate=certificate,
        scores=job.scores,
        method="weighted" if weighted else "packing",
        seed=job.seed,
        notes=tuple(graph_notes(job, certificate)),
        seconds=seconds,
        _graph=graph,
    )
    if not certificate.passed:
        raise ToleranceError(advice_after_miss(job, certificate), result)
    return result
