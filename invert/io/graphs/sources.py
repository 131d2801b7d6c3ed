"""Where a graph comes from: a file or a folder of parts, each handed to its format, or an object in memory."""

import logging
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from invert.io.buffers import from_numpy, from_strings
from invert.io.graphs.columns import table_listing
from invert.io.graphs.formats import FORMATS, format_by_extension, load_format
from invert.io.graphs.formats.numbering import has_mapping
from invert.io.graphs.formats.protocol import EarlierParts, GraphFile
from invert.io.graphs.ids import NodeIndex
from invert.io.graphs.listing import GraphOptions, Listing, by_number, joined
from invert.io.manifest import check_whole, read_manifest
from invert.io.paths import AnyPath, is_file, with_ending
from invert.io.raw_input import is_folder, part_files
from invert.io.table import MAX_NODES, is_instance
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph
from invert.model.options import one_of

log = logging.getLogger(__name__)

# A damaged file of a format that states its counts may pass for one of a format that has no signature.
_COUNTED, _UNSIGNED = ("metis", "mtx"), ("adjacency", "matrix", "edges")


def read_path(
    path: AnyPath, options: GraphOptions, scored: NodeIndex | None, weighed: Callable[[Listing], Listing]
) -> Listing:
    """List the edges of a file, or of all the parts in a folder. ``weighed`` parses the weights of each."""
    if options.graph_format is not None:
        options = options._replace(graph_format=one_of("--graph-format", options.graph_format.lower(), tuple(FORMATS)))
    if not is_folder(path):
        file = GraphFile(_by_stem(path), options, scored)
        if _is_blank(file):
            raise InputError(f"{file.name} is empty, so it has no edges. Name a file that holds them.")
        return weighed(_read_file(file))
    check_whole(path)
    manifest, earlier, paths = read_manifest(path), EarlierParts(), _files_in(path)
    files = (GraphFile(part, options, scored, earlier, manifest is not None, len(paths) > 1) for part in paths)
    parts = [weighed(_read_file(file)) for file in files]
    listing = joined(str(path), parts)
    if manifest is None:
        return listing
    size = sum(part.bytes for part in manifest.parts or ())
    listing = listing.with_stated_nodes(0, manifest.identity["nodes"], size)
    listing.pairing = parts[0].pairing
    if manifest.identity["recipe"].get("undirected") is True:
        listing.undirected = True
    return listing


def _by_stem(path: AnyPath) -> AnyPath:
    """Graphalytics names a data set without an extension."""
    properties = with_ending(path, ".properties")
    return properties if not is_file(path) and is_file(properties) else path


def _is_blank(file: GraphFile) -> bool:
    """A file without edges is a graph if another lists its nodes. Binary numbers may look like blanks."""
    if format_by_extension(file.path) == "graphalytics" or file.start.strip():
        return False
    if not file.raw.data:
        return not has_mapping(file.path)
    return "graph500" not in (file.options.graph_format, format_by_extension(file.path))


def _files_in(folder: AnyPath) -> list[AnyPath]:
    if any(folder.glob("part-*")):
        return part_files(folder)
    # Graphalytics and KONECT keep descriptions beside the edges.
    found: list[AnyPath] = [*folder.glob("*.properties")] or [*folder.glob("*.e")]
    if not found and any(folder.glob("meta.*")):
        found = [*folder.glob("out.*")]
    if len(found) > 1:
        raise InputError(f"{folder} holds {len(found)} data sets. Name one, such as {min(found, key=str)}.")
    return found or part_files(folder)


def _read_file(file: GraphFile) -> Listing:
    name = file.options.graph_format or next(name for name in FORMATS if load_format(name).recognises(file))
    log.debug("%s is read as %s", file.path, name)
    format = load_format(name)
    if file.options.graph_columns is not None and not format.has_columns:
        raise InputError(f"{file.name} is read as {name}, which has no columns to choose. Leave out --graph-columns.")
    listing = format.read(file)
    named = format_by_extension(file.path)
    if name in _UNSIGNED and named in _COUNTED and not (file.options.graph_format or file.is_called_table):
        listing.notes.append(f"{file.name} does not fit {named}, so it was read as {name}. Check that it is whole.")
    return listing


def read_object(source: Any, options: GraphOptions) -> Listing:
    graph = getattr(source, "_graph", source)  # that of a result
    if hasattr(graph, "gathered"):
        listing = _from_graph(graph.gathered())
        listing.undirected = graph is not source and source.certificate.undirected
        return listing
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source):
        return _from_matrix(source)
    if is_instance(source, "networkx", "Graph"):
        return _from_networkx(source)
    if is_instance(source, "pandas", "DataFrame"):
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
