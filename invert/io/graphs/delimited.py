"""Write CSV and TSV edge lists. `edge_list` reads them, and looser ones."""

from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from invert.io.atomic import Outputs, check_writable
from invert.io.graphs.destination import Destination
from invert.io.graphs.formulas import escaped, formula_warnings
from invert.io.graphs.lines import Layout, write_lines
from invert.io.graphs.metadata import isolated_node_warnings
from invert.io.strings import as_text, concatenated, holds_any
from invert.model.certificate import Certificate
from invert.model.graph import Edges, Graph

SEPARATORS = {"csv": ",", "tsv": "\t"}


def check(destination: Destination, ids: pa.Array | None, weighted: bool) -> None:
    check_writable(destination.path)


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    ids, warnings = spreadsheet_ids(graph.ids, destination)
    with destination.open(outputs) as file:
        weighted = graph.edges.weights is not None
        write_blocks(file, [graph.edges], ids, weighted=weighted, separator=SEPARATORS[destination.format])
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
    write_lines(file, blocks, Layout.separated_by(separator), None if ids is None else quoted(ids, separator))


def spreadsheet_ids(ids: pa.Array, destination: Destination) -> tuple[pa.Array, list[str]]:
    """Return the ids to write to a file that a spreadsheet may open, and any warning about them."""
    if destination.escape_formulas:
        return escaped(ids), []
    return ids, formula_warnings(ids, "the output" if str(destination.path) == "-" else destination.path.name)


def quoted(ids: pa.Array, separator: str) -> pa.Array:
    """Return the ids as fields, in quotes only where RFC 4180 needs them."""
    text = as_text(ids)
    special = f'"\r\n{separator}'
    if not holds_any(text, special):
        return text
    in_quotes = concatenated('"', pc.replace_substring(text, '"', '""'), '"')
    return pc.if_else(pc.match_substring_regex(text, f"[{special}]"), in_quotes, text)
