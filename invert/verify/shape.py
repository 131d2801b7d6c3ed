"""Measure a graph's shape: a column for each fact of a node, and the figures that follow from such columns.

The graph is taken as simple and unweighted. Triangles are counted by the forward algorithm (Schank and Wagner, 2005).
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.model.graph import Edges, edge_keys, edges_from_keys
from invert.model.shape import NodeColumns
from invert.native.jit import jit


class Pairs(NamedTuple):
    """Each pair of nodes that an edge joins, once and with the lower node first."""

    low: Ints
    high: Ints
    mutual: Flags  # there is an edge each way


def simplified(edges: Edges) -> Edges:
    """Return the edges sorted, without loops, repeats and weights."""
    keys = np.sort(edge_keys(edges.sources, edges.targets)[edges.sources != edges.targets])
    return edges_from_keys(keys[_opens_run(keys)])


def linked_pairs(edges: Edges) -> Pairs:
    """The edges must be simple."""
    keys = np.sort(edge_keys(np.minimum(edges.sources, edges.targets), np.maximum(edges.sources, edges.targets)))
    starts = np.flatnonzero(_opens_run(keys))
    low, high, _ = edges_from_keys(keys[starts])
    return Pairs(low, high, np.diff(starts, append=len(keys)) > 1)


def _opens_run(keys: Ints) -> Flags:
    opens = np.ones(len(keys), np.bool_)
    opens[1:] = keys[1:] != keys[:-1]
    return opens


def node_columns(edges: Edges, node_count: int, community: Ints | None = None) -> NodeColumns:
    """Measure simple edges. The last two columns are there only if ``community`` is."""
    sources, targets, _ = edges
    pairs = linked_pairs(edges)
    out_degree, in_degree = _counts(sources, node_count), _counts(targets, node_count)
    mutual_degree = _counts(pairs.low[pairs.mutual], node_count) + _counts(pairs.high[pairs.mutual], node_count)
    inner = None if community is None else _counts(sources[community[sources] == community[targets]], node_count)
    return NodeColumns(
        out_degree=out_degree,
        in_degree=in_degree,
        mutual_degree=mutual_degree,
        clustering=_local_clustering(pairs, out_degree + in_degree - mutual_degree),
        community=community,
        community_degree=inner,
    )


def _counts(nodes: Ints, node_count: int) -> Ints:
    return np.bincount(nodes, minlength=node_count)


def _local_clustering(pairs: Pairs, neighbours: Ints) -> Floats:
    # Each pair points to the node with more neighbours, so that no node's list is long.
    upward = neighbours[pairs.low] <= neighbours[pairs.high]
    lesser, greater = np.where(upward, pairs.low, pairs.high), np.where(upward, pairs.high, pairs.low)
    lesser, greater, _ = edges_from_keys(edge_keys(lesser, greater))
    starts = np.concatenate([[0], np.cumsum(_counts(lesser, len(neighbours)))])
    clustering: Floats = 2 * _count_triangles(starts, greater) / np.maximum(neighbours * (neighbours - 1), 1)
    return clustering


@jit
def _count_triangles(starts: Ints, greater: Ints) -> Ints:
    """Return the triangles at each node. Each is found once, from its least corner."""
    triangles = np.zeros(len(starts) - 1, np.int64)
    marked_by = np.full(len(triangles), -1, np.int32)
    for least in range(len(triangles)):
        around = greater[starts[least] : starts[least + 1]]
        for middle in around:
            marked_by[middle] = least
        for middle in around:
            found = 0
            for greatest in greater[starts[middle] : starts[middle + 1]]:
                if marked_by[np.uint32(greatest)] == least:
                    triangles[np.uint32(greatest)] += 1
                    found += 1
            triangles[least] += found
            triangles[middle] += found
    return triangles


def reciprocity(columns: NodeColumns) -> float | None:
    """The fraction of edges whose reverse exists. Like the figures below, None if the columns do not tell."""
    return _fraction_of_edges(columns.mutual_degree, columns)


def mean_clustering(columns: NodeColumns) -> float | None:
    return None if columns.clustering is None else float(columns.clustering.mean())


def mixing(columns: NodeColumns) -> float | None:
    """The fraction of edges between communities."""
    inside = _fraction_of_edges(columns.community_degree, columns)
    return None if inside is None else 1 - inside


def modularity(columns: NodeColumns) -> float | None:
    """Directed modularity (Leicht and Newman, 2008). For a symmetric graph it is the usual one."""
    inside = _fraction_of_edges(columns.community_degree, columns)
    if inside is None or columns.community is None or columns.out_degree is None or columns.in_degree is None:
        return None
    leaving = np.bincount(columns.community, columns.out_degree)
    entering = np.bincount(columns.community, columns.in_degree)
    return inside - float(leaving @ entering / leaving.sum() ** 2)


def community_count(columns: NodeColumns) -> int | None:
    return None if columns.community is None else int(np.count_nonzero(np.bincount(columns.community)))


def neighbour_counts(columns: NodeColumns) -> Ints | None:
    """How many nodes each is joined to, in either direction."""
    if columns.out_degree is None or columns.in_degree is None or columns.mutual_degree is None:
        return None
    return columns.out_degree + columns.in_degree - columns.mutual_degree


def max_degree(columns: NodeColumns) -> int | None:
    return None if columns.out_degree is None else int(columns.out_degree.max())


def _fraction_of_edges(counts: Ints | None, columns: NodeColumns) -> float | None:
    degree = columns.in_degree if columns.out_degree is None else columns.out_degree
    if counts is None or degree is None or not degree.any():
        return None
    return float(counts.sum() / degree.sum())


def distribution_gap(one: Ints, other: Ints) -> float:
    """The Kolmogorov-Smirnov distance between two samples of degrees."""
    size = int(max(one.max(), other.max())) + 1
    return float(np.abs(np.cumsum(_counts(one, size)) / len(one) - np.cumsum(_counts(other, size)) / len(other)).max())


def clustering_by_degree(neighbours: Ints, clustering: Floats) -> tuple[Floats, Floats]:
    """Return mean neighbours and mean clustering, in bins of half an octave from two neighbours up."""
    enough = neighbours >= 2
    _, bins, sizes = np.unique(np.floor(2 * np.log2(neighbours[enough])), return_inverse=True, return_counts=True)
    return np.bincount(bins, neighbours[enough]) / sizes, np.bincount(bins, clustering[enough]) / sizes


def shared_edges(edges: Edges, others: Edges) -> int:
    """Count the edges that two simple graphs on the same nodes have in common."""
    keys = np.concatenate([edge_keys(edges.sources, edges.targets), edge_keys(others.sources, others.targets)])
    keys.sort()
    return int(np.count_nonzero(~_opens_run(keys)))


def is_symmetric(edges: Edges) -> bool:
    """Whether each edge has its reverse, with the same weight."""
    forward, backward = edge_keys(edges.sources, edges.targets), edge_keys(edges.targets, edges.sources)
    if edges.weights is None:
        return np.array_equal(np.sort(forward), np.sort(backward))
    by_forward, by_backward = np.argsort(forward), np.argsort(backward)
    same_ends = np.array_equal(forward[by_forward], backward[by_backward])
    return same_ends and np.array_equal(edges.weights[by_forward], edges.weights[by_backward])
