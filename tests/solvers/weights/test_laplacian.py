import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import laplacian

from invert.solvers.weights.laplacian import Laplacian


@pytest.mark.parametrize(("nodes", "edges"), [(2, 1), (50, 30), (3000, 3500), (3000, 30_000)])
def test_a_system_with_weights_of_any_size_is_solved(nodes, edges):
    rng = np.random.default_rng(edges)
    one = rng.integers(nodes, size=edges)
    other, weight = (one + rng.integers(1, nodes, edges)) % nodes, rng.lognormal(0, 3, edges)
    ground, right = np.full(nodes, 1e-3), rng.normal(size=nodes)
    solution = Laplacian(one, other, nodes).solve(weight, ground, right, np.ones(nodes), 1e-7)
    adjacency = sp.csr_array((weight, (one, other)), shape=(nodes, nodes))
    residual = laplacian(adjacency + adjacency.T) @ solution + ground * solution - right
    assert np.linalg.norm(residual) <= 2e-7 * np.linalg.norm(right)
