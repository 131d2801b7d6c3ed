"""The edge lists of the GAP Benchmark Suite: ``source target`` in .el, and a weight after them in .wel.

There is no header or comment. GAP, networkit and rustworkx make a node of every number from 0 to the highest, so the
nodes are numbered that way. An undirected edge is listed in both directions, as the file cannot say that it is one.
"""

import re
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from invert.io.atomic import Destination, Outputs
from invert.io.graphs.formats.metadata import isolated_node_warnings, mapping_beside
from invert.io.graphs.formats.numbering import Numbering, check_with_mapping, has_mapping, unmarked_listing
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.lines import LineForm, write_lines
from invert.io.graphs.listing import Listing
from invert.io.text.fields import split_at_blanks
from invert.model.certificate import Certificate
from invert.model.graph import Edges, Graph

_FIRST_ROW = re.compile(rb"(\d+) \d+( [\d.e+-]+)?\n")
_EDITED_ROW = re.compile(rb"(?:[ \t]*(?:[#%].*)?\n)*+[ \t]*\d+[ \t]+\d+\s")  # below comments, and with any blanks
_LARGEST_WEIGHT = 2**31 - 1
WEIGHT_WARNING = (
    "GAP takes weights as 32-bit integers, and silently stops reading at the first that is not one. "
    "These are exact, so build it with WeightT as double in benchmark.h."
)


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    numbering = Numbering(graph.ids)
    edges = numbering.sorted(graph.edges)
    with destination.open(outputs) as file:
        write_blocks(file, [edges], destination.format, weighted=edges.weights is not None)
    is_plain = len(edges.sources) > 0 and edges.sources[0] == 0  # else its first row could pass for counts
    warnings = numbering.write_unmarked(graph, destination, outputs, always=not is_plain)
    return warnings + _weight_warnings(edges) + isolated_node_warnings(graph, certificate)


def write_blocks(file: BinaryIO, blocks: Iterable[Edges], format: str, *, weighted: bool) -> None:
    """Edges without weights get 1 in a .wel file."""
    write_lines(file, blocks, LineForm("", " ", " ", " 1\n" if format == "wel" and not weighted else "\n"), None)


def _weight_warnings(edges: Edges) -> list[str]:
    whole = edges.weights is None or np.array_equal(edges.weights, np.minimum(edges.weights // 1, _LARGEST_WEIGHT))
    return [] if whole else [WEIGHT_WARNING]


def recognises(file: GraphFile) -> bool:
    """Other lists have these extensions too, and may open with counts. Those are left to the sniffer."""
    is_named, first = file.extension in (".el", ".wel"), _FIRST_ROW.match(file.start)
    opens_with_numbers = first or not file.raw.data or (is_named and _EDITED_ROW.match(file.start))
    if (is_named and file.in_manifest) or (opens_with_numbers and has_mapping(file.path)):
        return True
    if first is None or not is_named or file.is_called_table:
        return False
    return first[1] == b"0" and (first[2] is not None) == (file.extension == ".wel")


def read(file: GraphFile) -> Listing:
    rows = file.lines.content()[1 if file.options.graph_header else 0 :]
    sources, targets, *weights = split_at_blanks(rows)
    listing = unmarked_listing(file, sources, targets, rows.place)
    listing.weight_cells = weights[0] if weights else None
    return listing


FORMAT = Format(recognises, read, write, check_with_mapping, companions=mapping_beside)
