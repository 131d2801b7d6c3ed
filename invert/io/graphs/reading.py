"""The one reader for graphs. `read_graph` needs no ids, and `align` puts what it read in the order of some scores."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import as_text, byte_lengths, from_numpy, from_strings, holds_any, matches, to_numpy
from invert.io.graphs.ids import (
    MISSING,
    NodeIndex,
    decomposed,
    first_of_range,
    natural_numbers,
    unpadded,
    without_zero_decimals,
)
from invert.io.graphs.listing import GraphOptions, Listing, chained, renumbered, weights_from
from invert.io.graphs.sources import read_object, read_path
from invert.io.paths import to_path
from invert.io.table import excerpt
from invert.model.arrays import Ints
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph, edge_keys

WeightUse: TypeAlias = Literal["pagerank", "lengths", "none"]


@dataclass(frozen=True, eq=False)
class LoadedGraph:
    """What `read_graph` found. An undirected edge is in `graph` in both directions, and an undirected loop once."""

    listing: Listing
    undirected: bool
    weighted: bool

    @property
    def name(self) -> str:
        return self.listing.name

    @property
    def has_weights(self) -> bool:
        """Whether the source has any, used or not."""
        return self.listing.edges.weights is not None

    @property
    def has_lengths(self) -> bool:
        """Whether the format's weights are lengths, which PageRank ignores."""
        return self.listing.lengths

    @property
    def listed_edges(self) -> int:
        """How many edges the source lists. They come first in the graph, before any reverses that were added."""
        return len(self.listing)

    @cached_property
    def graph(self) -> Graph:
        """The graph over its own ids. They are text, in numeric order if all are plain numbers."""
        ids, positions, _ = self._own_ids
        return Graph(ids, _final_edges(self, self.listing, positions))

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader decided that the user should know."""
        return (*self.listing.notes, *self._own_ids[2])

    @cached_property
    def _own_ids(self) -> tuple[pa.Array, Ints, list[str]]:
        return _own_ids(self.listing)


def read_graph(
    source: object, options: GraphOptions | None = None, use: WeightUse = "pagerank", ids: pa.Array | None = None
) -> LoadedGraph:
    """Read a file, a folder of part files, ``"-"``, a scipy sparse matrix, a NetworkX graph, a table or a result.

    Edges keep their order, self-loops and repeats. ``use`` says what weights are wanted for: where that is "none",
    a weight that could not be used is no fault. The ``ids`` of some scores settle a separator that is in doubt.
    """
    options = options or GraphOptions()
    options.check_types()

    def weighed(listing: Listing) -> Listing:
        if options.unweighted:
            return replace(listing, weight_cells=None)
        if listing.lengths and use == "pagerank":
            ignored = "Ignored the edge properties, as Graphalytics' PageRank does."
            return replace(listing, weight_cells=None, notes=[*listing.notes, ignored])
        return listing.with_weights(checked=use != "none")

    if isinstance(source, str | os.PathLike):
        listing = read_path(to_path(source), options, None if ids is None else NodeIndex(ids), weighed)
    else:
        listing = weighed(read_object(source, options))
    if options.undirected:
        listing.undirected = True
    elif np.any(listing.undirected):
        listing.notes.append(f"{listing.name} has undirected edges, so each of them counts in both directions.")
    undirected = bool(np.any(listing.undirected) and np.all(listing.undirected))
    return LoadedGraph(listing, undirected, listing.edges.weights is not None and use != "none")


def align(loaded: LoadedGraph, ids: pa.Array) -> tuple[Graph, tuple[str, ...]]:
    """Return the graph over the ids of some scores, and all notes. A node that has no score is refused."""
    index = NodeIndex(ids)
    listing = _without_unscored_header(loaded.listing, index)
    positions, notes = _positions_among(listing, index)
    listing, positions = _with_scored_lines(listing, positions, index)
    graph = Graph(ids, _final_edges(loaded, listing, positions))
    return graph, (*listing.notes, *notes, *isolated_notes(graph, len(ids)))


def isolated_notes(graph: Graph, scored: int) -> list[str]:
    """Of the first ``scored`` nodes, which are those that have scores."""
    unlinked = graph.edges.unlinked_nodes(graph.node_count)
    if not (count := np.count_nonzero(unlinked < scored)):
        return []
    first = excerpt(graph.ids[int(unlinked[0])])
    return [f"No edge touches {count:,} of the scores' ids (first {first}); each is an isolated node."]


def _own_ids(listing: Listing) -> tuple[pa.Array, Ints, list[str]]:
    """Return the ids in order, the position of each name among them, and notes. Spellings of one name are one id."""
    ids, merged, notes = listing.names, np.arange(len(listing.names)), list[str]()
    if ids.type != pa.int64() and len(ids):
        if listing.hand_typed:
            ids, notes = _as_meant(listing)
        merged = to_numpy(pc.dictionary_encode(decomposed(ids)).indices, np.int64)
        ids = ids.take(from_numpy(np.unique(merged, return_index=True)[1]))
        notes += _spelling_notes(listing, merged)
    numbers = natural_numbers(ids)
    order = to_numpy(pc.sort_indices(ids), np.int64) if numbers is None else np.argsort(numbers, kind="stable")
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    return as_text(ids.take(from_numpy(order))), rank[merged], notes


def _as_meant(listing: Listing) -> tuple[pa.Array, list[str]]:
    """Tidy names that a person or a spreadsheet saved, and point out any that may be left of a line that is no edge."""
    names, notes = unpadded(listing.names), list[str]()
    if (blank := byte_lengths(names) == 0).any():
        note = f"{listing.place_of_node(int(blank.argmax()))}: an id that is only blanks was kept as a node."
        return pc.if_else(from_numpy(blank), listing.names, names), [note]
    if holds_any(listing.names, '"') and (in_quotes := matches(listing.names, '^".*"$')).any():
        node = int(in_quotes.argmax())
        notes.append(f"{listing.place_of_node(node)}: dropped the quotes around ids such as {excerpt(names[node])}.")
    odd = ~matches(names, r"^\d+(?:\.\d+)?(?:[eE]\+\d\d)?$")
    if not odd.any():
        whole_numbers = without_zero_decimals(names)
        return whole_numbers if matches(whole_numbers, r"^\d+$").all() else names, notes
    if np.count_nonzero(odd) <= len(names) / 3:
        node = int(odd.argmax())
        place = listing.place_of_node(node)
        notes.append(f"{place}: {excerpt(names[node])} was read as a node, though most ids are plain numbers.")
    return names, notes


def _spelling_notes(listing: Listing, positions: Ints) -> list[str]:
    shared = np.flatnonzero(np.bincount(positions[positions != MISSING]) > 1)
    if not len(shared):
        return []
    one, other = (ascii(listing.names[int(node)].as_py()) for node in np.flatnonzero(positions == shared[0])[:2])
    more = f" So it is with {len(shared) - 1:,} more." if len(shared) > 1 else ""
    return [f"{one[:60]} and {other[:60]} differ only in Unicode form, padding or decimals, and are one node.{more}"]


def _positions_among(listing: Listing, index: NodeIndex) -> tuple[Ints, list[str]]:
    """Return the position of each node's score, and notes on how they were paired."""
    if listing.pairing != "name":
        return _paired_by_number(listing, index)
    positions = index.positions(listing.names)
    unscored = positions == MISSING
    if unscored.any() and listing.node_place is None:  # only a count says that a node without edges is there
        unscored[listing.edges.unlinked_nodes(len(positions))] = False
    if not unscored.any():
        return positions, _spelling_notes(listing, positions)
    for kind, aliases in listing.aliases.items():
        found = index.positions(aliases)
        if MISSING not in found and len(np.unique(found)) == len(found):
            return found, [f"Matched nodes to scores by their {kind}."]
    node = int(unscored.argmax())
    raise index.unknown(str(listing.names[node].as_py()), listing.place_of_node(node))


