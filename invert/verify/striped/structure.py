"""Out-degrees, loops, repeats and weak components of a striped graph.

The largest component among a piece's own edges is its *core*. Cores that share a node are connected, and nearly every
node is in some core. Only the edges of the few other nodes come to the coordinator.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from invert.actors.striped import ByNode, StripedGraph
from invert.model.arrays import Flags, Ints
from invert.model.errors import InvertError
from invert.model.graph import Edges
from invert.model.stripes import Stripes
from invert.verify.walk import Structure, count_components, count_repeats, merge

_IN_CORE = -1  # stands for any node of a core


class Counted(NamedTuple):
    structure: Structure
    degrees: ByNode
    sinks: int


class _Seen(NamedTuple):
    """What one piece shows of some nodes."""

    degree: Ints
    in_core: Flags


class _PieceSummary(NamedTuple):
    edges: int
    loops: int
    repeats: int
    hubs: Ints  # those that it has an edge of
    seen: _Seen  # of these


class _StripeSummary(NamedTuple):
    sinks: int
    outside: int  # nodes in no core
    cores_met: list[int]  # the receivers whose core shares a node with the stripe's own


def count_structure(graph: StripedGraph) -> Counted | None:
    """None if the cores are not seen to be connected."""
    engine, stripes = graph.engine, graph.scores.stripes
    held, everyone = engine.hold(stripes), range(stripes.count)
    calls = ((piece, held, stripe) for stripe, piece in enumerate(graph.pieces))
    pieces, *seen = engine.spread_in_order(_count_piece, calls, len(stripes.offsets), "count degrees")
    if sum(piece.edges for piece in pieces) != graph.edge_count:
        raise _malformed()
    messages = ([seen[slot][to] for slot, to in enumerate(stripes.receivers(stripe))] for stripe in everyone)
    summaries, degrees, in_core = engine.spread_in_order(_add_up, messages, 2, "count degrees")
    del seen
    hubs = _Seen(np.zeros(len(stripes.hubs), np.int64), np.zeros(len(stripes.hubs), bool))
    for piece in pieces:
        hubs.degree[piece.hubs] += piece.seen.degree
        hubs.in_core[piece.hubs] |= piece.seen.in_core
    met = [(stripe, stripes.receivers(stripe)[slot]) for stripe in everyone for slot in summaries[stripe].cores_met]
    if count_components(_edges(np.array(met).reshape(-1, 2)), stripes.count, strong=False) > 1:
        return None
    components = 1
    if outside := sum(summary.outside for summary in summaries) + int(np.count_nonzero(~hubs.in_core)):
        components = _components(graph, ByNode(in_core, hubs.in_core), outside)
    structure = Structure(components, sum(piece.loops for piece in pieces), sum(piece.repeats for piece in pieces))
    sinks = sum(summary.sinks for summary in summaries) + int(np.count_nonzero(hubs.degree == 0))
    return Counted(structure, ByNode(degrees, hubs.degree), sinks)


def _count_piece(piece: Edges, stripes: Stripes, stripe: int) -> tuple[object, ...]:
    starts = stripes.view_starts(stripe).tolist()
    size = starts[-1] + len(stripes.hubs)
    # An edge that obeys these rules has one piece to be in, so a repeat cannot hide in another.
    leaves = np.flatnonzero(piece.targets >= starts[1])
    if (
        piece.weights is not None
        or any(ends.min(initial=0) < 0 or ends.max(initial=0) >= size for ends in piece[:2])
        or (piece.targets[leaves] < starts[-1]).any()
        or (piece.sources[leaves] >= starts[1]).any()
    ):
        raise _malformed()
    degree, in_core = np.bincount(piece.sources, minlength=size).astype(np.int32), _core(piece, size)
    is_linked = degree[starts[-1] :] > 0
    is_linked[piece.targets[leaves] - starts[-1]] = True
    hubs = np.flatnonzero(is_linked)
    loops = int(np.count_nonzero(piece.sources == piece.targets))
    of_hubs = _Seen(degree[starts[-1] + hubs], in_core[starts[-1] + hubs])
    summary = _PieceSummary(len(piece.sources), loops, count_repeats(piece), hubs, of_hubs)
    return summary, *(_Seen(degree[start:stop], in_core[start:stop]) for start, stop in pairwise(starts))


def _core(piece: Edges, size: int) -> Flags:
    root = np.arange(size, dtype=np.int32)
    merge(root, piece)
    while not np.array_equal(above := root.take(root), root):
        root = above
    in_core: Flags = root == np.bincount(root).argmax()
    return in_core


def _add_up(*seen: _Seen) -> tuple[_StripeSummary, Ints, Flags]:
    degree, in_core = seen[0].degree.copy(), seen[0].in_core.copy()
    for other in seen[1:]:
        degree += other.degree
        in_core |= other.in_core
    met = [slot for slot, other in enumerate(seen) if (other.in_core & seen[0].in_core).any()]
    return _StripeSummary(int(np.count_nonzero(degree == 0)), int(np.count_nonzero(~in_core)), met), degree, in_core


def _components(graph: StripedGraph, in_core: ByNode, outside: int) -> int:
    engine, stripes = graph.engine, graph.scores.stripes
    held, of_hubs = engine.hold(stripes), engine.hold(in_core.of_hubs)
    calls = (
        (piece, held, stripe, *in_core.of_senders(stripes, stripe), of_hubs)
        for stripe, piece in enumerate(graph.pieces)
    )
    (pairs,) = engine.spread_in_order(_edges_outside, calls, name="check connection")
    nodes, ends = np.unique(np.concatenate([np.full((1, 2), _IN_CORE), *pairs]), return_inverse=True)
    without_edges = outside - (len(nodes) - 1)
    return count_components(_edges(ends.reshape(-1, 2)), len(nodes), strong=False) + without_edges


def _edges_outside(piece: Edges, stripes: Stripes, stripe: int, *in_core: Flags) -> Ints:
    """The edges with an end in no core, as rows of two nodes."""
    flags = np.concatenate(in_core)
    ends = np.column_stack(piece.take(~(flags.take(piece.sources) & flags.take(piece.targets)))[:2])
    return np.where(flags[ends], _IN_CORE, stripes.view(stripe)[ends]) if len(ends) else ends


def _edges(pairs: Ints) -> Edges:
    return Edges(pairs[:, 0].astype(np.int32), pairs[:, 1].astype(np.int32))


def _malformed() -> InvertError:
    return InvertError("The workers' pieces overlap or lack edges. This is a bug in invert; please report it.")
