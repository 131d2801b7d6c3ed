"""Matrix Market files. The entry in row i and column j is an edge from node i to node j."""

import re
from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from invert.io.atomic import Destination, Outputs, check_writable, is_stream
from invert.io.buffers import as_text, from_numpy
from invert.io.graphs.formats.metadata import (
    MAPPED,
    as_comments,
    mapped_listing,
    mapping_beside,
    mapping_path,
    write_mapping,
)
from invert.io.graphs.formats.numbering import Numbering
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.lines import LineForm, write_lines
from invert.io.graphs.listing import Listing, by_name, by_number, node_offsets, node_range, weights_from
from invert.io.table import Cells, excerpt, places_at
from invert.io.text.fields import split_at_blanks
from invert.io.text.lines import Lines
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph

_SIGNATURE = re.compile(rb"(?i)\s*%%? ?MatrixMarket")
_BANNER = re.compile(
    _SIGNATURE.pattern + rb"\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+(general|symmetric)"
)
_SIZES = re.compile(r"([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([0-9]{1,18}))?")
EDGES_AT_ONCE = 1 << 18


def check(destination: Destination, ids: pa.Array | None, weighted: bool) -> None:
    check_writable(destination.path)
    if ids is not None and not is_stream(destination.path) and Numbering(ids).first is None:
        check_writable(mapping_path(destination.path))


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    numbering, shape = Numbering(graph.ids), (graph.node_count, graph.node_count)
    first, rows = numbering.first, 1 + (np.arange(graph.node_count) if numbering.numbers is None else numbering.numbers)
    mapped = first is None and not is_stream(destination.path)
    comments, edges, symmetry = as_comments(certificate, mapped), graph.edges, "general"
    if certificate.undirected:
        edges, symmetry = edges.take(rows[edges.sources] >= rows[edges.targets]), "symmetric"  # the lower triangle
    with destination.open(outputs) as file:
        file.write(_header(shape, len(edges.sources), edges.weights is not None, comments, symmetry))
        write_lines(file, [edges], LineForm.separated_by(" "), as_text(from_numpy(rows)))
    if first is not None:
        return ["Matrix Market counts from 1, so node i is in row i + 1."] if first == 0 else []
    numbered = "Matrix Market cannot hold these ids, so nodes are numbered from 1 in the order of the scores."
    return write_mapping(graph.ids, 1, numbered, destination, outputs) if mapped else [numbered]


def write_blocks(
    file: BinaryIO, blocks: Iterable[Edges], shape: tuple[int, int], count: int, *, weighted: bool, mapped: bool = False
) -> None:
    """Write a matrix with node i in row i + 1. The format states the ``count`` of entries before them."""
    file.write(_header(shape, count, weighted, as_comments(None, mapped)))
    from_one = (
        Edges(np.add(edges.sources, 1, dtype=np.int64), np.add(edges.targets, 1, dtype=np.int64), edges.weights)
        for block in blocks
        for edges in block.slices(EDGES_AT_ONCE)
    )
    write_lines(file, from_one, LineForm.separated_by(" "), None)


def _header(
    shape: tuple[int, int], count: int, weighted: bool, comments: Sequence[str], symmetry: str = "general"
) -> bytes:
    banner = f"%%MatrixMarket matrix coordinate {'real' if weighted else 'pattern'} {symmetry}\n"
    remarks = "".join(f"% {comment}\n" for comment in comments)
    return f"{banner}{remarks}{shape[0]} {shape[1]} {count}\n".encode()


def read(file: GraphFile) -> Listing:
    if not (banner := _BANNER.match(file.start)):
        raise InputError(
            f"{file.name}, line 1: a graph starts with '%%MatrixMarket matrix coordinate', then real, "
            "integer or pattern, then general or symmetric. Save it as a real sparse matrix."
        )
    layout, kind, symmetry = (word.decode().lower() for word in banner.groups())
    lines = file.lines.content()
    if not len(lines):
        raise InputError(f"{file.name} ends before its size line. Copy it again.")
    sizes = _SIZES.fullmatch(lines.text(0))
    if not sizes or int(sizes[1]) != int(sizes[2]) or (sizes[3] is None) != (layout == "array"):
        raise InputError(
            f"{lines.place(0)}: {excerpt(lines.text(0))} is not the size of a square matrix. "
            "Write the node count twice, then the count of entries."
        )
    count, rows = int(sizes[1]), lines[1:]
    stated = int(sizes[3] or (count * count if symmetry == "general" else count * (count + 1) // 2))
    if len(rows) != stated:
        raise InputError(
            f"{file.name} states {stated:,} entries but holds {len(rows):,}. "
            "If it was cut off, copy it again; else correct its size line."
        )
    if layout == "array":
        listing = _dense_listing(file, rows, count, symmetry == "general")
    else:
        columns = split_at_blanks(rows)
        listing = _sparse_listing(file, rows, count, columns)
        listing.weight_cells = columns[2] if kind != "pattern" and len(columns) > 2 else None
    listing.undirected = symmetry == "symmetric"
    return listing


def _sparse_listing(file: GraphFile, rows: Lines, count: int, columns: Sequence[Cells]) -> Listing:
    if MAPPED.encode() in file.start:
        return mapped_listing(file.name, columns[0], columns[1], rows.place, file.path, 1, count)
    sources, targets = (node_offsets(ends, 1, count, rows.place) for ends in columns[:2])
    if not file.in_manifest:
        return by_number(file.name, node_range(file.name, 1, count, len(file.raw.data)), sources, targets, rows.place)
    # The nodes of a folder count from 0, and its manifest adds those without edges once for all parts.
    listing = by_name(file.name, from_numpy(sources), from_numpy(targets), rows.place)
    listing.pairing = "number"
    return listing


def _dense_listing(file: GraphFile, rows: Lines, count: int, general: bool) -> Listing:
    """The entries run down each column in turn: in a symmetric matrix, from the diagonal."""
    values = weights_from(rows.texts, rows.place)[0]
    filled = np.flatnonzero(values)
    targets, sources = np.divmod(filled, count) if general else (ends[filled] for ends in np.triu_indices(count))
    names = node_range(file.name, 1, count, len(file.raw.data))
    listing = by_number(file.name, names, sources, targets, places_at(rows.place, filled))
    listing.weight_cells = from_numpy(values[filled])
    return listing


FORMAT = Format(lambda file: bool(_SIGNATURE.match(file.start)), read, write, check, companions=mapping_beside)
