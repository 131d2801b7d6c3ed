"""One step of the random walk on a graph in memory, and the counts that say whether it is simple and connected.

A step is the sparse product y = M x in push form, which needs no sorted edges. A sink's score goes where the walk
restarts: by the teleport vector, or else to every node alike.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from invert.actors.engine import Engine
from invert.actors.local import LocalEngine
from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges, edge_keys
from invert.native import helper, kernel

_EDGES_WORTH_A_THREAD = 500_000
_MOST_CHUNKS = 4  # each has a vector of its own to add into
_STRIDE = 4  # every fourth edge of a sorted list mostly connects the graph already


class Structure(NamedTuple):
    components: int
    self_loops: int
    repeated_edges: int

    def has_one_pagerank(self, damping: float) -> bool:
        """At damping 1, the components must be the strong ones."""
        return damping < 1 or self.components == 1


class Walk:
    def __init__(self, edges: Edges, node_count: int, engine: Engine, teleport: Floats | None = None) -> None:
        self.teleport, self.node_count = teleport, node_count
        (sources, targets, weights), count = edges, len(edges.sources)
        # The chunks depend on the graph alone, so rounding is the same for any number of workers.
        chunks = min(count // _EDGES_WORTH_A_THREAD + 1, _MOST_CHUNKS)
        cuts = [slice(*ends) for ends in pairwise(np.linspace(0, count, chunks + 1).astype(int))]
        self._chunks = [Edges(sources[c], targets[c], None if weights is None else weights[c]) for c in cuts]
        self._edges, self._engine = edges, LocalEngine() if engine.remote else engine
        if weights is None:
            out_weight = np.empty(node_count)
            push(Edges(sources, sources), np.ones(node_count), out_weight)
        else:
            backwards = [Edges(chunk.targets, chunk.sources, chunk.weights) for chunk in self._chunks]
            out_weight = self._sum_compensated(backwards, np.ones(node_count))
        self.sinks = np.flatnonzero(out_weight == 0)
        self._per_weight = np.divide(1, out_weight, out=np.zeros(node_count), where=out_weight > 0)
        self._sums = np.empty((chunks, node_count))

    def restart(self) -> Floats:
        """The teleport vector, spelled out even if it is uniform."""
        return np.full(self.node_count, 1 / self.node_count) if self.teleport is None else self.teleport

    def step(self, scores: Floats) -> Floats:
        return self._with_sinks(self.follow_edges(scores), scores)

    def follow_edges(self, scores: Floats) -> Floats:
        """A step in which the score of a sink goes nowhere."""
        shares = scores * self._per_weight
        if len(self._chunks) == 1:
            push(self._chunks[0], shares, self._sums[0])
        else:
            self._engine.map(lambda i: push(self._chunks[i], shares, self._sums[i]), range(len(self._chunks)))
        moved: Floats = self._sums.sum(axis=0)
        return moved

    def compensated_step(self, scores: Floats) -> Floats:
        """A step with no rounding error that grows with a node's in-degree."""
        return self._with_sinks(self._sum_compensated(self._chunks, scores * self._per_weight), scores)

    def _with_sinks(self, moved: Floats, scores: Floats) -> Floats:
        in_sinks = scores[self.sinks].sum()
        moved += in_sinks / len(scores) if self.teleport is None else in_sinks * self.teleport
        return moved

    def structure(self, *, strong: bool) -> Structure:
        return structure_of(self._edges, self.node_count, strong=strong)

    def _sum_compensated(self, chunks: list[Edges], shares: Floats) -> Floats:
        total: Floats = np.add.reduce(self._engine.map(push_compensated, chunks, shares, len(shares)))
        return total


def read_only(array: Any) -> Any:
    """Arrays from another process are read-only. Kernels get all theirs so, as they are compiled once for each kind."""
    if array is not None:
        array = array.view()
        array.flags.writeable = False
    return array


def push(edges: Edges, shares: Floats, sums: Floats) -> None:
    """Set ``sums`` to what each node receives."""
    _push(read_only(edges.sources), read_only(edges.targets), read_only(edges.weights), shares, sums)


def push_compensated(edges: Edges, shares: Floats, node_count: int) -> Floats:
    sums = np.zeros((node_count, 2))
    _push_compensated(read_only(edges.sources), read_only(edges.targets), read_only(edges.weights), shares, sums)
    return sums[:, 0] + sums[:, 1]


@kernel
def _push(sources: Ints, targets: Ints, weights: Floats | None, shares: Floats, sums: Floats) -> None:
    for node in range(len(sums)):
        sums[node] = 0
    for edge in range(len(sources)):
        share = shares[np.uint32(sources[edge])]
        sums[np.uint32(targets[edge])] += share if weights is None else share * weights[edge]


@kernel
def _push_compensated(sources: Ints, targets: Ints, weights: Floats | None, shares: Floats, sums: Floats) -> None:
    for edge in range(len(sources)):
        target, share = np.uint32(targets[edge]), shares[np.uint32(sources[edge])]
        term = share if weights is None else share * weights[edge]
        # Knuth's two-sum: the second column collects what rounding drops from the first.
        before = sums[target, 0]
        after = before + term
        added = after - before
        sums[target, 0] = after
        sums[target, 1] += (before - (after - added)) + (term - added)


def structure_of(edges: Edges, node_count: int, *, strong: bool) -> Structure:
    loops = int(np.count_nonzero(edges.sources == edges.targets))
    return Structure(count_components(edges, node_count, strong=strong), loops, count_repeats(edges))


def count_repeats(edges: Edges) -> int:
    if _is_strictly_sorted(read_only(edges.sources), read_only(edges.targets)):
        return 0
    keys = np.sort(edge_keys(edges.sources, edges.targets))
    return int(np.count_nonzero(keys[1:] == keys[:-1]))


def count_components(edges: Edges, node_count: int, *, strong: bool) -> int:
    """An edge of weight 0 carries nothing, and connects nothing."""
    sources, targets = edges.sources, edges.targets
    if edges.weights is not None and not edges.weights.all():
        sources, targets = sources[edges.weights > 0], targets[edges.weights > 0]
    if not strong:
        return node_count - merge(np.arange(node_count, dtype=np.int32), Edges(sources, targets))
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    matrix = csr_array((np.ones(len(sources)), (sources, targets)), shape=(node_count, node_count))
    return int(connected_components(matrix, connection="strong", return_labels=False))


def merge(parent: Ints, edges: Edges) -> int:
    """Join the ends of each edge in a forest whose roots are their trees' lowest nodes. Return the number of joins."""
    return int(_count_merges(parent, read_only(edges.sources), read_only(edges.targets)))


@kernel
def _is_strictly_sorted(sources: Ints, targets: Ints) -> bool:
    faults = 0
    for edge in range(1, len(sources)):
        step = sources[edge] - sources[edge - 1]
        faults += (step < 0) | ((step == 0) & (targets[edge] <= targets[edge - 1]))
    return faults == 0


@kernel
def _count_merges(parent: Ints, sources: Ints, targets: Ints) -> int:
    """Union-find. Striding through the edges joins everything early, and then there is no need to go on."""
    merges: int = 0
    for first in range(_STRIDE):
        for edge in range(first, len(sources), _STRIDE):
            one, other = _root(parent, sources[edge]), _root(parent, targets[edge])
            parent[max(one, other)] = min(one, other)
            merges += one != other
            if merges == len(parent) - 1:
                return merges
    return merges


@helper
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
