"""The pair of CSV files that ``neo4j-admin database import`` takes: relationships, and beside them the nodes."""

import shlex
from collections.abc import Iterable
from dataclasses import replace
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from invert.io.atomic import Destination, Outputs, check_writable, is_gzip_name, is_stream, without_gz
from invert.io.buffers import as_text, from_numpy, holds_any
from invert.io.graphs.formats import edge_list
from invert.io.graphs.formats.metadata import listed_edges
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.formulas import spreadsheet_ids
from invert.io.graphs.ids import quoted
from invert.io.graphs.lines import ROWS_AT_ONCE, LineForm, write_lines, write_rows
from invert.io.graphs.listing import GraphOptions, Listing, distinct, renumbered
from invert.io.paths import AnyPath, is_file
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph

FOLDER_NODES = "nodes.csv"  # serves all the parts of a folder
_NODE_HEADER = b"id:ID,:LABEL\n"
RELATIONSHIP_HEADER = b":START_ID,:END_ID,:TYPE"


def check(destination: Destination, ids: pa.Array | None, weighted: bool) -> None:
    if is_stream(destination.path):
        raise InputError(f"{destination.path}: Neo4j imports a pair of files. Name one, such as graph.csv.")
    check_writable(destination.path)
    check_writable(nodes := _nodes_path(destination.path))
    if nodes.exists() and _nodes_file(nodes) is None:  # the scores may well have such a name
        raise InputError(f"{nodes} holds something else, and Neo4j's nodes would replace it. Give --out another name.")


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    ids, warnings = spreadsheet_ids(graph.ids, destination.path.name, destination.escape_formulas)
    edges, nodes = listed_edges(graph, certificate), destination._replace(path=_nodes_path(destination.path))
    with destination.open(outputs) as file:
        write_blocks(file, [edges], ids, weighted=edges.weights is not None, undirected=certificate.undirected)
    with nodes.open(outputs) as file:
        write_nodes(file, len(ids), ids)
    return [advice(nodes.path, destination.path, ids), *warnings]


def advice(nodes: AnyPath, relationships: AnyPath, ids: pa.Array | None, *flags: str) -> str:
    words = [f"--nodes={nodes}", f"--relationships={relationships}", *flags]
    if ids is not None and holds_any(as_text(ids), "\r\n"):
        words.append("--multiline-fields=true")
    return f"Load it with: neo4j-admin database import full neo4j {shlex.join(words)}"


def write_blocks(
    file: BinaryIO, blocks: Iterable[Edges], ids: pa.Array | None, *, weighted: bool, undirected: bool = False
) -> None:
    """Every relationship has a direction, so an undirected edge says what it is by its type."""
    kind = "UNDIRECTED" if undirected else "LINKS"
    file.write(RELATIONSHIP_HEADER + (b",weight:double\n" if weighted else b"\n"))
    form = LineForm("", ",", f",{kind},", "\n" if weighted else f",{kind}\n")
    write_lines(file, blocks, form, None if ids is None else quoted(ids, ","))


def write_nodes(file: BinaryIO, count: int, ids: pa.Array | None) -> None:
    """Without ids, nodes are written as their numbers."""
    file.write(_NODE_HEADER)
    for start in range(0, count, ROWS_AT_ONCE):
        stop = min(start + ROWS_AT_ONCE, count)
        write_rows(file, from_numpy(np.arange(start, stop)) if ids is None else quoted(ids[start:stop], ","), ",Node\n")


def recognises(file: GraphFile) -> bool:
    """A file that was saved again, say by a spreadsheet, still has its nodes beside it."""
    if file.own_header:
        return file.raw.data.startswith(RELATIONSHIP_HEADER)
    return b":START_ID" in file.start.upper() and not is_stream(file.path) and is_file(_nodes_path(file.path))


def read(file: GraphFile) -> Listing:
    """Read the relationships as any edge list, and add the nodes that we wrote beside them."""
    is_first = file.earlier.header is None  # of a folder's parts
    listing = edge_list.read(file)
    path = file.path.with_name(FOLDER_NODES) if file.in_manifest else _nodes_path(file.path)
    if not is_first or is_stream(file.path) or not is_file(path):
        return listing
    if (nodes := _nodes_file(path)) is None:
        listing.notes.append(f"{path} does not open with {_NODE_HEADER.decode().strip()}, so its nodes were not read.")
        return listing
    names, (positions, _) = distinct([listing.names, nodes.layout.table([0]).columns[0]])
    if len(names) > len(listing.names) and not file.in_manifest:
        listing.notes.append(f"Took {len(names) - len(listing.names):,} nodes without edges from {path}.")
    return replace(listing, names=names, edges=renumbered(listing.edges, positions))


def _nodes_path(relationships: AnyPath) -> AnyPath:
    stem = without_gz(relationships)
    name = stem.name.removesuffix(".csv") + (".nodes.csv.gz" if is_gzip_name(relationships) else ".nodes.csv")
    return stem.with_name(name)


def _nodes_file(path: AnyPath) -> GraphFile | None:
    file = GraphFile(path, GraphOptions(graph_format="csv", graph_header=True))
    return file if file.start.startswith(_NODE_HEADER) else None


FORMAT = Format(recognises, read, write, check, has_columns=True, companions=lambda path: [_nodes_path(path)])
