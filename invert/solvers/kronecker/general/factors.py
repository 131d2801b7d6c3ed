"""Any graphs as factors, and what is a plain product over them: sizes, degrees and adjacency."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np
import scipy.sparse as sp

from invert.model.arrays import Flags, Floats, Ints
from invert.model.graph import Edges, edge_keys
from invert.solvers.kronecker.digits import Integers, digits_of, integer_type
from invert.solvers.kronecker.stars import MOST_DEGREES

_PRODUCTS_AT_ONCE = 1 << 22  # of degrees, before equal ones are merged


@dataclass(frozen=True, eq=False)
class GraphFactor:
    """The edges are distinct, sorted by source and then target, and of positive weight. Self-loops are allowed."""

    node_count: int
    edges: Edges

    @property
    def edge_count(self) -> int:
        return len(self.edges.sources)

    @cached_property
    def keys(self) -> Ints:
        return edge_keys(self.edges.sources, self.edges.targets)

    @cached_property
    def weights(self) -> Floats:
        return np.ones(self.edge_count) if self.edges.weights is None else self.edges.weights

    @cached_property
    def matrix(self) -> sp.csr_array:
        return sp.csr_array((self.weights, self.edges.targets, self._starts), shape=(self.node_count,) * 2)

    @cached_property
    def out_degrees(self) -> Ints:
        return np.bincount(self.edges.sources, minlength=self.node_count)

    @cached_property
    def in_degrees(self) -> Ints:
        return np.bincount(self.edges.targets, minlength=self.node_count)

    @cached_property
    def mutual_degrees(self) -> Ints:
        mutual = self.has_edges(self.edges.targets, self.edges.sources)
        return np.bincount(self.edges.sources[mutual], minlength=self.node_count)

    @cached_property
    def looped(self) -> Flags:
        nodes = np.arange(self.node_count)
        return self.has_edges(nodes, nodes)

    @cached_property
    def undirected(self) -> bool:
        """Whether every edge has its reverse, of the same weight."""
        return bool((self.matrix != self.matrix.T).nnz == 0)

    def places(self, sources: Ints, targets: Ints) -> Ints:
        """Return where these edges are among all. A pair that is no edge gets the place of another."""
        return np.minimum(np.searchsorted(self.keys, edge_keys(sources, targets)), self.edge_count - 1)

    def has_edges(self, sources: Ints, targets: Ints) -> Flags:
        found: Flags = self.keys[self.places(sources, targets)] == edge_keys(sources, targets)
        return found

    def take(self, indices: Ints) -> Edges:
        return self.edges.take(indices)

    def rows(self, digits: Ints) -> tuple[Ints, Ints]:
        """Return where each vertex's edges start, and how many it has."""
        return self._starts[digits], self.out_degrees[digits]

    @cached_property
    def _starts(self) -> Ints:
        return np.append(0, np.cumsum(self.out_degrees))


@dataclass(frozen=True, eq=False)
class GraphProduct:
    """A graph that is a factor several times is one object, so that its tables are made once."""

    factors: tuple[GraphFactor, ...]

    @property
    def vertices(self) -> int:
        return prod(factor.node_count for factor in self.factors)

    @property
    def edges(self) -> int:
        return prod(factor.edge_count for factor in self.factors)

    @property
    def directed(self) -> bool:
        return not all(factor.undirected for factor in self.factors)

    @property
    def weighted(self) -> bool:
        return any(factor.edges.weights is not None for factor in self.factors)

    @property
    def self_loops(self) -> int:
        return self._count(lambda factor: factor.looped)

    @property
    def sinks(self) -> int:
        return self.vertices - self._count(lambda factor: factor.out_degrees)

    @property
    def isolated(self) -> int:
        entered = self._count(lambda factor: factor.in_degrees)
        return self.sinks - entered + self._count(lambda factor: factor.out_degrees * factor.in_degrees)

    @property
    def distinct_factors(self) -> Iterable[GraphFactor]:
        return dict.fromkeys(self.factors)

    def digits(self, vertices: Integers) -> list[tuple[GraphFactor, Ints]]:
        """Return each factor, first first, with each vertex's digit."""
        found = [(factor, digits.astype(np.int64)) for factor, _, digits in digits_of(self.factors, vertices)]
        return found[::-1]

    def multiplied(self, vertices: Integers, table: Callable[[GraphFactor], Ints | Flags]) -> Integers:
        """The product over each vertex's digits of counts that are at most their factor's number of nodes."""
        product: Integers = np.ones(len(vertices), integer_type(self.vertices))
        for factor, digits in self.digits(vertices):
            product *= table(factor)[digits].astype(product.dtype)
        return product

    def out_degrees(self, vertices: Integers) -> Integers:
        return self.multiplied(vertices, lambda factor: factor.out_degrees)

    def in_degrees(self, vertices: Integers) -> Integers:
        return self.multiplied(vertices, lambda factor: factor.in_degrees)

    def degrees(self, vertices: Integers) -> Integers:
        """The neighbours in either direction. A vertex with a loop is one of its own."""
        if not self.directed:
            return self.out_degrees(vertices)
        only_out = self.out_degrees(vertices) - self.multiplied(vertices, lambda factor: factor.mutual_degrees)
        found: Integers = only_out + self.in_degrees(vertices)
        return found

    def edge_weights(self, sources: Integers, targets: Integers) -> Floats:
        """The entries of the adjacency matrix, so 0 where there is no edge."""
        weights = np.ones(len(sources))
        for (factor, starts), (_, ends) in zip(self.digits(sources), self.digits(targets), strict=True):
            weights *= factor.weights[factor.places(starts, ends)] * factor.has_edges(starts, ends)
        return weights

    def degree_distribution(self, direction: str = "out") -> dict[int, int] | None:
        """Return how many vertices have each out- or in-degree, or None if there are too many degrees to list."""
        degrees: Integers = np.ones(1, integer_type(self.vertices))
        counts = degrees
        for factor in self.factors:
            listed = factor.out_degrees if direction == "out" else factor.in_degrees
            own, own_counts = (array.astype(counts.dtype) for array in np.unique(listed, return_counts=True))
            size, merged = max(1, _PRODUCTS_AT_ONCE // len(degrees)), (degrees[:0], counts[:0])
            for start in range(0, len(own), size):
                merged = _summed(
                    np.append(merged[0], np.multiply.outer(own[start : start + size], degrees)),
                    np.append(merged[1], np.multiply.outer(own_counts[start : start + size], counts)),
                )
                if len(merged[0]) > MOST_DEGREES:
                    return None
            degrees, counts = merged
        return dict(zip(degrees.tolist(), counts.tolist(), strict=True))

    def _count(self, table: Callable[[GraphFactor], Ints | Flags]) -> int:
        """How many vertices have no digit whose entry is 0."""
        return prod(int(np.count_nonzero(table(factor))) for factor in self.factors)


def _summed(degrees: Integers, counts: Integers) -> tuple[Integers, Integers]:
    order = np.argsort(degrees, kind="stable")  # which makes use of the sorted runs
    degrees = degrees[order]
    starts = np.flatnonzero(np.append(True, degrees[1:] != degrees[:-1]))
    return degrees[starts], np.add.reduceat(counts[order], starts)
