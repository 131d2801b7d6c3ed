"""Top eigenpairs of the simple undirected graph, by Lanczos' method with thick restarts.

Vectors stay in the database; only the small projected matrix is solved here. Each new vector is made
orthogonal to all the others, as otherwise converged eigenvalues come back as spurious copies. One start
vector finds only one copy of a truly repeated eigenvalue, so the search begins again, orthogonal to what it
has, until that adds nothing.
"""

from typing import NamedTuple

import numpy as np

from invert.mining.job import Job
from invert.mining.statements import statement
from invert.model.arrays import Floats

MOST_STEPS = 5000
_SPARE_VECTORS = 16
_MOST_PASSES = 3
# Residuals, relative to the largest eigenvalue. A value's error is about the square of its residual.
_CONVERGED = 1e-8
_RULED_OUT = 1e-3


class _Ritz(NamedTuple):
    """Approximate eigenpairs, best first. Column i of ``weights`` combines the basis into vector i."""

    values: Floats
    weights: Floats
    residuals: Floats


class _Krylov:
    """The tables ``basis`` and ``next_vector``, and the adjacency matrix projected on the basis."""

    def __init__(self, job: Job, by_magnitude: bool) -> None:
        self._job, self._database, self._by_magnitude = job, job.database, by_magnitude
        self._random = np.random.default_rng(job.seed)
        self._projected: Floats = np.zeros((0, 0))
        self._length = 0.0
        self.steps = 0

    @property
    def size(self) -> int:
        return len(self._projected)

    def start(self) -> None:
        self._job.load_per_node("next_vector", value=self._random.standard_normal(self._job.node_count))
        self._orthogonalise()

    def extend(self) -> _Ritz:
        """Move the next vector into the basis, and make a new one from its product with the matrix."""
        self.steps += 1
        self._job.progress("Lanczos steps", self.steps, 0)
        name = "eigen.append" if self.size else "eigen.first"
        self._database.store("basis", name, columns=self.size, scale=1 / self._length)
        self._database.store("next_vector", "eigen.multiply", last=self.size)
        self._projected = np.pad(self._projected, (0, 1))
        self._projected[-1] = self._projected[:, -1] = self._orthogonalise()
        values, weights = np.linalg.eigh(self._projected)
        # Rounding must not decide between the values x and -x of a bipartite graph.
        order = np.argsort(-(np.abs(values) + 1e-9 * values) if self._by_magnitude else -values, kind="stable")
        residuals = self._length * np.abs(weights[-1, order]) / max(np.abs(values).max(), 1)
        return _Ritz(values[order], weights[:, order], residuals)

    def shrink(self, ritz: _Ritz, count: int) -> None:
        """Make the best ``count`` approximate eigenvectors the whole basis."""
        sums = [
            f"{statement('eigen.combination', columns=self.size, weight=weights)} AS v{at}"
            for at, weights in enumerate(_without_dust(ritz.weights.T[:count]).tolist())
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
            overlaps[first:] = _without_dust(np.array(self._database.row("eigen.overlaps", **span)))
            self._database.store("next_vector", "eigen.subtract", overlap=overlaps.tolist(), **span)
        return overlaps


def top_eigenpairs(job: Job, count: int, *, by_magnitude: bool) -> tuple[list[float], bool]:
    """Return the values and whether they converged. Their vectors are left in ``basis``."""
    job.database.expect_dense_sums()
    job.database.store("simple_arc", "loading.simple_arcs")
    job.database.store("isolated", "eigen.isolated")
    krylov, count = _Krylov(job, by_magnitude), min(count, job.node_count)
    found: Floats = np.empty(0)
    while True:
        krylov.start()
        ritz = _converge(krylov, count, checking=len(found) > 0)
        whole_space = krylov.size == job.node_count
        krylov.shrink(ritz, count)
        before, found = found, ritz.values[:count]
        same = len(before) == count and np.allclose(before, found, rtol=0, atol=_CONVERGED * max(abs(found[0]), 1))
        if same or whole_space or krylov.steps >= MOST_STEPS:
            return found.tolist(), krylov.steps < MOST_STEPS


def _converge(krylov: _Krylov, count: int, *, checking: bool) -> _Ritz:
    """When ``checking``, the next value must settle too, though only enough to be ruled out."""
    while True:
        ritz = krylov.extend()
        allowed = np.array([_CONVERGED] * count + [_RULED_OUT] * checking)[: krylov.size]
        if (ritz.residuals[: len(allowed)] <= allowed).all() or krylov.steps >= MOST_STEPS:
            return ritz
        if krylov.size >= 2 * count + _SPARE_VECTORS:
            krylov.shrink(ritz, count + (count + _SPARE_VECTORS) // 3)


def _without_dust(numbers: Floats) -> Floats:
    """Products of ever smaller numbers end in an underflow, which PostgreSQL refuses."""
    return np.where(np.abs(numbers) < 1e-30, 0.0, numbers)
