"""The edge file of Graph500's reference code, version 3: 12 bytes for each undirected edge, and no header.

A record has the low 32 bits of both ends and then the next 16 of each, little-endian. The code takes a file only if
it has exactly edgefactor * 2^SCALE records, and otherwise overwrites it. It skips loops, so those fill the file up.
"""

import shlex
from collections.abc import Iterable
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invert.io.atomic import Destination, Outputs, is_gzip_name
from invert.io.buffers import from_numpy
from invert.io.graphs.formats import format_by_extension
from invert.io.graphs.formats.metadata import isolated_node_warnings, mapping_beside, refuse_loops
from invert.io.graphs.formats.numbering import Numbering, check_with_mapping, unmarked_listing
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.listing import Listing
from invert.io.paths import AnyPath
from invert.io.table import counted, places_at
from invert.model.arrays import Ints
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph

RECORD = np.dtype([("low", "<u4", 2), ("high", "<i2", 2)])
FOLDER_PADDING = "padding.graph500"  # with it, the parts of a folder join to a file of the right size
MOST_NODES = 1 << 47  # an end is signed
_UNPACKED_BYTES = 16  # two int64, as version 2 has by default
_LEAST_EDGE_FACTOR = 2  # the code sizes its array of degrees at half the records
_EDGES_AT_ONCE = 1 << 16


class Size(NamedTuple):
    """The two arguments with which the reference code takes the file."""

    scale: int
    edge_factor: int

    @classmethod
    def holding(cls, nodes: int, edges: int) -> "Size":
        scale = max(1, (nodes - 1).bit_length())
        return cls(scale, max(_LEAST_EDGE_FACTOR, -(-edges >> scale)))

    @property
    def records(self) -> int:
        return self.edge_factor << self.scale

    def advice(self, file: AnyPath) -> str:
        command = f"TMPFILE={shlex.quote(str(file))} REUSEFILE=1 graph500_reference_bfs {self.scale} {self.edge_factor}"
        return f"Graph500 overwrites the file unless its arguments fit the size, as in: {command}"


def check(destination: Destination, ids: pa.Array | None, weighted: bool) -> None:
    if str(destination.path) == "-" or is_gzip_name(destination.path):
        raise InputError(f"{destination.path}: Graph500 reads a plain binary file. Name one, such as graph.graph500.")
    check_with_mapping(destination, ids, weighted)


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    refuse_loops(graph.edges, "Graph500")
    numbering = Numbering(graph.ids)
    edges = numbering.sorted(graph.edges).one_way()
    size = Size.holding(graph.node_count, len(edges.sources))
    with destination.open(outputs) as file:
        write_blocks(file, [edges])
        write_padding(file, size.records - len(edges.sources))
    warnings = [*numbering.write_unmarked(graph, destination, outputs), size.advice(destination.path)]
    if format_by_extension(destination.path) != "graph500":
        warnings.append("The file has no signature, so pass --graph-format graph500 to read it back.")
    return warnings + isolated_node_warnings(graph, certificate)


def write_blocks(file: BinaryIO, blocks: Iterable[Edges]) -> None:
    """The caller gives each undirected edge once."""
    buffer = np.empty(_EDGES_AT_ONCE, RECORD)
    for block in blocks:
        for edges in block.slices(_EDGES_AT_ONCE):
            records = buffer[: len(edges.sources)]
            for end, nodes in enumerate((edges.sources, edges.targets)):
                records["low"][:, end], records["high"][:, end] = nodes, nodes.astype(np.int64, copy=False) >> 32
            file.write(records.view(np.uint8).data)


def write_padding(file: BinaryIO, records: int) -> None:
    """Write loops at node 0."""
    for start in range(0, records, _EDGES_AT_ONCE):
        file.write(bytes(min(_EDGES_AT_ONCE, records - start) * RECORD.itemsize))


def read(file: GraphFile) -> Listing:
    ends, notes = _ends(file)
    kept = np.flatnonzero(ends[:, 0] != ends[:, 1])
    place = places_at(counted(file.name, "edge"), kept)
    sources, targets = ends[kept, 0], ends[kept, 1]
    if (negative := np.minimum(sources, targets) < 0).any():
        raise InputError(f"{place(int(negative.argmax()))}: an end is negative. Check that this is Graph500's file.")
    listing = unmarked_listing(file, from_numpy(sources), from_numpy(targets), place)
    if loops := np.count_nonzero((ends[:, 0] == ends[:, 1]) & (ends[:, 0] > 0)):
        notes.append(f"Skipped {loops:,} loops in {file.name}, as Graph500 does.")
    listing.undirected = True
    listing.notes += notes
    return listing


def _ends(file: GraphFile) -> tuple[Ints, list[str]]:
    data = file.raw.data
    records = None if len(data) % RECORD.itemsize else np.frombuffer(data, RECORD)
    # Taken 12 bytes at a time, pairs of int64 would give ends past 2^32.
    if (records is None or records["high"].any()) and not file.in_manifest and len(data) % _UNPACKED_BYTES == 0:
        pairs = np.frombuffer(data, "<i8").reshape(-1, 2)
        if pairs.min() >= -1 and pairs.max() < 2**32:
            return pairs, [f"{file.name} was read as two int64 an edge, as version 2 of Graph500 writes it."]
    if records is None:
        raise InputError(f"{file.name} does not hold whole edges of {RECORD.itemsize} bytes. Copy it again.")
    return unpacked(records), []


def unpacked(records: NDArray[Any]) -> Ints:
    """Return a row of two ends for each record."""
    ends: Ints = records["high"].astype(np.int64) << 32 | records["low"]
    return ends


FORMAT = Format(
    lambda file: format_by_extension(file.path) == "graph500", read, write, check, companions=mapping_beside
)
