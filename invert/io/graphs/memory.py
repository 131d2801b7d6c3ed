"""Read graphs that are already in memory. A library that is not loaded cannot have made the object."""

import sys
from typing import Any

import numpy as np
import pyarrow as pa

from invert.io.buffers import from_numpy, from_strings
from invert.io.graphs.columns import table_listing
from invert.io.graphs.listing import Listing
from invert.io.graphs.node_index import NodeIndex
from invert.model.errors import InputError
from invert.model.graph import Graph


def read_object(source: Any, index: NodeIndex) -> Listing:
    if isinstance(source, Graph):
        return _from_graph(source, index)
    if is_sparse_matrix(source):
        return _from_matrix(source, index)
    if is_networkx(source):
        return _from_networkx(source, index)
    if "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame):
        columns = [_from_series(source.iloc[:, at]) for at in range(source.shape[1])]
        return table_listing(pa.Table.from_arrays(columns, list(map(str, source.columns))), "The DataFrame")
    if hasattr(source, "__arrow_c_stream__") and hasattr(source, "schema"):
        return table_listing(pa.table(source), "The table")
    raise InputError(
        f"A graph cannot be read from {type(source).__name__}. "
        "Pass a path, a scipy sparse matrix, a NetworkX graph, an Arrow table or a DataFrame."
    )


def is_sparse_matrix(source: object) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source)


def is_networkx(source: object) -> bool:
    return "networkx" in sys.modules and isinstance(source, sys.modules["networkx"].Graph)


def _from_graph(graph: Graph, index: NodeIndex) -> Listing:
    positions = index.require(graph.ids, lambda _: "The graph")
    sources, targets, weights = graph.edges
    column = None if weights is None else from_numpy(weights)
    return Listing("The graph", positions[sources], positions[targets], column, lambda row: f"Edge {row + 1}")


def _from_matrix(matrix: Any, index: NodeIndex) -> Listing:
    if matrix.shape != (len(index), len(index)):
        raise InputError(
            f"The matrix has shape {matrix.shape}, but there are {len(index):,} scores. "
            "Pass a square matrix with a row for each score, in the same order."
        )
    if np.iscomplexobj(matrix):
        raise InputError("The matrix is complex. Pass real weights of 0 or more.")
    entries = matrix.tocoo()
    stored = entries.data != 0
    rows, columns, values = entries.row[stored], entries.col[stored], entries.data[stored].astype(np.float64)
    weights = None if (values == 1).all() else from_numpy(values)
    return Listing("The matrix", rows, columns, weights, lambda at: f"The matrix, entry ({rows[at]}, {columns[at]})")


def _from_networkx(graph: Any, index: NodeIndex) -> Listing:
    name = "The NetworkX graph"
    found = index.require(from_strings([str(node) for node in graph]), lambda _: name)
    if len(np.unique(found)) < len(found):
        raise InputError(f"{name} has two nodes with the same text, such as 1 and '1'. Relabel one of them.")
    position = dict(zip(graph, found.tolist(), strict=True))
    edges = list(graph.edges(data="weight"))
    sources, targets = (np.array([position[edge[end]] for edge in edges], np.int32) for end in (0, 1))
    weights, notes = None, []
    if any(weight is not None for *_, weight in edges):
        weights = from_strings(["1" if weight is None else str(weight) for *_, weight in edges])
        notes.append("Read the edges' weight attribute as weights.")
    undirected = not graph.is_directed()
    return Listing(name, sources, targets, weights, lambda at: f"{name}, edge {edges[at][:2]}", undirected, notes)


def _from_series(series: Any) -> pa.Array:
    try:
        values = pa.array(series)
        if not pa.types.is_nested(values.type):
            return values
    except (pa.ArrowException, OverflowError):
        pass
    return from_strings([str(value) for value in series])  # mixed types, or tuples
