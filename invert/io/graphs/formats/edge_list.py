"""Edge lists. We write CSV and TSV, and also read SNAP-style text and what spreadsheets and other tools make of it."""

import re
from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from invert.io.atomic import Destination, Outputs
from invert.io.buffers import first_empty, from_strings
from invert.io.graphs.columns import Columns, asked_columns, column_listing, given_columns, named_columns
from invert.io.graphs.formats.counts import (
    FEWEST_TO_TRUST_COUNTS,
    could_be_counts,
    count_note,
    fits_counts,
    is_edge_count,
    stated_counts,
    with_counted_nodes,
)
from invert.io.graphs.formats.metadata import isolated_node_warnings, listed_edges
from invert.io.graphs.formats.protocol import SEPARATORS, Format, GraphFile
from invert.io.graphs.formats.unnamed_columns import OR_NEIGHBOURS, unnamed_columns
from invert.io.graphs.formulas import spreadsheet_ids
from invert.io.graphs.ids import quoted
from invert.io.graphs.lines import LineForm, write_lines
from invert.io.graphs.listing import Listing, by_name
from invert.io.table import Cells, excerpt
from invert.io.text.numbers import is_number
from invert.io.text.sniff import Layout
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph

_DIRECTION = re.compile(rb"(?im)^[ \t]*[#%]+[ \t]*(undirected|directed|sym|asym)\b")
# SNAP writes "# Nodes: 4 Edges: 5", and KONECT "% 5 4 4" below the kind of graph.
_EDGE_COUNT = re.compile(rb"(?im)^#.*\bedges: *(\d{1,18})\b|\A% *(?:a?sym|bip)\b.*\n% *(\d{1,18})\b")
_PROBED_EDGES = 100_000  # nearly any graph has a node at both ends within these, which saves a pass
_MOST_SKIPPED_LINES = 10_000  # of each kind that are kept in case they are edges


def read(file: GraphFile, *, weighted: bool | None = None) -> Listing:
    """``weighted`` is what the file itself says of a third column without a name."""
    layout, earlier = file.layout, file.earlier
    if layout.width == 1 or (len(layout.headings) and not len(layout.rows) and not layout.header):
        lines = layout.headings if len(layout.headings) else layout.rows
        raise InputError(
            f"{lines.place(0)}: {excerpt(lines.text(0))} is not an edge. "
            "Write a source and a target on each line, separated by a comma, tab, semicolon or space."
        )
    header = layout.header or (earlier.header if len(earlier.header or ()) == layout.width else None)
    if len(layout.rows):
        listing = _listing(file, layout, header or (), False if file.options.unweighted else weighted)
    else:
        listing = by_name(file.name, from_strings([]), from_strings([]), layout.rows.place)
        listing.skipped = _skipped(layout, Columns())
        if layout.doubt and layout.header:
            listing.notes.append(_header_note(layout))
        elif not layout.header and not file.is_one_of_several:
            listing.notes.append(f"No line of {file.name} was read as an edge.")
    _heed_opening_comments(file, listing)
    earlier.header, earlier.has_rows = header or earlier.header, earlier.has_rows or bool(len(layout.rows))
    listing.undirected |= earlier.undirected
    listing.notes[:0] = layout.notes
    listing.hand_typed = not file.in_manifest
    return listing


def _heed_opening_comments(file: GraphFile, listing: Listing) -> None:
    """They may count the edges, and give the direction for this part and later ones."""
    rows = file.layout.rows
    above = file.start.split(b"\n", int(rows.numbers[0]) - 1)[:-1] if len(rows) else [file.start]
    opening = b"\n".join(above)
    if (counted := _EDGE_COUNT.search(opening)) and not file.is_one_of_several:
        stated = int(counted[1] or counted[2])
        if stated > len(listing) and not is_edge_count(stated, len(listing)):
            listing.notes.append(count_note(file.name, stated, len(listing)))
    if direction := _DIRECTION.search(opening):
        file.earlier.undirected = direction[1].lower() in (b"undirected", b"sym")
        if not file.earlier.undirected:
            listing.notes.append("A comment in the edge list says that it is directed.")


