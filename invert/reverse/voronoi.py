"""Make points inside each centroid's Voronoi cell whose mean is the centroid.

Offsets from a centroid are drawn in small groups, and each group is moved to sum to zero. A group that would
leave the cell shrinks as a whole, which keeps its sum. So any stretch of any cell can be made alone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from invert.model.arrays import Floats, Ints

_GROUP = 4  # a larger group more often has a member outside the cell; a pair would be mirror images
_NEIGHBOURS = 32  # walls that are tested; a radius keeps points from all others
_BATCH_NUMBERS = 1 << 19  # 4 MB of coordinates in a task
_FEWEST_NUMBERS_A_POINT = 8  # a point with fewer coordinates costs about as much
# The standard deviation on each axis, as a fraction of the distance to the nearest other centroid.
_SPREAD = 0.25
# A group that shrinks ends within this range of the way to the cell's wall.
_REACH = (0.5, 0.95)
# Closer than this many rounding steps, a point could be rounded into the wrong cell.
_FEWEST_STEPS = 1000
_LEAST_GAP = 1e-140  # its square must not underflow
_EPSILON = float(np.finfo(np.float64).eps)


class Cells(NamedTuple):
    """Each centroid with its nearest others, nearest first. No offset may be longer than ``radii``."""

    centroids: Floats
    neighbours: Ints
    spreads: Floats
    radii: Floats


class Stretch(NamedTuple):
    """``size`` points of one cell, from row ``start`` of the output."""

    cell: int
    start: int
    size: int


def find_cells(centroids: Floats) -> Cells:
    count, size = centroids.shape
    distances, nearest = KDTree(centroids).query(centroids, list(range(2, min(count, _NEIGHBOURS + 1) + 2)))
    gaps = distances[:, 0] if count > 1 else np.maximum(np.abs(centroids).max(axis=1), 1)
    resolved = gaps > np.maximum(_FEWEST_STEPS * _EPSILON * np.abs(centroids).max(axis=1) * np.sqrt(size), _LEAST_GAP)
    # The walls of centroids beyond the listed ones are at least half as far as the first of them.
    return Cells(centroids, nearest[:, :-1], _SPREAD * gaps * resolved, distances[:, -1] / 2)


def cell_sizes(cells: Cells, rows: int, tolerance: float) -> Ints:
    """Share the rows equally, but for cells so tight that a running sum would round their offsets away.

    Such rounding errs the same way at every point, so those cells get only as many as keep it in tolerance.
    """
    count = len(cells.centroids)
    rounding = _EPSILON * np.maximum(np.abs(cells.centroids).max(axis=1), tolerance)
    most = np.maximum(tolerance / rounding / 2, 1)
    tight = (most < rows / count) & (cells.spreads < rounding * rows)
    sizes = np.where(tight & ~tight.all(), most, 0).astype(np.int64)
    free = np.flatnonzero(sizes == 0)
    each, spare = divmod(rows - int(sizes.sum()), len(free))
    sizes[free] = each + (np.arange(len(free)) < spare)
    return sizes


def batches(sizes: Ints, dimensions: int) -> Iterator[list[Stretch]]:
    """Cut the rows into tasks of about equal work. The cuts do not depend on who does it."""
    most = max(_BATCH_NUMBERS // max(dimensions, _FEWEST_NUMBERS_A_POINT), _GROUP)
    batch, start = list[Stretch](), 0
    for cell, size in enumerate(sizes.tolist()):
        for done in range(0, size, most):
            batch.append(Stretch(cell, start + done, min(most, size - done)))
            if batch[-1].start + batch[-1].size - batch[0].start >= most:
                yield batch
                batch = []
        start += size
    if batch:
        yield batch


def make_points(batch: list[Stretch], cells: Cells, seed: int) -> tuple[int, Floats]:
    """Return the batch's first row and its points."""
    random, points = np.random.default_rng([seed, batch[0].start]), []
    for stretch in batch:
        groups = max(stretch.size // _GROUP - 1, 0)
        for shape in ((groups, _GROUP), (1, stretch.size - groups * _GROUP)):
            points.append(cells.centroids[stretch.cell] + _offsets(cells, stretch.cell, shape, random))
    return batch[0].start, np.concatenate(points)


def _offsets(cells: Cells, cell: int, shape: tuple[int, int], random: np.random.Generator) -> Floats:
    size = cells.centroids.shape[1]
    if cells.spreads[cell] == 0:
        return np.zeros((shape[0] * shape[1], size))
    offsets: Floats = random.standard_normal((*shape, size)) * cells.spreads[cell]
    offsets -= offsets.mean(axis=1, keepdims=True)
    # An offset z stays on this side of the wall to the centroid at d while 2 z.d / d.d < 1.
    away = cells.centroids[cells.neighbours[cell]] - cells.centroids[cell]
    walls = 2 * away / np.square(away).sum(axis=1, keepdims=True)
    # einsum, unlike BLAS, gives the same bits with any number of threads.
    load = np.einsum("gmd,wd->gmw", offsets, walls).max(axis=(1, 2), initial=0)
    load = np.maximum(load, np.sqrt(np.einsum("gmd,gmd->gm", offsets, offsets).max(axis=1)) / cells.radii[cell])
    outside = load > _REACH[1]
    offsets[outside] *= (random.uniform(*_REACH, np.count_nonzero(outside)) / load[outside])[:, None, None]
    return offsets.reshape(-1, size)
