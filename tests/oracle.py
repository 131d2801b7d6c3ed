"""PageRank and sample scores for tests, from libraries that share nothing with the product."""

from fractions import Fraction

import igraph
import numpy as np
from scipy.sparse import csgraph


def pagerank(matrix, damping=0.85):
    if matrix.shape[0] <= 400 or damping == 1:
        return _solved_directly(matrix.toarray().astype(float), damping)
    graph, weights = _in_igraph(matrix)
    return np.array(graph.pagerank(damping=damping, weights=weights))


def personalised(matrix, teleport, damping=0.85):
    graph, weights = _in_igraph(matrix)
    return np.array(graph.personalized_pagerank(damping=damping, reset=list(teleport), weights=weights))


def _in_igraph(matrix):
    edges = matrix.tocoo()
    pairs = zip(edges.row.tolist(), edges.col.tolist(), strict=True)  # five times as fast as from an array
    return igraph.Graph(matrix.shape[0], pairs, directed=True), edges.data.tolist()


def _solved_directly(matrix, damping):
    n = len(matrix)
    matrix[matrix.sum(axis=1) == 0] = 1
    walk = (matrix / matrix.sum(axis=1, keepdims=True)).T
    return np.linalg.solve(np.eye(n) - damping * walk + 1 / n, np.full(n, (2 - damping) / n))


def error(result, damping=0.85):
    wanted = result.scores.values / result.scores.values.sum()
    return np.abs(pagerank(result.to_scipy(), damping) / wanted - 1).max()


def is_simple(result):
    matrix = result.to_scipy()
    return matrix.nnz == result.certificate.edges and not matrix.diagonal().any()


def components(result, connection="weak"):
    return csgraph.connected_components(result.to_scipy(), connection=connection)[0]


def heavy_tailed(n, seed=0):
    return np.random.default_rng(seed).pareto(1.8, n) + 1


def with_hub(scores, share):
    return np.append(scores, scores.sum() * share / (1 - share))


def scores_of(graph, damping=0.85):
    import networkx as nx

    return pagerank(nx.to_scipy_sparse_array(graph, weight=None), damping)


def has_scores_exactly(edges, scores, damping=1):
    """Whether a list of edges is simple and strongly connected, with these scores for its PageRank."""
    import networkx as nx

    graph, scores = nx.DiGraph(edges), [Fraction(score) for score in scores]
    teleport = (1 - damping) * sum(scores) / len(scores)
    return (
        graph.number_of_edges() == len(edges)
        and sorted(graph) == list(range(len(scores)))
        and nx.number_of_selfloops(graph) == 0
        and nx.is_strongly_connected(graph)
        and all(
            scores[v] == teleport + damping * sum(scores[u] / graph.out_degree(u) for u in graph.pred[v]) for v in graph
        )
    )


def edge_list(result):
    return list(zip(*(ends.tolist() for ends in result.to_scipy().nonzero()), strict=True))
