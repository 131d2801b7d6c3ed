"""Solve (L + diag(ground)) x = b for a graph's Laplacian L, by conjugate gradients with approximate Cholesky.

Eliminating a node joins its k neighbours in a clique. The factorisation samples a tree of k - 1 edges with the same
expectation instead, so the graph never grows (Kyng and Sachdeva's method, with the sampling of Gao, Kyng and Spielman).
Unlike with diagonal scaling, the steps needed hardly depend on the weights or the diameter. SciPy has nothing like it.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import hashed, helper, kernel

_NONE = -1
_MOST_STEPS = 60  # about three times what is usual
_STEPS_IF_STALE = 15  # a new factor costs two or three times as many
_FILL = 3  # entries of the factor for each edge, at first


class _Graph(NamedTuple):
    """What is left to eliminate. Each edge is in the linked list of its lower end."""

    head: Ints
    next_edge: Ints
    upper: Ints
    weight: Floats
    ground: Floats
    edge_to: Ints  # by node: the edge to it from the node being eliminated
    star: Ints  # those edges
    tail: Floats  # the weight from each of them to the heaviest


class _Factor(NamedTuple):
    """By column: the rows below the diagonal, and the part of the pivot that each takes."""

    start: Ints
    row: Ints
    part: Floats
    pivot: Floats


class Laplacian:
    """Of edges that join ``one`` to ``other``, which differ. Nodes are eliminated by ascending degree."""

    def __init__(self, one: Ints, other: Ints, node_count: int) -> None:
        degree = np.bincount(one, minlength=node_count) + np.bincount(other, minlength=node_count)
        self._order = np.argsort(degree, kind="stable")
        self._rank = np.argsort(self._order).astype(np.int32)
        one, other = self._rank[one], self._rank[other]
        self._lower, self._upper = np.minimum(one, other), np.maximum(one, other)
        self._factor: _Factor | None = None  # of earlier weights, and often still good enough

    def solve(self, weight: Floats, ground: Floats, right: Floats, scale: Floats, precision: float) -> Floats:
        """Shrink the residual over ``scale`` by the factor ``precision``. Each component needs some ground."""
        ground, scale, n = ground[self._order], scale[self._order], len(ground)

        def multiply(vector: Floats) -> Floats:
            product = ground * (vector := vector / scale)
            _add_flows(self._lower, self._upper, weight, vector, product)
            return product / scale

        def precondition(vector: Floats) -> Floats:
            assert self._factor is not None
            _substitute(self._factor, vector := vector * scale)
            return vector * scale

        operator, inverse = (LinearOperator((n, n), apply, dtype=float) for apply in (multiply, precondition))
        attempt = partial(cg, operator, right[self._order] / scale, rtol=precision, M=inverse)
        scaled, unfinished = (np.zeros(n), True) if self._factor is None else attempt(maxiter=_STEPS_IF_STALE)
        if unfinished:
            self._factor = self._factorised(weight, ground.copy())
            scaled, _ = attempt(x0=scaled, maxiter=_MOST_STEPS)
        solution: Floats = (scaled / scale)[self._rank]
        return solution

    def _factorised(self, weight: Floats, ground: Floats) -> _Factor:
        n, size = len(ground), _FILL * len(weight) + len(ground)
        head, edge_to, star = np.full((3, n), _NONE, np.int32)
        upper = self._upper.copy()
        graph = _Graph(head, np.empty_like(upper), upper, weight.copy(), ground, edge_to, star, np.empty(n + 1))
        _list_edges(graph, self._lower)
        factor, node = _Factor(np.zeros(n + 1, np.int64), np.empty(size, np.int32), np.empty(size), np.empty(n)), 0
        while (node := _eliminate_from(node, graph, factor)) < n:
            size *= 2
            factor = factor._replace(row=np.resize(factor.row, size), part=np.resize(factor.part, size))
        return factor


@kernel
def _add_flows(lower: Ints, upper: Ints, weight: Floats, vector: Floats, product: Floats) -> None:
    for edge in range(len(weight)):
        one, other = np.uint32(lower[edge]), np.uint32(upper[edge])
        flow = weight[edge] * (vector[one] - vector[other])
        product[one] += flow
        product[other] -= flow


@kernel
def _substitute(factor: _Factor, vector: Floats) -> None:
    for node in range(len(vector)):
        value = vector[node]
        for entry in range(np.uint64(factor.start[node]), np.uint64(factor.start[node + 1])):
            vector[np.uint32(factor.row[entry])] += factor.part[entry] * value
    for node in range(len(vector) - 1, -1, -1):
        value = vector[node] / factor.pivot[node]
        for entry in range(np.uint64(factor.start[node]), np.uint64(factor.start[node + 1])):
            value += factor.part[entry] * vector[np.uint32(factor.row[entry])]
        vector[node] = value


@kernel
def _list_edges(graph: _Graph, lower: Ints) -> None:
    for edge in range(len(lower)):
        graph.next_edge[edge], graph.head[lower[edge]] = graph.head[lower[edge]], edge


@kernel
def _eliminate_from(first: int, graph: _Graph, factor: _Factor) -> int:
    """Eliminate nodes until the factor may be full, and return the node to go on with."""
    n, star, tail = len(graph.head), graph.star, graph.tail
    for node in range(first, n):
        start = factor.start[node]
        if start + n - node > len(factor.row):
            return node
        size = _gather_star(graph, node)
        _sort_by_weight(star, size, graph.weight)
        tail[size] = 0
        for place in range(size - 1, -1, -1):
            tail[place] = tail[place + 1] + graph.weight[star[place]]
        pivot = tail[0] + graph.ground[node]
        factor.pivot[node], factor.start[node + 1] = pivot, start + size
        for place in range(size):
            edge = star[place]
            neighbour, part = graph.upper[edge], graph.weight[edge] / pivot
            factor.row[start + place], factor.part[start + place] = neighbour, part
            graph.ground[neighbour] += part * graph.ground[node]
            graph.edge_to[neighbour] = _NONE
            if place < size - 1:  # the edge now joins this neighbour to a heavier one, drawn by weight
                partner = graph.upper[star[_draw(tail, place + 1, size, hashed(start, place))]]
                lower, graph.upper[edge] = min(neighbour, partner), max(neighbour, partner)
                graph.weight[edge] = part * tail[place + 1]
                graph.next_edge[edge], graph.head[lower] = graph.head[lower], edge
    return n


@helper
def _gather_star(graph: _Graph, node: int) -> int:
    """Put the node's edges in ``star``, parallel ones merged, and return their number."""
    size, edge = 0, graph.head[node]
    while edge != _NONE:
        twin = graph.edge_to[graph.upper[edge]]
        if twin == _NONE:
            graph.edge_to[graph.upper[edge]], graph.star[size] = edge, edge
            size += 1
        else:
            graph.weight[twin] += graph.weight[edge]
        edge = graph.next_edge[edge]
    return size


@helper
def _sort_by_weight(edges: Ints, size: int, weight: Floats) -> None:
    """Shell sort, as a kernel may not allocate."""
    gap = size
    while gap > 1:
        gap = gap // 3 + (gap % 3 > 0)
        for first in range(gap, size):
            edge, place = edges[first], first
            while place >= gap and weight[edges[place - gap]] > weight[edge]:
                edges[place], place = edges[place - gap], place - gap
            edges[place] = edge


@helper
def _draw(tail: Floats, low: int, stop: int, chance: float) -> int:
    """The last place from ``low`` on whose tail is over that part of the tail at ``low``."""
    limit = chance * tail[low]
    while stop - low > 1:
        middle = (low + stop) >> 1
        low, stop = (middle, stop) if tail[middle] > limit else (low, middle)
    return low
