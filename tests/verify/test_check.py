import networkx as nx
import numpy as np
import oracle
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import invert


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    n=st.integers(1, 40), damping=st.sampled_from([0.1, 0.85, 0.999]), weighted=st.booleans(), seed=st.integers(0, 99)
)
def test_pagerank_is_right_whatever_the_claimed_scores(n, damping, weighted, seed):
    rng = np.random.default_rng(seed)
    matrix = sp.csr_array((rng.random((n, n)) < 2 / n) * (rng.random((n, n)) if weighted else 1.0))
    claimed, true = rng.random(n) + 0.01, oracle.pagerank(matrix, damping)
    certificate = invert.certify(claimed, matrix, damping=damping)
    assert certificate.pagerank == pytest.approx(true, rel=1e-6)
    assert np.abs((certificate.pagerank - true) / claimed * claimed.sum()).max() <= certificate.uncertainty + 1e-10
    assert invert.certify(true, matrix, damping=damping, tolerance=1e-9).passed


def test_the_worst_node_comes_first():
    graph = nx.karate_club_graph()
    scores = nx.pagerank(graph, tol=1e-14, max_iter=1000)
    scores[7] *= 1.001
    certificate = invert.certify(scores, graph)
    assert not certificate.passed and certificate.fitting_damping is None
    assert certificate.worst[0].id == 7
    assert certificate.max_error == certificate.worst[0].error == pytest.approx(1e-3, rel=0.05)


@pytest.mark.parametrize("damping", [0.5, 0.8, 0.8123])
def test_another_damping_is_recognised(damping):
    graph = nx.gnm_random_graph(200, 900, seed=1, directed=True)
    assert invert.certify(oracle.scores_of(graph, damping), graph).fitting_damping == damping


@pytest.mark.parametrize("size", [30, 1000])
def test_a_small_residual_does_not_hide_a_large_error_at_damping_one(size):
    # Two rings joined by a thread. Giving one 10% too much leaves every node's own equation almost true.
    graph = nx.disjoint_union(nx.cycle_graph(size), nx.cycle_graph(size))
    graph.add_edge(0, size, weight=1e-5)
    degrees = np.array([degree for _, degree in graph.degree(weight="weight")])
    assert invert.certify(degrees, graph, damping=1).passed
    degrees[:size] *= 1.1
    assert invert.certify(degrees, graph, damping=1).max_error == pytest.approx(0.05, rel=1e-3)


def test_damping_one_needs_strong_connection():
    certificate = invert.certify(np.ones(4), nx.Graph([(0, 1), (2, 3)]), damping=1)
    assert (certificate.passed, certificate.components, certificate.max_error) == (False, 2, 0)


def test_loops_repeats_and_sinks_are_counted(tmp_path):
    (tmp_path / "g.csv").write_text("source,target\na,b\nb,b\na,b\nb,c\n")
    certificate = invert.certify(dict.fromkeys("abcd", 1), tmp_path / "g.csv")
    assert (certificate.self_loops, certificate.repeated_edges, certificate.sinks, certificate.components) == (
        1,
        1,
        2,
        2,
    )
