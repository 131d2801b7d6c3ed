"""The ways a system may have read a graph file otherwise than `certify` did: weights, directions and ids."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.atomic import is_stream
from invert.io.buffers import as_text, from_numpy, to_numpy
from invert.io.graphs.ids import MISSING, NodeIndex, natural_numbers
from invert.io.graphs.listing import GraphOptions, chained, renumbered
from invert.io.graphs.reading import LoadedGraph, WeightUse, align, missing_reverses, read_graph
from invert.io.paths import to_path
from invert.model.arrays import Ints
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph
from invert.verify.causes.changes import (
    LOOPS_OR_REPEATS,
    Change,
    Options,
    on_edges,
    one_edge_a_pair,
    reverse,
    with_every_reverse,
    with_loops_unreversed,
)
from invert.verify.causes.reference import GraphReference
from invert.verify.causes.teleport import NOT_PERSONALISED


def with_scored_first(loaded: LoadedGraph, ids: pa.Array) -> Graph:
    """Return the graph over the ``ids`` of some scores, followed by its nodes that have none."""
    own = loaded.graph
    positions = NodeIndex(ids).positions(own.ids).copy()
    unscored = np.flatnonzero(positions == MISSING)
    positions[unscored] = len(ids) + np.arange(len(unscored))
    return Graph(pa.concat_arrays([as_text(ids), own.ids.take(from_numpy(unscored))]), renumbered(own.edges, positions))


@dataclass(frozen=True, eq=False)
class Misreadings:
    source: object
    options: GraphOptions
    loaded: LoadedGraph
    graph: Graph
    score_ids: pa.Array

    def changes(self) -> list[Change]:
        """In the order in which two of them apply."""
        return [*self._weights(), *self._directions(), *LOOPS_OR_REPEATS, NOT_PERSONALISED, *self._numberings()]

    def _weights(self) -> Iterator[Change]:
        if self.graph.edges.weights is not None:
            yield Change("weights", "The weights were ignored.", on_edges(self._bare), lambda: {"unweighted": True})
        elif self.options.unweighted or self.loaded.has_lengths:
            edges = self._read_again(
                self.options._replace(unweighted=False), "lengths" if self.loaded.has_lengths else "pagerank"
            )
            options = None if self.loaded.has_lengths else {"unweighted": False}
            if edges is not None and edges.weights is not None:
                yield Change("weights", "The weights were used.", on_edges(lambda _: edges), lambda: options)

    def _bare(self, edges: Edges) -> Edges:
        bare = edges._replace(weights=None)
        return _both_ways(self._listed(bare)) if self.loaded.undirected else bare

    def _directions(self) -> Iterator[Change]:
        if self.loaded.undirected:
            text = "Each edge was followed only in the direction in which it is listed."
            yield Change("undirected", text, on_edges(self._listed), self._directed_options)
            text = "An edge that is listed both ways was counted twice, and so was any self-loop."
            yield Change("loops-or-repeats", text, on_edges(self._listed_twice))
            text = "An edge that is listed both ways was counted twice, and a self-loop once."
            yield Change("loops-or-repeats", text, on_edges(lambda edges: with_loops_unreversed(self._listed(edges))))
            return
        yield Change("reversed", "Each edge was followed backwards.", on_edges(reverse), self._reversing_options)
        text = "Each edge was followed in both directions."
        yield Change("undirected", text, on_edges(_both_ways), lambda: {"undirected": True})
        text = "Each edge was followed in both directions, so that a mutual pair or a self-loop counted twice."
        yield Change("undirected", text, on_edges(with_every_reverse))
        text = "Each edge was followed in both directions, so that a mutual pair counted twice, and a self-loop once."
        yield Change("undirected", text, on_edges(with_loops_unreversed))
        text = "Each edge was followed in both directions, with the last weight listed for its two nodes."
        yield Change("undirected", text, on_edges(one_edge_a_pair))

    def _listed(self, edges: Edges) -> Edges:
        return edges.take(slice(self.loaded.listed_edges))

    def _listed_twice(self, edges: Edges) -> Edges | None:
        doubled, loops = with_every_reverse(self._listed(edges)), np.count_nonzero(edges.sources == edges.targets)
        return doubled if len(doubled.sources) > len(edges.sources) + loops else None

    def _directed_options(self) -> Options | None:
        listed = self._read_again(self.options._replace(undirected=False))
        return {"undirected": False} if _are_same(listed, self._listed(self.graph.edges)) else None

    def _reversing_options(self) -> Options | None:
        """The reader chooses its columns on evidence, so each way to swap them is tried on it."""
        given, wanted = self.options.graph_columns, reverse(self.graph.edges)
        if given is None:
            swaps = ["2,1", "1,2"] if wanted.weights is None else ["2,1,3", "1,2,3"]
        else:
            first, second, *weight = given.split(",") if isinstance(given, str) else map(str, given)
            swaps = [",".join([second, first, *weight])]
        for swap in swaps:
            if _are_same(self._read_again(self.options._replace(graph_columns=swap)), wanted):
                return {"graph_columns": swap}
        return None

    def _read_again(self, options: GraphOptions, use: WeightUse = "pagerank") -> Edges | None:
        if isinstance(self.source, str | os.PathLike) and is_stream(to_path(self.source)):
            return None
        with suppress(InputError):
            loaded = read_graph(self.source, options, use, self.score_ids)
            with suppress(InputError):
                return align(loaded, self.score_ids)[0].edges
            graph = with_scored_first(loaded, self.score_ids)
            return graph.edges if graph.node_count == self.graph.node_count else None
        return None

    def _numberings(self) -> Iterator[Change]:
        """Only the nodes that have edges can be told apart."""
        given, nodes = natural_numbers(self.score_ids), self._linked
        if given is None or not len(nodes):
            return
        names = self.graph.ids.take(from_numpy(nodes))
        own, first = natural_numbers(names), int(given.min())
        ways = {}
        if own is not None:
            for shift in dict.fromkeys([1, -1, first - int(own.min())]):
                text = f"The scores' ids are {abs(shift):,} {'more' if shift > 0 else 'less'} than the graph's."
                ways[text] = own + shift
            for shift, side in ((1, "after"), (-1, "before")):
                text = f"Each node's score is at the id {side} its own, going round at the end."
                ways[text] = (own - first + shift) % (int(given.max()) - first + 1) + first
        order = to_numpy(pc.sort_indices(names), np.int64) if own is None else np.argsort(own)
        ways[f"The nodes were numbered from {first} in the order of their ids."] = first + np.argsort(order)
        ends = np.column_stack(self._listed(self.graph.edges)[:2]).ravel()
        seen_at = np.full(self.graph.node_count, len(ends))
        np.minimum.at(seen_at, ends, np.arange(len(ends)))
        ranks = np.argsort(np.argsort(seen_at[nodes]))
        ways[f"The nodes were numbered from {first} in the order in which the edges name them."] = first + ranks
        tried = [] if own is None else [own]
        for text, numbers in ways.items():
            if not any(np.array_equal(numbers, other) for other in tried):
                tried.append(numbers)
                yield Change("shifted-ids", text, partial(self._renumbered, numbers))

    @cached_property
    def _linked(self) -> Ints:
        return np.delete(np.arange(self.graph.node_count), self.graph.edges.unlinked_nodes(self.graph.node_count))

    def _renumbered(self, numbers: Ints, graph: GraphReference) -> GraphReference | None:
        rows, scored = NodeIndex(self.score_ids).positions(from_numpy(numbers)), len(self.score_ids)
        unscored = np.flatnonzero(rows == MISSING)
        if len(rows) - len(unscored) < min(len(rows), scored) / 2:  # mostly a guess about other nodes
            return None
        rows[unscored] = scored + np.arange(len(unscored))
        positions, count, teleport = np.full(graph.node_count, MISSING), scored + len(unscored), None
        positions[self._linked] = rows
        unlinked = positions == MISSING
        edges = graph.edges
        if unlinked.any():  # another change may have given them loops
            edges = edges.take(~unlinked[edges.sources])
        if graph.teleport is not None:
            if graph.teleport[unlinked].any():
                return None
            teleport = np.bincount(rows, graph.teleport[self._linked], count).astype(float)
        return replace(graph, node_count=count, edges=renumbered(edges, positions), teleport=teleport)


def _both_ways(edges: Edges) -> Edges:
    return chained([edges, missing_reverses(edges)]) if len(edges.sources) else edges


def _are_same(one: Edges | None, other: Edges) -> bool:
    return one is not None and all(
        np.array_equal(np.asarray(a), np.asarray(b)) for a, b in zip(one, other, strict=True)
    )
