"""A graph as its source lists it, and the ways in which readers build one."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import (
    as_text,
    first_empty,
    from_numpy,
    holds_any,
    matches,
    nulls_as_empty,
    text_scalar,
    to_numpy,
    whole,
)
from invert.io.graphs.ids import natural_numbers
from invert.io.raw_input import BOMB_BYTES, BOMB_RATIO
from invert.io.table import MAX_NODES, Cells, Place, excerpt, stacked_place
from invert.io.text.numbers import parse_numbers
from invert.model.arrays import Flags, Floats, Ints
from invert.model.errors import InputError
from invert.model.graph import Edges
from invert.model.options import is_listing, refusal, switch

# Numbers up to this many times their count are looked up in a plain array, which beats hashing severalfold.
_SPARSEST_TABLE = 4
_PIECE_ROWS = 1 << 17
_THREADS = 2
_NODE_BYTES = 8
_GROUPED_THOUSANDS = r"^\s*[1-9]\d{0,2},\d{3}\s*$"


class GraphOptions(NamedTuple):
    """What the user says of a graph. Each has a flag of the same name, which `invert.certify` describes."""

    undirected: bool = False
    unweighted: bool = False
    graph_format: str | None = None
    graph_header: bool | None = None
    graph_columns: str | Sequence[str | int] | None = None
    encoding: str | None = None

    def check_types(self) -> None:
        switch("--undirected", self.undirected)
        switch("--unweighted", self.unweighted)
        switch("--graph-header", self.graph_header)
        for flag, name in (("--graph-format", self.graph_format), ("--encoding", self.encoding)):
            if name is not None and not (isinstance(name, str) and name.isprintable()):
                raise refusal(flag, "a name", name)
        if self.graph_columns is not None and not is_listing(self.graph_columns):
            raise refusal("--graph-columns", 'some names or numbers, such as "1,2"', self.graph_columns)


@dataclass(eq=False)
class Listing:
    """One file's or object's nodes and edges, spelled and ordered as it has them.

    Attributes
    ----------
    names : pyarrow.Array
        The nodes' distinct names, as int64 if all are plain numbers. ``edges`` holds positions among them.
    place : callable
        Says where an edge is, for messages.
    weight_cells : pyarrow array or None
        The weights as found. `with_weights` makes them numbers.
    undirected : bool or array of bool
        For all edges, or for each.
    node_place : callable or None
        Says where a node is, if the source lists its nodes. Each then needs a score, even one without edges.
    pairing : {"name", "number", "order"}
        How nodes find their scores. Nodes that are only numbered go by "number" if the ids count up too, else in order.
    aliases : dict
        Other names for all the nodes, such as their labels, which the scores may use instead.
    skipped : list of tuple
        The source, target and weight of each line that was taken for a header or comment, but could be an edge.
    opens_in_doubt : bool
        The first edge could be a header.
    hand_typed : bool
        Padding is no part of a name, and 7.0 may stand for 7.
    lengths : bool
        The weights are lengths, and no part of the graph's PageRank.
    """

    name: str
    names: pa.Array
    edges: Edges
    place: Place
    weight_cells: Cells | None = None
    undirected: bool | Flags = False
    notes: list[str] = field(default_factory=list)
    node_place: Place | None = None
    pairing: Literal["name", "number", "order"] = "name"
    aliases: dict[str, pa.Array] = field(default_factory=dict)
    skipped: list[tuple[str, str, str]] = field(default_factory=list)
    opens_in_doubt: bool = False
    hand_typed: bool = False
    lengths: bool = False

    def __len__(self) -> int:
        return len(self.edges.sources)

    def place_of_node(self, node: int) -> str:
        """Say where a node is listed, or else first named."""
        touching = (self.edges.sources == node) | (self.edges.targets == node)
        if self.node_place is None and touching.any():
            return self.place(int(touching.argmax()))
        return self.node_place(node) if self.node_place else self.name

    def with_weights(self, *, checked: bool) -> "Listing":
        """Parse the weights. If ``checked``, refuse any that is not a finite number of 0 or more."""
        if self.weight_cells is None:
            return self
        weights, notes = weights_from(self.weight_cells, self.place)
        if checked and not (usable := np.isfinite(weights) & (weights >= 0)).all():
            cell = self.weight_cells[row := int(usable.argmin())].as_py()
            fault = "the weight is missing" if cell in (None, "") else f"the weight {excerpt(cell)} cannot be used"
            raise InputError(
                f"{self.place(row)}: {fault}. Write a finite number of 0 or more, such as 1500 or 0.25, "
                "or pass --unweighted to do without weights."
            )
        edges = self.edges._replace(weights=weights if checked else np.nan_to_num(weights))
        return replace(self, edges=edges, weight_cells=None, notes=[*self.notes, *notes])

    def with_stated_nodes(self, first: int, count: int, size: int) -> "Listing":
        """Add the nodes without edges, if the names are numbers among the ``count`` that ``size`` bytes state."""
        if self.names.type != pa.int64() or len(self.names) >= count:
            return self
        offsets = to_numpy(self.names, np.int64) - first
        if offsets.min(initial=0) < 0 or offsets.max(initial=0) >= count:
            return self
        names = node_range(self.name, first, count, size)
        return replace(self, names=names, edges=renumbered(self.edges, offsets.astype(np.int32)))


def by_name(
    name: str, sources: Cells, targets: Cells, place: Place, nodes: Cells | None = None, listed: Place | None = None
) -> Listing:
    """List edges whose ends are given by name. ``nodes``, at the places ``listed``, may have no edges."""
    names, positions = distinct([sources, targets] if nodes is None else [sources, targets, nodes])
    listing = Listing(name, names, Edges(positions[0], positions[1]), place)
    if names.type != pa.int64() and (node := first_empty(names)) is not None:
        raise InputError(f"{listing.place_of_node(node)}: a node is missing. Fill it in or remove the edge.")
    if listed:
        rows = np.full(len(names), -1)
        rows[positions[2]] = np.arange(len(positions[2]))
        listing.node_place = lambda node: listed(rows[node]) if rows[node] >= 0 else name
    return listing


def by_number(name: str, names: pa.Array, sources: Ints, targets: Ints, place: Place) -> Listing:
    """List edges between nodes that the source only numbers, given as positions among ``names``."""
    edges = Edges(sources.astype(np.int32, copy=False), targets.astype(np.int32, copy=False))
    return Listing(name, names, edges, place, pairing="number", node_place=lambda _: name)


def node_range(name: str, first: int, count: int, size: int) -> pa.Array:
    """Return the numbers of the nodes that a source of ``size`` bytes states. It may expand no more than gzip may."""
    limit = min(MAX_NODES, max(BOMB_BYTES, BOMB_RATIO * size) // _NODE_BYTES)
    if count > limit:
        raise InputError(f"{name} states {count:,} nodes, and the limit for its size is {limit:,}. Correct the count.")
    return from_numpy(np.arange(first, first + count, dtype=np.int64))


def node_offsets(cells: Cells, first: int, count: int, place: Place) -> Ints:
    """Return node numbers less ``first``. Refuse any that is not one of the ``count`` from there."""
    try:
        offsets: Ints = to_numpy(cells, np.int64) - first
        if offsets.min(initial=0) >= 0 and offsets.max(initial=-1) < count:
            return offsets
        valid = (offsets >= 0) & (offsets < count)
    except pa.ArrowInvalid:
        valid = matches(cells, r"^\d{1,18}$")
    row = int(valid.argmin())
    raise InputError(
        f"{place(row)}: {excerpt(cells[row])} is not a node number from {first} to {first + count - 1}. "
        "Correct the line."
    )


def distinct(columns: Sequence[Cells]) -> tuple[pa.Array, list[Ints]]:
    """Return the distinct names in some columns, and each column as positions among them."""
    typed = [column if pa.types.is_integer(column.type) else as_text(column) for column in columns]
    pieces = list(_pieces(typed))
    with ThreadPoolExecutor(_THREADS) as pool:
        numbers = [found for found in pool.map(_narrow_numbers, pieces) if found is not None]
    if len(numbers) < len(pieces):
        return _hashed([nulls_as_empty(as_text(column)) for column in typed])
    bounds = np.cumsum(list(map(len, columns)))
    largest = max((int(found.max()) for found in numbers), default=-1)
    if largest > _SPARSEST_TABLE * bounds[-1]:
        return _hashed([from_numpy(part) for part in np.split(np.concatenate(numbers, dtype=np.int64), bounds[:-1])])
    seen = np.zeros(largest + 1, np.bool_)
    for found in numbers:
        seen[found] = True
    if not seen.all():
        position = np.cumsum(seen, dtype=np.int32) - np.int32(1)
        numbers = [position.take(found) for found in numbers]
    return from_numpy(np.flatnonzero(seen)), np.split(np.concatenate([np.empty(0, np.int32), *numbers]), bounds[:-1])


def _narrow_numbers(piece: pa.Array) -> Ints | None:
    found = natural_numbers(piece)
    return found.astype(np.int32) if found is not None and found.max() < MAX_NODES else found


def _pieces(columns: Sequence[Cells]) -> Iterator[pa.Array]:
    """Yield the columns in turn, in pieces that stay in the cache."""
    for column in columns:
        for chunk in getattr(column, "chunks", [column]):
            yield from (chunk[start : start + _PIECE_ROWS] for start in range(0, len(chunk), _PIECE_ROWS))


def _hashed(columns: list[Cells]) -> tuple[pa.Array, list[Ints]]:
    """Edges are mostly sorted by source, so a run of one name in the first column is looked up once."""
    runs = [pc.run_end_encode(piece) for piece in _pieces(columns[:1])]
    pieces = pa.chunked_array([*(run.values for run in runs), *_pieces(columns[1:])])
    encoded = pc.dictionary_encode(pieces).chunks  # all have the same, complete dictionary
    positions = [to_numpy(piece.indices, np.int32) for piece in encoded]
    for index, run in enumerate(runs):
        positions[index] = np.repeat(positions[index], np.diff(to_numpy(run.run_ends, np.int32), prepend=0))
    return encoded[-1].dictionary, np.split(np.concatenate(positions), np.cumsum(list(map(len, columns)))[:-1])


def holds_numbers(cells: Cells) -> bool:
    return bool(pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type) or pa.types.is_boolean(cells.type))


def weights_from(cells: Cells, place: Place) -> tuple[Floats, tuple[str, ...]]:
    """Return weights, NaN where a cell is no number, and a note if they had decimal commas."""
    if not holds_numbers(cells):
        cells = nulls_as_empty(as_text(cells))
        if holds_any(cells, ","):
            commas = matches(cells, ",")
            # 1,000 alone could be one or a thousand.
            if holds_any(cells, ".") or matches(cells, _GROUPED_THOUSANDS)[commas].all():
                cells = pc.if_else(from_numpy(commas), text_scalar(""), whole(cells))
    weights, _, notes = parse_numbers(cells, place)
    return weights, ("Read the commas in weights as decimal marks.",) if notes else ()


def renumbered(edges: Edges, positions: Ints) -> Edges:
    """Put ``positions[i]`` in the place of node i."""
    if np.array_equal(positions, np.arange(len(positions))):
        return edges
    narrow = positions.astype(np.int32, copy=False)
    return Edges(narrow[edges.sources], narrow[edges.targets], edges.weights)


def chained(parts: Sequence[Edges]) -> Edges:
    """Join edges end to end. Parts that have any must be weighted alike."""
    filled = [part for part in parts if len(part.sources)] or parts[:1]
    if len(filled) == 1:
        return filled[0]
    sources, targets, weights = zip(*filled, strict=True)
    return Edges(*map(np.concatenate, (sources, targets) if weights[0] is None else (sources, targets, weights)))


def joined(name: str, parts: list[Listing]) -> Listing:
    """Make one listing of those of a folder's parts, whose weights are parsed."""
    if len(parts) == 1:
        return parts[0]
    kinds = {part.edges.weights is not None: part.name for part in parts if len(part)}
    if len(kinds) > 1:
        raise InputError(f"{kinds[True]} has weights and {kinds[False]} has none. Give all parts the same columns.")
    place = stacked_place([(len(part), part.place) for part in parts])
    if all(part.names.equals(parts[0].names) for part in parts):
        listing = replace(parts[0], name=name, edges=chained([part.edges for part in parts]), place=place)
    else:
        names, positions = distinct([part.names for part in parts])
        edges = [renumbered(part.edges, among) for part, among in zip(parts, positions, strict=True)]
        listing = Listing(name, names, chained(edges), place, hand_typed=any(part.hand_typed for part in parts))
    if any(np.any(part.undirected) for part in parts):
        listing.undirected = np.concatenate([np.broadcast_to(part.undirected, len(part)) for part in parts])
    listing.skipped = [row for part in parts for row in part.skipped]
    notes = dict.fromkeys(note for part in parts for note in part.notes)
    listing.notes = [f"Read the {len(parts):,} files in {name} as one graph.", *notes]
    return listing
