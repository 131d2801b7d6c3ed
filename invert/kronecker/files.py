"""The files that `generate` writes, each of which any worker can make alone."""

import io
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from invert.io.graphs.formats.parquet import ROW_GROUP_EDGES
from invert.io.manifest import Part
from invert.io.store.incidence import write_entries
from invert.io.store.shards import ShardFolder
from invert.model.arrays import Ints
from invert.model.graph import Edges
from invert.solvers.kronecker.product import Product, even_span

_EDGES_IN_BLOCK = 1 << 16  # with fewer, threads wait on each other for the interpreter
_SAMPLES, _EDGES_IN_SAMPLE = 64, 1024  # for the estimate of the size
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, and keep in step with no factor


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


@dataclass(frozen=True)
class Parts(Files):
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
class Incidence(Parts):
    """Row i is the edge that `Parts` writes i-th, which makes the matrix the Kronecker product of the factors' own."""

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
