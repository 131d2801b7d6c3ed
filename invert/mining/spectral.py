"""Tasks on the top eigenpairs of the simple undirected graph, found by Lanczos' method with thick restarts.

Vectors stay in the database; only the small projected matrix is solved here. Each new vector is made
orthogonal to all the others, as otherwise converged eigenvalues come back as spurious copies. One start
vector finds only one copy of a truly repeated eigenvalue, so the search begins again, orthogonal to what it
has, until that adds nothing.
"""

import logging
from typing import NamedTuple

import numpy as np

from invert.io.buffers import numpy_table
from invert.mining.database import statement
from invert.mining.distributions import distributions
from invert.mining.workspace import Answer, Workspace
from invert.model.arrays import Floats

log = logging.getLogger(__name__)

_EIGENVALUES = 10
MOST_EIGENVALUES = 200  # the basis takes about two columns for each, and PostgreSQL limits a row's width
_FIRST_BATCH = 6  # eigenvalues, where a tolerance decides how many; each later batch doubles them
_MOST_STEPS = 5000
_SPARE_VECTORS = 16  # beyond twice the count wanted; more vectors take fewer steps, but each is a column to sum
_MOST_PASSES = 3  # of Gram-Schmidt; two nearly always do
# Residuals, relative to the largest eigenvalue. A value's error is about the square of its residual.
_CONVERGED = 1e-8
_RULED_OUT = 1e-3
_SIGN_BIAS = 1e-9  # rounding must not decide between the values x and -x of a bipartite graph
_NEGLIGIBLE = 1e-30  # products of ever smaller numbers end in an underflow, which PostgreSQL refuses


def eigen(work: Workspace, count: int = _EIGENVALUES) -> Answer:
    """The largest eigenvalues, and their vectors with the largest entry positive."""
    values, converged = _top_eigenpairs(work, count, by_magnitude=False)
    signs = work.database.row("eigen.signs", columns=len(values))
    vectors = ", ".join(f"{sign} * v{at} AS vector_{at + 1}" for at, sign in enumerate(signs))
    work.database.replace("result", f"SELECT node AS id, {vectors} FROM scratch.basis")
    spectrum = numpy_table({"rank": np.arange(len(values)) + 1, "eigenvalue": np.array(values)})
    return Answer({"eigenvalues": values, "converged": converged}, {"eigenvalue": spectrum})


def estimate_triangles(work: Workspace, count: int | None, tolerance: float | None) -> Answer:
    """There are trace(A^3) / 6 triangles, and the eigenvalues of largest magnitude give most of that trace.

    With a ``tolerance``, eigenvalues are taken until one adds little, as in EigenTriangle, and ``count`` is the limit.
    """
    count = count or (_EIGENVALUES if tolerance is None else MOST_EIGENVALUES)
    values, converged = _top_eigenpairs(work, count, by_magnitude=True, tolerance=tolerance)
    cubes = [value**3 for value in values]
    work.database.store("result", "triangles.estimate", columns=len(cubes), cube=cubes)
    work.notes.append(f"This is an estimate from {len(values)} eigenvalues, and has no error bound.")
    if tolerance and len(values) < work.node_count and not _enough(np.array(values), tolerance):
        work.notes.append("The last eigenvalue still adds more than --tolerance. Raise that, or leave out --estimate.")
        converged = False
    summary = {"triangles": sum(cubes) / 6, "exact": False, "eigenvalues": values, "converged": converged}
    return Answer(summary, distributions(work, "triangles"))


def _enough(values: Floats, tolerance: float) -> int | None:
    """Count the values up to the first whose cube is within ``tolerance`` of the sum of the cubes before it."""
    cubes = values**3
    small = np.abs(cubes[1:]) <= tolerance * np.cumsum(cubes)[:-1]
    small |= np.abs(values[1:]) <= _CONVERGED * max(abs(values[0]), 1)  # the rest are 0, even if the sum is too
    return int(small.argmax()) + 2 if small.any() else None


class _Ritz(NamedTuple):
    """Approximate eigenpairs, best first. Column i of ``weights`` combines the basis into vector i."""

    values: Floats
    weights: Floats
    residuals: Floats


