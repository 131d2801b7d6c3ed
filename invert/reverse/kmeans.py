"""Recognise a merged query as a step of Lloyd's k-means, and make points that leave the centroids where they are."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from sqlglot import exp

from invert.actors.start import start_engine
from invert.io.buffers import from_numpy
from invert.io.small_tables.centroids import read_centroids
from invert.model.arrays import Floats, Ints
from invert.model.errors import InputError
from invert.reverse import voronoi
from invert.reverse.distance import Axis, is_euclidean
from invert.reverse.forward import Pass, Vectors, axis_name, run_pass
from invert.reverse.lineage import computations, is_count, origin, resolved
from invert.reverse.query import FAMILIES, BoundQuery, Step, sql
from invert.reverse.reversal import Request, Reversal, as_spelled, verdict

_TOLERANCE = 1e-9
_RELATIVE_TOLERANCE = 1e-12  # beyond a size of 1,000, floats cannot sum millions of coordinates to 1e-9
_POINTS_A_CENTROID = 100
_NUMBERS_WORTH_RAY = 500_000_000
_MOST_NUMBERS = 2**40
_TRIAL_CENTROIDS, _TRIAL_POINTS, _TRIAL_AXES = 5, 200, 3  # enough for any other metric to move some point
_TRIAL_SHIFT = 0.01  # from a point to its centroid: no cell is empty, and no distance is 0


@dataclass(frozen=True)
class KMeans:
    """``coordinates`` are the columns of ``table`` that the result's values are the means of, in their order.

    ``distance`` is the expression that ranks the centroids.
    """

    bound: BoundQuery
    table: str
    coordinates: list[str]
    distance: str

    @property
    def takes_vectors(self) -> bool:
        """Whether one column stands for any number of coordinates."""
        return len(self.coordinates) == 1

    def reverse(self, request: Request) -> Reversal:
        bound, query = self.bound, self.bound.query
        request.refuse_graph_options("k-means")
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
        result = pa.table({bound.key: ids, **self._axes(bound.values, centroids)})
        tables = as_spelled(bound, {self.table: pa.table({})}, result)
        return Reversal(
            tables=tables | {query.spelled(self.table): pa.table(columns)},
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
            f"`{self.distance}` ranks the rows of {centroids} by Euclidean distance.",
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
    """The tree must compute nothing but means and distances. Trial points then show that the nearest is picked."""
    query = bound.query
    means = [_mean_of(bound, item) for item in flat.selects if item.alias != bound.key]
    table, coordinates = means[0][0], [column for _, column in means]
    if others := sorted(set(bound.inputs) - {table}):
        raise query.refusal(query.spelled(others[0]), f"k-means reads one table of points and no other. {FAMILIES}")
    if len(set(coordinates)) < len(means):
        raise query.refusal(flat.selects[-1], f"each coordinate must be the mean of a column of its own. {FAMILIES}")
    pairs = zip(coordinates, bound.values, strict=True)
    axes = [((table, coordinate), (query.table, value)) for coordinate, value in pairs]
    distances = []
    for node in computations(flat):
        if is_euclidean(node, axes):
            distances.append(sql(node))
        elif not (is_count(node, query) or _averaged(node) or _breaks_ties(node, axes)):
            clause = (node.parent or node) if isinstance(node, exp.Literal) else node
            raise query.refusal(clause, f"it is neither a mean nor the Euclidean distance to a centroid. {FAMILIES}")
    kmeans = KMeans(bound, table, coordinates, "".join(distances[:1]))
    if not distances or not _acts_like_lloyd(kmeans, flat):
        raise query.refusal(
            flat.find(exp.ArgMin, exp.Order, exp.Min) or flat,
            f"it does not give each point the centroid that is nearest in Euclidean distance. {FAMILIES}",
        )
    return kmeans


def _breaks_ties(node: exp.Expr, axes: list[Axis]) -> bool:
    key = node.find_ancestor(exp.Ordered)
    return any(is_euclidean(k.this, axes) for k in key.parent.expressions[: key.index]) if key and key.parent else False


def _mean_of(bound: BoundQuery, item: exp.Expr) -> tuple[str, str]:
    """Return the table and column of a mean. A centroid without points may keep its place, as none will be such."""
    mean = resolved(item)
    if isinstance(mean, exp.Coalesce) and [*map(origin, mean.expressions)] == [(bound.query.table, item.alias)]:
        mean = resolved(mean.this)
    found = _averaged(mean)
    if found is None or found[0] not in bound.inputs:
        raise bound.query.refusal(mean, f"it is not the plain mean of a column of the points. {FAMILIES}")
    return found


def _averaged(mean: exp.Expr) -> tuple[str, str] | None:
    """Return the table and column of ``avg(x)`` or ``sum(x) / count(*)``."""
    if isinstance(mean, exp.Avg):
        return origin(mean.this)
    if not isinstance(mean, exp.Div):
        return None
    total, divisor = resolved(mean.left), resolved(mean.right)
    if isinstance(divisor, exp.Cast) or (isinstance(divisor, exp.Nullif) and sql(divisor.expression) == "0"):
        divisor = resolved(divisor.this)
    if isinstance(divisor, exp.Greatest) and [*map(sql, divisor.expressions)] == ["1"]:
        divisor = resolved(divisor.this)
    return origin(total.this) if isinstance(total, exp.Sum) and isinstance(divisor, exp.Count) else None


def _acts_like_lloyd(kmeans: KMeans, flat: exp.Select) -> bool:
    random, size = np.random.default_rng(0), _TRIAL_AXES if kmeans.takes_vectors else len(kmeans.coordinates)
    points = random.standard_normal((_TRIAL_POINTS, size))
    centroids = points[:_TRIAL_CENTROIDS] + _TRIAL_SHIFT
    cells = np.linalg.norm(points[:, None] - centroids, axis=2).argmin(axis=1)
    means = [points[cells == cell].mean(axis=0) for cell in range(_TRIAL_CENTROIDS)]
    ids, unassigned = from_numpy(np.arange(_TRIAL_CENTROIDS)), np.zeros_like(cells)
    done = kmeans.run([Step(kmeans.bound.query.table, flat)], ids, centroids, unassigned, points, 0.0)
    return done.same_keys and np.allclose(done.values, means, rtol=0, atol=_RELATIVE_TOLERANCE)
