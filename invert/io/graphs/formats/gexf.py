"""Gephi's GEXF, of any version. A graph that changes over time is read as all the edges that it ever has.

No library is used: NetworkX refuses versions that it does not know, and graphs with edges of both kinds.
"""

import re

from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.formats.xml_graph import OPENING, XmlGraph
from invert.io.graphs.listing import Listing


class _Gexf(XmlGraph):
    title = "GEXF"
    weight_key = "weight"
    is_dynamic = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "edge":
            self.add_edge(attributes, attributes["type"].lower() != "directed" if "type" in attributes else None)
            if "weight" in attributes:
                self.weigh_last_edge(attributes["weight"])
        elif tag == "node":
            node = self.node(attributes.get("id"))
            self.labels["label"][node] = attributes.get("label", attributes["id"])
        elif tag == "graph":
            self.add_graph(attributes.get("defaultedgetype", "undirected").lower() != "directed")
            self.is_dynamic = attributes.get("mode") == "dynamic"
        elif tag == "attribute" and self.open[-2][1].get("class") == "edge":
            if attributes.get("title", "").lower() == "weight":
                self.weight_key = attributes.get("id", "")
        elif tag == "attvalue" and attributes.get("for", attributes.get("id")) == self.weight_key:
            owner = self.open[-3][0] if len(self.open) > 2 else None
            if owner == "edge":
                self.weigh_last_edge(attributes.get("value", ""))

    def end(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "default" and len(self.open) > 1:
            (_, group), (_, attribute) = self.open[-2:]
            if group.get("class") == "edge" and attribute.get("id") == self.weight_key:
                self.default_weight = "".join(self.text)


def recognises(file: GraphFile) -> bool:
    return bool(OPENING.match(file.start) and re.search(rb"<(?:\w+:)?gexf\b", file.start))


def read(file: GraphFile) -> Listing:
    document = _Gexf(file)
    listing = document.read()
    if document.is_dynamic:
        listing.notes.append(f"{file.name} changes over time. Every edge was read, with the last weight given for it.")
    return listing


FORMAT = Format(recognises, read)
