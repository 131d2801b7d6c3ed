"""Read GraphML as a stream. Entity declarations are refused, so nothing is expanded or fetched."""

from array import array
from xml.parsers import expat

import numpy as np

from invert.io.buffers import from_strings
from invert.io.graphs.listing import Listing
from invert.io.graphs.node_index import MISSING, NodeIndex
from invert.io.source import RawInput
from invert.model.arrays import Ints
from invert.model.errors import InputError

NAMESPACE = "http://graphml.graphdrawing.org/"
# igraph, yEd and Gephi make up node ids and keep the real ones in such attributes.
LABEL_ATTRIBUTES = ("name", "label")


def parse(raw: RawInput, index: NodeIndex) -> Listing:
    document = _Document(raw.name)
    document.read(raw.data)
    positions, notes = document.node_positions(index)
    weighted = document.weights or document.default_weight is not None
    default = document.default_weight or "1"
    return Listing(
        raw.name,
        positions[np.asarray(document.sources)],
        positions[np.asarray(document.targets)],
        from_strings([document.weights.get(edge, default) for edge in range(len(document.sources))])
        if weighted
        else None,
        lambda edge: f"{raw.name}, line {document.edge_lines[edge]}",
        np.asarray(document.undirected).astype(np.bool_),
        notes,
    )


class _Document:
    """Collects nodes, numbered as they are first mentioned, and edges between those numbers."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.nodes: dict[str, int] = {}
        self.node_lines, self.edge_lines = array("q"), array("q")
        self.sources, self.targets, self.undirected = array("q"), array("q"), array("b")
        self.weights: dict[int, str] = {}
        self.default_weight: str | None = None
        self.labels: dict[str, dict[int, str]] = {attribute: {} for attribute in LABEL_ATTRIBUTES}
        self._attribute_of_key: dict[str, str] = {}
        self._open: list[tuple[str, dict[str, str]]] = []
        self._text: list[str] = []
        self._edge_defaults: list[bool] = []
        self._graph_count = 0
        self._parser = expat.ParserCreate(namespace_separator=" ")

    def read(self, data: bytes) -> None:
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append
        self._parser.EntityDeclHandler = self._refuse_entity
        try:
            self._parser.Parse(data, True)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:  # the last two: an unknown encoding
            raise InputError(f"{self.name} is not valid XML ({error}). Export it again, in UTF-8.") from error
        if self._graph_count != 1:
            raise InputError(f"{self.name} holds {self._graph_count} GraphML graphs. Save exactly one in it.")

    def node_positions(self, index: NodeIndex) -> tuple[Ints, list[str]]:
        """Match nodes by their ids or, failing that, by an attribute that names them all."""
        try:
            return index.require(from_strings(list(self.nodes)), self._node_place), []
        except InputError:
            for attribute, labels in self.labels.items():
                names = from_strings([labels.get(node, "") for node in range(len(self.nodes))])
                found = index.positions(names)
                if MISSING not in found and len(np.unique(found)) == len(found):
                    return found, [f"Matched nodes to scores by their {attribute} attribute."]
            raise

    def _node_place(self, node: int) -> str:
        return f"{self.name}, line {self.node_lines[node]}"

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        if namespace and not namespace.startswith(NAMESPACE):
            tag = name
        if not self._open and tag != "graphml":
            raise self._problem("this is XML, but not GraphML. Export the graph as GraphML or CSV.")
        self._open.append((tag, attributes))
        self._text.clear()
        if tag == "edge":
            self._add_edge(attributes)
        elif tag == "node":
            self._node(attributes.get("id"))
        elif tag == "graph":
            self._graph_count += not self._edge_defaults
            self._edge_defaults.append(attributes.get("edgedefault") == "undirected")
        elif tag == "key":
            key = attributes.get("id", "")
            self._attribute_of_key[key] = attributes.get("attr.name", key).lower()
        elif tag == "hyperedge":
            raise self._problem("PageRank is not defined on a hyperedge. Replace it with plain edges.")

    def _end(self, _name: str) -> None:
        tag, attributes = self._open.pop()
        if tag == "graph":
            self._edge_defaults.pop()
        elif tag in ("data", "default"):
            self._add_value(tag, attributes.get("key", ""), "".join(self._text))

    def _add_value(self, tag: str, key: str, value: str) -> None:
        owner, owner_attributes = self._open[-1]
        key = owner_attributes.get("id", "") if tag == "default" else key
        attribute = self._attribute_of_key.get(key, key)
        if attribute == "weight" and owner == "edge":
            self.weights[len(self.sources) - 1] = value
        elif attribute == "weight" and owner == "key" and owner_attributes.get("for", "all") in ("edge", "all"):
            self.default_weight = value
        elif attribute in self.labels and owner == "node":
            self.labels[attribute][self._node(owner_attributes.get("id"))] = value

    def _add_edge(self, attributes: dict[str, str]) -> None:
        if not self._edge_defaults:
            raise self._problem("this edge is outside any graph. Move it into the graph element.")
        self.sources.append(self._node(attributes.get("source")))
        self.targets.append(self._node(attributes.get("target")))
        self.edge_lines.append(self._parser.CurrentLineNumber)
        directed = attributes.get("directed")
        self.undirected.append(self._edge_defaults[-1] if directed is None else directed in ("false", "0"))

    def _node(self, name: str | None) -> int:
        if name is None:
            raise self._problem("a node needs an id, and an edge a source and a target. Add what is missing.")
        if name not in self.nodes:
            self.nodes[name] = len(self.nodes)
            self.node_lines.append(self._parser.CurrentLineNumber)
        return self.nodes[name]

    def _refuse_entity(self, *_declaration: object) -> None:
        raise self._problem("XML entities are not read, as they can fetch or explode. Remove the DOCTYPE.")

    def _problem(self, message: str) -> InputError:
        return InputError(f"{self.name}, line {self._parser.CurrentLineNumber}: {message}")
