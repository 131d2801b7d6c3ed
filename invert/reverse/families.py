"""For each family of query: read the result, make the input, and run the query forward on it."""

from __future__ import annotations

from contextlib import closing
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
from sqlglot import exp

from invert.actors.engine import Progress
from invert.actors.start import start_engine
from invert.coordinator.result import ToleranceError
from invert.io.buffers import from_numpy
from invert.io.centroids import read_centroids
from invert.model import defaults
from invert.model.arrays import Floats, Ints
from invert.model.errors import ImpossibleScoresError, InputError
from invert.model.graph import Edges, Graph
from invert.reverse import voronoi
from invert.reverse.forward import Pass
from invert.reverse.kmeans import KMeans
from invert.reverse.propagation import Propagation
from invert.reverse.query import BoundQuery, sql

if TYPE_CHECKING:
    from invert.coordinator.result import Result
    from invert.model.scores import Scores

CENTROID_TOLERANCE = 1e-9
# Beyond a size of 1,000, floats cannot sum millions of coordinates that closely.
_RELATIVE_TOLERANCE = 1e-12
_POINTS_A_CENTROID = 100
_NUMBERS_WORTH_RAY = 500_000_000
_MOST_NUMBERS = 2**40
_TIGHTEST_SOLVE = 1e-10
_FEW_NODES = 50


class Request(NamedTuple):
    result: Any
    rows: int | None
    seed: int
    encoding: str | None
    decimal: str | None
    engine: str
    address: str | None
    workers: int | None
    dashboard: bool
    progress: Progress


class Made(NamedTuple):
    """The fields of `Reversal`."""

    family: str
    tables: dict[str, pa.Table]
    passed: bool
    max_change: float
    tolerance: float
    notes: tuple[str, ...]
    damping: float | None = None
    scale: float = 1.0


def reverse_kmeans(kmeans: KMeans, request: Request) -> Made:
    bound, spelled = kmeans.bound, kmeans.bound.query.spelled_column
    wanted = [] if kmeans.takes_vectors else bound.values
    ids, names, centroids, notes = read_centroids(request.result, bound.key, wanted, request.encoding, request.decimal)
    rows = request.rows or _POINTS_A_CENTROID * len(ids)
    if not len(ids) <= rows <= _MOST_NUMBERS // len(names):
        raise InputError(
            f"--rows must give each of the {len(ids):,} centroids a point and fit in memory, not {rows:,}."
        )
    tolerance = max(CENTROID_TOLERANCE, _RELATIVE_TOLERANCE * float(np.abs(centroids).max()))
    cells, points = _make_points(centroids, rows, tolerance, request)
    request.progress("running the query forward", 0, 0)
    done = kmeans.run(bound.all_steps, ids, centroids, cells, points, tolerance)
    moved = np.linalg.norm(done.values - centroids, axis=1)
    names = names if kmeans.takes_vectors else list(map(spelled, kmeans.coordinates))
    others = {spelled(name): column for name, column in kmeans.other_columns(cells, ids).items() if name not in names}
    table = pa.table({**others, **dict(zip(names, map(from_numpy, points.T), strict=True))})
    return _judged("k-means", {bound.query.spelled(kmeans.table): table}, bound, done, moved, tolerance, notes)


def _make_points(centroids: Floats, rows: int, tolerance: float, request: Request) -> tuple[Ints, Floats]:
    """Return each point's cell, and the points."""
    cells, dimensions = voronoi.find_cells(centroids), centroids.shape[1]
    sizes = voronoi.share_rows(cells, rows, tolerance)
    points, made = np.empty((rows, dimensions), order="F"), 0  # by column, as Arrow holds them
    where = request.engine, request.address, request.workers, request.dashboard
    with start_engine(*where, worth_ray=rows * dimensions >= _NUMBERS_WORTH_RAY) as engine:
        work = engine.stream(
            voronoi.make_points, voronoi.batches(sizes, dimensions), cells, request.seed, name="points"
        )
        with closing(work):
            for _, (start, block) in work:
                points[start : start + len(block)] = block
                made += len(block)
                request.progress("making points", made, rows)
    return np.repeat(np.arange(len(sizes), dtype=np.int32), sizes), points


