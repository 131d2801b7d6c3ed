import networkx as nx
import numpy as np
import oracle
import pytest
from shape_samples import social_graph

from invert.model.graph import Edges, edge_keys, edges_from_keys
from invert.model.problem import PageRank
from invert.model.shape import NodeColumns, Shape
from invert.solvers.shape import split
from invert.solvers.shape.cliques import link_cliques
from invert.solvers.shape.exact_sums import close_exact_bins
from invert.solvers.shape.level import level
from invert.solvers.shape.network import NODE, link_all, new_network, owner_of_shares, placed_edges
from invert.solvers.shape.rewire import list_vacancies, place_free_shares, rewire
from invert.solvers.shape.targets import node_targets, plant_communities
from invert.solvers.shape.undirected.shed import shed_misses

NO_EDGES = Edges(np.empty(0, int), np.empty(0, int))


def blocks_of(graph, size):
    matrix = nx.to_scipy_sparse_array(graph)
    shape = Shape(columns=NodeColumns(in_degree=matrix.sum(axis=0)), reciprocity=0.5, clustering=0.3, mixing=0.2)
    community = np.arange(len(graph)) // size
    targets = node_targets(oracle.pagerank(matrix), PageRank(), shape, matrix.sum(axis=1), community, 1e-4)
    return targets.nodes, split.split(targets, NO_EDGES, split.Effort(1, 1), np.random.default_rng(0))


@pytest.mark.parametrize("seed", range(3))
def test_the_running_counts_are_those_of_the_graph(seed):
    _, (block,) = blocks_of(social_graph(seed, size=60), 60)
    net = new_network(block.nodes.copy(), np.random.default_rng(seed))
    for name, value in {"sample": 64, "need_weight": 1, "clustering_weight": 1, "mutual_reward": 2}.items():
        net.state[name] = value
    owners = np.flatnonzero(net.nodes["shares"])
    place_free_shares(net, owners, list_vacancies(net), 4)
    before = net.target.copy()
    rewire(net, owners, list_vacancies(net), 4.0)
    graph = nx.DiGraph((u, v) for u, v in zip(owner_of_shares(net).tolist(), net.target.tolist(), strict=True) if v)
    assert (before != net.target).any() and len(graph.edges) == np.count_nonzero(net.target)
    assert nx.number_of_selfloops(graph) == 0
    for node, triangles in nx.triangles(graph.to_undirected()).items():
        record, senders, takers = net.nodes[node], set(graph.pred[node]), set(graph.succ[node])
        assert (record["triangles"], record["degree"]) == (triangles, len(senders | takers))
        assert (record["in_degree"], record["mutual"]) == (len(senders), len(senders & takers))
        assert record["inner"] == sum(net.nodes[v]["community"] == record["community"] for v in takers)
        assert record["residual"] == pytest.approx(record["need"] - net.nodes["weight"][list(senders)].sum(), abs=1e-9)


def test_exact_sums_close_the_bins_with_one_or_two_in_edges():
    _, (block,) = blocks_of(social_graph(0, size=90, kept=0.4), 90)
    net = new_network(block.nodes.copy(), np.random.default_rng(0))
    close_exact_bins(net, 1e7)
    small = np.isin(net.nodes["wanted_in"], (1, 2))
    assert small.sum() > 50 and not net.is_open[small].any() and np.abs(net.nodes["residual"][small]).max() < 1e-12


def test_the_pages_of_one_menu_are_linked_to_each_other():
    graph, menu = social_graph(0, size=60), range(240, 252)
    graph.add_edges_from((u, v) for u in [0, *menu] for v in menu if u != v)
    graph.add_edges_from((u, v) for u in menu for v in range(u - 240))
    _, (block,) = blocks_of(graph, 252)
    block.nodes["wanted_mutual"] = block.nodes["shares"]
    net = new_network(block.nodes.copy(), np.random.default_rng(0))
    link_cliques(net)
    sources, targets, _ = edges_from_keys(placed_edges(net))
    assert set(zip(sources.tolist(), targets.tolist(), strict=True)) == set(graph.subgraph(menu).edges)


def test_levelling_moves_the_fewest_shares_and_places_the_free_ones():
    nodes = np.zeros(6, NODE)
    nodes["shares"][:4], nodes["weight"][:4], nodes["need"][4:], nodes["slack"] = 1, [8, 1, 1, 2], [2, 10], 0.01
    sources, targets, _ = level(nodes, edge_keys(np.arange(3), np.full(3, 4)))
    assert (sources.tolist(), targets.tolist()) == ([0, 1, 2, 3], [5, 4, 4, 5])


@pytest.mark.parametrize("seed", range(3))
def test_shedding_mends_a_miss_and_keeps_every_degree_and_every_other_bin(seed):
    rng, graph = np.random.default_rng(seed), nx.gnp_random_graph(300, 0.15, seed=seed)
    matrix, nodes = nx.to_scipy_sparse_array(graph), np.zeros(301, NODE)
    nodes["shares"][1:] = nodes["wanted_degree"][1:] = matrix.sum(axis=0)
    nodes["weight"][1:], nodes["slack"], nodes["id"][1:] = np.sort(rng.uniform(1, 2, 300)), 0.005, np.arange(300)
    nodes["need"][1:] = matrix @ nodes["weight"][1:]
    nodes["need"][[10, 150, 290]] += [0.1, -0.3, 0.15]
    net = new_network(nodes, rng)
    link_all(net, *(np.asarray(ends, np.int64) + 1 for ends in matrix.nonzero()))
    shed_misses(net)
    made = nx.DiGraph(zip(*(ends.tolist() for ends in edges_from_keys(placed_edges(net))[:2]), strict=True))
    after = nx.to_scipy_sparse_array(made, range(300))
    assert (after != after.T).nnz == 0 and not after.diagonal().any()
    assert np.array_equal(after.sum(axis=0), matrix.sum(axis=0))
    assert np.abs(after @ nodes["weight"][1:] - nodes["need"][1:]).max() <= 0.005


@pytest.mark.parametrize("size", [150, 1200], ids=["whole communities", "one community"])
def test_blocks_part_the_bins_and_the_shares_and_are_balanced(monkeypatch, size):
    monkeypatch.setattr(split, "_BLOCK_EDGES", 2000)
    nodes, blocks = blocks_of(social_graph(1, communities=8), size)
    records = np.concatenate([block.nodes[1:] for block in blocks])
    assert len(blocks) == 4 and (records["is_bin"] == 0).any()
    assert np.array_equal(np.sort(records["id"][records["is_bin"] == 1]), np.arange(len(nodes)))
    assert np.array_equal(np.bincount(records["id"], records["shares"]), nodes["shares"])
    for block in blocks:
        assert block.nodes["weight"] @ block.nodes["shares"] == pytest.approx(block.nodes["need"].sum(), rel=0.01)


@pytest.mark.parametrize(("nodes", "count"), [(5, 5), (7, 1), (3000, 10)])
def test_every_planted_community_has_nodes_and_its_part_of_the_score(nodes, count):
    scores = np.random.default_rng(0).uniform(1, 5, nodes)
    community = plant_communities(scores, count, np.random.default_rng(0))
    sizes = np.bincount(community)
    assert len(sizes) == count and sizes.all()
    assert np.abs(np.bincount(community, scores) - sizes * scores.mean()).max() <= scores.max()
