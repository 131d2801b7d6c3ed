"""GraphML, which lists every node and so keeps isolated ones."""

import html
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from invert.io.atomic import Outputs, check_writable
from invert.io.graphs.destination import Destination
from invert.io.graphs.graphml_parser import parse
from invert.io.graphs.lines import Layout, write_lines, write_rows
from invert.io.graphs.listing import Listing
from invert.io.graphs.metadata import describe
from invert.io.graphs.node_index import NodeIndex
from invert.io.source import RawInput
from invert.io.strings import as_text, holds_any
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph

# XML 1.0 has no way to write these, not even as references.
FORBIDDEN = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"
# Blanks need references too, or a parser turns them into spaces. The ampersand must go first.
REFERENCES = {
    "&": "&amp;",
    "<": "&lt;",
    ">": "&gt;",
    '"': "&quot;",
    "\t": "&#9;",
    "\n": "&#10;",
    "\r": "&#13;",
}
PLAIN_EDGE = Layout('<edge source="', '" target="', "", '"/>\n')
WEIGHTED_EDGE = PLAIN_EDGE._replace(before_weight='"><data key="weight">', end="</data></edge>\n")


def check(destination: Destination, ids: pa.Array | None, weighted: bool) -> None:
    check_writable(destination.path)
    if ids is None or pa.types.is_integer(ids.type):
        return
    unwritable = ids.filter(pc.match_substring_regex(ids, FORBIDDEN))
    if len(unwritable):
        raise InputError(
            f"GraphML cannot hold the id {unwritable[0].as_py()[:40]!r}: XML forbids its control character. "
            "Write CSV or Parquet, or change the id."
        )


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    with destination.open(outputs) as file:
        weighted = graph.edges.weights is not None
        write_blocks(file, [graph.edges], graph.ids, weighted=weighted, metadata=describe(certificate))
    return []


def write_blocks(
    file: BinaryIO,
    blocks: Iterable[Edges],
    ids: pa.Array,
    *,
    weighted: bool = False,
    metadata: Mapping[str, str | float] | None = None,
) -> None:
    """Write a document with a node for each id, and the edges."""
    labels = _attribute_values(ids)
    file.write(_opening(weighted, metadata or {}).encode())
    write_rows(file, '<node id="', labels, '"/>\n')
    write_lines(file, blocks, WEIGHTED_EDGE if weighted else PLAIN_EDGE, labels)
    file.write(b"</graph>\n</graphml>\n")


def read(raw: RawInput, path: Path, index: NodeIndex) -> Listing:
    return parse(raw, index)


def _opening(weighted: bool, metadata: Mapping[str, str | float]) -> str:
    keys = [(key, "graph", "string" if isinstance(value, str) else "double") for key, value in metadata.items()]
    keys += [("weight", "edge", "double")] * weighted
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *(f'<key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>' for key, owner, kind in keys),
        '<graph edgedefault="directed">',
        *(f'<data key="{key}">{html.escape(str(value))}</data>' for key, value in metadata.items()),
    ]
    return "\n".join(lines) + "\n"


def _attribute_values(ids: pa.Array) -> pa.Array:
    text = as_text(ids)
    for character, reference in REFERENCES.items():
        if holds_any(text, character):
            text = pc.replace_substring(text, character, reference)
    return text
