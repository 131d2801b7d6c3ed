import subprocess
import sys
from inspect import signature
from itertools import product

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csgraph

import invert
from invert.cli.mine import PURPOSES, parser
from invert.mining.tasks import TASKS


def random_matrix(nodes, edges, seed):
    """Directed and weighted, with loops, sinks, isolated nodes and tied weights."""
    random = np.random.default_rng(seed)
    ends = random.integers(0, max(nodes - 2, 1), (2, edges))
    return sp.csr_array((random.integers(1, 6, edges) / 4, tuple(ends)), shape=(nodes, nodes))


def simple(matrix):
    adjacency = ((matrix + matrix.T).toarray() > 0).astype(float)
    np.fill_diagonal(adjacency, 0)
    return adjacency


def column(findings, name):
    return findings.table[name].to_numpy()


MATRIX = random_matrix(70, 130, 0)
SIMPLE = simple(MATRIX)
PEER, SIMPLE_PEER = igraph.Graph.Weighted_Adjacency(MATRIX.toarray()), igraph.Graph.Adjacency(SIMPLE, "undirected")


def test_degrees(database):
    found = invert.mine("degrees", MATRIX, database=database)
    assert (list(column(found, "in_degree")), list(column(found, "out_degree"))) == (PEER.indegree(), PEER.outdegree())
    counts = found.distributions["in_degree"].to_pydict()
    assert counts["count"] == [PEER.indegree().count(degree) for degree in counts["in_degree"]]


def test_pagerank_is_within_its_bound(database):
    found = invert.mine("pagerank", MATRIX, damping=0.7, database=database)
    error = np.abs(column(found, "score") / PEER.pagerank(damping=0.7, weights="weight") - 1).max()
    assert error <= found.summary["error_bound"] <= 1e-8 and found.summary["converged"]


def test_personalised_pagerank_is_within_its_bound_and_zero_out_of_reach(database):
    found = invert.mine("pagerank", MATRIX, teleport={3: 1, 40: 2.5}, database=database)
    reset = np.bincount([3, 40], [1, 2.5], 70).tolist()
    expected, summary = PEER.personalized_pagerank(reset=reset, weights="weight"), found.summary
    assert column(found, "score") == pytest.approx(expected, rel=summary["error_bound"], abs=0) and 0 in expected
    assert summary["error_bound"] <= 1e-8 and summary["converged"]


def test_pushing_the_residual_keeps_the_bound(database, caplog):
    """The walk mixes slowly on a lollipop, and never in a part that it cannot leave."""
    graph = nx.disjoint_union(nx.DiGraph(MATRIX), nx.lollipop_graph(4, 6).to_directed())
    graph.add_edges_from([(3, 80), (80, 81), (81, 82), (82, 80)])
    graph.add_edges_from(product([80, 83, 84], [83, 84]))  # twins
    with caplog.at_level("DEBUG", "invert"):
        found = invert.mine("pagerank", graph, damping=0.6, tolerance=1e-7, database=database)
    walk = nx.google_matrix(graph, 1, nodelist=range(85))
    expected = np.linalg.solve(np.eye(85) - 0.6 * walk.T, np.full(85, 0.4 / 85))
    # Power steps would mend a faulty push, but there would be dozens of them.
    assert caplog.text.count("changed a score") < 10 < found.summary["iterations"] and found.summary["converged"]
    assert np.abs(column(found, "score") / expected - 1).max() <= found.summary["error_bound"] <= 1e-7


def test_a_curve_by_rank_samples_the_sorted_values():
    found = invert.mine("degrees", random_matrix(3000, 6000, 1))
    degrees, curve = np.sort(column(found, "in_degree"))[::-1], found.distributions["in_degree_by_rank"].to_pydict()
    assert curve["rank"][:50] == list(range(1, 51)) and curve["rank"][-1] == np.count_nonzero(degrees)
    assert len(curve["rank"]) <= 1000 and curve["in_degree"] == list(degrees[np.array(curve["rank"]) - 1])


def test_pagerank_without_damping_settles_on_a_periodic_graph(database):
    found = invert.mine("pagerank", nx.star_graph(3), damping=1, database=database)
    assert column(found, "score") == pytest.approx([1 / 2, 1 / 6, 1 / 6, 1 / 6])


