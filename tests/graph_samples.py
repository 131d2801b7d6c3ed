"""Small graphs and certificates for the tests of graph files."""

import numpy as np
import pyarrow as pa

from invert.io.graphs.listing import GraphOptions
from invert.io.graphs.reading import align, read_graph
from invert.model.certificate import Certificate
from invert.model.graph import Edges, Graph

PAIRS = [(0, 1), (0, 2), (1, 2), (2, 0), (2, 3)]


def id_array(ids):
    return pa.array(ids, pa.int64() if isinstance(ids[0], int) else pa.large_string())


def make_graph(ids, pairs=PAIRS, weights=None):
    sources, targets = np.array(pairs, np.int32).reshape(-1, 2).T
    return Graph(id_array(ids), Edges(sources, targets, None if weights is None else np.array(weights, float)))


def make_certificate(graph, damping=0.85, **changes):
    """Certify a graph's own PageRank, found by a dense solve."""
    count = graph.node_count
    links = np.zeros((count, count))
    np.add.at(links, graph.edges[:2], 1)
    links[links.sum(axis=1) == 0] = 1
    system = np.eye(count) - damping * (links / links.sum(axis=1, keepdims=True)).T + 1
    pagerank = np.linalg.solve(system, np.ones(count))
    counts = {
        "nodes": count,
        "edges": graph.edge_count,
        "sinks": 0,
        "self_loops": 0,
        "repeated_edges": 0,
        "components": 1,
    }
    errors = {
        "passed": True,
        "max_error": 2.5e-7,
        "median_error": 1e-8,
        "uncertainty": 1e-12,
        "tolerance": 1e-6,
        "worst": (),
    }
    return Certificate(
        norm_error=0.0,
        damping=damping,
        weighted=graph.edges.weights is not None,
        pagerank=pagerank / pagerank.sum(),
        **counts | errors | changes,
    )


def edge_rows(graph):
    """Return sorted (source id, target id[, weight]) tuples."""
    ids = graph.ids.to_pylist()
    columns = [column.tolist() for column in graph.edges if column is not None]
    return sorted((ids[source], ids[target], *rest) for source, target, *rest in zip(*columns, strict=True))


def read_over(source, ids, **options):
    """Return the graph over the ids of some scores, and the notes."""
    return align(read_graph(source, GraphOptions(**options), ids=ids), ids)


def read_rows(source, ids, **options):
    return edge_rows(read_over(source, id_array(ids), **options)[0])


def read_alone(source, use="pagerank", **options):
    """Return the ids, the edges in words such as ``a>b`` or ``a>b:2.5``, and the notes as one text."""
    loaded = read_graph(source, GraphOptions(**options), use)
    words = [f"{row[0]}>{row[1]}" + "".join(f":{weight:g}" for weight in row[2:]) for row in edge_rows(loaded.graph)]
    return loaded.graph.ids.to_pylist(), " ".join(words), " ".join(loaded.notes)