def reverse_propagation(propagation: Propagation, request: Request) -> Made:
    from invert.io.scores import read_scores

    bound, query = propagation.bound, propagation.bound.query
    scores = read_scores(request.result, encoding=request.encoding, decimal=request.decimal)
    solved = _solve(propagation, scores, request)
    request.progress("running the query forward", 0, 0)
    links = solved.to_scipy().tocoo()
    solved.close()
    graph = Graph(scores.ids, Edges(links.row, links.col))
    scale, done = _run_at_its_scale(propagation, graph, scores.values)
    notes = [*scores.notes, *solved.notes]
    if scale != 1:
        notes.append(f"The query's constant term fixes its scale: it converges to {scale:.9g} times these scores.")
    tables = {
        query.spelled(name): table.rename_columns(list(map(query.spelled_column, table.column_names)))
        for name, table in propagation.tables(graph).items()
    }
    changes = np.abs(done.values[:, 0] / (scale * scores.values) - 1)
    made = _judged("pagerank", tables, bound, done, changes, defaults.TOLERANCE, notes)
    if solved.certificate.max_error > defaults.TOLERANCE:
        few = len(scores) < _FEW_NODES
        advice = "There are too few nodes for a graph to match most scores." if few else "Try more --rows."
        miss = f"The best graph's PageRank is {solved.certificate.max_error:.2g} off. {advice}"
        made = made._replace(passed=False, notes=(*made.notes, miss))
    return made._replace(damping=propagation.damping, scale=scale)


def _solve(propagation: Propagation, scores: Scores, request: Request) -> Result:
    """Aim as closely as `until` asks. If that is out of reach, settle for what the solver usually gives."""
    from invert.coordinator.solve import solve

    settings: dict[str, Any] = {
        "damping": propagation.damping,
        "mean_degree": request.rows / len(scores) if request.rows else defaults.MEAN_DEGREE,
        "seed": request.seed,
        **{name: getattr(request, name) for name in ("engine", "address", "workers", "dashboard")},
        "progress": request.progress,
    }
    misses = []
    for tolerance in dict.fromkeys([_asked_tolerance(propagation.bound, scores.values), None]):
        try:
            return solve(scores, tolerance=tolerance, **settings)
        except ToleranceError as miss:
            misses.append(miss.result)
        except ImpossibleScoresError as refusal:  # its way out is a flag of the main command
            damping = refusal.suggested_damping
            advice = f"Put {damping:.15g} for the damping in the query." if damping else ""
            raise ImpossibleScoresError(refusal.cause, advice, damping) from None
    return min(misses, key=lambda result: result.certificate.max_error)


def _asked_tolerance(bound: BoundQuery, scores: Floats) -> float | None:
    """Return the relative error that keeps a pass within `until`, if the usual aim would not."""
    limits = [side for test in bound.until.find_all(exp.Predicate) for side in (test.this, test.expression)]
    numbers = [float(side.name) for side in limits if isinstance(side, exp.Literal) and side.is_number]
    relative = bound.until.find(exp.Div)
    size = 1.0 if relative else float(scores.sum() if bound.until.find(exp.Sum) else scores.max())
    asked = min(numbers, default=np.inf) / (2 * size)
    return max(asked, _TIGHTEST_SOLVE) if asked < defaults.AIM else None


def _run_at_its_scale(propagation: Propagation, graph: Graph, scores: Floats) -> tuple[float, Pass]:
    """Scores may come on any scale, but a query with a fixed constant converges on only one."""
    steps = propagation.bound.all_steps

    def run(scale: float) -> Pass:
        return propagation.run(steps, graph, scale * scores, defaults.TOLERANCE * scale * scores.max())

    first = run(1.0)
    if not first.same_keys or (first.converged and np.allclose(first.values[:, 0], scores, defaults.TOLERANCE, 0)):
        return 1.0, first
    # The total after a pass is linear in the scale, so two passes show where it stays the same.
    gain, gain_doubled = first.values.sum() / scores.sum() - 1, run(2.0).values.sum() / scores.sum() - 2
    scale = 1 + gain / (gain - gain_doubled) if abs(gain - gain_doubled) > 1e-9 else 0
    return (float(scale), run(scale)) if scale > 1e-300 else (1.0, first)


def _judged(
    family: str,
    tables: dict[str, pa.Table],
    bound: BoundQuery,
    done: Pass,
    changes: Floats,
    tolerance: float,
    notes: list[str],
) -> Made:
    lost = np.isnan(changes)
    change = float(changes.max(initial=0, where=~lost))
    if lost.any() or not done.same_keys:
        advice = " Keep nodes without in-edges with LEFT JOIN and coalesce." * (family == "pagerank")
        notes.append(f"A pass does not keep the result's rows: it loses {np.count_nonzero(lost):,}.{advice}")
    elif not done.converged:
        notes.append(f"A pass does not meet `until {sql(bound.until)}`. Allow a larger change there.")
    passed = done.same_keys and not lost.any() and done.converged and change <= tolerance
    return Made(family, tables, passed, change, tolerance, tuple(notes))
