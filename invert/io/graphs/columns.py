"""Which columns of a table hold an edge's source, target and weight."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import to_flags
from invert.io.graphs.listing import Listing
from invert.io.scores.names import names_score
from invert.io.strings import as_text
from invert.io.table import counted
from invert.model.errors import InputError

_AFFIXES = "(?:node|vertex|page)?(?:{})(?:node|vertex|page|url)?(?:id|name)?"
SOURCE_NAME = re.compile(_AFFIXES.format("source|src|from|start|origin"))
TARGET_NAME = re.compile(_AFFIXES.format("target|tgt|trg|dst|dest|destination|to|end"))
WEIGHT_NAME = re.compile("(?:edge)?(?:weights?|wt|w)")
_BARE = re.compile(r"[\W_]+")


class Columns(NamedTuple):
    """Column numbers, from 0. ``kind`` is a Type column, in which Gephi marks undirected edges."""

    source: int = 0
    target: int = 1
    weight: int | None = None
    kind: int | None = None

    @property
    def used(self) -> list[int]:
        return [column for column in self if column is not None]


def named_columns(header: Sequence[str]) -> Columns | None:
    """Return the columns if the header names both ends of an edge."""
    names = [_bare(name) for name in header]
    source, target = _best(SOURCE_NAME, "source", names), _best(TARGET_NAME, "target", names)
    if source is None or target is None:
        return None
    return Columns(source, target, _best(WEIGHT_NAME, "weight", names), _best(re.compile("type"), "type", names))


def choose_columns(header: Sequence[str], name: str) -> tuple[Columns, list[str]]:
    """Return the columns by name, else the first two that have one, and notes on the choice."""
    notes = []
    columns = named_columns(header)
    if columns is None:
        columns = _unnamed_columns(header, name)
        if names_score(header[columns.target]):
            raise InputError(
                f"{name} looks like scores, with a column {header[columns.target]!r}. Give --graph a list of edges, "
                "with the columns source and target."
            )
        notes.append(f"Read edges from column {header[columns.source]!r} to column {header[columns.target]!r}.")
    ignored = [repr(text) for at, text in enumerate(header) if at not in columns.used and text.strip()]
    if ignored and columns.weight is None:
        notes.append(f"Ignored the columns {', '.join(ignored[:5])}. Weights need a column named weight.")
    return columns, notes


def table_listing(table: pa.Table, name: str) -> Listing:
    """Return the edges of a typed table, whose rows count from 1."""
    columns, notes = choose_columns(table.column_names, name)
    for at in columns.used:
        try:
            as_text(table.column(at)[:1])
        except pa.ArrowException:
            field = table.field(at)
            raise InputError(f"{name}: column {field.name!r} holds {field.type}. Use text or numbers.") from None
    return listing_of(table.column, columns, name, counted(name, "row"), notes)


def listing_of(
    column: Callable[[int], pa.Array],
    columns: Columns,
    name: str,
    place: Callable[[int], str],
    notes: list[str],
) -> Listing:
    weights = None if columns.weight is None else column(columns.weight)
    listing = Listing(name, column(columns.source), column(columns.target), weights, place, notes=notes)
    if columns.kind is not None:
        kinds = as_text(column(columns.kind))
        marked = pc.match_substring_regex(kinds, r"(?i)^\s*undirected\s*$")
        listing.undirected = to_flags(pc.and_kleene(marked, kinds.is_valid()))
    return listing


def _unnamed_columns(header: Sequence[str], name: str) -> Columns:
    names = [_bare(text) for text in header]
    weight = _best(WEIGHT_NAME, "weight", names) if len(header) > 2 else None
    ends = [at for at, text in enumerate(names) if text not in ("", "unnamed0") and at != weight]
    if len(ends) < 2 or TARGET_NAME.fullmatch(names[ends[0]]) or SOURCE_NAME.fullmatch(names[ends[1]]):
        listed = ", ".join(repr(text[:40]) for text in header[:8])
        raise InputError(f"{name} has the columns {listed}. Name the two ends of an edge source and target.")
    return Columns(ends[0], ends[1], weight)


def _best(pattern: re.Pattern[str], usual: str, names: list[str]) -> int | None:
    if usual in names:
        return names.index(usual)
    return next((at for at, name in enumerate(names) if pattern.fullmatch(name)), None)


def _bare(name: str) -> str:
    return _BARE.sub("", name.lower())
