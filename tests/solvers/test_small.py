from itertools import product

import networkx as nx
import numpy as np
import oracle
import pytest

import invert
from invert.solvers.small.in_sets import Menus, find_in_sets


def inverted(graph, damping=0.85, **settings):
    result = invert.solve(oracle.scores_of(graph, damping), damping=damping, **{"tolerance": 1e-6, **settings})
    assert oracle.is_simple(result)
    return result


@pytest.mark.parametrize("seed", range(4))
def test_whole_lists_give_every_in_set(seed):
    rng = np.random.default_rng(seed)
    menus = Menus(np.repeat(np.arange(6), 3), rng.random(18), rng.random(18))
    found = find_in_sets(rng.permutation(6)[None], menus, need=3.0, window=0.05, length=256, most=500)
    picks = product(*np.arange(18).reshape(6, 3).tolist())
    assert found.complete
    assert sorted(map(sorted, found.options.tolist())) == [
        list(pick) for pick in picks if abs(menus.weight[list(pick)].sum() - 3) <= 0.05
    ]


@pytest.mark.parametrize(("n", "p"), [(8, 0.5), (11, 0.15), (14, 0.4), (19, 0.25), (24, 0.1), (30, 0.1)])
@pytest.mark.parametrize("damping", [0.5, 0.85])
def test_precise_scores_of_a_small_graph_give_a_graph_as_precise(n, p, damping):
    result = inverted(nx.gnp_random_graph(n, p, seed=n, directed=True), damping)
    assert oracle.error(result, damping) < 1e-9


def test_a_dense_graph_gets_a_look_alike():
    assert oracle.error(inverted(nx.gnp_random_graph(27, 0.5, seed=1, directed=True))) <= 1e-6


@pytest.mark.parametrize("graph", [nx.krackhardt_kite_graph(), nx.florentine_families_graph(), nx.wheel_graph(50)])
def test_networkx_default_precision_is_enough(graph):
    assert oracle.error(invert.solve(nx.pagerank(graph), tolerance=1e-4)) <= 1e-4


def test_a_small_graph_inverts_with_a_teleport_vector():
    matrix, teleport = nx.to_scipy_sparse_array(nx.krackhardt_kite_graph()), np.arange(1, 11) / 55
    scores = oracle.personalised(matrix, teleport)
    result = invert.solve(scores, teleport=teleport, tolerance=1e-6)
    assert oracle.personalised(result.to_scipy(), teleport) == pytest.approx(scores, rel=1e-6)


REGULAR = {
    "wheel": nx.wheel_graph(50),
    "complete bipartite": nx.complete_bipartite_graph(5, 200),
    "complete tripartite": nx.complete_multipartite_graph(3, 20, 41),
    "windmill": nx.windmill_graph(20, 4),
    "grid": nx.grid_2d_graph(7, 7),
    "tree": nx.balanced_tree(3, 4),
    "tree with sinks for leaves": nx.bfs_tree(nx.balanced_tree(2, 5), 0),
}


@pytest.mark.parametrize("name", REGULAR)
def test_few_distinct_scores_are_solved_on_their_classes(name):
    result = inverted(REGULAR[name])
    assert oracle.error(result) < 1e-9
    assert oracle.components(result) == 1


def test_classes_follow_the_mean_degree_where_they_can():
    sparse, dense = (inverted(nx.balanced_tree(3, 5), mean_degree=k).certificate.edges / 364 for k in (2, 10))
    assert sparse < 3 and 8 < dense < 12


def test_a_chain_whose_sink_hides_among_equal_scores_inverts():
    result = inverted(nx.path_graph(300, nx.DiGraph), damping=0.25)
    assert oracle.error(result, 0.25) <= 1e-6
    assert (oracle.components(result), result.certificate.sinks) == (1, 1)