def check_structure(matrix, database=None):
    count, labels = csgraph.connected_components(matrix, directed=False)
    found = invert.mine("components", matrix, database=database)
    assert (found.summary["components"], found.summary["largest"]) == (count, np.bincount(labels).max())
    assert found.table["component"].to_pylist() == [str(list(labels).index(label)) for label in labels]
    found = invert.mine("paths", matrix, source=0, database=database)
    assert np.array_equal(column(found, "distance"), csgraph.dijkstra(matrix, indices=0))
    found = invert.mine("triangles", matrix, database=database)
    assert np.array_equal(column(found, "triangles"), np.linalg.matrix_power(simple(matrix), 3).diagonal() / 2)
    found = invert.mine("spanning-tree", matrix, database=database)
    tree = nx.MultiGraph(list(zip(column(found, "source"), column(found, "target"), strict=True)))
    assert found.summary["weight"] == csgraph.minimum_spanning_tree(matrix).sum()
    assert len(found.table) == matrix.shape[0] - count and (not tree or nx.is_forest(tree))


def test_components_paths_triangles_and_trees(database):
    check_structure(MATRIX, database)
    assert invert.mine("triangles", MATRIX).summary["transitivity"] == SIMPLE_PEER.transitivity_undirected()


@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(st.integers(1, 40), st.integers(0, 120), st.integers(0, 99))
def test_random_graphs_agree_with_scipy(nodes, edges, seed):
    matrix = random_matrix(nodes, edges, seed)
    check_structure(matrix)
    assert invert.mine("degrees", matrix).summary["edges"] == matrix.nnz


def test_radii_are_exact_in_small_components(database):
    found = invert.mine("radius", MATRIX, database=database)
    assert found.summary["exact"] and list(column(found, "radius")) == SIMPLE_PEER.eccentricity()


def test_estimated_radii_are_close_and_never_too_high():
    graph = nx.connected_watts_strogatz_graph(600, 6, 0.1, seed=1)
    found, peer = invert.mine("radius", graph), igraph.Graph.from_networkx(graph)
    shortfall = np.array(peer.eccentricity()) - column(found, "radius")
    assert not found.summary["exact"] and shortfall.min() == 0 and shortfall.mean() < 0.1
    assert found.summary["diameter"] == peer.diameter()
    within = np.bincount(np.ravel(peer.distances())).cumsum() / 600**2
    effective = np.interp(0.9, within, np.arange(len(within)))
    assert found.summary["estimated_effective_diameter"] == pytest.approx(effective, rel=0.1)


def test_eigenpairs(database):
    found = invert.mine("eigen", nx.karate_club_graph(), count=4, database=database)
    values, vector = found.summary["eigenvalues"], column(found, "vector_2")
    assert values == pytest.approx([6.7257, 4.9771, 2.9165, 2.3091], abs=5e-5)
    assert nx.to_numpy_array(nx.karate_club_graph(), weight=None) @ vector == pytest.approx(
        values[1] * vector, abs=1e-6
    )


@pytest.mark.parametrize(
    "graph",
    [nx.cycle_graph(30), nx.complete_graph(7), nx.star_graph(9), nx.empty_graph(2), nx.hypercube_graph(4)],
    ids=str,
)
def test_repeated_eigenvalues_are_all_found(graph):
    expected = np.linalg.eigvalsh(nx.to_numpy_array(graph))[::-1][:4]
    assert invert.mine("eigen", graph, count=4).summary["eigenvalues"] == pytest.approx(expected, abs=1e-9)


def test_the_estimate_of_triangles_uses_the_largest_magnitudes(database):
    values, vectors = np.linalg.eigh(SIMPLE)
    top = np.argsort(-np.abs(values))[:3]
    found = invert.mine("triangles", MATRIX, estimate=True, count=3, database=database)
    assert not found.summary["exact"] and found.summary["triangles"] == pytest.approx((values[top] ** 3).sum() / 6)
    assert column(found, "triangles") == pytest.approx(vectors[:, top] ** 2 @ values[top] ** 3 / 2, abs=1e-4)


def test_a_tolerance_takes_eigenvalues_until_one_adds_little():
    graph = nx.karate_club_graph()
    cubes = np.array(sorted(np.linalg.eigvalsh(nx.to_numpy_array(graph, weight=None)), key=abs, reverse=True)) ** 3
    needed = next(at + 1 for at in range(1, 34) if abs(cubes[at]) <= 0.04 * cubes[:at].sum())
    found = invert.mine("triangles", graph, estimate=True, tolerance=0.04).summary
    assert len(found["eigenvalues"]) == needed > 6 and found["converged"]
    assert found["triangles"] == pytest.approx(cubes[:needed].sum() / 6)
    assert not invert.mine("triangles", nx.path_graph(5), estimate=True, tolerance=0.04, count=2).summary["converged"]
    star = invert.mine("triangles", nx.star_graph(5), estimate=True, tolerance=0.04).summary
    assert star["converged"] and star["triangles"] == pytest.approx(0, abs=1e-9)


