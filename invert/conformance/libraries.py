"""An adapter for each library. It takes a task, a count of nodes and edges between them, and gives a value for each.

At its defaults a library gets no setting but the damping. Tightened, it gets those that bring it closest to the task.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from invert.conformance import TASKS
from invert.model.arrays import Ints
from invert.model.defaults import DAMPING

_TIGHT, _MANY_STEPS = 1e-14, 10_000
_SERIES_TERMS = 300  # 0.85 to this power is below rounding


def _networkx(task: str, count: int, pairs: Ints, tight: bool) -> Any:
    import networkx as nx

    graph = nx.empty_graph(count, nx.DiGraph if task in ("pagerank", "distance") else nx.Graph)
    graph.add_edges_from(pairs.tolist())
    match task:
        case "pagerank":
            values = nx.pagerank(graph, DAMPING, **{"tol": _TIGHT, "max_iter": _MANY_STEPS} if tight else {})
        case "components":
            values = {node: label for label, part in enumerate(nx.connected_components(graph)) for node in part}
        case "distance":
            values = dict.fromkeys(graph, -1) | nx.single_source_shortest_path_length(graph, 0)
        case _:
            values = nx.triangles(graph) if task == "triangles" else nx.clustering(graph)
    return [values[node] for node in range(count)]


def _igraph(task: str, count: int, pairs: Ints, tight: bool) -> Any:
    import igraph

    graph = igraph.Graph(count, pairs.tolist(), directed=True)
    match task:
        case "pagerank":
            return graph.pagerank(damping=DAMPING)
        case "components":
            return graph.connected_components("weak").membership
        case "distance":
            return graph.distances(0)[0]
        case "triangles":
            return np.bincount(np.array(graph.as_undirected().list_triangles(), int).ravel(), minlength=count)
    return graph.as_undirected().transitivity_local_undirected(**{"mode": "zero"} if tight else {})


def _networkit(task: str, count: int, pairs: Ints, tight: bool) -> Any:
    import networkit as nk

    directed = task in ("pagerank", "distance")
    graph = nk.Graph(count, directed=directed)
    for source, target in (pairs if directed else np.unique(np.sort(pairs), axis=0)).tolist():
        graph.addEdge(source, target)
    match task:
        case "pagerank":
            return nk.centrality.PageRank(graph, DAMPING, **{"tol": _TIGHT} if tight else {}).run().scores()
        case "components":
            return nk.components.ConnectedComponents(graph).run().getPartition().getVector()
        case "distance":
            return nk.distance.BFS(graph, 0, storePaths=False).run().getDistances()
        case "clustering":
            return nk.centrality.LocalClusteringCoefficient(graph, turbo=True).run().scores()
    graph.indexEdges()
    on_edges, twice = nk.sparsification.TriangleEdgeScore(graph).run().scores(), np.zeros(count)
    ends = np.array(list(graph.iterEdges()), int).reshape(-1, 2)
    np.add.at(twice, ends.T, [on_edges[graph.edgeId(one, other)] for one, other in ends.tolist()])
    return twice / 2


def _rustworkx(task: str, count: int, pairs: Ints, tight: bool) -> Any:
    import rustworkx as rx

    graph = rx.PyDiGraph()
    graph.add_nodes_from(range(count))
    graph.add_edges_from_no_data(list(map(tuple, pairs.tolist())))
    if task == "pagerank":
        settings: dict[str, Any] = {"tol": _TIGHT, "max_iter": _MANY_STEPS} if tight else {}
        values = dict(rx.pagerank(graph, DAMPING, **settings))
    elif task == "components":
        values = {node: label for label, part in enumerate(rx.weakly_connected_components(graph)) for node in part}
    else:
        values = {0: 0, **rx.dijkstra_shortest_path_lengths(graph, 0, lambda _: 1.0)}
    return [values.get(node, -1) for node in range(count)]


def _scikit_network(task: str, count: int, pairs: Ints, tight: bool) -> Any:
    from scipy.sparse import csr_matrix
    from sknetwork import path, ranking, topology

    matrix = csr_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    if task == "pagerank":
        # Its default solver has another limit where there are sinks, so more steps alone would not do.
        settings = {"solver": "RH", "n_iter": _SERIES_TERMS} if tight else {}
        return ranking.PageRank(DAMPING, **settings).fit_predict(matrix)
    return topology.get_connected_components(matrix) if task == "components" else path.get_distances(matrix, 0)


class Library(NamedTuple):
    module: str
    adapter: Callable[[str, int, Ints, bool], Any]
    tasks: tuple[str, ...]  # for which it has a value at each node
    tightened: tuple[str, ...]  # those that have a setting to tighten


ADAPTERS = {
    "networkx": Library("networkx", _networkx, TASKS, ("pagerank",)),
    "igraph": Library("igraph", _igraph, TASKS, ("clustering",)),
    "networkit": Library("networkit", _networkit, TASKS, ("pagerank",)),
    "rustworkx": Library("rustworkx", _rustworkx, ("pagerank", "components", "distance"), ("pagerank",)),
    "scikit-network": Library("sknetwork", _scikit_network, ("pagerank", "components", "distance"), ("pagerank",)),
}
