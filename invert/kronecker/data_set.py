"""A design as an LDBC Graphalytics data set."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import numpy as np

from invert.io.buffers import from_numpy
from invert.io.graphs.formats import graphalytics
from invert.io.graphs.lines import write_rows
from invert.io.graphs.references import algorithm_settings, with_lengths, write_reference
from invert.io.graphs.writing import chosen_references
from invert.io.manifest import Part
from invert.io.table_output import write_value_lines
from invert.kronecker.files import Files
from invert.kronecker.known_graph import KnownGraph
from invert.model.defaults import DAMPING
from invert.model.errors import InputError
from invert.solvers.kronecker.answers import UNREACHABLE
from invert.solvers.kronecker.digits import Integers, digits_of
from invert.solvers.kronecker.general.factors import GraphFactor
from invert.solvers.kronecker.product import sorted_edges

_NAME = "graph"
_REFERENCE_STEPS = 20  # of PageRank, as Graphalytics asks for a fixed number
# The question of `truth` for each algorithm that has a formula.
_QUESTIONS = {"bfs": "distance", "lcc": "clustering", "pr": "pagerank", "wcc": "component"}
_MOST_IN_MEMORY = 100_000_000  # edges or vertices for the other references, which take some 60 bytes for each
# For the estimate of the size: a value in the mean reference, an edge's length, and the whole .properties file.
_VALUE_BYTES, _LENGTH_BYTES, _PROPERTIES_BYTES = 14, 6, 500


def _with_formula(graph: KnownGraph) -> tuple[str, ...]:
    return tuple(name for name in _QUESTIONS if name != "wcc" or graph.components is not None)


def checked_references(graph: KnownGraph, asked: str | Sequence[str] | None) -> tuple[str, ...]:
    known = _with_formula(graph)
    names = chosen_references(asked, known)
    if (others := [name for name in names if name not in known]) and max(graph.edges, graph.vertices) > _MOST_IN_MEMORY:
        raise InputError(
            f"No formula gives {' or '.join(others)}, so the graph would be held in memory, where the limit is "
            f"{_MOST_IN_MEMORY:,} edges or vertices. Make it smaller, or pass --references {','.join(known)}."
        )
    return names


def check_data_set(graph: KnownGraph) -> None:
    if graph.weighted:
        raise InputError("Graphalytics' PageRank ignores weights. Pass --unweighted, or choose another --format.")
    if graph.self_loops:
        raise InputError(
            f"Graphalytics allows no self-loop, and this product has {graph.self_loops:,}. "
            "Take the loops out of one factor, or choose another --format."
        )


@dataclass(frozen=True)
class DataSet(Files):
    """An LDBC Graphalytics data set. A reference comes from a formula where there is one, else from the whole graph."""

    graph: KnownGraph
    algorithms: tuple[str, ...]

    @property
    def _listed_edges(self) -> int:
        return self.graph.edges if self.graph.directed else self.graph.edges // 2

    def names(self) -> list[str]:
        references = [f"-{name.upper()}" for name in self.algorithms]
        return [_NAME + ending for ending in (".e", ".v", *references, ".properties")]

    def estimated_sizes(self) -> list[int]:
        vertices, id_bytes = self.graph.vertices, len(str(self.graph.vertices // 2)) + 1
        references = [vertices * (id_bytes + _VALUE_BYTES)] * len(self.algorithms)
        edge_bytes = 2 * id_bytes + (_LENGTH_BYTES if "sssp" in self.algorithms else 0)
        return [self._listed_edges * edge_bytes, vertices * id_bytes, *references, _PROPERTIES_BYTES]

    def write(self, index: int) -> Part:
        name = self.names()[index]
        return self.folder.write_file(name, partial(self._write, name.removeprefix(_NAME)))

    def _write(self, ending: str, file: BinaryIO) -> int:
        if ending == ".e":
            blocks = sorted_edges(self.graph.factors, self.graph.scramble, self.graph.directed)
            graphalytics.write_blocks(file, map(with_lengths, blocks) if "sssp" in self.algorithms else blocks)
            return self._listed_edges
        if ending == ".v":
            for ids in self.graph.id_blocks(range(self.graph.vertices)):
                write_rows(file, from_numpy(ids), "\n")
        elif ending == ".properties":
            file.write(self._properties().encode())
        elif (name := ending[1:].lower()) in _with_formula(self.graph):
            write_value_lines(file, self._by_formula(_QUESTIONS[name]), " ")
        else:
            vertices = np.arange(self.graph.vertices)
            write_reference(file, name, self.product.whole(), vertices, self._source(), not self.graph.directed)
        return 0

    def _source(self) -> int:
        """A vertex on a leaf of every star, from which a search goes deeper than from the hub.

        In other factors it is on the node with most out-edges, from which a search is unlikely to end at once.
        """
        vertex = np.zeros(1, np.int64)
        for factor, place_value, _ in digits_of(self.graph.factors, vertex[:0]):
            vertex += place_value * (int(factor.out_degrees.argmax()) if isinstance(factor, GraphFactor) else 1)
        return int(vertex[0] if self.graph.scramble is None else self.graph.scramble.apply(vertex)[0])

    def _by_formula(self, question: str) -> Iterator[tuple[Integers, Integers]]:
        if question == "clustering":
            answer = self.graph.graphalytics_clustering()
        else:
            steps = _REFERENCE_STEPS if question == "pagerank" else None
            answer = self.graph.answerer(question, DAMPING, steps, self._source() if question == "distance" else None)
        for ids in self.graph.id_blocks(range(self.graph.vertices)):
            values = answer(ids)
            if question == "distance":
                values[values == UNREACHABLE] = np.iinfo(np.int64).max
            yield ids, values

    def _properties(self) -> str:
        settings = {
            "vertex-file": f"{_NAME}.v",
            "edge-file": f"{_NAME}.e",
            "meta.vertices": self.graph.vertices,
            "meta.edges": self._listed_edges,
            "directed": str(self.graph.directed).lower(),
            **algorithm_settings(self.algorithms, self._source(), DAMPING, _REFERENCE_STEPS),
        }
        return graphalytics.properties_text(_NAME, settings, ["generator: invert"])