def _listing(file: GraphFile, layout: Layout, header: Sequence[str], weighted: bool | None) -> Listing:
    if asked := asked_columns(file.options):
        columns, notes = given_columns(asked, header, layout.width, file.name), list[str]()
    elif not all(map(is_number, header)):
        columns, notes = named_columns(header, file.name, layout.sample)
    else:
        columns, notes = unnamed_columns(layout, weighted)
    wanted = sorted(set(columns.used))
    try:
        cells = dict(zip(wanted, layout.table(wanted).columns, strict=True))
    except InputError as error:
        raise error if header else InputError(f"{error} {OR_NEIGHBOURS}") from None
    for index, what in ((columns.target, "a node"), (columns.weight, "the weight")):
        if not header and index is not None and (row := first_empty(cells[index])) is not None:
            place = layout.rows.place(row)
            raise InputError(f"{place}: {what} is missing. Fill it in or remove the line. {OR_NEIGHBOURS}")
    listing = _below_first_row(file, layout, cells, columns, header)
    listing.notes += notes
    if len(listing) >= FEWEST_TO_TRUST_COUNTS and not file.in_manifest and not _shares_ends(listing):
        source, target = (excerpt(listing.names[int(ends[0])]) for ends in listing.edges[:2])
        listing.notes.append(
            f"No node in {file.name} is both a source and a target. Unless the graph is bipartite, check that the file "
            f"lists edges: the first was read as from {source} to {target}."
        )
    listing.skipped = _skipped(layout, columns)
    return listing


def _shares_ends(listing: Listing) -> bool:
    is_source = np.zeros(len(listing.names), np.bool_)
    for sources, targets, _ in (listing.edges.take(slice(_PROBED_EDGES)), listing.edges):
        is_source[sources] = True
        if is_source[targets].any():
            return True
    return False


def _below_first_row(
    file: GraphFile, layout: Layout, cells: dict[int, Cells], columns: Columns, header: Sequence[str]
) -> Listing:
    """List the edges, and settle a first row that may be a header or the counts of nodes and edges."""

    def from_row(first: int) -> Listing:
        place = layout.rows[first:].place
        return column_listing(file.name, lambda index: cells[index][first:], columns, header, place)

    size, rows = len(file.raw.data), len(layout.rows) - 1
    readings = stated_counts(layout.sample[0], rows) if file.options.graph_header is None and not layout.header else []
    for nodes, edges in readings:
        if is_edge_count(edges, rows) and fits_counts(listing := from_row(1), nodes, edges):
            listing.notes.append(
                f"{layout.rows.cite(0)} was taken as the counts of nodes and edges. "
                "If it is an edge, pass --no-graph-header."
            )
            return with_counted_nodes(listing, nodes, size)
    listing = from_row(0)
    if layout.doubt and layout.header:
        listing.notes.append(_header_note(layout))
    elif layout.doubt or (readings and could_be_counts(listing, *readings[0])):
        listing.opens_in_doubt = layout.doubt is not None
        listing.notes.append(
            f"{layout.rows.cite(0)} was read as an edge. If it is a header, or counts the nodes and edges, "
            "pass --graph-header."
        )
    found = len(listing)
    for line, row in enumerate(layout.dialect.split(layout.headings.texts)):
        if counted := [nodes for nodes, edges in stated_counts(row, found) if is_edge_count(edges, found)]:
            listing = with_counted_nodes(listing, counted[0], size)
        elif len(row) > 1 and all(map(is_number, row)) and len(row) != layout.width and not file.options.graph_header:
            raise InputError(
                f"{layout.headings.cite(line)} has {len(row)} fields where the table has {layout.width}. "
                f"If it is no edge, pass --graph-header. {OR_NEIGHBOURS}"
            )
    return listing


def _header_note(layout: Layout) -> str:
    return f"{layout.doubt} was taken as the header. If it is an edge, pass --no-graph-header."


def _skipped(layout: Layout, columns: Columns) -> list[tuple[str, str, str]]:
    padding = "" if layout.expected.verbatim else None
    rows = (row for lines in layout.skipped for row in layout.dialect.split(lines.texts[:_MOST_SKIPPED_LINES], padding))
    return [
        (row[columns.source], row[columns.target], "" if columns.weight is None else row[columns.weight])
        for row in rows
        if len(row) == layout.width > 1
    ]


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    ids, warnings = spreadsheet_ids(graph.ids, destination.path.name, destination.escape_formulas)
    with destination.open(outputs) as file:
        edges = listed_edges(graph, certificate)
        write_blocks(file, [edges], ids, weighted=edges.weights is not None, separator=SEPARATORS[destination.format])
    if certificate.undirected:
        warnings.append("This format cannot say that the graph is undirected, so pass --undirected to read it back.")
    return warnings + isolated_node_warnings(graph, certificate)


def write_blocks(
    file: BinaryIO,
    blocks: Iterable[Edges],
    ids: pa.Array | None = None,
    *,
    weighted: bool = False,
    separator: str = ",",
) -> None:
    """Write the header and the edges. Without ids, nodes are written as their numbers."""
    header = ["source", "target", "weight"] if weighted else ["source", "target"]
    file.write(f"{separator.join(header)}\n".encode())
    write_lines(file, blocks, LineForm.separated_by(separator), None if ids is None else quoted(ids, separator))


FORMAT = Format(lambda _: True, read, write, has_columns=True)
