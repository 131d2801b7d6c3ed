"""METIS and Chaco graphs, as in the 10th DIMACS challenge: ``n m [fmt [ncon]]``, then a line for each vertex.

Line i lists the neighbours of vertex i, from 1, and is blank if there are none. The three digits of ``fmt`` say
whether a line opens with a size, and with ``ncon`` vertex weights, and whether a weight follows each neighbour.
"""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.atomic import Destination, Outputs, is_stream
from invert.io.buffers import as_text, from_numpy, matches, text_scalar
from invert.io.graphs.formats.counts import count_note
from invert.io.graphs.formats.metadata import (
    MAPPED,
    as_comments,
    mapped_listing,
    mapping_beside,
    refuse_loops,
    write_mapping,
)
from invert.io.graphs.formats.numbering import Numbering, check_with_mapping
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.lines import ROWS_AT_ONCE, write_rows
from invert.io.graphs.listing import Listing, by_number, node_offsets, node_range
from invert.io.table import places_at
from invert.io.text.lines import Lines, Words
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Graph, edge_keys

_HEADER = re.compile(
    rb"(?:[ \t]*(?:%.*)?\n)*+[ \t]*(\d{1,18})[ \t]+(\d{1,18})(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,4}))?)?[ \t]*\n"
)
_EXTENSIONS = (".graph", ".metis", ".mgraph", ".chaco")
_OURS = b"% generator: invert\n"


class _Header(NamedTuple):
    """``leading`` counts the words before a line's first neighbour, and ``stride`` those for each neighbour."""

    line: int
    nodes: int
    edges: int
    leading: int
    stride: int

    @property
    def words(self) -> int:
        return self.nodes * self.leading + 2 * self.edges * self.stride


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    refuse_loops(graph.edges, "METIS")
    numbering, count = Numbering(graph.ids), graph.node_count
    sources, targets, _ = numbering.sorted(graph.edges)
    mapped = numbering.first is None and not is_stream(destination.path)
    starts = np.searchsorted(sources, np.arange(count + 1))
    with destination.open(outputs) as file:
        comments = "".join(f"% {comment}\n" for comment in as_comments(certificate, mapped))
        file.write(f"{comments}{count} {len(sources) // 2}\n".encode())
        for first in range(0, count, ROWS_AT_ONCE):
            bounds = starts[first : first + ROWS_AT_ONCE + 1]
            neighbours = as_text(from_numpy(targets[bounds[0] : bounds[-1]] + 1))
            lists = pa.LargeListArray.from_arrays(from_numpy(bounds - bounds[0]), neighbours)
            write_rows(file, pc.binary_join(lists, text_scalar(" ")), "\n")
    warnings = [] if len(sources) else ["The graph has no edges, and METIS's own programs refuse such a one."]
    if mapped:
        return write_mapping(graph.ids, 1, numbering.describe(1), destination, outputs) + warnings
    return warnings if numbering.first == 1 else [numbering.describe(1), *warnings]


def recognises(file: GraphFile) -> bool:
    if file.start.startswith(_OURS):
        return True
    header, is_named = _header(file), file.extension in _EXTENSIONS
    if header is None or file.is_called_table or not (is_named or header.nodes <= len(file.lines)):
        return False
    lines = _vertex_lines(file, header)
    if _has_words(lines[header.nodes :][:1]):
        return False
    words = Words(lines[: header.nodes])
    if len(np.unique(words.counts[words.counts > 0])) > 1:
        return is_named or len(words.texts) == header.words
    # Lines of one length may as well be edges below their counts, but those would not list each other.
    try:
        listing = read(file) if len(words.texts) == header.words else None
    except InputError:
        return False
    if listing is None or (listing.edges.sources == listing.edges.targets).any():
        return False
    return listing.undirected is True and (is_named or len(listing) > 0)


def read(file: GraphFile) -> Listing:
    if (header := _header(file)) is None:
        raise InputError(f"{file.name}: a METIS graph opens with the counts of its vertices and edges. Add them.")
    names, lines = node_range(file.name, 1, header.nodes, len(file.raw.data)), _vertex_lines(file, header)
    words = Words(lines[: header.nodes])
    # Editors drop the blank lines of the last vertices.
    if _has_words(lines[header.nodes :]) or (len(lines) < header.nodes and len(words.texts) != header.words):
        raise InputError(
            f"{file.name} states {header.nodes:,} vertices but has lines for {len(lines):,}. "
            "If it was cut off, copy it again; else correct its first line."
        )
    if (faulty := (words.counts < header.leading) | ((words.counts - header.leading) % header.stride != 0)).any():
        raise InputError(
            f"{lines.cite(int(faulty.argmax()))} lacks a weight that line {header.line} promises. Correct either line."
        )
    sources, positions = (array[:: header.stride] for array in words.after(header.leading))
    place = places_at(lines.place, sources)
    targets = node_offsets(words.at(positions), 1, header.nodes, place)
    if MAPPED.encode() in file.start:
        ends = from_numpy(sources + 1), from_numpy(targets + 1)
        listing = mapped_listing(file.name, *ends, place, file.path, 1, header.nodes)
    else:
        listing = by_number(file.name, names, sources, targets, place)
    listing.weight_cells = words.at(positions + 1) if header.stride > 1 else None
    listing.undirected = np.array_equal(np.sort(edge_keys(sources, targets)), np.sort(edge_keys(targets, sources)))
    if file.options.graph_format is None and file.extension not in _EXTENSIONS and not file.start.startswith(_OURS):
        listing.notes.append(f"{file.name} was read as a METIS graph. If it lists edges, pass --graph-format edges.")
    if not listing.undirected:
        listing.notes.append(f"Some vertices in {file.name} do not list each other, so it was read as directed.")
    elif (found := (len(listing) + int(np.count_nonzero(sources == targets))) // 2) != header.edges:
        listing.notes.append(count_note(file.name, header.edges, found))
    return listing


def _header(file: GraphFile) -> _Header | None:
    if not (found := _HEADER.match(file.start)):
        return None
    has_size, has_weights, has_edge_weights = (digit == "1" for digit in (found[3] or b"").decode().zfill(3))
    vertex_weights = max(int(found[4] or 1), 1) if has_weights else 0
    return _Header(found[0].count(b"\n"), int(found[1]), int(found[2]), has_size + vertex_weights, 1 + has_edge_weights)


def _vertex_lines(file: GraphFile, header: _Header) -> Lines:
    lines = file.lines[header.line :]
    return lines.without(lines.commented())


def _has_words(lines: Lines) -> bool:
    return bool(matches(lines.texts, r"[^\s\x1a]").any())


FORMAT = Format(recognises, read, write, check_with_mapping, companions=mapping_beside)
