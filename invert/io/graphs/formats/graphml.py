"""GraphML, which lists every node and so keeps isolated ones."""

import html
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.atomic import Destination, Outputs, check_writable
from invert.io.buffers import as_text, concatenated, first_repeat, from_numpy, holds_any
from invert.io.graphs.formats.metadata import describe, listed_edges
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.formats.xml_graph import OPENING, XmlGraph
from invert.io.graphs.lines import LineForm, write_lines, write_rows
from invert.io.graphs.listing import Listing
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Graph

# XML 1.0 has no way to write these, not even as references.
FORBIDDEN = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"
# Blanks need references too, or a parser turns them into spaces. The ampersand must go first.
_ESCAPES = {
    "&": "&amp;",
    "<": "&lt;",
    ">": "&gt;",
    '"': "&quot;",
    "\t": "&#9;",
    "\n": "&#10;",
    "\r": "&#13;",
}
PLAIN_EDGE = LineForm('<edge source="', '" target="', "", '"/>\n')
WEIGHTED_EDGE = PLAIN_EDGE._replace(before_weight='"><data key="weight">', end="</data></edge>\n")
# The graph's attribute that says where the ids are, if the nodes are numbered.
IDS_IN = "node_ids"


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
    labels, weighted = _attribute_values(graph.ids), graph.edges.weights is not None
    metadata = describe(certificate) | ({IDS_IN: "name"} if destination.numbered_ids else {})
    with destination.open(outputs) as file:
        file.write(_opening(weighted, certificate.undirected, metadata).encode())
        if destination.numbered_ids:
            names, labels = labels, concatenated("n", as_text(from_numpy(np.arange(graph.node_count))))
            write_rows(file, '<node id="', labels, '"><data key="name">', names, "</data></node>\n")
        else:
            write_rows(file, '<node id="', labels, '"/>\n')
        write_lines(file, [listed_edges(graph, certificate)], WEIGHTED_EDGE if weighted else PLAIN_EDGE, labels)
        file.write(b"</graph>\n</graphml>\n")
    return []


def _opening(weighted: bool, undirected: bool, metadata: Mapping[str, str | float]) -> str:
    keys = [(key, "graph", "string" if isinstance(value, str) else "double") for key, value in metadata.items()]
    if weighted:
        keys.append(("weight", "edge", "double"))
    if IDS_IN in metadata:
        keys.append(("name", "node", "string"))
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *(f'<key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>' for key, owner, kind in keys),
        f'<graph edgedefault="{"undirected" if undirected else "directed"}">',
        *(f'<data key="{key}">{html.escape(str(value))}</data>' for key, value in metadata.items()),
    ]
    return "\n".join(lines) + "\n"


def _attribute_values(ids: pa.Array) -> pa.Array:
    text = as_text(ids)
    for character, reference in _ESCAPES.items():
        if holds_any(text, character):
            text = pc.replace_substring(text, character, reference)
    return text


class _GraphML(XmlGraph):
    title = "GraphML"

    def __init__(self, file: GraphFile) -> None:
        super().__init__(file)
        self._attribute_of_key: dict[str, str] = {}
        self._is_numbered = False

    def read(self) -> Listing:
        listing = super().read()
        if not self._is_numbered:
            return listing
        names = listing.aliases.pop("name attribute", None)
        if names is None or first_repeat(names) is not None:
            listing.notes.append(f"Not every node in {listing.name} has a name of its own, so they go by their ids.")
        else:
            listing.aliases["id"], listing.names = listing.names, names
        return listing

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "edge":
            self.add_edge(attributes, attributes["directed"] in ("false", "0") if "directed" in attributes else None)
        elif tag == "node":
            self.node(attributes.get("id"))
        elif tag == "graph":
            self.add_graph(attributes.get("edgedefault") == "undirected")
        elif tag == "key":
            key = attributes.get("id", "")
            self._attribute_of_key[key] = attributes.get("attr.name", key).lower()
        elif tag == "hyperedge":
            raise self.problem("PageRank is not defined on a hyperedge. Replace it with plain edges.")

    def end(self, tag: str, attributes: dict[str, str]) -> None:
        if tag not in ("data", "default"):
            return
        owner, owner_attributes = self.open[-1]
        key = owner_attributes.get("id", "") if tag == "default" else attributes.get("key", "")
        attribute, value = self._attribute_of_key.get(key, key), "".join(self.text)
        if attribute == "weight" and owner == "edge":
            self.weigh_last_edge(value)
        elif attribute == "weight" and owner == "key" and owner_attributes.get("for", "all") in ("edge", "all"):
            self.default_weight = value
        elif attribute == IDS_IN and owner == "graph":
            self._is_numbered = value == "name"
        elif attribute in self.labels and owner == "node":
            self.labels[attribute][self.node(owner_attributes.get("id"))] = value


def recognises(file: GraphFile) -> bool:
    return bool(OPENING.match(file.start)) or file.extension == ".graphml"


FORMAT = Format(recognises, lambda file: _GraphML(file).read(), write, check)
