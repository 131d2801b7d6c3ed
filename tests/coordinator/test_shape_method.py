import logging

import networkx as nx
import numpy as np
import oracle
import pyarrow as pa
import pytest
from scipy.stats import ks_2samp
from shape_samples import column, figures, social_graph

import invert
from invert.solvers.shape import split


def assert_stands_in(result, original, table, tolerance=1e-4, gap=0.05):
    made, community = result.to_networkx(), column(table, "community")
    assert result.method == "shape" and oracle.is_simple(result) and oracle.error(result) <= tolerance
    assert dict(made.to_directed().out_degree) == dict(original.to_directed().out_degree)
    in_degrees = ([degree for _, degree in graph.to_directed().in_degree] for graph in (made, original))
    assert ks_2samp(*in_degrees, method="asymp").statistic <= 0.05
    assert np.abs(figures(made, community) - figures(original, community)).max() <= gap


def rounded(table, digits):
    return table.set_column(1, "score", pa.array([float(f"{x:.{digits}g}") for x in table["score"].to_pylist()]))


@pytest.mark.parametrize(("seed", "kept", "tolerance"), [(0, 0.3, 1e-4), (1, 0.8, 1e-4), (2, 0.5, 1e-6)])
def test_a_stand_in_has_the_scores_and_the_shape_and_is_another_graph(seed, kept, tolerance):
    original = social_graph(seed, edges_each=8, kept=kept)
    table = invert.profile(original)
    result = invert.solve(table, match="all", tolerance=tolerance)
    assert_stands_in(result, original, table, tolerance, gap=0.05 if tolerance == 1e-4 else 0.08)
    assert len(result.to_networkx().edges & original.edges) < 0.6 * len(original.edges)


def test_scores_without_their_last_digits_still_give_a_stand_in():
    original = social_graph(3, edges_each=8)
    table = rounded(invert.profile(original), 7)
    assert_stands_in(invert.solve(table, match="all"), original, table)


@pytest.mark.parametrize("match", ["out_degree", "in_degree", "mutual_degree", "clustering", "community_degree"])
def test_any_one_column_can_be_matched(match):
    original = social_graph(4, communities=3, size=100, edges_each=8)
    table = invert.profile(original)
    result = invert.solve(table, match=match, **({} if match in ("out_degree", "in_degree") else {"mean_degree": 11}))
    made, community = result.to_networkx(), column(table, "community")
    gaps = np.abs(figures(made, community) - figures(original, community))
    assert result.method == "shape" and oracle.error(result) <= 1e-4
    assert {
        "out_degree": dict(made.out_degree) == dict(original.out_degree),
        "in_degree": ks_2samp(*([degree for _, degree in g.in_degree] for g in (made, original))).statistic <= 0.1,
        "mutual_degree": gaps[0] <= 0.05,
        "clustering": gaps[1] <= 0.05,
        "community_degree": gaps[2] <= 0.05,
    }[match]


def test_figures_alone_give_a_shape_with_planted_communities():
    asked = {"reciprocity": 0.4, "clustering": 0.25, "communities": 6, "mixing": 0.15, "max_degree": 60}
    result = invert.solve(oracle.heavy_tailed(1500), **asked)
    made, community = result.to_networkx(), column(result.to_node_table(), "community")
    assert result.method == "shape" and oracle.is_simple(result) and oracle.error(result) <= 1e-4
    assert figures(made, community)[:2] == pytest.approx([0.4, 0.25], abs=0.05)
    assert np.mean([community[u] != community[v] for u, v in made.edges]) == pytest.approx(0.15, abs=0.05)
    assert len(set(community.values())) == 6 and max(degree for _, degree in made.out_degree) <= 60


