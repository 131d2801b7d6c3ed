"""Which columns of a text without a header hold an edge's source, target and weight, judged by its first rows."""

import re
from collections.abc import Sequence

from invert.io.graphs.columns import Columns
from invert.io.graphs.formats.counts import COUNT
from invert.io.text.numbers import is_no_value, is_number
from invert.io.text.sniff import Layout
from invert.model.errors import InputError

OR_NEIGHBOURS = "If each line is a node and its neighbours, pass --graph-format adjacency."
# Unix time since 1973, in seconds down to nanoseconds; or a year, with or without month and day.
_TIME = re.compile(r"[1-9]\d{8,9}(?:\d{3}){0,3}(?:\.\d+)?|(?:19|20)\d\d(?:[01]\d[0-3]\d)?")
_FEWEST_SHARED_NODES = 8  # a few small numbers are shared by chance, as by items and their ratings
_MOST_PLAIN_COLUMNS = 6  # a table of up to three rows that is wider may lie on its side


def unnamed_columns(layout: Layout, weighted: bool | None) -> tuple[Columns, list[str]]:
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
    if not all(map(COUNT.fullmatch, first)) or not (second | third).isdisjoint(first):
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
        f"Pass --graph-columns {source + 1},{second + 1} or the like. {OR_NEIGHBOURS}"
    )