def _paired_by_number(listing: Listing, index: NodeIndex) -> tuple[Ints, list[str]]:
    if len(listing.names) != len(index):
        raise InputError(
            f"{listing.name} has {len(listing.names):,} nodes, but there are {len(index):,} scores. "
            "Give each node a score, in the same order."
        )
    if listing.pairing == "order":
        return np.arange(len(index)), []
    first, own_first = first_of_range(index.numbers), listing.names[0].as_py()
    if first is None or index.numbers is None:
        return np.arange(len(index)), [f"{listing.name} holds no ids, so its nodes were paired with scores in order."]
    shifted = f"The scores' ids count from {first} and the nodes of {listing.name} from {own_first}, so id {first} is"
    return np.argsort(index.numbers), [] if first == own_first else [f"{shifted} its node {own_first}, and so on."]


def _without_unscored_header(listing: Listing, index: NodeIndex) -> Listing:
    """Drop a first edge that could be a header, if neither of its ends has a score."""
    ends = [end[0] for end in listing.edges[:2] if listing.opens_in_doubt]
    if not ends or (index.positions(listing.names.take(from_numpy(np.array(ends)))) != MISSING).any():
        return listing
    return replace(
        listing,
        edges=listing.edges.take(slice(1, None)),
        place=lambda edge: listing.place(edge + 1),
        undirected=listing.undirected if isinstance(listing.undirected, bool) else listing.undirected[1:],
        notes=[*listing.notes, "Neither name in the first row has a score, so it was taken as the header after all."],
    )