def test_blocks_give_one_graph_on_any_engine_and_resume(monkeypatch, tmp_path, ray_session):
    monkeypatch.setattr(split, "_BLOCK_EDGES", 3000)
    original = social_graph(5, communities=8, size=120, edges_each=8)
    table, stages = invert.profile(original), []
    first = invert.solve(table, match="all", workers=1, checkpoint=tmp_path, progress=lambda *told: stages.append(told))
    assert_stands_in(first, original, table)
    assert first.counts["blocks"] == 4 and oracle.components(first) == 1
    assert len({done for stage, done, _ in stages if stage == "shaping"}) == 5
    resumed = invert.solve(table, match="all", checkpoint=tmp_path)
    assert resumed.counts["blocks_resumed"] == 4
    for other in (resumed, invert.solve(table, match="all", engine="ray")):
        assert (other.to_scipy() != first.to_scipy()).nnz == 0


def test_a_dense_undirected_graph_needs_no_weights():
    scores = np.random.default_rng(0).uniform(1, 2, 400)
    result = invert.solve(scores, undirected=True, mean_degree=40)
    matrix = result.to_scipy()
    assert (matrix != matrix.T).nnz == 0 and set(matrix.data) == {1} and oracle.error(result) <= 1e-4


def test_an_undirected_stand_in_needs_no_weights_and_is_another_graph():
    original = social_graph(7, communities=3, size=250, edges_each=14, kept=None)
    table = invert.profile(original)
    result = invert.solve(table, match="all", undirected=True, tolerance=3e-4)
    assert set(result.to_scipy().data) == {1}
    assert_stands_in(result, original, table, 3e-4)
    assert sum(original.has_edge(*edge) for edge in result.to_networkx().edges) < 0.6 * len(original.edges)


def test_a_sparse_undirected_graph_is_peeled_from_scores_with_all_their_digits():
    original = social_graph(6, communities=2, size=60, kept=None)
    table = invert.profile(original)
    assert_stands_in(invert.solve(table, match="all", undirected=True, tolerance=1e-9), original, table, 1e-9)


def test_a_sparse_undirected_graph_is_offered_weights_that_work():
    original = social_graph(6, communities=2, size=60, kept=None)
    table = rounded(invert.profile(original), 9)
    with pytest.raises(invert.ToleranceError, match=r"No unweighted undirected graph.*--weighted") as miss:
        invert.solve(table, match="all", undirected=True, tolerance=1e-7)
    assert not miss.value.result.to_networkx().is_directed()
    result = invert.solve(table, match="all", undirected=True, weighted=True)
    assert (result.to_scipy() != result.to_scipy().T).nnz == 0
    assert_stands_in(result, original, table, 1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_the_pagerank_of_any_small_undirected_graph_gets_symmetric_weights(seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(int(rng.integers(2, 40)), rng.uniform(0.15, 0.6), seed=seed)
    scores = oracle.pagerank(nx.to_scipy_sparse_array(graph))
    result = invert.solve(scores, undirected=True, weighted=True, seed=seed)
    assert (result.to_scipy() != result.to_scipy().T).nnz == 0 and oracle.error(result) <= 1e-10


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize(
    ("scores", "damping"), [([1], 0.85), ([1, 1], 1), ([1, 2, 1], 0.85), ([1] * 60, 0.85), ([3, 3, 2, 1, 1], 1)]
)
def test_a_tiny_or_tied_problem_ends_with_a_true_certificate(scores, damping, undirected):
    try:
        result = invert.solve(scores, clustering=0.3, damping=damping, undirected=undirected)
    except invert.ToleranceError as miss:
        assert not miss.result.certificate.passed and oracle.is_simple(miss.result)
    else:
        assert oracle.is_simple(result) and oracle.error(result, damping) <= 1e-4


def test_out_degrees_that_cannot_carry_the_scores_are_given_up_with_a_note(caplog):
    scores = oracle.heavy_tailed(80)
    table = pa.table({"id": np.arange(80), "score": scores, "out_degree": np.ones(80, int)})
    with caplog.at_level(logging.INFO, "invert"):
        result = invert.solve(table, match="out_degree")
    assert oracle.error(result) <= 1e-4 and "attempt 2" in caplog.text
    assert any("given up" in note for note in result.notes)
