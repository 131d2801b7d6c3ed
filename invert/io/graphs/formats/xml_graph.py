"""The streaming parser that GraphML and GEXF share.

Entity declarations are refused, so nothing is expanded or fetched.
"""

import re
from abc import ABC, abstractmethod
from array import array
from xml.parsers import expat

import numpy as np

from invert.io.buffers import from_strings
from invert.io.graphs.formats.protocol import GraphFile
from invert.io.graphs.listing import Listing
from invert.model.errors import InputError
from invert.model.graph import Edges

OPENING = re.compile(rb"\s*<(?:\?xml|graphml|gexf|!DOCTYPE|!--)")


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

    @abstractmethod
    def end(self, tag: str, attributes: dict[str, str]) -> None:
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
