"""PageRank by parts, against the equations of the whole graph."""

import random
from collections import Counter
from fractions import Fraction

import networkx as nx
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import invert
from invert.solvers.exact.partition import find_parts


def tree_of_parts(sizes, rng):
    """Random strongly connected parts, each linked both ways with an earlier one."""
    nodes = iter(rng.sample(range(sum(sizes)), sum(sizes)))
    groups = [[next(nodes) for _ in range(size)] for size in sizes]
    edges = set()
    for place, group in enumerate(groups):
        edges |= set(nx.utils.pairwise(group, cyclic=True))
        edges |= {(rng.choice(group), rng.choice(group)) for _ in group}
        if place:
            parent = rng.choice(groups[:place])
            for senders, receivers in ((group, parent), (parent, group)):
                receiver = rng.choice(receivers)
                edges |= {(sender, receiver) for sender in rng.sample(senders, rng.randint(1, len(senders)))}
    edges = sorted((u, v) for u, v in edges if u != v)
    rng.shuffle(edges)
    return edges, {node: place for place, group in enumerate(groups) for node in group}


@settings(max_examples=100, deadline=None, derandomize=True)
@given(sizes=st.lists(st.integers(1, 6), min_size=2, max_size=7), seed=st.integers(0, 10**6))
def test_any_tree_of_parts_has_the_pagerank_of_the_whole(sizes, seed):
    edges, parts = tree_of_parts(sizes, random.Random(seed))
    scores = invert.pagerank_by_parts(edges, parts)
    assert sum(scores.values()) == 1
    assert oracle.has_scores_exactly(edges, [scores[node] for node in range(len(parts))])
    assert invert.pagerank_by_parts(edges) == scores
    assert invert.pagerank_by_parts(edges, exact=False) == pytest.approx(scores, rel=1e-11)


def test_the_karate_club_splits_at_its_instructor():
    """The report's figures 8 and 9 split the club so that all crossing edges meet at one member."""
    club = nx.karate_club_graph()
    edges = list(nx.DiGraph(club).edges)
    expected = {member: Fraction(degree, len(edges)) for member, degree in club.degree}
    circle = {4, 5, 6, 10, 16}
    for side in (circle, circle | {0, 11}):
        assert invert.pagerank_by_parts(edges, {member: member in side for member in club}) == expected
    parts = find_parts(tuple(edges), len(club))
    assert {member for member in club if parts[member] == parts[4]} == circle
    assert sorted(Counter(parts).values()) == [1, 5, 28] and invert.pagerank_by_parts(edges) == expected
    with pytest.raises(invert.InputError, match="more than one node"):
        invert.pagerank_by_parts(edges, dict(club.nodes("club")))


def test_parts_are_found_where_no_vertex_cuts():
    graph = nx.DiGraph(nx.compose(nx.complete_graph(5), nx.complete_graph(range(5, 9))))
    graph.add_edges_from([(0, 5), (1, 5), (7, 2), (8, 2)])
    parts = find_parts(tuple(graph.edges), 9)
    assert nx.is_biconnected(nx.Graph(graph)) and parts == [parts[0]] * 5 + [parts[5]] * 4 and parts[0] != parts[5]


def test_a_large_sparse_part_is_solved_exactly():
    graph = nx.DiGraph(nx.circular_ladder_graph(500))
    assert set(invert.pagerank_by_parts(graph.edges).values()) == {Fraction(1, 1000)}


def test_a_node_named_by_a_tuple_is_not_taken_for_a_virtual_node():
    graph = nx.DiGraph(nx.path_graph([(1,), (0,), (2,), (3,)]))
    scores = invert.pagerank_by_parts(graph.edges, {(1,): 0, (0,): 0, (2,): 1, (3,): 1})
    assert {node: 6 * score for node, score in scores.items()} == dict(graph.out_degree)


def test_pagerank_by_parts_on_a_chain_and_its_refusals():
    cliques = [nx.complete_graph(range(start, start + 4)) for start in (0, 4, 8)]
    graph = nx.DiGraph(nx.compose_all(cliques))
    graph.add_edges_from([(0, 4), (1, 4), (5, 2), (7, 9), (8, 6), (10, 6)])
    parts = {node: node // 4 for node in graph}
    scores = invert.pagerank_by_parts(graph.edges, parts)
    assert (
        oracle.has_scores_exactly(list(graph.edges), [scores[node] for node in range(12)]) and sum(scores.values()) == 1
    )
    for extra, cause in [([(0, 5)], "more than one node"), ([(0, 8), (8, 0)], "as a tree"), ([(0, 12)], "in no part")]:
        with pytest.raises(invert.InputError, match=cause):
            invert.pagerank_by_parts([*graph.edges, *extra], parts)
    with pytest.raises(invert.InputError, match="not strongly connected"):
        invert.pagerank_by_parts([(0, 1), (1, 0), (1, 2)], {0: 0, 1: 0, 2: 0})
