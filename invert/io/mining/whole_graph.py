"""Read a graph that comes without scores, so that its nodes are whatever it names."""

import os
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import from_numpy, from_strings, matches, to_flags, whole
from invert.io.graphs.joining import join
from invert.io.graphs.listing import Listing
from invert.io.graphs.memory import is_networkx, is_sparse_matrix, read_object
from invert.io.graphs.node_index import PADDING, NodeIndex
from invert.io.graphs.numbering import natural_numbers
from invert.io.mining.graph_parts import Part, numbered_ids, read_parts
from invert.io.strings import as_text
from invert.model.errors import InputError
from invert.model.graph import Graph


class WholeGraph(NamedTuple):
    """Ids are text, in numeric order if all are plain numbers. ``undirected`` edges are as listed, not mirrored."""

    graph: Graph
    undirected: bool
    lengths_only: bool
    notes: list[str]


def read_whole_graph(source: object, undirected: bool, encoding: str | None) -> WholeGraph:
    """If ``undirected``, the caller mirrors every edge, so none is mirrored here."""
    parts = read_parts(source, encoding) if isinstance(source, str | os.PathLike) else [_from_memory(source)]
    listings = [part.listing for part in parts]
    filled = [listing for listing in listings if len(listing.sources)]
    for part in parts:
        _name_ends(part)
    names = [names for part in parts for names in (part.nodes, part.listing.sources, part.listing.targets)]
    index = NodeIndex(_ordered(_with_stated_nodes(_distinct(names), parts[0].stated_count)))
    declared = bool(filled) and all(np.all(listing.undirected) for listing in filled)
    for listing in filled if undirected or declared else ():
        listing.undirected = False
    graph, _ = join(listings, index, False)
    notes = list(dict.fromkeys(note for listing in listings for note in listing.notes))
    return WholeGraph(graph, declared, parts[0].lengths_only, notes)


def _from_memory(source: Any) -> Part:
    nodes = from_strings([])
    if hasattr(source, "certificate") and hasattr(source, "_graph"):
        source, nodes = source.to_arrow(), as_text(source.scores.ids)
    elif is_sparse_matrix(source):
        if source.ndim != 2 or source.shape[0] != source.shape[1]:
            raise InputError(f"The matrix has shape {source.shape}. Pass a square one.")
        nodes = numbered_ids(0, source.shape[0])
    elif is_networkx(source):
        nodes = from_strings([str(node) for node in source])
    return Part(read_object(source, NodeIndex(nodes)), nodes)


def _name_ends(part: Part) -> None:
    """Give both ends of every edge as text."""
    listing = part.listing
    if isinstance(listing.sources, np.ndarray):
        ends = [part.nodes.take(from_numpy(end)) for end in (listing.sources, listing.targets)]
    else:
        ends = [
            _checked(whole(as_text(end)), listing, part.typed_by_hand) for end in (listing.sources, listing.targets)
        ]
    listing.sources, listing.targets = ends


def _checked(names: pa.Array, listing: Listing, tidy: bool) -> pa.Array:
    if tidy:
        names = pc.utf8_trim(names, PADDING)
        # pandas writes 7 as 7.0 in a column that once had a gap.
        if len(names) and names[0].as_py().endswith(".0") and matches(names, r"^\d+\.0$").all():
            names = pc.utf8_slice_codeunits(names, 0, -2)
    present = to_flags(pc.and_kleene(names.is_valid(), pc.binary_length(names).cast(pa.bool_())))
    if not present.all():
        raise InputError(f"{listing.place(int(present.argmin()))}: a node is missing. Fill it in or remove the edge.")
    return names


def _distinct(columns: list[pa.Array]) -> pa.Array:
    return pc.unique(pa.chunked_array(columns, pa.large_string()))


def _with_stated_nodes(ids: pa.Array, count: int) -> pa.Array:
    """A manifest counts nodes without edges too. If nodes are numbered from 0, we know which they are."""
    numbers = natural_numbers(ids) if len(ids) < count else None
    return numbered_ids(0, count) if numbers is not None and numbers.max(initial=0) < count else ids


def _ordered(ids: pa.Array) -> pa.Array:
    numbers = natural_numbers(ids)
    return ids.take(pc.sort_indices(ids) if numbers is None else from_numpy(np.argsort(numbers)))
