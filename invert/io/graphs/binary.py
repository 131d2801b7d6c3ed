"""Binary edge lists: a 32-byte header, then for each edge two int64 and, if weighted, a float64. Little-endian."""

import struct
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from invert.io.atomic import Outputs, check_writable, is_stream
from invert.io.buffers import from_numpy
from invert.io.graphs.blocks import slices
from invert.io.graphs.destination import Destination
from invert.io.graphs.listing import Listing
from invert.io.graphs.metadata import isolated_node_warnings
from invert.io.graphs.node_index import NodeIndex
from invert.io.graphs.numbered import mapped_positions, renumber
from invert.io.graphs.numbering import mapping_path, natural_numbers, write_mapping
from invert.io.source import RawInput, other_version
from invert.io.table import counted
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph

MAGIC = b"\x89INVERT\n"
VERSION = 1
HEADER = struct.Struct("<8sIIQQ")  # magic, version, flags, nodes, edges
WEIGHTED, MAPPED = 1, 2
EDGES_AT_ONCE = 1 << 16


def check(destination: Destination, ids: pa.Array | None, weighted: bool) -> None:
    if str(destination.path) == "-":
        raise InputError("The binary format is not sent to standard output. Name a file with --out.")
    check_writable(destination.path)
    if ids is not None and not is_stream(destination.path) and natural_numbers(ids) is None:
        check_writable(mapping_path(destination.path))


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    numbers = natural_numbers(graph.ids)
    blocks: Iterable[Edges] = [graph.edges]
    if numbers is not None:
        pieces = slices(graph.edges, EDGES_AT_ONCE)
        blocks = (Edges(numbers[piece.sources], numbers[piece.targets], piece.weights) for piece in pieces)
    mapped, weighted = numbers is None and not is_stream(destination.path), graph.edges.weights is not None
    with destination.open(outputs) as file:
        write_blocks(file, blocks, graph.node_count, graph.edge_count, weighted=weighted, mapped=mapped)
    if numbers is not None:
        return isolated_node_warnings(graph, certificate)
    numbered = "The binary format cannot hold these ids, so nodes are numbered from 0 in the order of the scores."
    return write_mapping(graph.ids, 0, numbered, destination, outputs) if mapped else [numbered]


def write_blocks(
    file: BinaryIO,
    blocks: Iterable[Edges],
    node_count: int,
    edge_count: int,
    *,
    weighted: bool = False,
    mapped: bool = False,
) -> None:
    """Write the header and the edges. ``mapped`` marks the numbers as standing for the ids in a mapping file."""
    file.write(HEADER.pack(MAGIC, VERSION, WEIGHTED * weighted + MAPPED * mapped, node_count, edge_count))
    buffer = np.empty(EDGES_AT_ONCE, _record(weighted))
    for block in blocks:
        for edges in slices(block, EDGES_AT_ONCE):
            records = buffer[: len(edges.sources)]
            records["source"], records["target"] = edges.sources, edges.targets
            if weighted:
                records["weight"] = edges.weights
            file.write(records.view(np.uint8).data)


def read(raw: RawInput, path: Path, index: NodeIndex) -> Listing:
    if len(raw.data) < HEADER.size or not raw.data.startswith(MAGIC):
        raise InputError(f"{raw.name} does not start as invert's binary edge lists do. Write or copy it again.")
    _, version, flags, _, edge_count = HEADER.unpack_from(raw.data)
    if version != VERSION:
        raise other_version(raw.name, version, VERSION)
    record = _record(bool(flags & WEIGHTED))
    if len(raw.data) != HEADER.size + edge_count * record.itemsize:
        raise InputError(f"{raw.name} does not hold the {edge_count:,} edges that it states. Copy it again.")
    records = np.frombuffer(raw.data, record, offset=HEADER.size)
    weights = from_numpy(records["weight"]) if flags & WEIGHTED else None
    ends = from_numpy(records["source"]), from_numpy(records["target"])
    listing = Listing(raw.name, *ends, weights, counted(raw.name, "edge"))
    if not flags & MAPPED:
        return listing
    positions, listing.notes = mapped_positions(mapping_path(path), 0, index)
    return renumber(listing, positions, 0)


def _record(weighted: bool) -> np.dtype[np.void]:
    return np.dtype([("source", "<i8"), ("target", "<i8")] + [("weight", "<f8")] * weighted)
