import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import invert


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    n=st.integers(2, 30), density=st.floats(0.5, 4), damping=st.sampled_from([0.2, 0.85, 0.97]), seed=st.integers(0, 99)
)
def test_the_pagerank_of_any_graph_is_matched(n, density, damping, seed):
    graph = nx.gnm_random_graph(n, int(n * density), seed=seed, directed=True)
    result = invert.solve(oracle.scores_of(graph, damping), damping=damping, weighted=True, seed=seed)
    assert oracle.error(result, damping) <= 1e-12
    assert oracle.is_simple(result)


@pytest.mark.parametrize("scores", [[5, 4, 3, 2, 1], [1, 1], [10, 4, 3, 2, 1], [1e-9, 1, 2, 2]])
def test_damping_one_is_strongly_connected(scores):
    result = invert.solve(scores, damping=1, weighted=True, tolerance=1e-12)
    assert oracle.components(result, "strong") == 1
    walk = result.to_scipy()
    assert np.array(scores) @ walk == pytest.approx(scores, rel=1e-12)


@pytest.mark.parametrize("scores", [np.ones(30_000), oracle.with_hub(oracle.heavy_tailed(30_000), 0.3)])
def test_large_inputs_stay_sparse_and_precise(scores):
    result = invert.solve(scores, weighted=True, tolerance=1e-12)
    walk, wanted = result.to_scipy(), scores / scores.sum()
    assert 0.15 / len(scores) + 0.85 * wanted @ walk == pytest.approx(wanted, rel=1e-11)
    assert walk.nnz < 12 * len(scores) and walk.data.min() > 0
    assert oracle.components(result) == 1