class _Krylov:
    """The tables ``basis`` and ``next_vector``, and the adjacency matrix projected on the basis."""

    def __init__(self, work: Workspace, by_magnitude: bool) -> None:
        self._work, self._database, self._by_magnitude = work, work.database, by_magnitude
        self._random = np.random.default_rng(work.seed)
        self._projected: Floats = np.zeros((0, 0))
        self._length = 0.0
        self.steps = 0

    @property
    def size(self) -> int:
        return len(self._projected)

    def start(self) -> None:
        self._work.load_per_node("next_vector", value=self._random.standard_normal(self._work.node_count))
        self._orthogonalise()

    def extend(self) -> _Ritz:
        """Move the next vector into the basis, and make a new one from its product with the matrix."""
        self.steps += 1
        self._work.progress("Lanczos steps", self.steps, 0)
        name = "eigen.append" if self.size else "eigen.first"
        self._database.store("basis", name, columns=self.size, scale=1 / self._length)
        self._database.store("next_vector", "eigen.multiply", last=self.size)
        self._projected = np.pad(self._projected, (0, 1))
        self._projected[-1] = self._projected[:, -1] = self._orthogonalise()
        values, weights = np.linalg.eigh(self._projected)
        order = np.argsort(-(np.abs(values) + _SIGN_BIAS * values) if self._by_magnitude else -values, kind="stable")
        residuals = self._length * np.abs(weights[-1, order]) / max(np.abs(values).max(), 1)
        return _Ritz(values[order], weights[:, order], residuals)

    def shrink(self, ritz: _Ritz, count: int) -> None:
        """Make the best ``count`` approximate eigenvectors the whole basis."""
        sums = [
            f"{statement('eigen.combination', columns=self.size, weight=weights)} AS v{at}"
            for at, weights in enumerate(_flushed_to_zero(ritz.weights.T[:count]).tolist())
        ]
        self._database.replace("basis", f"SELECT node, {', '.join(sums)} FROM scratch.basis")
        self._projected = np.diag(ritz.values[:count])

    def _orthogonalise(self) -> Floats:
        """Return what was taken from the next vector. But for rounding, all of it lies along the last two."""
        total = self._subtract_overlaps(max(self.size - 2, 0))
        for _ in range(_MOST_PASSES):
            overlaps = self._subtract_overlaps(0)
            total += overlaps
            (self._length,) = self._database.row("eigen.length")
            if np.linalg.norm(overlaps) <= self._length:  # else the pass's own rounding is large in what is left
                break
        return total

    def _subtract_overlaps(self, first: int) -> Floats:
        overlaps, span = np.zeros(self.size), {"first": first, "columns": self.size}
        if self.size:
            overlaps[first:] = _flushed_to_zero(np.array(self._database.row("eigen.overlaps", **span)))
            self._database.store("next_vector", "eigen.subtract", overlap=overlaps.tolist(), **span)
        return overlaps


def _top_eigenpairs(
    work: Workspace, most: int, *, by_magnitude: bool, tolerance: float | None = None
) -> tuple[list[float], bool]:
    """Return the values and whether they converged. Their vectors are left in ``basis``."""
    work.database.expect_dense_sums()
    work.database.store("simple_arc", "loading.simple_arcs")
    work.database.store("isolated", "eigen.isolated")
    krylov, most = _Krylov(work, by_magnitude), min(most, work.node_count)
    count = most if tolerance is None else min(_FIRST_BATCH, most)
    found: Floats = np.empty(0)
    grown = False
    while True:
        krylov.start()
        ritz = _converge(krylov, count, checking=len(found) > 0 and not grown)
        whole_space = krylov.size == work.node_count
        if tolerance and whole_space:
            count = most
        enough = _enough(ritz.values[:count], tolerance) if tolerance else None
        count = enough or count
        krylov.shrink(ritz, count)
        before, found = found, ritz.values[:count]
        if grown := not enough and len(found) == count < most:
            count = min(2 * count, most)
        log.info("after %d Lanczos steps the eigenvalues are %s", krylov.steps, found)
        same = len(before) == count and np.allclose(before, found, rtol=0, atol=_CONVERGED * max(abs(found[0]), 1))
        if same or whole_space or krylov.steps >= _MOST_STEPS:
            return found.tolist(), krylov.steps < _MOST_STEPS


def _converge(krylov: _Krylov, count: int, *, checking: bool) -> _Ritz:
    """When ``checking``, the next value must settle too, though only enough to be ruled out."""
    while True:
        ritz = krylov.extend()
        converged = (ritz.residuals[:count] <= _CONVERGED).all()
        next_ruled_out = not checking or (ritz.residuals[count : count + 1] <= _RULED_OUT).all()
        if (converged and next_ruled_out) or krylov.steps >= _MOST_STEPS:
            return ritz
        if krylov.size >= 2 * count + _SPARE_VECTORS:
            krylov.shrink(ritz, count + (count + _SPARE_VECTORS) // 3)


def _flushed_to_zero(numbers: Floats) -> Floats:
    return np.where(np.abs(numbers) < _NEGLIGIBLE, 0.0, numbers)