def _with_scored_lines(listing: Listing, positions: Ints, index: NodeIndex) -> tuple[Listing, Ints]:
    """Take back the lines that were skipped as a header or comment, if both their ends have scores."""
    if not listing.skipped:
        return listing, positions
    sources, targets, cells = map(from_strings, zip(*listing.skipped, strict=True))
    ends = index.positions(pa.concat_arrays([sources, targets])).reshape(2, -1)
    weights = None if listing.edges.weights is None else weights_from(cells, listing.place)[0]
    scored = (ends != MISSING).all(axis=0) & (weights is None or np.isfinite(weights) & (weights >= 0))
    if not scored.any():
        return listing, positions
    nodes = len(positions) + np.arange(ends.size, dtype=np.int32).reshape(2, -1)
    edges = chained([listing.edges, Edges(nodes[0], nodes[1], weights).take(scored)])
    undirected = listing.undirected
    if not isinstance(undirected, bool):
        undirected = np.append(undirected, np.full(np.count_nonzero(scored), undirected.all()))
    first = excerpt(" ".join(listing.skipped[int(scored.argmax())]).strip())
    note = f"Skipped lines whose ends both have scores, such as {first}, were read as edges after all."
    listing = replace(listing, edges=edges, undirected=undirected, notes=[*listing.notes, note])
    return listing, np.append(positions, ends)


def _final_edges(loaded: LoadedGraph, listing: Listing, positions: Ints) -> Edges:
    edges = renumbered(listing.edges, positions)
    if np.any(listing.undirected) and len(listing):
        two_way = edges if isinstance(listing.undirected, bool) else edges.take(listing.undirected)
        edges = chained([edges, missing_reverses(two_way)])
    return edges if loaded.weighted else edges._replace(weights=None)


def missing_reverses(edges: Edges) -> Edges:
    """Return the reverse of each edge that no listed edge of the same weight already reverses.

    So a pair that is listed both ways is one edge, and so is a loop. Each listed edge reverses only one other.
    """
    sources, targets, weights = edges
    pairs = edge_keys(np.minimum(sources, targets), np.maximum(sources, targets))
    order = np.argsort(pairs) if weights is None else np.lexsort([weights, pairs])
    opens_run = np.ones(len(order), np.bool_)
    opens_run[1:] = np.diff(pairs[order]) != 0
    if weights is not None:
        opens_run[1:] |= weights[order[1:]] != weights[order[:-1]]
    starts = np.flatnonzero(opens_run)
    surplus = np.add.reduceat(np.sign(targets - sources)[order], starts)  # of edges that run up over those down
    one, other, weights = edges.take(np.repeat(order[starts], np.abs(surplus)))
    low, high, upward = np.minimum(one, other), np.maximum(one, other), np.repeat(surplus < 0, np.abs(surplus))
    return Edges(np.where(upward, low, high), np.where(upward, high, low), weights)
