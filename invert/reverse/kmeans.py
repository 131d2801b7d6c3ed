"""Recognise a merged query as a step of Lloyd's k-means, and make points that leave the centroids where they are."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from sqlglot import exp

from invert.actors.start import start_engine
from invert.io.buffers import from_numpy
from invert.io.keyed import read_centroids
from invert.model.arrays import Floats, Ints
from invert.model.errors import InputError
from invert.reverse import voronoi
from invert.reverse.forward import Pass, Vectors, axis_name, run_pass
from invert.reverse.merge import origin
from invert.reverse.query import FAMILIES, BoundQuery, Step, find_unnested
from invert.reverse.reversal import Request, Reversal, verdict

_TOLERANCE = 1e-9
_RELATIVE_TOLERANCE = 1e-12  # beyond a size of 1,000, floats cannot sum millions of coordinates to 1e-9
_POINTS_A_CENTROID = 100
_NUMBERS_WORTH_RAY = 500_000_000
_MOST_NUMBERS = 2**40
_TRIAL_CENTROIDS, _TRIAL_POINTS, _TRIAL_AXES = 5, 200, 3  # enough for any other metric to move some point


@dataclass(frozen=True)
class KMeans:
    """``coordinates`` are the columns of ``table`` that the result's values are the means of, in their order."""

    bound: BoundQuery
    table: str
    coordinates: list[str]

    @property
    def takes_vectors(self) -> bool:
        """Whether one column stands for any number of coordinates."""
        return len(self.coordinates) == 1

    def reverse(self, request: Request) -> Reversal:
        bound, query = self.bound, self.bound.query
        wanted = [] if self.takes_vectors else bound.values
        ids, names, centroids, notes = read_centroids(
            request.result, bound.key, wanted, request.encoding, request.decimal
        )
        rows = request.rows or _POINTS_A_CENTROID * len(ids)
        if not len(ids) <= rows <= _MOST_NUMBERS // len(names):
            raise InputError(
                f"--rows must give each of the {len(ids):,} centroids a point and fit in memory, not {rows:,}."
            )
        tolerance = max(_TOLERANCE, _RELATIVE_TOLERANCE * float(np.abs(centroids).max()))
        cells, points = _make_points(centroids, rows, tolerance, request)
        request.progress("running the query forward", 0, 0)
        done = self.run(bound.all_steps, ids, centroids, cells, points, tolerance)
        passed, change = verdict(query, done, np.linalg.norm(done.values - centroids, axis=1), tolerance, notes)
        if not self.takes_vectors:
            names = list(map(query.spelled_column, self.coordinates))
        others = self.other_columns(cells, ids)
        columns = {query.spelled_column(name): column for name, column in others.items() if name not in names}
        columns.update(zip(names, map(from_numpy, points.T), strict=True))
        return Reversal(
            tables={query.spelled(self.table): pa.table(columns)},
            family="k-means",
            passed=passed,
            max_change=change,
            tolerance=tolerance,
            notes=tuple(notes),
        )

    def other_columns(self, cells: Ints, ids: pa.Array) -> dict[str, pa.Array]:
        """Number the points in the first column that is no coordinate, and name their centroid in any others."""
        names = [name for name in self.bound.inputs[self.table] if name not in self.coordinates]
        if not names and "id" not in self.coordinates:
            names = ["id"]
        return {
            name: ids.take(from_numpy(cells)) if at else from_numpy(np.arange(len(cells)))
            for at, name in enumerate(names)
        }

    def run(
        self, steps: list[Step], ids: pa.Array, centroids: Floats, cells: Ints, points: Floats, epsilon: float
    ) -> Pass:
        size = centroids.shape[1]
        vectors = Vectors([*self.coordinates, *self.bound.values] if self.takes_vectors else [], size)
        given = pa.table({**self.other_columns(cells, ids), **self._axes(self.coordinates, points)})
        old = pa.table({self.bound.key: ids, **self._axes(self.bound.values, centroids)})
        return run_pass(self.bound, steps, {self.table: given}, old, vectors, epsilon)

    def constraints(self) -> list[str]:
        spelled = self.bound.query.spelled
        points, centroids = spelled(self.table), spelled(self.bound.query.table)
        pairs = zip(self.coordinates, self.bound.values, strict=True)
        return [
            f"Each row of {points} is nearer to its row of {centroids} than to any other: it is in that Voronoi cell.",
            *(f"In each cell, the mean of {points}.{a} is {centroids}.{b}." for a, b in pairs),
            "The new and the old key are the same, so no constraint links two cells, and each is solved alone.",
        ]

    def _axes(self, names: list[str], rows: Floats) -> dict[str, pa.Array]:
        if self.takes_vectors:
            names = [axis_name(names[0], axis) for axis in range(rows.shape[1])]
        return dict(zip(names, map(from_numpy, rows.T), strict=True))


