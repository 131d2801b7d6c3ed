"""Nodes as the numbers 0 to n - 1, for the formats whose readers make a node of every number up to the highest."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from invert.io.atomic import Destination, Outputs, check_writable, is_stream
from invert.io.buffers import from_numpy
from invert.io.graphs.formats.metadata import mapped_listing, mapping_path, write_mapping
from invert.io.graphs.formats.protocol import GraphFile
from invert.io.graphs.ids import first_of_range, natural_numbers
from invert.io.graphs.listing import Listing, by_name
from invert.io.paths import AnyPath, is_file
from invert.io.table import Cells, Place
from invert.model.graph import Edges, Graph, edge_keys


class Numbering:
    """Ids that count up from 0 or 1, which is then ``first``, keep their order. Others go in that of the scores."""

    def __init__(self, ids: pa.Array) -> None:
        numbers = natural_numbers(ids)
        self.first = first_of_range(numbers)
        self._ids = ids
        self.numbers = None if numbers is None or self.first is None else numbers - self.first

    @property
    def ids(self) -> pa.Array:
        """The id of each number."""
        return self._ids if self.numbers is None else self._ids.take(from_numpy(np.argsort(self.numbers)))

    def applied(self, blocks: Iterable[Edges]) -> Iterator[Edges]:
        numbers = self.numbers
        for edges in blocks:
            yield edges if numbers is None else Edges(numbers[edges.sources], numbers[edges.targets], edges.weights)

    def sorted(self, edges: Edges) -> Edges:
        """Return the edges between the numbers, by source and then target."""
        (edges,) = self.applied([edges])
        keys = edge_keys(edges.sources, edges.targets)
        return edges if (keys[1:] >= keys[:-1]).all() else edges.take(np.argsort(keys))

    def describe(self, first: int) -> str:
        """Tell the user how the nodes were numbered in a format that counts from ``first``."""
        if self.first is None:
            return f"This format cannot hold these ids, so nodes are numbered from {first} in the order of the scores."
        return f"This format counts from {first}, so id {self.first} is its node {first}, and so on."

    def write_unmarked(self, graph: Graph, beside: Destination, outputs: Outputs, *, always: bool = False) -> list[str]:
        """Write the ids beside a file that cannot say whether it needs them, and return warnings.

        Such a file is read with any mapping beside it, so an older one is replaced even if none is needed.
        """
        if is_stream(beside.path):
            return [] if self.first == 0 else [self.describe(0)]
        if self.first != 0:
            return write_mapping(self.ids, 0, self.describe(0), beside, outputs)
        if always or has_mapping(beside.path) or len(graph.edges.unlinked_nodes(graph.node_count)):
            write_mapping(self.ids, 0, "", beside, outputs)
        return []


def check_with_mapping(destination: Destination, ids: pa.Array | None, weighted: bool) -> None:
    check_writable(destination.path)
    if not is_stream(destination.path):
        check_writable(mapping_path(destination.path))


def has_mapping(path: AnyPath) -> bool:
    return not is_stream(path) and is_file(mapping_path(path))


def unmarked_listing(file: GraphFile, sources: Cells, targets: Cells, place: Place) -> Listing:
    """List edges between numbers, which stand for the ids in the mapping beside the file if there is one."""
    if has_mapping(file.path):
        return mapped_listing(file.name, sources, targets, place, file.path, 0)
    return by_name(file.name, sources, targets, place)
