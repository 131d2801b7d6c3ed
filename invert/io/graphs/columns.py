"""Which columns of a table hold an edge's source, target and weight."""

import re
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import as_text, concatenated, matches, nulls_as_empty, whole
from invert.io.graphs.listing import GraphOptions, Listing, by_name, holds_numbers
from invert.io.scores.columns import names_score
from invert.io.table import Cells, Place, counted, excerpt
from invert.model.errors import InputError

_AFFIXES = "(?:node|vertex|page)?(?:{})(?:node|vertex|page|url)?(?:id|name)?"
_SOURCE = re.compile(_AFFIXES.format("source|src|from|start|origin"))
_TARGET = re.compile(_AFFIXES.format("target|tgt|trg|dst|dest|destination|to|end"))
_WEIGHT = re.compile("(?:edge)?(?:weights?|wt|w)")
_EDGE_ID = re.compile("(?:edge|link|arc|row|e)?(?:id|index|idx|no|nr|num|number)|edge|link|row")
# Neo4j's import headers, as in personId:START_ID(Person) and weight:float.
_NEO4J_END = re.compile(r"(?i).*:(start|end)_id(?:\((.*)\))?(?:\{.*\})?")
_NEO4J_TYPE = re.compile(r"(?i):(?:int|long|float|double|short|byte|string|number)$")
# Two names that differ in just such a pair of words are likely the ends: user1 and user2, parent and child.
_PAIRS = (
    "u v, i j, parent child, head tail, subject object, follower followee, follower followed, citing cited, "
    "sender receiver, sender recipient, left right"
)
_PAIRED_WORDS = [set(pair.split()) for pair in _PAIRS.split(",")]
_PAIRED_SUFFIXES = [{"1", "2"}, {"a", "b"}]
_SEARCHED_COLUMNS = 30  # every pair of them is tried
_SAMPLE_ROWS = 150  # as many as the sniffer takes of a text

UNDIRECTED_KEY = b"invert.undirected"  # in the metadata of the Arrow and Parquet tables that we write


class Columns(NamedTuple):
    """Column numbers, from 0. ``kind`` is a Type column, in which Gephi marks undirected edges."""

    source: int = 0
    target: int = 1
    weight: int | None = None
    kind: int | None = None

    @property
    def used(self) -> list[int]:
        return [column for column in self if column is not None]


def names_end(name: str) -> bool:
    """Tell whether a cell is a usual name for the column of sources or of targets."""
    return bool(_SOURCE.fullmatch(_bare(name)) or _TARGET.fullmatch(_bare(name)))


def paired_columns(header: Sequence[str]) -> tuple[int, int] | None:
    """Return the first two columns whose names are counterparts, as source and target."""
    words = [_words(name) for name in header[:_SEARCHED_COLUMNS]]
    for one, other in combinations(range(len(words)), 2):
        differing = [pair for pair in zip(words[one], words[other], strict=False) if pair[0] != pair[1]]
        if len(differing) != 1 or len(words[one]) != len(words[other]):
            continue
        first, second = differing[0]
        if _TARGET.fullmatch(first) and _SOURCE.fullmatch(second):
            return other, one
        if (_SOURCE.fullmatch(first) and _TARGET.fullmatch(second)) or {first, second} in _PAIRED_WORDS:
            return one, other
        if {first, second} in _PAIRED_SUFFIXES and len(words[one]) > 1 and one < 2 and not header[one][0].isdigit():
            return one, other
    return None


def named_columns(header: Sequence[str], name: str, sample: Sequence[Sequence[object]]) -> tuple[Columns, list[str]]:
    """Return the columns by their names, else the first two that have one, and notes. ``sample`` is some rows."""
    names, notes = [_bare(text) for text in header], []
    source, target = _find(_SOURCE, "source", names), _find(_TARGET, "target", names)
    weight = _find(_WEIGHT, "weight", names) if len(header) > 2 else None
    paired = paired_columns(header)
    # Beside another pair, columns named start and end are more likely times.
    if source is None or target is None or (paired and paired[0] < source and names[source] == "start"):
        source, target = paired or _first_two(header, weight, name, sample)
        notes.append(
            f"Read edges from column {excerpt(header[source])} to column {excerpt(header[target])}. "
            "To change that, pass --graph-columns."
        )
    columns = Columns(source, target, weight, names.index("type") if "type" in names else None)
    ignored = [excerpt(text) for index, text in enumerate(header) if index not in columns.used and text.strip()]
    if ignored and weight is None:
        notes.append(
            f"Ignored the columns {', '.join(ignored[:5])}. For weights, name one weight, "
            f"or pass --graph-columns {source + 1},{target + 1},N."
        )
    return columns, notes


def asked_columns(options: GraphOptions) -> list[str]:
    """Return the names or numbers that the user gave, if any."""
    if (asked := options.graph_columns) is None:
        return []
    columns = [str(column).strip() for column in (asked.split(",") if isinstance(asked, str) else asked)]
    if len(columns) not in (2, 3) or not all(columns):
        raise InputError(f"--graph-columns takes SOURCE,TARGET or SOURCE,TARGET,WEIGHT, such as 1,2, not {asked!r}.")
    return columns


