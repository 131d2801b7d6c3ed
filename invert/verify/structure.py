"""Counts that say whether a graph is simple and connected."""

from typing import NamedTuple

import numba
import numpy as np

from invert.model.arrays import Ints
from invert.model.graph import Edges


class Structure(NamedTuple):
    components: int
    self_loops: int
    repeated_edges: int


def structure_of(edges: Edges, node_count: int, *, strong: bool) -> Structure:
    loops = int(np.count_nonzero(edges.sources == edges.targets))
    return Structure(count_components(edges, node_count, strong=strong), loops, _count_repeats(edges))


def _count_repeats(edges: Edges) -> int:
    if _is_strictly_sorted(edges.sources, edges.targets):
        return 0
    keys = np.sort(edges.sources.astype(np.int64) << 32 | edges.targets)
    return int(np.count_nonzero(keys[1:] == keys[:-1]))


def count_components(edges: Edges, node_count: int, *, strong: bool) -> int:
    """An edge of weight 0 carries nothing, and connects nothing."""
    sources, targets = edges.sources, edges.targets
    if edges.weights is not None and not edges.weights.all():
        sources, targets = sources[edges.weights > 0], targets[edges.weights > 0]
    if not strong:
        return node_count - int(_count_merges(np.arange(node_count, dtype=np.int32), sources, targets))
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    matrix = csr_array((np.ones(len(sources)), (sources, targets)), shape=(node_count, node_count))
    return int(connected_components(matrix, connection="strong", return_labels=False))


@numba.njit(cache=True, nogil=True)
def _is_strictly_sorted(sources: Ints, targets: Ints) -> bool:
    faults = 0
    for edge in range(1, len(sources)):
        step = sources[edge] - sources[edge - 1]
        faults += (step < 0) | ((step == 0) & (targets[edge] <= targets[edge - 1]))
    return faults == 0


@numba.njit(cache=True, nogil=True)
def _count_merges(parent: Ints, sources: Ints, targets: Ints) -> int:
    """Union-find. Striding through the edges joins everything early, and then there is no need to go on."""
    merges: int = 0
    for first in range(4):
        for edge in range(first, len(sources), 4):
            one, other = _root(parent, sources[edge]), _root(parent, targets[edge])
            parent[max(one, other)] = min(one, other)
            merges += one != other
            if merges == len(parent) - 1:
                return merges
    return merges


@numba.njit(inline="always")
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
