"""Binary edge lists: a 32-byte header, then for each edge two int64 and, if weighted, a float64. Little-endian."""

import struct
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from invert.io.atomic import Destination, Outputs, check_writable, is_stream
from invert.io.buffers import from_numpy
from invert.io.graphs.formats.metadata import (
    isolated_node_warnings,
    mapped_listing,
    mapping_beside,
    mapping_path,
    write_mapping,
)
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.ids import natural_numbers
from invert.io.graphs.listing import Listing, by_name
from invert.io.raw_input import other_version
from invert.io.table import counted
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph

MAGIC = b"\x89INVERT\n"
VERSION = 1
HEADER = struct.Struct("<8sIIQQ")  # magic, version, flags, nodes, edges
# An undirected edge is listed both ways, so a reader that does not know the flag still gets the same walk.
WEIGHTED, MAPPED, UNDIRECTED = 1, 2, 4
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
        pieces = graph.edges.slices(EDGES_AT_ONCE)
        blocks = (Edges(numbers[piece.sources], numbers[piece.targets], piece.weights) for piece in pieces)
    mapped, weighted = numbers is None and not is_stream(destination.path), graph.edges.weights is not None
    with destination.open(outputs) as file:
        counts = graph.node_count, graph.edge_count
        write_blocks(file, blocks, *counts, weighted=weighted, mapped=mapped, undirected=certificate.undirected)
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
    undirected: bool = False,
) -> None:
    """Write the header and the edges. ``mapped`` marks the numbers as standing for the ids in a mapping file."""
    flags = (WEIGHTED if weighted else 0) | (MAPPED if mapped else 0) | (UNDIRECTED if undirected else 0)
    file.write(HEADER.pack(MAGIC, VERSION, flags, node_count, edge_count))
    buffer = np.empty(EDGES_AT_ONCE, record_type(weighted))
    for block in blocks:
        for edges in block.slices(EDGES_AT_ONCE):
            records = buffer[: len(edges.sources)]
            records["source"], records["target"] = edges.sources, edges.targets
            if weighted:
                records["weight"] = edges.weights
            file.write(records.view(np.uint8).data)


def recognises(file: GraphFile) -> bool:
    return file.raw.data.startswith(MAGIC) or file.extension == ".bin"


def read(file: GraphFile) -> Listing:
    raw = file.raw
    flags, node_count, edge_count = read_header(raw.name, raw.data)
    record = record_type(bool(flags & WEIGHTED))
    if len(raw.data) != HEADER.size + edge_count * record.itemsize:
        raise InputError(f"{raw.name} does not hold the {edge_count:,} edges that it states. Copy it again.")
    records = np.frombuffer(raw.data, record, offset=HEADER.size)
    sources, targets, place = from_numpy(records["source"]), from_numpy(records["target"]), counted(raw.name, "edge")
    if flags & MAPPED:
        listing = mapped_listing(raw.name, sources, targets, place, file.path, 0, node_count)
    else:
        listing = by_name(raw.name, sources, targets, place)
    listing.weight_cells = from_numpy(records["weight"]) if flags & WEIGHTED else None
    listing.undirected = bool(flags & UNDIRECTED)
    return listing


def read_header(name: str, data: bytes) -> tuple[int, int, int]:
    """Return the flags and the counts of nodes and edges that ``data`` opens with."""
    if len(data) < HEADER.size or not data.startswith(MAGIC):
        raise InputError(
            f"{name} does not start as invert's binary edge lists do. Write or copy it again; "
            "if it is Graph500's, pass --graph-format graph500."
        )
    _, version, flags, node_count, edge_count = HEADER.unpack_from(data)
    if version != VERSION:
        raise other_version(name, version, VERSION)
    return flags, node_count, edge_count


def record_type(weighted: bool) -> np.dtype[np.void]:
    ends = [("source", "<i8"), ("target", "<i8")]
    return np.dtype([*ends, ("weight", "<f8")] if weighted else ends)


FORMAT = Format(recognises, read, write, check, companions=mapping_beside)
