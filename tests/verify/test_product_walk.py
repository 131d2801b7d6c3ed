from functools import reduce

import numpy as np
import pyarrow as pa
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from invert.actors.local import LocalEngine
from invert.model.graph import EdgeList, Edges, Graph
from invert.verify.check import check, check_product
from invert.verify.product import ProductWalk


def factor(matrix, weighted=False):
    sources, targets = matrix.nonzero()
    return EdgeList(len(matrix), Edges(sources, targets, matrix[sources, targets] if weighted else None))


def ring(length):
    return np.roll(np.eye(length), 1, axis=1)


@pytest.mark.parametrize("seed", range(16))
def test_the_factors_give_the_certificate_of_the_edges(seed):
    """With sinks, loops, weights and many components."""
    rng, weighted = np.random.default_rng(seed), seed % 2
    matrices = [(rng.random((n, n)) < 0.3) * rng.random((n, n)) for n in rng.integers(3, 8, 2 + (seed % 3 == 0))]
    for matrix in matrices:
        matrix[0, 1] = 1
    factors, whole = [factor(matrix, weighted) for matrix in matrices], factor(reduce(np.kron, matrices), weighted)
    names, scores = rng.permutation(whole.node_count), rng.dirichlet(np.full(whole.node_count, 9))
    edges = Edges(*(names[end].astype(np.int32) for end in whole.edges[:2]), whole.edges.weights)
    graph = Graph(pa.array(range(whole.node_count)), edges)
    found, wanted = (
        check_product(graph, factors, names, scores, 0.85, 0.1),
        check(graph, scores, 0.85, 0.1, LocalEngine(1)),
    )
    assert found.pagerank == pytest.approx(wanted.pagerank, rel=1e-6)
    for name in ("max_error", "norm_error", "sinks", "self_loops", "repeated_edges", "components"):
        assert getattr(found, name) == pytest.approx(getattr(wanted, name), rel=1e-6)
    assert ProductWalk(factors).is_walk_of(edges, names)
    moved = edges.targets.copy()
    moved[0] = (moved[0] + 1) % whole.node_count
    assert not ProductWalk(factors).is_walk_of(edges._replace(targets=moved), names)


@pytest.mark.parametrize("lengths", [(3, 4), (4, 6), (2, 4, 6), (3, 5, 6)])
def test_periods_give_the_strong_components(lengths):
    matrices = [ring(length) for length in lengths]
    wanted = connected_components(sp.csr_array(reduce(np.kron, matrices)), connection="strong")[0]
    assert ProductWalk([factor(matrix) for matrix in matrices]).structure(strong=True).components == wanted
    assert ProductWalk([factor(ring(3)), factor(np.triu(ring(4)))]).structure(strong=True).components > 1
