import random

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import ks_2samp

from invert.actors.local import LocalEngine
from invert.model.graph import Edges, Graph
from invert.model.shape import NodeColumns, Shape
from invert.verify import shape
from invert.verify.communities import find_communities
from invert.verify.forward import converged_pagerank
from invert.verify.likeness import compare
from invert.verify.walk import Walk


def edges_of(graph):
    return Edges(*np.array(list(graph.to_directed().edges), np.int32).reshape(-1, 2).T)


def random_graph(seed):
    rng = np.random.default_rng(seed)
    return nx.gnp_random_graph(int(rng.integers(12, 60)), rng.uniform(0.03, 0.6), seed, directed=True)


@pytest.mark.parametrize("seed", range(20))
def test_columns_and_figures_agree_with_networkx(seed):
    graph = random_graph(seed)
    community = np.arange(len(graph)) % (1 + seed % 4)
    columns = shape.node_columns(edges_of(graph), len(graph), community)
    assert columns.out_degree.tolist() == [graph.out_degree(v) for v in graph]
    assert columns.in_degree.tolist() == [graph.in_degree(v) for v in graph]
    assert columns.mutual_degree.tolist() == [sum(graph.has_edge(u, v) for u in graph[v]) for v in graph]
    assert columns.community_degree.tolist() == [sum(community[u] == community[v] for u in graph[v]) for v in graph]
    assert shape.neighbour_counts(columns).tolist() == [degree for _, degree in graph.to_undirected().degree]
    assert columns.clustering == pytest.approx(list(nx.clustering(graph.to_undirected()).values()))
    groups = [np.flatnonzero(community == label).tolist() for label in set(community)]
    assert shape.reciprocity(columns) == pytest.approx(nx.reciprocity(graph))
    assert shape.mean_clustering(columns) == pytest.approx(nx.average_clustering(graph.to_undirected()))
    assert shape.modularity(columns) == pytest.approx(nx.community.modularity(graph, groups))
    assert shape.mixing(columns) == pytest.approx(1 - nx.community.partition_quality(graph, groups)[0])
    gap = ks_2samp(columns.in_degree, columns.mutual_degree, method="asymp").statistic
    assert shape.distribution_gap(columns.in_degree, columns.mutual_degree) == pytest.approx(gap)


def test_a_graph_without_edges_has_no_fractions_of_them():
    columns = shape.node_columns(edges_of(nx.empty_graph(3)), 3, np.arange(3))
    assert (shape.reciprocity(columns), shape.modularity(columns), shape.mean_clustering(columns)) == (None, None, 0)


def test_clustering_is_averaged_over_nodes_of_like_degree():
    neighbours, clustering = np.array([0, 1, 2, 2, 8, 10]), np.array([0, 0, 1, 0, 0.2, 0.4])
    assert np.array(shape.clustering_by_degree(neighbours, clustering)) == pytest.approx(np.array([[2, 9], [0.5, 0.3]]))


def test_loops_and_repeats_are_dropped():
    edges = shape.simplified(Edges(np.array([2, 0, 1, 2]), np.array([1, 1, 1, 1]), np.ones(4)))
    assert (edges.sources.tolist(), edges.targets.tolist(), edges.weights) == ([0, 2], [1, 1], None)


def test_symmetry_includes_the_weights():
    ends = np.array([0, 1, 1, 2]), np.array([1, 0, 2, 1])
    assert shape.is_symmetric(Edges(*ends)) and shape.is_symmetric(Edges(*ends, np.array([3.0, 3, 5, 5])))
    assert not shape.is_symmetric(Edges(*ends, np.array([3.0, 5, 3, 5])))
    assert not shape.is_symmetric(Edges(ends[0][1:], ends[1][1:]))


def test_asked_figures_come_from_columns_or_are_stated():
    original, made = (nx.gnp_random_graph(40, 0.2, seed, directed=True) for seed in (1, 2))
    out_degree = np.array([original.out_degree(v) for v in original])
    asked = Shape(columns=NodeColumns(out_degree=out_degree), clustering=0.5, communities=2)
    likeness = compare(Graph(pa.array(range(40)), edges_of(made)), asked, np.arange(40) % 2, edges_of(original))
    assert likeness.clustering == pytest.approx((0.5, nx.average_clustering(made.to_undirected())))
    assert likeness.reciprocity == (None, pytest.approx(nx.reciprocity(made)))
    assert likeness.max_degree == (out_degree.max(), max(degree for _, degree in made.out_degree))
    assert likeness.exact_out_degrees == np.mean([made.out_degree(v) == out_degree[v] for v in made])
    assert likeness.shared_edges == len(original.edges & made.edges)
    assert likeness.communities == (2, 2) and likeness.in_degree_gap is None


def test_communities_repeat_and_leave_the_random_module_alone():
    graph = nx.planted_partition_graph(4, 25, 0.5, 0.01, seed=1)
    state = random.getstate()
    found = find_communities(edges_of(graph), 100, seed=3)
    assert random.getstate() == state
    assert (found.reshape(4, 25).std(axis=1) == 0).all() and set(found) == {0, 1, 2, 3}
    assert (find_communities(edges_of(graph), 100, seed=3) == found).all()


@pytest.mark.parametrize("damping", [0.3, 0.85, 0.99])
@pytest.mark.parametrize("seed", range(3))
def test_pagerank_converges_to_its_last_digits(seed, damping):
    graph = nx.DiGraph(nx.scale_free_graph(150, seed=seed))
    scores = converged_pagerank(Walk(edges_of(graph), 150, LocalEngine(1)), 150, damping)
    assert scores == pytest.approx(np.array(list(nx.pagerank(graph, damping, tol=1e-16, max_iter=9999).values())), 1e-9)
    stepped = scores @ nx.google_matrix(graph, damping)
    assert np.abs(stepped / scores - 1).max() < 1e-14 and scores.sum() == pytest.approx(1, abs=1e-14)