def _make_points(centroids: Floats, rows: int, tolerance: float, request: Request) -> tuple[Ints, Floats]:
    """Return each point's cell, and the points."""
    cells, dimensions = voronoi.find_cells(centroids), centroids.shape[1]
    sizes = voronoi.cell_sizes(cells, rows, tolerance)
    points, made = np.empty((rows, dimensions), order="F"), 0  # by column, as Arrow holds them
    with start_engine(**request.where, worth_ray=rows * dimensions >= _NUMBERS_WORTH_RAY) as engine:
        batches = voronoi.batches(sizes, dimensions)
        with closing(engine.stream(voronoi.make_points, batches, cells, request.seed, name="points")) as work:
            for _, (start, block) in work:
                points[start : start + len(block)] = block
                made += len(block)
                request.progress("making points", made, rows)
    return np.repeat(np.arange(len(sizes), dtype=np.int32), sizes), points


def recognise_kmeans(bound: BoundQuery, flat: exp.Select) -> KMeans:
    """SQL can say "nearest" in many ways, so that part is judged by what it does with trial points."""
    query = bound.query
    means = [_mean_of(bound, item) for item in flat.selects if item.alias != bound.key]
    table, coordinates = means[0][0], [column for _, column in means]
    if others := sorted(set(bound.inputs) - {table}):
        raise query.refusal(query.spelled(others[0]), f"k-means reads one table of points and no other. {FAMILIES}")
    if len(set(coordinates)) < len(means):
        raise query.refusal(flat.selects[-1], f"each coordinate must be the mean of a column of its own. {FAMILIES}")
    kmeans = KMeans(bound, table, coordinates)
    if not _acts_like_lloyd(kmeans, flat):
        raise query.refusal(
            flat.find(exp.ArgMin, exp.Order, exp.Min) or flat,
            f"it does not give each point the centroid that is nearest in Euclidean distance. {FAMILIES}",
        )
    return kmeans


def _mean_of(bound: BoundQuery, item: exp.Expr) -> tuple[str, str]:
    """Return the table and column of ``avg(x)`` or ``sum(x) / count(*)``."""
    mean = item.unalias().unnest()
    found = None
    if isinstance(mean, exp.Avg):
        found = origin(mean.this)
    elif isinstance(mean, exp.Div) and isinstance(mean.left, exp.Sum):
        divisor = find_unnested(mean.right, exp.AggFunc, exp.Binary)
        if len(divisor) == 1 and isinstance(divisor[0], exp.Count):
            found = origin(mean.left.this)
    if found is None or found[0] not in bound.inputs:
        raise bound.query.refusal(item.unalias(), f"it is not the plain mean of a column of the points. {FAMILIES}")
    return found


def _acts_like_lloyd(kmeans: KMeans, flat: exp.Select) -> bool:
    random, size = np.random.default_rng(0), _TRIAL_AXES if kmeans.takes_vectors else len(kmeans.coordinates)
    points = random.standard_normal((_TRIAL_POINTS, size))
    centroids = points[:_TRIAL_CENTROIDS] + 0.01
    cells = np.linalg.norm(points[:, None] - centroids, axis=2).argmin(axis=1)
    means = [points[cells == cell].mean(axis=0) for cell in range(_TRIAL_CENTROIDS)]
    ids, unassigned = from_numpy(np.arange(_TRIAL_CENTROIDS)), np.zeros_like(cells)
    done = kmeans.run([Step(kmeans.bound.query.table, flat)], ids, centroids, unassigned, points, 0.0)
    return done.same_keys and np.allclose(done.values, means, rtol=0, atol=1e-12)
