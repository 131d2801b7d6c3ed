"""GraphML, which lists every node and so keeps isolated ones.

It is read as a stream, which GEXF shares. Entity declarations are refused, so nothing is expanded or fetched.
"""

import html
import re
from abc import ABC, abstractmethod
from array import array
from collections.abc import Mapping
from xml.parsers import expat

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.atomic import Destination, Outputs, check_writable
from invert.io.buffers import as_text, concatenated, first_repeat, from_numpy, from_strings, holds_any
from invert.io.graphs.formats.metadata import describe, listed_edges
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.lines import LineForm, write_lines, write_rows
from invert.io.graphs.listing import Listing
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
PLAIN_EDGE = LineForm('<edge source="', '" target="', "", '"/>\n')
WEIGHTED_EDGE = PLAIN_EDGE._replace(before_weight='"><data key="weight">', end="</data></edge>\n")
# The graph's attribute that says where the ids are, if the nodes are numbered.
IDS_IN = "node_ids"
OPENING = re.compile(rb"\s*<(?:\?xml|graphml|gexf|!DOCTYPE|!--)")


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
    for character, reference in REFERENCES.items():
        if holds_any(text, character):
            text = pc.replace_substring(text, character, reference)
    return text


class XmlGraph(ABC):
    """Collects nodes, numbered as they are first mentioned, and edges between those numbers.

    ``open`` holds the tag and attributes of each element that has not ended, and ``text`` what the last one holds.
    """

    title: str

    def __init__(self, file: GraphFile) -> None:
        self.file = file
        self.open: list[tuple[str, dict[str, str]]] = []
        self.text: list[str] = []
        self.weights: dict[int, str] = {}
        self.default_weight: str | None = None
        # igraph, yEd and Gephi make up node ids and keep the real ones in such attributes.
        self.labels: dict[str, dict[int, str]] = {"name": {}, "label": {}}
        self._nodes: dict[str, int] = {}
        self._node_lines, self._edge_lines = array("q"), array("q")
        self._sources, self._targets, self._undirected = array("i"), array("i"), array("b")
        self._undirected_defaults: list[bool] = []
        self._graph_count, self._namespace = 0, ""
        self._parser = expat.ParserCreate(namespace_separator=" ")

    @abstractmethod
    def start(self, tag: str, attributes: dict[str, str]) -> None: ...

    def end(self, tag: str, attributes: dict[str, str]) -> None:  # noqa: B027
        """Take what an element held."""

    def read(self) -> Listing:
        self._parse()
        name, node_lines, edge_lines = self.file.name, self._node_lines, self._edge_lines
        edges = Edges(np.asarray(self._sources), np.asarray(self._targets))
        listing = Listing(name, from_strings(list(self._nodes)), edges, lambda at: f"{name}, line {edge_lines[at]}")
        listing.node_place = lambda node: f"{name}, line {node_lines[node]}"
        listing.undirected = np.asarray(self._undirected).astype(np.bool_)
        if self.weights or self.default_weight is not None:
            default = self.default_weight or "1"
            listing.weight_cells = from_strings([self.weights.get(edge, default) for edge in range(len(listing))])
        for key, labels in self.labels.items():
            if len(labels) == len(self._nodes):
                listing.aliases[f"{key} attribute"] = from_strings([labels[node] for node in range(len(labels))])
        return listing

    def add_graph(self, undirected: bool) -> None:
        self._graph_count += not self._undirected_defaults
        self._undirected_defaults.append(undirected)

    def add_edge(self, attributes: dict[str, str], undirected: bool | None) -> None:
        if not self._undirected_defaults:
            raise self.problem("this edge is outside any graph. Move it into the graph element.")
        self._sources.append(self.node(attributes.get("source")))
        self._targets.append(self.node(attributes.get("target")))
        self._edge_lines.append(self._parser.CurrentLineNumber)
        self._undirected.append(self._undirected_defaults[-1] if undirected is None else undirected)

    def weigh_last_edge(self, weight: str) -> None:
        self.weights[len(self._sources) - 1] = weight

    def node(self, name: str | None) -> int:
        if name is None:
            raise self.problem("a node needs an id, and an edge a source and a target. Add what is missing.")
        if name not in self._nodes:
            self._nodes[name] = len(self._nodes)
            self._node_lines.append(self._parser.CurrentLineNumber)
        return self._nodes[name]

    def problem(self, message: str) -> InputError:
        return InputError(f"{self.file.name}, line {self._parser.CurrentLineNumber}: {message}")

    def _parse(self) -> None:
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self.text.append
        self._parser.EntityDeclHandler = self._refuse_entity
        try:
            self._parser.Parse(self.file.raw.data, True)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:  # the last two: an unknown encoding
            raise InputError(f"{self.file.name} is not valid XML ({error}). Export it again, in UTF-8.") from error
        if self._graph_count != 1:
            raise InputError(f"{self.file.name} holds {self._graph_count} {self.title} graphs. Save exactly one in it.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        if not self.open:
            if tag != self.title.lower():
                raise self.problem(f"this is XML, but not {self.title}. Export the graph as GraphML or CSV.")
            self._namespace = namespace  # each version of a format has its own
        self.open.append((tag if namespace in ("", self._namespace) else name, attributes))
        self.text.clear()
        self.start(*self.open[-1])

    def _end(self, _name: str) -> None:
        tag, attributes = self.open.pop()
        if tag == "graph":
            self._undirected_defaults.pop()
        self.end(tag, attributes)

    def _refuse_entity(self, *_declaration: object) -> None:
        raise self.problem("XML entities are not read, as they can fetch or explode. Remove the DOCTYPE.")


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
