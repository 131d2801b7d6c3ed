"""Join listings into one checked graph."""

import numpy as np
import pyarrow as pa

from invert.io.graphs.blocks import part
from invert.io.graphs.listing import Listing
from invert.io.graphs.metadata import unlinked_nodes
from invert.io.graphs.mirroring import missing_reverses
from invert.io.graphs.node_index import MISSING, NodeIndex
from invert.io.graphs.weights import checked_weights
from invert.io.strings import as_text
from invert.model.arrays import Flags
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph


def join(listings: list[Listing], index: NodeIndex, undirected: bool) -> tuple[Graph, tuple[str, ...]]:
    """Return the graph of all the listings, and their notes."""
    filled = [listing for listing in listings if len(listing.sources)]
    _check_weighted_alike(filled)
    _resolve_names([listing for listing in filled if not isinstance(listing.sources, np.ndarray)], index)
    parts = [_checked_edges(listing) for listing in filled]
    two_way = [
        listed if undirected else _flagged(listed, listing.undirected)
        for listing, listed in zip(filled, parts, strict=True)
        if undirected or np.any(listing.undirected)
    ]
    if two_way:  # together, as an edge's reverse may be listed in another part
        parts.append(missing_reverses(_concatenated(two_way)))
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


def _checked_edges(listing: Listing) -> Edges:
    weights = None if listing.weights is None else checked_weights(listing.weights, listing.place, listing.notes)
    return Edges(listing.sources, listing.targets, weights)


def _flagged(edges: Edges, flags: bool | Flags) -> Edges:
    return edges if isinstance(flags, bool) else part(edges, flags)


def _concatenated(parts: list[Edges]) -> Edges:
    none = np.empty(0, np.int32)
    weights = [edges.weights for edges in parts if edges.weights is not None]
    return Edges(
        np.concatenate([none, *(edges.sources for edges in parts)]),
        np.concatenate([none, *(edges.targets for edges in parts)]),
        np.concatenate(weights) if weights else None,
    )


def _unlinked_notes(edges: Edges, index: NodeIndex) -> list[str]:
    unlinked = unlinked_nodes(edges, len(index))
    if len(unlinked) == 0:
        return []
    first = index.text[int(unlinked[0])].as_py()[:40]
    return [f"No edge touches {len(unlinked):,} of the scores' ids (first {first!r}); each is an isolated node."]
