"""PageRank by parts, against the equations of the whole graph."""

import random

import networkx as nx
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import invert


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
