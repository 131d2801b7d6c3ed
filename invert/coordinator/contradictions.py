"""Refuse a node table whose columns no simple graph can have together.

Each check is a necessary condition. A table that passes them all may still have no graph, and then the shape that is
achieved falls short.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from invert.io.scores.node_table import Matched
from invert.io.table import excerpt
from invert.model.arrays import Ints
from invert.model.shape import NodeColumns


class _Fault(NamedTuple):
    row: int | None  # None if no one node is to blame
    cause: str
    column: str  # leaving it out removes the contradiction


def refuse_contradictions(columns: NodeColumns, table: Matched) -> None:
    for check in (_within_rows, _degree_totals, _partners, _communities):
        for row, cause, column in check(columns, table):
            raise table.refusal(row, cause, column)


def _first_over(values: Ints, limits: Ints) -> list[int]:
    """The first row whose value passes its limit, if any does."""
    rows: list[int] = np.flatnonzero(values > limits)[:1].tolist()
    return rows


def _within_rows(columns: NodeColumns, table: Matched) -> Iterator[_Fault]:
    parts = (("mutual_degree", "out_degree"), ("mutual_degree", "in_degree"), ("community_degree", "out_degree"))
    for part, total in parts:
        values, limits = getattr(columns, part), getattr(columns, total)
        if values is not None and limits is not None:
            for row in _first_over(values, limits):
                cause = f"{table.title(part)} {values[row]:,} is more than {table.title(total)} {limits[row]:,}"
                yield _Fault(row, cause, part)
    if columns.out_degree is None or columns.in_degree is None:
        return
    neighbours = columns.out_degree + columns.in_degree  # at most, if the mutual ones are not known
    if columns.mutual_degree is not None:
        neighbours -= columns.mutual_degree
        for row in _first_over(neighbours, np.array(len(neighbours) - 1)):
            cause = (
                f"its degrees take {neighbours[row]:,} neighbours, and there are {len(neighbours) - 1:,} other nodes"
            )
            yield _Fault(row, cause, "mutual_degree")
    if columns.clustering is not None:
        for row in np.flatnonzero((columns.clustering > 0) & (neighbours < 2))[:1].tolist():
            cause = f"{table.title('clustering')} is {columns.clustering[row]:g}, but it has under two neighbours"
            yield _Fault(row, cause, "clustering")


def _degree_totals(columns: NodeColumns, table: Matched) -> Iterator[_Fault]:
    if columns.out_degree is not None and columns.in_degree is not None:
        leaving, entering = int(columns.out_degree.sum()), int(columns.in_degree.sum())
        if leaving != entering:
            cause = (
                f"{table.title('out_degree')} sums to {leaving:,} and {table.title('in_degree')} to {entering:,}, "
                "but each edge adds one to both. That happens when a table has only some of a graph's nodes"
            )
            yield _Fault(None, cause, "in_degree")
    if columns.mutual_degree is not None and (total := int(columns.mutual_degree.sum())) % 2:
        pair = "edge" if table.undirected else "mutual pair"
        cause = f"{table.title('mutual_degree')} sums to {total:,}, which is odd, but each {pair} adds two"
        yield _Fault(None, cause, "mutual_degree")


def _partners(columns: NodeColumns, table: Matched) -> Iterator[_Fault]:
    for name, other in (("out_degree", "in_degree"), ("mutual_degree", "mutual_degree")):
        leaving, entering = getattr(columns, name), getattr(columns, other)
        if leaving is None or entering is None or (short := _short_of_partners(leaving, entering)) is None:
            continue
        row, count = short
        who = "it" if count == 1 else f"it and the {count - 1:,} with the next most edges"
        cause = (
            f"{table.title(name)} is {leaving[row]:,}, but the other nodes' {table.title(other)} leaves too few "
            f"partners for {who}, unless edges repeat or loop"
        )
        yield _Fault(row, cause, other)


def _short_of_partners(leaving: Ints, entering: Ints) -> tuple[int, int] | None:
    """The Fulkerson-Chen-Anstee test, which for equal sequences is that of Erdős and Gallai.

    If the k nodes with most out-edges have more than can be received, return the first of them, and k.
    """
    n, order = len(leaving), np.lexsort([-entering, -leaving])
    entering, k = entering[order], np.arange(1, n + 1)
    # Each node receives at most min(entering, k) from those k, but only k - 1 if it is one of them.
    at_least = np.cumsum(np.bincount(entering, minlength=n + 1)[::-1])[::-1]
    is_capped = entering >= k
    capped: Ints = np.cumsum(is_capped) - np.cumsum(np.bincount(entering[is_capped], minlength=n))
    short = _first_over(np.cumsum(leaving[order]), np.cumsum(at_least[1:]) - capped)
    return (int(order[0]), short[0] + 1) if short else None


def _communities(columns: NodeColumns, table: Matched) -> Iterator[_Fault]:
    community, inner = columns.community, columns.community_degree
    if community is None or inner is None:
        return
    title, size = table.title("community_degree"), np.bincount(community)[community]

    def fault(row: int, cause: str) -> _Fault:
        return _Fault(row, f"{cause} (community {excerpt(table.labels[row])})", "community_degree")

    for row in _first_over(inner, size - 1):
        yield fault(row, f"{title} is {inner[row]:,}, but its community has {size[row] - 1:,} other nodes")
    if columns.out_degree is not None:
        outer, outside = columns.out_degree - inner, len(size) - size
        for row in _first_over(outer, outside):
            yield fault(row, f"{outer[row]:,} of its edges leave its community, but {outside[row]:,} nodes are outside")
    inside = np.bincount(community, inner).astype(np.int64)[community]
    if table.undirected:
        for row in np.flatnonzero(inside % 2)[:1].tolist():
            yield fault(row, f"{title} sums to an odd {inside[row]:,} in its community, but each edge there adds two")
    if columns.in_degree is not None:
        entering = np.bincount(community, columns.in_degree).astype(np.int64)[community]
        for row in _first_over(inside, entering):
            received = f"{table.title('in_degree')} to only {entering[row]:,}"
            yield fault(row, f"{title} sums to {inside[row]:,} in its community, but {received}")
