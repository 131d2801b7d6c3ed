"""The largest eigenvalues of an undirected product, which are products of its factors' largest and smallest."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from invert.model.arrays import Floats
from invert.solvers.kronecker.general.factors import GraphFactor, GraphProduct

_DENSE_NODES = 1500  # up to here all eigenvalues take under a second
_LANCZOS_VECTORS = 40
# For each eigenvalue. Networks need a few restarts; large grids and chains need hundreds, which would take minutes.
_LEAST_RESTARTS, _RESTARTS_TIMES_NODES = 15, 1_000_000
_RESIDUAL = 1e-11  # relative to the largest eigenvalue, and a bound on each one's error


def top_eigenvalues(graph: GraphProduct, count: int) -> list[float] | None:
    """Return the ``count`` largest, largest first and with repeats, or None if a factor's did not converge."""
    try:
        own = {factor: _both_ends(factor, count) for factor in graph.distinct_factors}
    except ArpackError:
        return None
    values = np.ones(1)
    for factor in graph.factors:
        values = np.sort(np.outer(values, own[factor]), axis=None)
        values = np.delete(values, range(count, len(values) - count))
    return [float(value) + 0.0 for value in values[::-1][:count]]  # the sum turns -0.0 into 0.0


def _both_ends(factor: GraphFactor, count: int) -> Floats:
    if count == 0:
        return np.empty(0)
    if factor.node_count <= max(_DENSE_NODES, 2 * count):
        values = np.linalg.eigvalsh(factor.matrix.toarray())
        values = np.delete(values, range(count, len(values) - count))
    else:
        values = np.append(_largest(factor.matrix, count), -_largest(-factor.matrix, count))
    return np.where(np.abs(values) > _RESIDUAL * np.abs(values).max(), values, 0)


def _largest(matrix: sp.csr_array, count: int) -> Floats:
    """One at a time with those found projected out, as Lanczos alone can miss the repeats of an eigenvalue."""
    size, rng = matrix.shape[0], np.random.default_rng(0)
    shift = 2 * np.sqrt((abs(matrix) @ abs(matrix).sum(axis=1)).max())  # puts every eigenvalue well above 0
    values, vectors = np.empty(count), np.zeros((count, size))

    def deflated(vector: Floats) -> Floats:
        moved: Floats = matrix @ vector + shift * vector
        moved -= (vectors @ moved) @ vectors
        return moved

    restarts = max(_LEAST_RESTARTS, _RESTARTS_TIMES_NODES // size)
    operator = LinearOperator(matrix.shape, deflated, dtype=float)
    for at in range(count):
        start = deflated(rng.standard_normal(size))
        _, found = eigsh(operator, 1, which="LA", v0=start, ncv=_LANCZOS_VECTORS, maxiter=restarts, tol=_RESIDUAL)
        vectors[at] = found[:, 0]
        values[at] = vectors[at] @ (matrix @ vectors[at])
    return values
