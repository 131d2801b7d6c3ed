"""Edge lists. We write CSV and TSV, and also read SNAP-style text and what spreadsheets and other tools make of it."""

import re
from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from invert.io.atomic import Destination, Outputs
from invert.io.buffers import first_empty, from_strings, to_numpy
from invert.io.graphs.columns import Columns, asked_columns, column_listing, given_columns, named_columns
from invert.io.graphs.formats.metadata import isolated_node_warnings, listed_edges
from invert.io.graphs.formats.protocol import SEPARATORS, Format, GraphFile
from invert.io.graphs.ids import quoted, spreadsheet_ids
from invert.io.graphs.lines import LineForm, write_lines
from invert.io.graphs.listing import Listing, by_name
from invert.io.table import Cells, excerpt
from invert.io.text.numbers import is_no_value, is_number
from invert.io.text.sniff import Layout
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph

_DIRECTION = re.compile(rb"(?im)^[ \t]*[#%]+[ \t]*(undirected|directed|sym|asym)\b")
# Unix time since 1973, in seconds down to nanoseconds; or a year, with or without month and day.
_TIME = re.compile(r"[1-9]\d{8,9}(?:\d{3}){0,3}(?:\.\d+)?|(?:19|20)\d\d(?:[01]\d[0-3]\d)?")
_COUNT = re.compile(r"0|[1-9][0-9]{0,17}")
# With this many edges, a first row that equals both counts is no coincidence.
_FEWEST_TO_TRUST_COUNTS = 10
_FEWEST_SHARED_NODES = 8  # a few small numbers are shared by chance, as by items and their ratings
_MOST_PLAIN_COLUMNS = 6
_PROBED_EDGES = 100_000
_MOST_SKIPPED_LINES = 10_000  # of each kind that are kept in case they are edges
_OR_NEIGHBOURS = "If each line is a node and its neighbours, pass --graph-format adjacency."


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
    opening = file.start.split(b"\n", int(layout.rows.numbers[0]) - 1)[:-1] if len(layout.rows) else [file.start]
    if direction := _DIRECTION.search(b"\n".join(opening)):
        earlier.undirected = direction[1].lower() in (b"undirected", b"sym")
        if not earlier.undirected:
            listing.notes.append("A comment in the edge list says that it is directed.")
    earlier.header, earlier.has_rows = header or earlier.header, earlier.has_rows or bool(len(layout.rows))
    listing.undirected |= earlier.undirected
    listing.notes[:0] = layout.notes
    listing.hand_typed = not file.in_manifest
    return listing


def _listing(file: GraphFile, layout: Layout, header: Sequence[str], weighted: bool | None) -> Listing:
    if asked := asked_columns(file.options):
        columns, notes = given_columns(asked, header, layout.width, file.name), list[str]()
    elif not all(map(is_number, header)):
        columns, notes = named_columns(header, file.name, layout.sample)
    else:
        columns, notes = _unnamed_columns(layout, weighted)
    wanted = sorted(set(columns.used))
    try:
        cells = dict(zip(wanted, layout.table(wanted).columns, strict=True))
    except InputError as error:
        raise error if header else InputError(f"{error} {_OR_NEIGHBOURS}") from None
    for index, what in ((columns.target, "a node"), (columns.weight, "the weight")):
        if not header and index is not None and (row := first_empty(cells[index])) is not None:
            place = layout.rows.place(row)
            raise InputError(f"{place}: {what} is missing. Fill it in or remove the line. {_OR_NEIGHBOURS}")
    listing = _below_first_row(file, layout, cells, columns, header)
    listing.notes += notes
    if len(listing) >= _FEWEST_TO_TRUST_COUNTS and not file.in_manifest and not _shares_ends(listing):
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
    readings = _counts(layout.sample[0], rows) if file.options.graph_header is None and not layout.header else []
    for nodes, edges in readings:
        if _is_edge_count(edges, rows) and _fits_counts(listing := from_row(1), nodes, edges):
            listing.notes.append(
                f"{layout.rows.cite(0)} was taken as the counts of nodes and edges. "
                "If it is an edge, pass --no-graph-header."
            )
            return _with_counted_nodes(listing, nodes, size)
    listing = from_row(0)
    if layout.doubt and layout.header:
        listing.notes.append(f"{layout.doubt} was taken as the header. If it is an edge, pass --no-graph-header.")
    elif layout.doubt or (readings and _could_be_counts(listing, *readings[0])):
        listing.opens_in_doubt = layout.doubt is not None
        listing.notes.append(
            f"{layout.rows.cite(0)} was read as an edge. If it is a header, or counts the nodes and edges, "
            "pass --graph-header."
        )
    for line, row in enumerate(layout.dialect.split(layout.headings.texts)):
        if counted := [nodes for nodes, edges in _counts(row, len(listing)) if _is_edge_count(edges, len(listing))]:
            listing = _with_counted_nodes(listing, counted[0], size)
        elif len(row) > 1 and all(map(is_number, row)) and len(row) != layout.width and not file.options.graph_header:
            raise InputError(
                f"{layout.headings.cite(line)} has {len(row)} fields where the table has {layout.width}. "
                f"If it is no edge, pass --graph-header. {_OR_NEIGHBOURS}"
            )
    return listing


