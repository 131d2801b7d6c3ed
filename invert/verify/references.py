"""The algorithms of LDBC Graphalytics besides PageRank, as its specification defines them.

Edges are simple and sorted, as `shape.simplified` gives them, and an undirected one is there in both directions.
Nodes are numbered in the order of their ids, as ties go to the lowest.
"""

import numpy as np
from scipy.sparse import csgraph, csr_array

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges, edge_keys, edges_from_keys
from invert.native.jit import jit
from invert.verify.shape import linked_pairs


def distances(edges: Edges, node_count: int, source: int) -> Floats:
    """BFS or, if the edges have weights, SSSP. A node that cannot be reached is infinitely far."""
    found: Floats = csgraph.dijkstra(_matrix(edges, node_count), indices=source)
    return found


def weak_components(edges: Edges, node_count: int) -> Ints:
    """WCC. Each node's label is the lowest node of its component."""
    _, components = csgraph.connected_components(_matrix(edges, node_count), directed=False)
    lowest: Ints = np.unique(components, return_index=True)[1][components]
    return lowest


def _matrix(edges: Edges, node_count: int) -> csr_array:
    lengths = np.ones(len(edges.sources)) if edges.weights is None else edges.weights
    return csr_array((lengths, (edges.sources, edges.targets)), shape=(node_count, node_count))


def propagated_labels(edges: Edges, node_count: int, steps: int, *, symmetric: bool = False) -> Ints:
    """CDLP. At each step all nodes take the commonest label among their neighbours, and the lowest in a tie.

    A neighbour votes once for each direction. If the edges are ``symmetric``, one direction gives the same result.
    """
    nodes, voters, labels = edges.sources, edges.targets, np.arange(node_count)
    if not len(nodes):
        return labels
    if not symmetric:
        nodes, voters = np.concatenate([nodes, voters]), np.concatenate([voters, nodes])
    for _ in range(steps):
        ballots, votes = np.unique(edge_keys(nodes, labels[voters]), return_counts=True)  # by node, then label
        voted_on = ballots >> 32
        starts = np.flatnonzero(np.diff(voted_on, prepend=-1))
        most = np.repeat(np.maximum.reduceat(votes, starts), np.diff(starts, append=len(votes)))
        leading = np.where(votes == most, ballots & 0xFFFFFFFF, node_count)
        labels[voted_on[starts]] = np.minimum.reduceat(leading, starts)
    return labels


def directed_clustering(edges: Edges, node_count: int) -> Floats:
    """LCC: the share of the ordered pairs of a node's neighbours, in either direction, that are edges."""
    low, high, mutual = linked_pairs(edges)
    neighbours = np.bincount(low, minlength=node_count) + np.bincount(high, minlength=node_count)
    # Each pair is kept at the end with fewer neighbours, so that no list is long.
    keys = np.where(neighbours[low] <= neighbours[high], edge_keys(low, high), edge_keys(high, low))
    directions = (1 + mutual[np.argsort(keys)]).astype(np.int8)
    owners, others, _ = edges_from_keys(keys)
    links = _links_among_neighbours(np.searchsorted(owners, np.arange(node_count + 1)), others, directions)
    clustering: Floats = links / np.maximum(neighbours * (neighbours - 1), 1)
    return clustering


@jit
def _links_among_neighbours(starts: Ints, others: Ints, directions: Ints) -> Ints:
    """Each triangle is met once, and gives each corner the directions of the side that faces it."""
    links = np.zeros(len(starts) - 1, np.int64)
    side_to = np.zeros(len(links), np.int8)  # the directions between the first corner and each node
    for first in range(len(links)):
        for side in range(starts[first], starts[first + 1]):
            side_to[others[side]] = directions[side]
        for side in range(starts[first], starts[first + 1]):
            second = others[side]
            for far_side in range(starts[second], starts[second + 1]):
                third = others[far_side]
                if side_to[third]:
                    links[first] += directions[far_side]
                    links[second] += side_to[third]
                    links[third] += directions[side]
        for side in range(starts[first], starts[first + 1]):
            side_to[others[side]] = 0
    return links
