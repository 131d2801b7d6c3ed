"""The files that `generate` writes, each of which any worker can make alone."""

import io
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from invert.io.buffers import from_numpy
from invert.io.graphs.formats import graph500, graphalytics
from invert.io.graphs.formats.parquet import ROW_GROUP_EDGES
from invert.io.graphs.lines import write_rows
from invert.io.graphs.references import algorithm_settings, with_lengths, write_reference
from invert.io.graphs.writing import check_format, chosen_references
from invert.io.manifest import Part
from invert.io.store.factors import read_factors
from invert.io.store.incidence import INCIDENCE_FORMATS, write_entries
from invert.io.store.shards import ShardFolder
from invert.io.tables import write_value_lines
from invert.kronecker.design import Design
from invert.kronecker.known_graph import KnownGraph
from invert.model.arrays import Ints
from invert.model.defaults import DAMPING
from invert.model.errors import InputError
from invert.model.graph import Edges
from invert.solvers.kronecker.answers import UNREACHABLE
from invert.solvers.kronecker.digits import Integers, digits_of
from invert.solvers.kronecker.general.factors import GraphFactor
from invert.solvers.kronecker.product import Product, even_span, sorted_edges

_EDGES_IN_PART = 1 << 22  # little to redo after a kill, and enough to be worth a file
_EDGES_IN_BLOCK = 1 << 16  # with fewer, threads wait on each other for the interpreter
_MOST_USUAL_PARTS = 1024
_SAMPLES, _EDGES_IN_SAMPLE = 64, 1024  # for the estimate of the size
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, and keep in step with no factor
_NAME = "graph"
_REFERENCE_STEPS = 20
_REFERENCES = {"bfs": "distance", "lcc": "clustering", "pr": "pagerank", "wcc": "component"}  # those with a formula
_MOST_IN_MEMORY = 100_000_000  # edges or vertices for the other references, which take some 60 bytes for each
_VALUE_BYTES = 14  # in the mean reference, for one vertex
_LENGTH_BYTES = 6
_PROPERTIES_BYTES = 500


@dataclass(frozen=True)
class Files(ABC):
    folder: ShardFolder
    product: Product
    ids: pa.Array | None

    @abstractmethod
    def names(self) -> list[str]: ...

    @abstractmethod
    def estimated_sizes(self) -> list[int]: ...

    @abstractmethod
    def write(self, index: int) -> Part: ...


