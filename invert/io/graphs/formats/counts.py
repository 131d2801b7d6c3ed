"""The counts of nodes and edges that a file states, and how a row of them is told from an edge."""

import re

import numpy as np
import pyarrow as pa

from invert.io.buffers import to_numpy
from invert.io.graphs.listing import Listing

COUNT = re.compile(r"0|[1-9][0-9]{0,17}")
# With this many lines, a number that counts them is no coincidence.
FEWEST_TO_TRUST_COUNTS = 10


def stated_counts(row: list[str], rows: int) -> list[tuple[int, int]]:
    """Return the counts of nodes and edges that a row may give: ``n m``, or ``n n m`` as for a matrix.

    Above many rows, where chance is ruled out, ``m n`` and a third number that says something else are tried too.
    """
    if len(row) not in (2, 3) or not all(map(COUNT.fullmatch, row)):
        return []
    first, second, last = int(row[0]), int(row[1]), int(row[-1])
    if len(row) == 3 and first == second:
        return [(first, last)]
    if rows >= FEWEST_TO_TRUST_COUNTS:
        return [(first, second), (second, first)]
    return [(first, second)] if len(row) == 2 else []


def is_edge_count(stated: int, rows: int) -> bool:
    """An undirected edge may be counted once and listed both ways, or the reverse."""
    return rows > 0 and (stated in (rows, 2 * rows) or 2 * stated == rows)


def fits_counts(listing: Listing, nodes: int, edges: int) -> bool:
    """Tell whether the rows below ``nodes edges`` fit it better than a row that is an edge would by chance."""
    if listing.names.type != pa.int64():
        return len(listing.names) <= nodes and {str(nodes), str(edges)}.isdisjoint(listing.names.to_pylist())
    numbers = to_numpy(listing.names, np.int64)
    if len(listing) < FEWEST_TO_TRUST_COUNTS:
        return 1 < len(numbers) == nodes >= int(numbers.max()) and edges not in numbers
    return len(numbers) == nodes or nodes / 2 <= int(numbers.max()) <= nodes


def could_be_counts(listing: Listing, nodes: int, edges: int) -> bool:
    """Tell whether a first row that was kept bounds the other ids, and counts the rows or names a node of its own."""
    if listing.names.type != pa.int64() or len(listing) < 2 or nodes < len(listing.names) - 2:
        return False
    numbers = to_numpy(listing.names, np.int64)
    others = numbers[np.concatenate([listing.edges.sources[1:], listing.edges.targets[1:]])]
    return bool(others.max() <= nodes and (edges > others.max() or is_edge_count(edges, len(listing) - 1)))


def with_counted_nodes(listing: Listing, count: int, size: int) -> Listing:
    from_zero = listing.names.type == pa.int64() and 0 in to_numpy(listing.names, np.int64)
    return listing.with_stated_nodes(0 if from_zero else 1, count, size)


def count_note(name: str, stated: int, found: int, what: str = "edges") -> str:
    return f"{name} states {stated:,} {what} but holds {found:,}. If it was cut off, copy it again."