def _counts(row: list[str], rows: int) -> list[tuple[int, int]]:
    """Return the counts of nodes and edges that a row may give: ``n m``, or ``n n m`` as for a matrix.

    Above many rows, where chance is ruled out, ``m n`` and a third number that says something else are tried too.
    """
    if len(row) not in (2, 3) or not all(map(_COUNT.fullmatch, row)):
        return []
    first, second, last = int(row[0]), int(row[1]), int(row[-1])
    if len(row) == 3 and first == second:
        return [(first, last)]
    if rows >= _FEWEST_TO_TRUST_COUNTS:
        return [(first, second), (second, first)]
    return [(first, second)] if len(row) == 2 else []


def _is_edge_count(stated: int, rows: int) -> bool:
    """An undirected edge may be counted once and listed both ways, or the reverse."""
    return rows > 0 and (stated in (rows, 2 * rows) or 2 * stated == rows)


def _fits_counts(listing: Listing, nodes: int, edges: int) -> bool:
    """Tell whether the rows below ``nodes edges`` fit it better than a row that is an edge would by chance."""
    if listing.names.type != pa.int64():
        return len(listing.names) <= nodes and {str(nodes), str(edges)}.isdisjoint(listing.names.to_pylist())
    numbers = to_numpy(listing.names, np.int64)
    if len(listing) < _FEWEST_TO_TRUST_COUNTS:
        return 1 < len(numbers) == nodes >= int(numbers.max()) and edges not in numbers
    return len(numbers) == nodes or nodes / 2 <= int(numbers.max()) <= nodes


def _could_be_counts(listing: Listing, nodes: int, edges: int) -> bool:
    """Tell whether a first row that was kept bounds the other ids, and counts the rows or names a node of its own."""
    if listing.names.type != pa.int64() or len(listing) < 2 or nodes < len(listing.names) - 2:
        return False
    numbers = to_numpy(listing.names, np.int64)
    others = numbers[np.concatenate([listing.edges.sources[1:], listing.edges.targets[1:]])]
    return bool(others.max() <= nodes and (edges > others.max() or _is_edge_count(edges, len(listing) - 1)))


def _with_counted_nodes(listing: Listing, count: int, size: int) -> Listing:
    from_zero = listing.names.type == pa.int64() and 0 in to_numpy(listing.names, np.int64)
    return listing.with_stated_nodes(0 if from_zero else 1, count, size)


def _unnamed_columns(layout: Layout, weighted: bool | None) -> tuple[Columns, list[str]]:
    """Take the first two columns that hold anything as the ends, and a third of numbers as the weights."""
    rows = [row for row in layout.sample if len(row) == layout.width] or [["?"] * layout.width]
    cells = list(zip(*rows, strict=True))
    filled = [index for index, column in enumerate(cells) if any(column)]
    if len(filled) < 3:
        return Columns(filled[0], filled[1]) if len(filled) == 2 else Columns(), []
    source, target, third = filled[:3]
    if len(filled) > _MOST_PLAIN_COLUMNS and len(layout.rows) <= 3:
        raise InputError(
            f"{layout.name} has {len(layout.rows)} rows of {layout.width:,} fields. If its edges are the columns, "
            "transpose it. If they are the rows, pass --graph-columns 1,2."
        )
    if not any(is_number(cell) or (cell and is_no_value(cell)) for cell in cells[third]) or _are_signs(cells[target]):
        return _among_names(layout, cells, filled[:3])
    if weighted is None and _opens_with_times(cells[source], set(cells[target]), set(cells[third])):
        return _chosen(target, third)
    if weighted is False:
        return Columns(source, target), []
    notes = []
    if all(_TIME.fullmatch(cell) for cell in cells[third]):
        notes.append("The third column was read as weights, but looks like times. If so, pass --unweighted.")
    elif weighted is None:
        notes.append(
            "With no header, the first two columns were read as the ends and the third column as weights. "
            "To change that, pass --unweighted or --graph-columns."
        )
    return Columns(source, target, third), notes


def _opens_with_times(first: Sequence[str], second: set[str], third: set[str]) -> bool:
    """Lists of contacts give a rising time, and then two columns that share their nodes."""
    if not all(map(_COUNT.fullmatch, first)) or not (second | third).isdisjoint(first):
        return False
    times = list(map(int, first))
    return times == sorted(times) and len(second & third) >= max(_FEWEST_SHARED_NODES, len(second) / 3, len(third) / 3)


def _chosen(source: int, target: int) -> tuple[Columns, list[str]]:
    note = f"Read edges from column {source + 1} to column {target + 1}. To change that, pass --graph-columns."
    return Columns(source, target), [note]


def _are_signs(cells: Sequence[str]) -> bool:
    return len(set(cells)) == 1 and re.fullmatch("[-=<>:\u2192]+", cells[0]) is not None


def _among_names(layout: Layout, cells: list[tuple[str, ...]], filled: list[int]) -> tuple[Columns, list[str]]:
    """Of three columns of names, the ends are the two that share some. The other holds a relation, a date or so."""
    source, second, third = filled

    def is_end(index: int) -> bool:
        both_numbers = all(map(is_number, cells[source] + cells[index]))
        return both_numbers or not set(cells[source]).isdisjoint(cells[index])

    if _are_signs(cells[second]) or is_end(second) != is_end(third):
        return _chosen(source, second if is_end(second) and not _are_signs(cells[second]) else third)
    raise InputError(
        f"{layout.rows.cite(0)} has {layout.width} fields, and it is unclear which are the ends of the edge. "
        f"Pass --graph-columns {source + 1},{second + 1} or the like. {_OR_NEIGHBOURS}"
    )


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
