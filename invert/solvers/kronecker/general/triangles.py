"""Triangles of a product, with directions and loops ignored.

Let A be a factor's edges, M its mutual ones and L its loops. The product's simple undirected graph is

    S = ⊗A + ⊗A' - ⊗M - ⊗L

which is ⊗A alone if the factors are undirected and one has no loop. An edge is in (S²)[u, v] triangles, and a vertex
in (S³)[v, v] / 2. Multiplied out, both are signed sums of products over the factors.
"""

from functools import reduce
from math import prod
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Bytes, Floats, Ints
from invert.model.graph import edge_keys, edges_from_keys
from invert.solvers.kernel import kernel
from invert.solvers.kronecker.digits import Integers, integer_type, narrowed
from invert.solvers.kronecker.general.factors import GraphFactor, GraphProduct

_SIGNS = {"forward": 1, "backward": 1, "mutual": -1, "loops": -1}
_ROWS_AT_ONCE = 1 << 12  # of up to 64 terms each, which stay in the cache


class _Walks(NamedTuple):
    """A factor's short walks. The columns say which term of S each step is taken in."""

    either_way: GraphFactor
    two_steps: Ints  # between the ends of each edge of `either_way`
    closed: Ints  # of three steps, from each vertex


class Triangles:
    def __init__(self, graph: GraphProduct) -> None:
        self._graph = graph
        terms = ["forward", "backward", "mutual"] if graph.directed else ["forward"]
        if graph.self_loops:
            terms.append("loops")
        self._walks = {factor: _short_walks(factor, terms) for factor in graph.distinct_factors}
        self._signs = np.array([_SIGNS[term] for term in terms])
        self._one_way = np.array([{"forward": 1, "loops": -1}.get(term, 0) for term in terms])

    @property
    def total(self) -> int:
        sums = prod(self._walks[factor].closed.sum(axis=0).astype(object) for factor in self._graph.factors)
        return int((sums * _outer(self._signs, self._signs, self._signs).astype(object)).sum()) // 6

    def at_vertices(self, vertices: Integers) -> Integers:
        return narrowed(self._closed_walks(vertices, self._signs) // 2, self.total)

    def clustering(self, vertices: Integers, directed: bool = False) -> Floats:
        """The fraction of pairs of neighbours that are joined. If ``directed``, a pair counts once each way."""
        loops = self._graph.multiplied(vertices, lambda factor: factor.looped)
        others = (self._graph.degrees(vertices) - loops).astype(float)
        joined = self._closed_walks(vertices, self._one_way if directed else self._signs).astype(float)
        fractions: Floats = joined / np.maximum(others * (others - 1), 1)
        return fractions

    def on_edges(self, sources: Integers, targets: Integers) -> Integers:
        """Each pair must be an edge. A loop is in no triangle."""
        rows = []
        for (factor, starts), (_, ends) in zip(self._graph.digits(sources), self._graph.digits(targets), strict=True):
            rows.append((self._walks[factor].two_steps, self._walks[factor].either_way.places(starts, ends)))
        found = _signed_sums(rows, _outer(self._signs, self._signs))
        found[sources == targets] = 0
        return narrowed(found, self._graph.vertices)

    def _closed_walks(self, vertices: Integers, middle_step: Ints) -> Integers:
        rows = [(self._walks[factor].closed, digits) for factor, digits in self._graph.digits(vertices)]
        return _signed_sums(rows, _outer(self._signs, middle_step, self._signs))


def _outer(*signs: Ints) -> Ints:
    return reduce(np.kron, signs)


def _signed_sums(rows: list[tuple[Ints, Ints]], signs: Ints) -> Integers:
    """Multiply the chosen rows of each factor's table, and add up the columns with their signs."""
    kind = integer_type(len(signs) * prod(max(int(table.max()), 1) for table, _ in rows))
    sums: Integers = np.empty(len(rows[0][1]), kind)
    for start in range(0, len(sums), _ROWS_AT_ONCE):
        some = slice(start, start + _ROWS_AT_ONCE)
        terms: Integers = reduce(np.multiply, (table[chosen[some]].astype(kind) for table, chosen in rows))
        sums[some] = terms @ signs.astype(kind)
    return sums


def _short_walks(factor: GraphFactor, terms: list[str]) -> _Walks:
    both_ways = np.union1d(factor.keys, edge_keys(factor.edges.targets, factor.edges.sources))
    either_way = GraphFactor(factor.node_count, edges_from_keys(both_ways))
    sources, targets = (ends.astype(np.int64) for ends in either_way.edges[:2])
    reverse, forward = either_way.places(targets, sources), factor.has_edges(sources, targets)
    members = {
        "forward": forward,
        "backward": forward[reverse],
        "mutual": forward & forward[reverse],
        "loops": sources == targets,
    }
    in_term = np.column_stack([members[term] for term in terms]).astype(np.uint8)
    count = len(terms)
    two_steps = np.zeros((len(sources), count, count), np.int32)
    closed = np.zeros((factor.node_count, count, count, count), np.int64)
    starts = np.append(0, np.cumsum(either_way.out_degrees))
    _count_walks(starts, targets, reverse, in_term, np.full(factor.node_count, -1), two_steps, closed)
    return _Walks(either_way, two_steps.reshape(len(sources), -1), closed.reshape(factor.node_count, -1))


@kernel
def _count_walks(
    starts: Ints, targets: Ints, reverse: Ints, in_term: Bytes, edge_to: Ints, two_steps: Ints, closed: Ints
) -> None:
    """For each edge, scan the end of lower degree for neighbours of the other (Chiba and Nishizeki).

    ``edge_to`` starts as -1. It holds the edge from u to each node, wherever it is at least ``starts[u]``.
    """
    nodes, terms = len(starts) - 1, in_term.shape[1]
    for u in range(nodes):
        for uv in range(starts[u], starts[u + 1]):
            edge_to[targets[uv]] = uv
        for uv in range(starts[u], starts[u + 1]):
            v = targets[uv]
            excess = (starts[v + 1] - starts[v]) - (starts[u + 1] - starts[u])
            if excess > 0 or (excess == 0 and v > u):
                continue
            for vw in range(starts[v], starts[v + 1]):
                uw = edge_to[targets[vw]]
                if uw >= starts[u]:
                    for a in range(terms):
                        for b in range(terms):
                            two_steps[uv, a, b] += in_term[uw, a] & in_term[reverse[vw], b]
                            if v != u:
                                two_steps[reverse[uv], a, b] += in_term[vw, a] & in_term[reverse[uw], b]
    for u in range(nodes):
        for uv in range(starts[u], starts[u + 1]):
            for a in range(terms):
                for b in range(terms):
                    for c in range(terms):
                        if in_term[reverse[uv], c]:
                            closed[u, a, b, c] += two_steps[uv, a, b]