def given_columns(asked: list[str], header: Sequence[str], width: int, name: str) -> Columns:
    """Find columns by their numbers from 1, or else by their names."""
    folded, found = [text.strip().casefold() for text in header], []
    for column in asked:
        if column.isdecimal() and len(column) < 9 and 1 <= int(column) <= width:
            found.append(int(column) - 1)
        elif column.casefold() in folded:
            found.append(header.index(column) if column in header else folded.index(column.casefold()))
        else:
            names = f"one of {', '.join(map(excerpt, header[:12]))}, or " if header else ""
            raise InputError(f"{name} has no column {excerpt(column)}. Give --graph-columns {names}1 to {width}.")
    if len(set(found)) < len(found):
        raise InputError(f"--graph-columns {','.join(asked)} names a column twice. Name each once.")
    weight = found[2] if len(found) > 2 else None
    return Columns(found[0], found[1], weight, folded.index("type") if "type" in folded else None)


def table_listing(table: pa.Table, name: str, options: GraphOptions) -> Listing:
    """List the edges of a typed table, whose rows count from 1."""
    header, notes = table.column_names, list[str]()
    if asked := asked_columns(options):
        columns = given_columns(asked, header, len(header), name)
    else:
        sample = zip(*map(_first_cells, table.columns[:_SEARCHED_COLUMNS]), strict=True)
        columns, notes = named_columns(header, name, list(sample))
    cells = {index: _text_or_numbers(table, index, name) for index in columns.used}
    listing = column_listing(name, cells.__getitem__, columns, header, counted(name, "row"))
    listing.notes += notes
    if (table.schema.metadata or {}).get(UNDIRECTED_KEY) == b"true":
        listing.undirected = True
    return listing


def _first_cells(column: Cells) -> list[str | None]:
    try:
        return list(as_text(column[:_SAMPLE_ROWS]).to_pylist())
    except pa.ArrowException:  # it is no end, or will be refused as one
        return [None] * len(column[:_SAMPLE_ROWS])


def _text_or_numbers(table: pa.Table, index: int, name: str) -> Cells:
    """A float that is not a number is a missing cell, as it is to pandas."""
    column, field = table.column(index), table.field(index)
    try:
        if field.type in (pa.float32(), pa.float64()) and pc.any(missing := pc.is_nan(column)).as_py():
            return pc.if_else(missing, pa.nulls(1, field.type)[0], column)
        return column if holds_numbers(column) else as_text(column)
    except pa.ArrowException:
        raise InputError(f"{name}: column {field.name!r} holds {field.type}. Use text or numbers.") from None


def column_listing(
    name: str, cells: Callable[[int], Cells], columns: Columns, header: Sequence[str], place: Place
) -> Listing:
    """List the edges in the chosen columns, which ``cells`` gives by their numbers."""
    ends = [cells(columns.source), cells(columns.target)]
    listing = by_name(name, ends[0], ends[1], place)
    spaces = [_id_space(header[index]) for index in columns[:2] if header and index is not None]
    if len(set(spaces)) > 1 and all(spaces) and np.isin(listing.edges.sources, listing.edges.targets).any():
        ends = [concatenated(f"{space}:", whole(as_text(end))) for space, end in zip(spaces, ends, strict=True)]
        listing = by_name(name, ends[0], ends[1], place)
        listing.notes.append(f"{' and '.join(spaces)} share some ids, so nodes are named as in {excerpt(ends[0][0])}.")
    if columns.weight is not None:
        listing.weight_cells = cells(columns.weight)
    if columns.kind is not None:
        listing.undirected = matches(nulls_as_empty(as_text(cells(columns.kind))), r"(?i)^\s*undirected\s*$")
    return listing


def _first_two(
    header: Sequence[str], weight: int | None, name: str, sample: Sequence[Sequence[object]]
) -> tuple[int, int]:
    names = [_bare(text) for text in header]
    ends = [index for index, text in enumerate(names) if text not in ("", "unnamed0") and index != weight]
    if len(ends) > 2 and _EDGE_ID.fullmatch(names[ends[0]]):  # or a node's id, beside its parent's
        ids, second, third = ({str(row[end]) for row in sample if end < len(row)} for end in ends[:3])
        if len(second & third) * len(ids | second) > len(ids & second) * len(second | third):
            ends = ends[1:]  # the next two have the larger share of their values in common
    if len(ends) < 2 or _TARGET.fullmatch(names[ends[0]]) or _SOURCE.fullmatch(names[ends[1]]):
        raise InputError(
            f"{name} has the columns {', '.join(map(excerpt, header[:8]))}. "
            "Name the two ends of an edge source and target, or pass --graph-columns."
        )
    if names_score(header[ends[1]]):
        raise InputError(
            f"{name} looks like scores, with a column {header[ends[1]]!r}. A graph is a list of edges, "
            "with the columns source and target."
        )
    return ends[0], ends[1]


def _find(pattern: re.Pattern[str], usual: str, names: list[str]) -> int | None:
    if usual in names:
        return names.index(usual)
    return next((index for index, name in enumerate(names) if pattern.fullmatch(name)), None)


def _id_space(name: str) -> str:
    """Neo4j numbers each group of nodes on its own."""
    end = _NEO4J_END.fullmatch(name)
    return end[2] if end and end[2] else ""


def _words(name: str) -> list[str]:
    if end := _NEO4J_END.fullmatch(name[:200]):
        return ["source" if end[1].lower() == "start" else "target"]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _NEO4J_TYPE.sub("", name[:200]))
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def _bare(name: str) -> str:
    return "".join(_words(name))
