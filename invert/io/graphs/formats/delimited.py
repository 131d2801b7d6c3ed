"""CSV and TSV edge lists. `edge_list` reads them, and looser ones."""

from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa

from invert.io.atomic import Destination, Outputs, check_writable
from invert.io.graphs.formats import edge_list
from invert.io.graphs.formats.metadata import isolated_node_warnings, listed_edges
from invert.io.graphs.formats.protocol import SEPARATORS, Writer
from invert.io.graphs.ids import quoted, spreadsheet_ids
from invert.io.graphs.lines import LineForm, write_lines
from invert.model.certificate import Certificate
from invert.model.graph import Edges, Graph


def check(destination: Destination, ids: pa.Array | None, weighted: bool) -> None:
    check_writable(destination.path)


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    ids, warnings = spreadsheet_ids(graph.ids, destination.path.name, destination.escape_formulas)
    with destination.open(outputs) as file:
        edges = listed_edges(graph, certificate)
        write_blocks(file, [edges], ids, weighted=edges.weights is not None, separator=SEPARATORS[destination.format])
    if certificate.undirected:
        warnings.append("This format cannot say that the graph is undirected, so pass --undirected to read it back.")
    return warnings + isolated_node_warnings(graph, certificate)


def write_blocks(
    file: BinaryIO,
    blocks: Iterable[Edges],
    ids: pa.Array | None = None,
    *,
    weighted: bool = False,
    separator: str = ",",
) -> None:
    """Write the header and the edges. Without ids, nodes are written as their numbers."""
    header = ["source", "target", "weight"] if weighted else ["source", "target"]
    file.write(f"{separator.join(header)}\n".encode())
    write_lines(file, blocks, LineForm.separated_by(separator), None if ids is None else quoted(ids, separator))


FORMAT = edge_list.FORMAT._replace(writer=Writer(check, write))
