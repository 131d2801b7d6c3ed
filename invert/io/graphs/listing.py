"""Edges as a reader found them, and their joining into one checked graph."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from invert.io.graphs.metadata import unlinked_nodes
from invert.io.graphs.node_index import MISSING, NodeIndex
from invert.io.graphs.texts import as_text
from invert.io.graphs.weights import checked_weights
from invert.model.arrays import Flags, Floats, Ints
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph


@dataclass
class Listing:
    """One file's or object's edges.

    Endpoints are Arrow arrays of names, or NumPy arrays of positions among the ids. ``place`` says where
    a row is, for messages. ``undirected`` holds for all edges, or for each.
    """

    name: str
    sources: pa.Array | Ints
    targets: pa.Array | Ints
    weights: pa.Array | None
    place: Callable[[int], str]
    undirected: bool | Flags = False
    notes: list[str] = field(default_factory=list)


def join(listings: list[Listing], index: NodeIndex, undirected: bool) -> tuple[Graph, tuple[str, ...]]:
    """Return the graph of all the listings, and their notes."""
    filled = [listing for listing in listings if len(listing.sources)]
    _check_weighted_alike(filled)
    _resolve_names([listing for listing in filled if not isinstance(listing.sources, np.ndarray)], index)
    parts = [part for listing in filled for part in _directed_parts(listing, undirected)]
    edges = _concatenated(parts)
    notes = [note for listing in listings for note in listing.notes]
    if declared := next((listing for listing in filled if np.any(listing.undirected)), None):
        notes.append(f"{declared.name} has undirected edges, so each of them counts in both directions.")
    return Graph(index.ids, edges), tuple(dict.fromkeys(notes + _unlinked_notes(edges, index)))


def _check_weighted_alike(listings: list[Listing]) -> None:
    names = {listing.weights is not None: listing.name for listing in listings}
    if len(names) > 1:
        raise InputError(f"{names[True]} has weights and {names[False]} has none. Give all parts the same columns.")


def _resolve_names(listings: list[Listing], index: NodeIndex) -> None:
    """Replace names by positions. All parts go together, since each search hashes every id."""
    if not listings:
        return
    ends = [[listing.sources for listing in listings], [listing.targets for listing in listings]]
    found = index.find([_chained(columns) for columns in ends])
    start = 0
    for listing in listings:
        sources, targets = (positions[start : start + len(listing.sources)] for positions in found)
        unknown = (sources == MISSING) | (targets == MISSING)
        if unknown.any():
            row = int(unknown.argmax())
            names: pa.Array = listing.sources if sources[row] == MISSING else listing.targets
            raise index.unknown(as_text(names[row : row + 1])[0].as_py(), listing.place(row))
        listing.sources, listing.targets = sources, targets
        start += len(sources)


def _chained(columns: list[pa.Array]) -> pa.ChunkedArray:
    chunks = [chunk for column in columns for chunk in getattr(column, "chunks", [column])]
    return pa.chunked_array([as_text(chunk) for chunk in chunks], pa.large_string())


def _directed_parts(listing: Listing, undirected: bool) -> list[Edges]:
    sources, targets = listing.sources, listing.targets
    weights: Floats | None = None
    if listing.weights is not None:
        weights = checked_weights(listing.weights, listing.place, listing.notes)
    forward = Edges(sources, targets, weights)
    if not (undirected or np.any(listing.undirected)):
        return [forward]
    mirrored = (sources != targets) & (listing.undirected | undirected)
    return [
        forward,
        Edges(targets[mirrored], sources[mirrored], None if weights is None else weights[mirrored]),
    ]


def _concatenated(parts: list[Edges]) -> Edges:
    none = np.empty(0, np.int32)
    weights = [part.weights for part in parts if part.weights is not None]
    return Edges(
        np.concatenate([none, *(part.sources for part in parts)]),
        np.concatenate([none, *(part.targets for part in parts)]),
        np.concatenate(weights) if weights else None,
    )


def _unlinked_notes(edges: Edges, index: NodeIndex) -> list[str]:
    unlinked = unlinked_nodes(edges, len(index))
    if len(unlinked) == 0:
        return []
    first = index.text[int(unlinked[0])].as_py()[:40]
    return [f"No edge touches {len(unlinked):,} of the scores' ids (first {first!r}); each is an isolated node."]
