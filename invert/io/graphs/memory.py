"""Read graphs that are already in memory. A library that is not loaded cannot have made the object."""

import sys
from typing import Any

import numpy as np
import pyarrow as pa

from invert.io.buffers import from_numpy, from_strings
from invert.io.graphs.columns import table_listing
from invert.io.graphs.listing import GraphOptions, Listing, by_number
from invert.io.table import MAX_NODES
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph


def read_object(source: Any, options: GraphOptions) -> Listing:
    graph = getattr(source, "_graph", source)  # that of a result
    if hasattr(graph, "gathered"):
        listing = _from_graph(graph.gathered())
        listing.undirected = graph is not source and source.certificate.undirected
        return listing
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source):
        return _from_matrix(source)
    if "networkx" in sys.modules and isinstance(source, sys.modules["networkx"].Graph):
        return _from_networkx(source)
    if "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame):
        columns = [_from_series(source.iloc[:, index]) for index in range(source.shape[1])]
        return table_listing(pa.Table.from_arrays(columns, list(map(str, source.columns))), "The DataFrame", options)
    if hasattr(source, "__arrow_c_stream__") and hasattr(source, "schema"):
        return table_listing(pa.table(source), "The table", options)
    raise InputError(
        f"A graph cannot be read from {type(source).__name__}. "
        "Pass a path, a scipy sparse matrix, a NetworkX graph, an Arrow table or a DataFrame."
    )


def _from_graph(graph: Graph) -> Listing:
    sources, targets, weights = graph.edges
    cells = None if weights is None else from_numpy(weights)
    return Listing("The graph", graph.ids, Edges(sources, targets), lambda row: f"The graph, edge {row + 1}", cells)


def _from_matrix(matrix: Any) -> Listing:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] > MAX_NODES:
        raise InputError(f"The matrix has shape {matrix.shape}. Pass a square one of up to {MAX_NODES:,} rows.")
    if np.iscomplexobj(matrix):
        raise InputError("The matrix is complex. Pass real weights of 0 or more.")
    entries = matrix.tocoo()
    stored = entries.data != 0
    rows, columns, values = entries.row[stored], entries.col[stored], entries.data[stored].astype(np.float64)
    names = from_numpy(np.arange(matrix.shape[0], dtype=np.int64))
    listing = by_number("The matrix", names, rows, columns, lambda at: f"The matrix, entry ({rows[at]}, {columns[at]})")
    listing.pairing, listing.weight_cells = "order", None if (values == 1).all() else from_numpy(values)
    return listing


def _from_networkx(graph: Any) -> Listing:
    name, names = "The NetworkX graph", [str(node) for node in graph]
    if len(set(names)) < len(names):
        raise InputError(f"{name} has two nodes with the same text, such as 1 and '1'. Relabel one of them.")
    position = {node: index for index, node in enumerate(graph)}
    rows = list(graph.edges(data="weight"))
    sources, targets = (np.array([position[row[end]] for row in rows], np.int32) for end in (0, 1))
    listing = Listing(name, from_strings(names), Edges(sources, targets), lambda at: f"{name}, edge {rows[at][:2]}")
    listing.undirected, listing.node_place = not graph.is_directed(), lambda _: name
    if any(weight is not None for *_, weight in rows):
        listing.weight_cells = from_strings(["1" if weight is None else str(weight) for *_, weight in rows])
        listing.notes.append("Read the edges' weight attribute as weights.")
    return listing


def _from_series(series: Any) -> pa.Array:
    try:
        values = pa.array(series)
        if not pa.types.is_nested(values.type):
            return values
    except (pa.ArrowException, OverflowError):
        pass
    return from_strings([str(value) for value in series])  # mixed types, or tuples
