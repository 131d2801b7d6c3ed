"""Recognise a merged query as a step of k-means, and lay out the tables that it reads."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from sqlglot import exp

from invert.io.buffers import from_numpy
from invert.model.arrays import Floats, Ints
from invert.reverse.clauses import FAMILIES
from invert.reverse.forward import Pass, run_pass
from invert.reverse.merge import origin
from invert.reverse.query import BoundQuery, Step, own
from invert.reverse.vectors import Vectors, axis_name

_TRIAL_CENTROIDS, _TRIAL_POINTS = 5, 200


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

    def other_columns(self, cells: Ints, ids: pa.Array) -> dict[str, pa.Array]:
        """Number the points in the first column that is no coordinate, and name their centroid in any others."""
        names = [name for name in self.bound.inputs[self.table] if name not in self.coordinates]
        names = names or ["id"] * ("id" not in self.coordinates)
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


def recognise_kmeans(bound: BoundQuery, flat: exp.Select) -> KMeans:
    """SQL can say "nearest" in many ways, so that part is judged by what it does with trial points."""
    query = bound.query
    means = [_mean_of(bound, item) for item in flat.selects if item.alias != bound.key]
    tables, coordinates = {table for table, _ in means}, [column for _, column in means]
    if others := sorted(set(bound.inputs) - {means[0][0]}):
        raise query.refusal(query.spelled(others[0]), f"k-means reads one table of points and no other. {FAMILIES}")
    if len(set(coordinates)) < len(means):
        raise query.refusal(flat.selects[-1], f"each coordinate must be the mean of a column of its own. {FAMILIES}")
    kmeans = KMeans(bound, tables.pop(), coordinates)
    if not _acts_like_lloyd(kmeans, flat):
        raise query.refusal(
            _choice_of_centroid(flat),
            f"it does not give each point the centroid that is nearest in Euclidean distance. {FAMILIES}",
        )
    return kmeans


def _mean_of(bound: BoundQuery, item: exp.Expr) -> tuple[str, str]:
    """Return the table and column of ``avg(x)`` or ``sum(x) / count(*)``."""
    mean = item.unalias().unnest()
    if isinstance(mean, exp.Div) and isinstance(mean.left, exp.Sum) and own(mean.right, exp.Count):
        mean = exp.Avg() if len(own(mean.right, exp.AggFunc, exp.Binary)) > 1 else mean.left
    elif not isinstance(mean, exp.Avg):
        mean = exp.Avg()
    found = origin(mean.this) if mean.this else None
    if found is None or found[0] not in bound.inputs:
        raise bound.query.refusal(item.unalias(), f"it is not the plain mean of a column of the points. {FAMILIES}")
    return found


def _acts_like_lloyd(kmeans: KMeans, flat: exp.Select) -> bool:
    random, size = np.random.default_rng(0), max(len(kmeans.coordinates), 3 * kmeans.takes_vectors)
    points = random.standard_normal((_TRIAL_POINTS, size))
    centroids = points[:_TRIAL_CENTROIDS] + 0.01
    cells = np.linalg.norm(points[:, None] - centroids, axis=2).argmin(axis=1)
    means = [points[cells == cell].mean(axis=0) for cell in range(_TRIAL_CENTROIDS)]
    ids, unassigned = from_numpy(np.arange(_TRIAL_CENTROIDS)), np.zeros_like(cells)
    done = kmeans.run([Step(kmeans.bound.query.table, flat)], ids, centroids, unassigned, points, 0.0)
    return done.same_keys and np.allclose(done.values, means, rtol=0, atol=1e-12)


def _choice_of_centroid(flat: exp.Select) -> exp.Expr:
    return flat.find(exp.ArgMin, exp.Order, exp.Min) or flat
