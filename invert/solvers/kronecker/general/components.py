"""Connected components of a product, with directions ignored.

A vertex with an isolated digit is isolated. Otherwise its component is fixed by those of its digits and, among the
bipartite ones, by which digits are on the same side as the first: a step changes sides in all of them (Weichsel).
That holds if at most one factor is directed. With more, ignoring directions does not give a product.

Components are numbered in the order of their first vertices. An automaton reads a vertex's digits to tell if it is
such a first, so the firsts below any vertex can be counted digit by digit.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from invert.model.arrays import Flags, Ints
from invert.solvers.kronecker.digits import Integers, integer_type, narrowed
from invert.solvers.kronecker.general.factors import GraphFactor, GraphProduct

# A digit is the first node of a component with an odd cycle, of a bipartite one, of that one's far side, or no first.
_ODD, _NEAR, _FAR, _LATER, _ISOLATED = range(5)
# The digits so far are all _ODD, are firsts with _NEAR before any _FAR, make no first vertex, or include an isolated.
_OPEN, _SIDED, _FAILED, _ALONE = range(4)
_NEXT_STATE = np.array(
    [
        [_OPEN, _SIDED, _FAILED, _FAILED, _ALONE],
        [_SIDED, _SIDED, _SIDED, _FAILED, _ALONE],
        [_FAILED, _FAILED, _FAILED, _FAILED, _ALONE],
        [_ALONE, _ALONE, _ALONE, _ALONE, _ALONE],
    ]
)


class _Sides(NamedTuple):
    """For each node: the first that an even walk reaches, the first that an odd one does, and its kind of digit."""

    even: Ints
    odd: Ints
    kinds: Ints


def double_cover(factor: GraphFactor) -> sp.csr_array:
    """Node v + n is v after an odd number of steps. The matrix is to be read as undirected."""
    return sp.block_array([[None, factor.matrix], [factor.matrix, None]], format="csr")


def _sides(factor: GraphFactor) -> _Sides:
    count, nodes = factor.node_count, np.arange(factor.node_count)
    pieces, labels = connected_components(double_cover(factor), directed=False)
    first = np.full(pieces, count)
    np.minimum.at(first, labels[:count], nodes)
    even, odd = first[labels[:count]], first[labels[count:]]
    isolated = factor.out_degrees + factor.in_degrees == 0
    kinds = np.select([isolated, even != nodes, even == odd, even < odd], [_ISOLATED, _LATER, _ODD, _NEAR], _FAR)
    return _Sides(even, odd, kinds)


class Components:
    def __init__(self, graph: GraphProduct) -> None:
        self._graph = graph
        self._sides = {factor: _sides(factor) for factor in graph.distinct_factors}
        # For each factor, by state and digit: the first vertices that go on from that state with a lower digit.
        self._firsts_below: list[Integers] = []
        endings: Integers = (np.arange(len(_NEXT_STATE)) != _FAILED).astype(int).astype(integer_type(graph.vertices))
        for factor in reversed(graph.factors):
            by_digit = endings[_NEXT_STATE[:, self._sides[factor].kinds]]
            self._firsts_below.insert(0, np.cumsum(by_digit, axis=1) - by_digit)
            endings = by_digit.sum(axis=1)
        self.count = int(endings[_OPEN])

    def __call__(self, vertices: Integers) -> Integers:
        places = [(self._sides[factor], digits) for factor, digits in self._graph.digits(vertices)]
        alone = np.any([sides.kinds[digits] == _ISOLATED for sides, digits in places], axis=0)
        # The first vertex is an odd walk away if the first bipartite digit is on the far side.
        is_odd: Flags = np.zeros(len(vertices), np.bool_)
        for sides, digits in reversed(places):
            is_odd = np.where(sides.even[digits] == sides.odd[digits], is_odd, sides.odd[digits] < sides.even[digits])
        labels: Integers = np.zeros(len(vertices), integer_type(self._graph.vertices))
        states = np.full(len(vertices), _OPEN)
        for (sides, digits), firsts_below in zip(places, self._firsts_below, strict=True):
            first = np.select([alone, is_odd], [digits, sides.odd[digits]], sides.even[digits])
            labels += firsts_below[states, first]
            states = _NEXT_STATE[states, sides.kinds[first]]
        return narrowed(labels, self.count)
