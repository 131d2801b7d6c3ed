"""The right answer to each task: by formula for a product, and else from the graph."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from invert.actors.local import LocalEngine
from invert.conformance.ladder import Case
from invert.kronecker.truth import truth
from invert.model import defaults
from invert.model.arrays import Floats, Ints
from invert.solvers.kronecker.answers import UNREACHABLE
from invert.verify.iteration import limit
from invert.verify.shape import node_columns
from invert.verify.walk import Walk


def known_answer(task: str, case: Case, tolerance: float) -> Floats | Ints:
    if not len(case.ids):
        return np.empty(0)
    if case.design is not None:
        question = "component" if task == "components" else task
        return truth(case.design, question, source=0 if task == "distance" else None)
    match task:
        case "pagerank":
            return limit(Walk(case.edges, len(case.ids), LocalEngine()), defaults.DAMPING, tolerance)[0]
        case "components":
            return components(case.matrix(), "weak")
        case "distance":
            return hops(case.matrix())
    clustering, pairs = node_columns(case.edges, len(case.ids)).clustering, neighbour_pairs(case.matrix())
    assert clustering is not None
    return clustering if task == "clustering" else np.rint(clustering * pairs).astype(np.int64)


def components(matrix: sp.csr_array, connection: str) -> Ints:
    labels: Ints = csgraph.connected_components(matrix, connection=connection)[1]
    return labels


def hops(matrix: sp.csr_array) -> Ints:
    lengths = csgraph.dijkstra(matrix, indices=0, unweighted=True)
    return np.where(np.isinf(lengths), UNREACHABLE, lengths).astype(np.int64)


def neighbour_pairs(matrix: sp.csr_array) -> Ints:
    neighbours: Ints = ((matrix + matrix.T) > 0).sum(axis=1).astype(np.int64)
    return neighbours * (neighbours - 1) // 2
