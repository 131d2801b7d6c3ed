"""Graphs with communities and triangles, and their figures by NetworkX."""

import networkx as nx
import numpy as np


def social_graph(seed, communities=4, size=150, edges_each=4, kept=0.7):
    """Dropping each direction at random leaves a reciprocity of about ``kept``."""
    rng = np.random.default_rng(seed)
    parts = [nx.powerlaw_cluster_graph(size, edges_each, 0.7, seed=seed + part) for part in range(communities)]
    graph = nx.disjoint_union_all(parts)
    graph.add_edges_from((u, v) for u, v in rng.integers(len(graph), size=(len(graph) // 2, 2)).tolist() if u != v)
    if kept is None:
        return graph
    directed = nx.DiGraph()
    directed.add_nodes_from(graph)
    directed.add_edges_from(edge for edge in graph.to_directed().edges if rng.random() < kept)
    return directed


def figures(graph, community):
    """Reciprocity, mean clustering and directed modularity. ``community`` maps each node to its label."""
    groups = nx.utils.groups(community).values()
    return np.array(
        [
            nx.overall_reciprocity(graph.to_directed()),
            nx.average_clustering(graph.to_undirected()),
            nx.community.modularity(graph.to_directed(), groups, weight=None),
        ]
    )


def column(table, name):
    return dict(zip(table["id"].to_pylist(), table[name].to_pylist(), strict=True))