def planned_files(
    source: Design | Path,
    out: Path,
    format: str,
    parts: int | None,
    incidence: str | None,
    hidden_manifest: bool,
    references: str | Sequence[str] | None,
) -> Files:
    """Without ``parts``, their number follows from the size alone, so that it is the same on any engine."""
    if incidence and format not in INCIDENCE_FORMATS:
        raise InputError(f"An incidence matrix cannot be {format}. Choose from {', '.join(INCIDENCE_FORMATS)}.")
    if isinstance(source, Design):
        product, ids, recipe = source._graph.product(), None, source._graph.recipe
        if format == "graphalytics":
            _check_data_set(source._graph)
            algorithms = _checked_references(source._graph, references)
            recipe = recipe if references is None else {**recipe, "references": algorithms}
            folder = ShardFolder(out, format, source.vertices, recipe, False, hidden_manifest)
            return _DataSet(folder, product, None, source._graph, algorithms)
        if format == "graph500":
            _check_graph500(source._graph)
    elif format == "graphalytics":
        raise InputError("Graphalytics' references are known for --stars and --product only. Choose another --format.")
    elif format == "graph500":
        raise InputError("Graph500 holds only undirected graphs, and a factor file's is directed. Write el or wel.")
    elif incidence:
        raise InputError("--incidence is for --stars and --product, whose vertices are numbers. Leave it out.")
    else:
        factors = read_factors(source)
        product, ids = Product(factors.graphs), factors.ids.take(from_numpy(factors.permutation))
        recipe = {"factors_crc32": f"{zlib.crc32(factors.encoded()):08x}", "measured": factors.measured}
        if product.edge_count >= 2**63:
            raise InputError(f"{source} makes too many edges to number in 64 bits. Use fewer or sparser factors.")
    check_format(format, weighted=product.weighted, references=references)
    parts = parts or min(1 << ((product.edge_count - 1) // _EDGES_IN_PART).bit_length(), _MOST_USUAL_PARTS)
    recipe = {**recipe, "parts": parts, **({"incidence": incidence} if incidence else {})}
    weighted = product.weighted and incidence != "out"
    folder = ShardFolder(out, format, product.node_count, recipe, weighted, hidden_manifest)
    return _Incidence(folder, product, ids, parts, incidence) if incidence else _Parts(folder, product, ids, parts)


def _check_graph500(graph: KnownGraph) -> None:
    if graph.directed or graph.self_loops:
        raise InputError("Graph500 holds only undirected graphs without loops. Choose such factors, or write el.")
    if graph.vertices > graph500.MOST_NODES:
        raise InputError(f"Graph500 numbers at most {graph500.MOST_NODES:,} vertices. Make fewer, or write binary.")


def _with_formula(graph: KnownGraph) -> tuple[str, ...]:
    return tuple(name for name in _REFERENCES if name != "wcc" or graph.components is not None)


def _checked_references(graph: KnownGraph, asked: str | Sequence[str] | None) -> tuple[str, ...]:
    known = _with_formula(graph)
    names = chosen_references(asked, known)
    if (others := [name for name in names if name not in known]) and max(graph.edges, graph.vertices) > _MOST_IN_MEMORY:
        raise InputError(
            f"No formula gives {' or '.join(others)}, so the graph would be held in memory, where the limit is "
            f"{_MOST_IN_MEMORY:,} edges or vertices. Make it smaller, or pass --references {','.join(known)}."
        )
    return names


def _check_data_set(graph: KnownGraph) -> None:
    if graph.weighted:
        raise InputError("Graphalytics' PageRank ignores weights. Pass --unweighted, or choose another --format.")
    if graph.self_loops:
        raise InputError(
            f"Graphalytics allows no self-loop, and this product has {graph.self_loops:,}. "
            "Take the loops out of one factor, or choose another --format."
        )


@dataclass(frozen=True)
class _Parts(Files):
    count: int

    def names(self) -> list[str]:
        return [self.folder.part_name(index) for index in range(self.count)]

    def estimated_sizes(self) -> list[int]:
        """Write stretches from all over the graph to memory, and scale up."""
        edges, sink = self.product.edge_count, io.BytesIO()
        numbers = np.arange(min(edges, _SAMPLES * _EDGES_IN_SAMPLE))
        if edges > len(numbers):
            starts = [int(at * _GOLDEN % 1 * (edges - _EDGES_IN_SAMPLE)) for at in range(1, _SAMPLES + 1)]
            numbers = np.add.outer(starts, range(_EDGES_IN_SAMPLE)).ravel()
        self._write_sample(sink, numbers)
        return [sink.tell() * edges // (len(numbers) * self.count)] * self.count

    def write(self, index: int) -> Part:
        span = even_span(self.product.edge_count, index, self.count)
        blocks = self.product.blocks(span, ROW_GROUP_EDGES if self.folder.format == "parquet" else _EDGES_IN_BLOCK)
        return self.folder.write_part(index, blocks, self.ids, len(span))

    def _write_sample(self, file: BinaryIO, numbers: Ints) -> None:
        self.folder.write_blocks(file, self.folder.listed([self.product.take(numbers)]), self.ids, len(numbers))


@dataclass(frozen=True)
class _Incidence(_Parts):
    """Row i is the edge that `_Parts` writes i-th, which makes the matrix the Kronecker product of the factors' own."""

    side: str

    def write(self, index: int) -> Part:
        span = even_span(self.product.edge_count, index, self.count)
        rows = (np.arange(first, min(first + ROW_GROUP_EDGES, span.stop)) for first in span[::ROW_GROUP_EDGES])
        blocks = zip(rows, self.product.blocks(span, ROW_GROUP_EDGES), strict=True)
        return self.folder.write_file(self.folder.part_name(index), partial(self._write, blocks, len(span)))

    def _write_sample(self, file: BinaryIO, numbers: Ints) -> None:
        self._write([(numbers, self.product.take(numbers))], len(numbers), file)

    def _write(self, blocks: Iterable[tuple[Ints, Edges]], count: int, file: BinaryIO) -> int:
        entries = (
            Edges(rows, edges.sources) if self.side == "out" else Edges(rows, edges.targets, edges.weights)
            for rows, edges in blocks
        )
        shape = self.product.edge_count, self.product.node_count
        write_entries(file, entries, self.folder.format, shape, count, self.folder.weighted)
        return count


@dataclass(frozen=True)
class _DataSet(Files):
    """An LDBC Graphalytics data set. A reference comes from a formula where there is one, else from the whole graph."""

    graph: KnownGraph
    algorithms: tuple[str, ...]

    @property
    def _listed_edges(self) -> int:
        return self.graph.edges if self.graph.directed else self.graph.edges // 2

    @property
    def _references(self) -> list[str]:
        return [f"-{name.upper()}" for name in self.algorithms]

    def names(self) -> list[str]:
        return [_NAME + ending for ending in (".e", ".v", *self._references, ".properties")]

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
            write_value_lines(file, self._reference(_REFERENCES[name]), " ")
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

    def _reference(self, question: str) -> Iterator[tuple[Integers, Integers]]:
        steps = _REFERENCE_STEPS if question == "pagerank" else None
        answer = self.graph.answerer(question, DAMPING, steps, self._source() if question == "distance" else None)
        if question == "clustering":
            answer = self.graph.graphalytics_clustering()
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
