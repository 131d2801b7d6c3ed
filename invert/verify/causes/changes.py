"""Ways in which a system's graph may differ from the given one."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from invert.model.graph import Edges, edge_keys, edges_from_keys
from invert.verify.causes.reference import GraphReference

Options = Mapping[str, object]
Apply = Callable[[GraphReference], GraphReference | None]


class Change(NamedTuple):
    cause: str
    text: str
    apply: Apply  # gives None where it would change nothing
    options: Callable[[], Options | None] = lambda: None  # the arguments of `certify` that make the same change


def on_edges(change: Callable[[Edges], Edges | None]) -> Apply:
    def apply(graph: GraphReference) -> GraphReference | None:
        edges = change(graph.edges)
        return None if edges is None else replace(graph, edges=edges)

    return apply


def reverse(edges: Edges) -> Edges:
    return Edges(edges.targets, edges.sources, edges.weights)


def with_every_reverse(edges: Edges) -> Edges:
    return _joined(edges, reverse(edges))


def with_loops_unreversed(edges: Edges) -> Edges | None:
    """Make edges undirected as a NetworkX MultiGraph does. None without loops, where every reverse is the same."""
    loopless = _without_loops(edges)
    return None if loopless is None else _joined(edges, reverse(loopless))


def one_edge_a_pair(edges: Edges) -> Edges | None:
    """Make weighted edges undirected as NetworkX does: of those between two nodes, only the last counts."""
    sources, targets, weights = edges
    upward = Edges(np.minimum(sources, targets), np.maximum(sources, targets), weights)
    merged = None if weights is None else _without_repeats(upward)
    return merged and _joined(merged, reverse(merged.take(merged.sources != merged.targets)))


def _joined(one: Edges, other: Edges) -> Edges:
    weights = None if one.weights is None or other.weights is None else np.append(one.weights, other.weights)
    return Edges(np.append(one.sources, other.sources), np.append(one.targets, other.targets), weights)


def _without_loops(edges: Edges) -> Edges | None:
    kept = edges.sources != edges.targets
    return None if kept.all() else edges.take(kept)


def _loops_twice(edges: Edges) -> Edges | None:
    loops = edges.sources == edges.targets
    return _joined(edges, edges.take(loops)) if loops.any() else None


def _without_repeats(edges: Edges, *, keep_last: bool = True) -> Edges | None:
    keys = edge_keys(edges.sources, edges.targets)
    ordered = np.sort(keys)
    if (is_new := np.diff(ordered, prepend=-1) != 0).all():
        return None
    if edges.weights is None:
        return edges_from_keys(ordered[is_new])
    order = slice(None, None, -1 if keep_last else 1)
    return edges.take(order).take(np.unique(keys[order], return_index=True)[1])


def _first_weights(edges: Edges) -> Edges | None:
    return None if edges.weights is None else _without_repeats(edges, keep_last=False)


def _simple(edges: Edges) -> Edges | None:
    loopless = _without_loops(edges)
    return None if loopless is None else _without_repeats(loopless)


def _with_loops(graph: GraphReference, *, everywhere: bool) -> GraphReference | None:
    nodes = (np.arange(graph.node_count) if everywhere else graph.walk.sinks).astype(graph.edges.sources.dtype)
    return replace(graph, edges=_joined(graph.edges, Edges(nodes, nodes, np.ones(len(nodes))))) if len(nodes) else None


_LOOPS_OR_REPEATS: dict[str, Apply] = {
    "Self-loops were left out.": on_edges(_without_loops),
    "Each self-loop was counted twice, as igraph counts an undirected one.": on_edges(_loops_twice),
    "A repeated edge was counted once, as it is last listed.": on_edges(_without_repeats),
    "A repeated edge was counted once, with its first weight.": on_edges(_first_weights),
    "Self-loops were left out, and a repeated edge was counted once.": on_edges(_simple),
    "Each sink was given a self-loop, and so kept its score.": partial(_with_loops, everywhere=False),
    "Every node was given a self-loop.": partial(_with_loops, everywhere=True),
}
LOOPS_OR_REPEATS = [Change("loops-or-repeats", text, apply) for text, apply in _LOOPS_OR_REPEATS.items()]
