"""PageRank and sample scores for tests, from libraries that share nothing with the product."""

import igraph
import numpy as np
from scipy.sparse import csgraph


def pagerank(matrix, damping=0.85):
    edges = matrix.tocoo()
    n = matrix.shape[0]
    if n <= 400 or damping == 1:
        return _solved_directly(matrix.toarray().astype(float), damping)
    graph = igraph.Graph(n, np.column_stack([edges.row, edges.col]).tolist(), directed=True)
    return np.array(graph.pagerank(damping=damping, weights=edges.data.tolist()))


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