def test_weighted_beliefs_are_the_marginals_of_a_tree(database):
    """On a tree, belief propagation is exact, and FaBP is its limit for faint priors."""
    edges = [(0, 1, 3.0), (1, 2, 0.5), (1, 3, 2.0), (3, 4, 1.0)]
    tree, priors = nx.MultiDiGraph(), np.array([1e-5, 0, 0, 0, -2e-5])
    tree.add_weighted_edges_from([(0, 1, 1.0), (0, 1, 2.0), (1, 0, 2.5), (2, 4, 0.0), (2, 2, 9.0), *edges[1:]])
    found = invert.mine(
        "beliefs", tree, priors=dict(enumerate(priors)), homophily=0.02, weighted=True, database=database
    )
    states = np.array(list(product([1, -1], repeat=5)))
    chances = (0.5 + states * priors).prod(axis=1)
    for one, other, weight in edges:
        chances *= 0.5 + 0.02 * weight * states[:, one] * states[:, other]
    assert column(found, "belief") == pytest.approx(chances @ states / chances.sum() / 2, rel=1e-6)
    with pytest.raises(invert.InputError, match="times the weight 3"):
        invert.mine("beliefs", tree, homophily=0.2, weighted=True)


@pytest.mark.parametrize("homophily", [None, -0.05])
def test_beliefs_solve_the_linear_system(database, homophily):
    found = invert.mine("beliefs", MATRIX, priors={3: 0.1, "8": -0.2}, homophily=homophily, database=database)
    h = found.summary["homophily"]
    system = np.eye(70) + (4 * h * h * np.diag(SIMPLE.sum(axis=1)) - 2 * h * SIMPLE) / (1 - 4 * h * h)
    assert column(found, "belief") == pytest.approx(
        np.linalg.solve(system, column(found, "prior")), rel=1e-8, abs=1e-25
    )


@pytest.mark.parametrize("task", TASKS)
def test_a_single_loop_is_a_graph(database, task):
    found = invert.mine(task, nx.DiGraph([("a", "a")]), database=database)
    assert (found.summary["vertices"], found.summary["self_loops"]) == (1, 1)
    assert all(table.num_columns == 2 for table in found.distributions.values())


@pytest.mark.parametrize(
    ("task", "options", "message"),
    [
        ("colours", {}, "must be one of degrees"),
        ("degrees", {"source": 1}, "--source is for paths"),
        ("paths", {"source": "x'; --"}, "is not a node"),
        ("eigen", {"count": 0}, "--count must be"),
        ("triangles", {"count": 3}, "Add --estimate"),
        ("triangles", {"tolerance": 0.1}, "Add --estimate"),
        ("beliefs", {"weighted": True, "unweighted": True}, "contradict"),
        ("pagerank", {"iterations": 2, "tolerance": 0.1}, "Give one of them"),
        ("beliefs", {"homophily": 0.5}, "--homophily must lie"),
        ("beliefs", {"homophily": 0.3, "priors": {0: 1}}, "do not settle"),
        ("beliefs", {"priors": {"nobody": 1}}, "row 1: 'nobody' is not a node"),
    ],
)
def test_bad_options_are_refused(task, options, message):
    with pytest.raises(invert.InputError, match=message):
        invert.mine(task, nx.complete_graph(9), **options)


@pytest.mark.parametrize(
    ("task", "options"), [("pagerank", {}), ("beliefs", {"weighted": True}), ("paths", {}), ("spanning-tree", {})]
)
def test_weights_whose_sum_overflows_are_refused(task, options, database):
    chain = sp.csr_array(1e308 * nx.to_numpy_array(nx.path_graph(3)))
    with pytest.raises(invert.InputError, match="Scale them"):
        invert.mine(task, chain, database=database, **options)


def test_the_command_offers_every_task_and_option():
    assert list(PURPOSES) == list(TASKS)
    flags = vars(parser().parse_args(["degrees", "--graph", "g.csv"]))
    assert {option for task in TASKS.values() for option in signature(task.run).parameters} - set(flags) == {"work"}


def test_help_loads_no_heavy_library():
    code = "import sys, invert.cli.mine as m; m.parser().format_help(); print({'duckdb', 'pyarrow'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
