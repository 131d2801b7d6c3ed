"""Matrix Market coordinate files. The entry in row i and column j is an edge from node i to node j."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa

from invert.io.atomic import Outputs, check_writable, is_stream
from invert.io.buffers import from_numpy
from invert.io.graphs.blocks import slices
from invert.io.graphs.columns import Columns
from invert.io.graphs.destination import Destination
from invert.io.graphs.lines import Layout, write_lines
from invert.io.graphs.listing import Listing
from invert.io.graphs.metadata import as_comments
from invert.io.graphs.node_index import NodeIndex
from invert.io.graphs.numbered import mapped_positions, renumber
from invert.io.graphs.numbering import MAPPED, first_of_range, mapping_path, natural_numbers, write_mapping
from invert.io.graphs.rows import Shape, lines_of, read_rows
from invert.io.source import RawInput
from invert.io.strings import as_text
from invert.io.text import TextInput, decode_text
from invert.model.arrays import Ints
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph

BANNER = re.compile(
    r"\s*%%?MatrixMarket\s+matrix\s+coordinate\s+(real|double|integer|pattern)\s+(general|symmetric)", re.I
)
SIZES = re.compile(r"\s*([0-9]{1,18})\s+([0-9]{1,18})\s+([0-9]{1,18})\s*")
EDGES_AT_ONCE = 1 << 18


def check(destination: Destination, ids: pa.Array | None, weighted: bool) -> None:
    check_writable(destination.path)
    if ids is not None and not is_stream(destination.path) and first_of_range(natural_numbers(ids)) is None:
        check_writable(mapping_path(destination.path))


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    numbers = natural_numbers(graph.ids)
    first = first_of_range(numbers)
    rows = np.arange(graph.node_count) + 1 if numbers is None or first is None else numbers + (1 - first)
    mapped = first is None and not is_stream(destination.path)
    comments = as_comments(certificate) + [MAPPED] * mapped
    with destination.open(outputs) as file:
        file.write(_header(graph.node_count, graph.edge_count, graph.edges.weights is not None, comments))
        write_lines(file, [graph.edges], Layout.separated_by(" "), as_text(from_numpy(rows)))
    if first is not None:
        return ["Matrix Market counts from 1, so node i is in row i + 1."] if first == 0 else []
    numbered = "Matrix Market cannot hold these ids, so nodes are numbered from 1 in the order of the scores."
    return write_mapping(graph.ids, 1, numbered, destination, outputs) if mapped else [numbered]


def write_blocks(
    file: BinaryIO,
    blocks: Iterable[Edges],
    node_count: int,
    edge_count: int,
    *,
    weighted: bool = False,
    mapped: bool = False,
) -> None:
    """Write a matrix with node i in row i + 1. The format states the count of edges before them."""
    file.write(_header(node_count, edge_count, weighted, [MAPPED] * mapped))
    from_one = (
        Edges(np.add(edges.sources, 1, dtype=np.int64), np.add(edges.targets, 1, dtype=np.int64), edges.weights)
        for block in blocks
        for edges in slices(block, EDGES_AT_ONCE)
    )
    write_lines(file, from_one, Layout.separated_by(" "), None)


def _header(node_count: int, edge_count: int, weighted: bool, comments: Sequence[str] = ()) -> bytes:
    banner = f"%%MatrixMarket matrix coordinate {'real' if weighted else 'pattern'} general\n"
    remarks = "".join(f"% {comment}\n" for comment in comments)
    return f"{banner}{remarks}{node_count} {node_count} {edge_count}\n".encode()


class _Header(NamedTuple):
    shape: Shape
    size: int
    entries: int
    symmetric: bool
    mapped: bool


def read(raw: RawInput, path: Path, index: NodeIndex) -> Listing:
    text = decode_text(raw)
    stated = read_header(text)
    listing = read_rows(text, stated.shape, index)
    if len(listing.sources) != stated.entries:
        raise InputError(
            f"{text.name} states {stated.entries:,} entries but holds {len(listing.sources):,}. "
            "If it was cut off, copy it again; else correct its size line."
        )
    positions, note = _row_positions(stated, path, index, text.name)
    listing.undirected = stated.symmetric
    listing.notes += note
    return renumber(listing, positions, 1)


def read_header(text: TextInput) -> _Header:
    banner = BANNER.match(text.data[:256].decode(errors="replace"))
    if not banner:
        raise InputError(
            f"{text.name}, line 1: a graph starts with '%%MatrixMarket matrix coordinate', then real, "
            "integer or pattern, then general or symmetric. Save it as a real sparse matrix."
        )
    end, mapped = 0, False
    for number, line in enumerate(lines_of(text.data), 1):
        end += len(line.encode())
        mapped |= MAPPED in line
        if not line.strip() or line.lstrip().startswith("%"):
            continue
        sizes = SIZES.fullmatch(line)
        if not sizes or int(sizes[1]) != int(sizes[2]):
            raise InputError(
                f"{text.name}, line {number}: {line.strip()[:60]!r} is not the size of a square matrix. "
                "Write the node count twice, then the count of entries."
            )
        columns = Columns() if banner[1].lower() == "pattern" else Columns(weight=2)
        shape = Shape(" ", len(columns.used), columns, end, number + 1)
        return _Header(shape, int(sizes[1]), int(sizes[3]), banner[2].lower() == "symmetric", mapped)
    raise InputError(f"{text.name} ends before its size line. Copy it again.")


def _row_positions(stated: _Header, path: Path, index: NodeIndex, name: str) -> tuple[Ints, list[str]]:
    """Return each row's position among the ids, and a note on how they were paired."""
    if stated.mapped:
        return mapped_positions(mapping_path(path), 1, index)
    if stated.size != len(index):
        raise InputError(
            f"{name} has {stated.size:,} rows, but there are {len(index):,} scores. Give each row a score."
        )
    first = first_of_range(index.numbers)
    if first is None or index.numbers is None:
        return np.arange(len(index)), ["Matrix Market holds no ids, so rows were paired with scores in order."]
    return np.argsort(index.numbers), ["Ids count from 0, so node i was read from row i + 1."] * (first == 0)
