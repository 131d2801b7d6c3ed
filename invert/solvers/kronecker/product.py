"""Expand a Kronecker product into edges, any stretch of them, in constant memory.

The factors are split as B ⊗ C with C small enough for the cache, and each edge of B gives one shifted copy of C.
Edges are numbered as if by nested loops over the factors' edges, so the order does not depend on that split, and
workers need nothing but the numbers of their first and last edge.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, Protocol

import numpy as np

from invert.model.arrays import Ints
from invert.model.graph import Edges
from invert.solvers.kronecker.copies import IdCache, Side, scrambled_copies, shifted_copies
from invert.solvers.kronecker.digits import digits_of
from invert.solvers.kronecker.scramble import Scramble

BLOCK_EDGES = 1 << 15  # a block of sources and targets stays in the cache
_STREAMED_EDGES = 1 << 17  # a smaller block is made so fast that threads wait on each other for the interpreter
_ENOUGH_IN_C = 1 << 10  # edges that make the slow way to each edge of B negligible
_MOST_IN_C = 1 << 20  # a larger factor stays in B, which is never held whole
_OF_B_AT_ONCE = 1 << 13  # enough to hide numpy's cost for each call


class Factor(Protocol):
    @property
    def node_count(self) -> int: ...

    @property
    def edge_count(self) -> int: ...

    def take(self, indices: Ints) -> Edges: ...


class SortedFactor(Factor, Protocol):
    """Its edges are in the order of their sources, then targets."""

    def rows(self, digits: Ints) -> tuple[Ints, Ints]:
        """Return where each vertex's edges start, and how many it has."""


@dataclass(frozen=True)
class Product:
    """``dropped`` is how many edges are left out at the start and at the end."""

    factors: Sequence[Factor]
    dropped: tuple[int, int] = (0, 0)
    scramble: Scramble | None = None

    @cached_property
    def node_count(self) -> int:
        return prod(factor.node_count for factor in self.factors)

    @cached_property
    def edge_count(self) -> int:
        return prod(factor.edge_count for factor in self.factors) - sum(self.dropped)

    @cached_property
    def weighted(self) -> bool:
        return _take(self.factors, np.arange(0)).weights is not None

    def blocks(self, span: range, size: int = _STREAMED_EDGES, dtype: type[Any] = np.int64) -> Iterator[Edges]:
        """Yield the edges with these numbers, ``size`` at a time, each time in new arrays."""
        start, stop = span.start + self.dropped[0], span.stop + self.dropped[0]
        copies = _Copies(self, stop, dtype)
        for first in range(start, stop, size):
            count = min(size, stop - first)
            weights = _take(self.factors, first + np.arange(count)).weights if self.weighted else None
            yield Edges(*copies.edges(first, count), weights)  # not kept here, so the next block can reuse its memory

    def take(self, indices: Ints) -> Edges:
        """Return the edges with these numbers, however scattered."""
        edges = _take(self.factors, indices + self.dropped[0])
        if self.scramble is None:
            return edges
        return Edges(self.scramble.apply(edges.sources), self.scramble.apply(edges.targets), edges.weights)

    def whole(self) -> Edges:
        """Return all edges, in 32 bits if the nodes fit."""
        dtype = np.int32 if self.node_count <= 2**31 else np.int64
        return next(self.blocks(range(self.edge_count), self.edge_count, dtype))


def even_span(count: int, index: int, spans: int) -> range:
    """Return one of ``spans`` stretches of ``range(count)`` whose lengths differ by at most 1."""
    return range(count * index // spans, count * (index + 1) // spans)


def _take(factors: Sequence[Factor], indices: Ints) -> Edges:
    """Work out any edges of a product one by one, which is the slow way."""
    sources, targets, weights, place_value = np.zeros_like(indices), np.zeros_like(indices), None, np.int64(1)
    for factor in reversed(factors):
        higher = indices // factor.edge_count
        edges = factor.take(indices - higher * factor.edge_count)
        sources += edges.sources * place_value
        targets += edges.targets * place_value
        if edges.weights is not None:
            weights = edges.weights if weights is None else weights * edges.weights
        indices, place_value = higher, place_value * factor.node_count
    return Edges(sources, targets, weights)


class _Copies:
    """All of C, and the stretch of B that is in use. It is asked for edges in rising order, up to ``stop``."""

    def __init__(self, product: Product, stop: int, dtype: type[Any]) -> None:
        factors, scramble = product.factors, product.scramble
        cut, size = len(factors), 1
        while cut and size < _ENOUGH_IN_C and size * factors[cut - 1].edge_count <= _MOST_IN_C:
            cut -= 1
            size *= factors[cut].edge_count
        self._b, self._size, self._stop, self._dtype = factors[:cut], size, stop, dtype
        self._c_nodes = prod(factor.node_count for factor in factors[cut:])
        self._c = _all_ends(factors[cut:], dtype)
        self._scramble, self._cache = scramble, None
        if scramble and self._c_nodes < size:
            self._scramble, self._cache = None, IdCache.empty(scramble, self._c_nodes)
            self._sides = list(map(Side.of, self._c))
        self._shifts, self._covered = self._c, range(0)

    def edges(self, first: int, count: int) -> tuple[Ints, Ints]:
        ends, done = np.empty((2, count), self._dtype), 0
        while done < count:
            if first + done not in self._covered:
                self._load((first + done) // self._size)
            end = min(count, self._covered.stop - first)
            skipped = first + done - self._covered.start
            if self._cache:
                for out, shifts, side in zip(ends, self._shifts, self._sides, strict=True):
                    scrambled_copies(out[done:end], shifts, side, self._cache, skipped)
            else:
                shifted_copies(ends[0, done:end], ends[1, done:end], self._shifts, self._c, skipped)
            done = end
        if self._scramble is None:
            return ends[0], ends[1]
        return self._scramble.apply(ends[0]), self._scramble.apply(ends[1])

    def _load(self, first_of_b: int) -> None:
        end_of_b = min(first_of_b + _OF_B_AT_ONCE, -(-self._stop // self._size))
        ends = np.array(_take(self._b, np.arange(first_of_b, end_of_b))[:2])
        self._shifts = (ends * self._c_nodes).astype(self._dtype)
        self._covered = range(first_of_b * self._size, end_of_b * self._size)


def _all_ends(factors: Sequence[Factor], dtype: type[Any]) -> Ints:
    """Return the sources and the targets of a small product, as two rows."""
    ends = np.zeros((2, 1), dtype)
    for factor in factors:
        own = np.array(factor.take(np.arange(factor.edge_count))[:2], dtype)
        ends = (ends[:, :, None] * factor.node_count + own[:, None]).reshape(2, -1)
    return ends


def sorted_edges(factors: Sequence[SortedFactor], scramble: Scramble | None, directed: bool) -> Iterator[Edges]:
    """Yield the edges, but no loop, sorted by source and then target. An undirected one comes once, from its lower id.

    Memory is constant, except that a scrambled vertex's neighbours are held together to be sorted.
    """
    vertices = prod(factor.node_count for factor in factors)
    for first in range(0, vertices, BLOCK_EDGES):
        rows = _Rows(factors, np.arange(first, min(first + BLOCK_EDGES, vertices)), scramble)
        start = 0
        while start < rows.ends[-1]:
            stop = rows.ends[min(int(np.searchsorted(rows.ends, start + BLOCK_EDGES)), len(rows.ends) - 1)]
            pieces = (
                rows.edges(np.arange(at, min(at + BLOCK_EDGES, stop)), directed)
                for at in range(start, stop, BLOCK_EDGES)
            )
            if scramble is None:
                yield from pieces
            else:
                yield _sorted(list(pieces))
            start = stop


class _Rows:
    """Some rows of the adjacency matrix, with their entries numbered from 0."""

    def __init__(self, factors: Sequence[SortedFactor], ids: Ints, scramble: Scramble | None) -> None:
        self._ids, self._scramble = ids, scramble
        places = digits_of(factors, ids if scramble is None else scramble.inverse().apply(ids))
        self._factors = [(factor, place_value, *factor.rows(digits)) for factor, place_value, digits in places]
        lengths = np.prod([degrees for *_, degrees in self._factors], axis=0)
        self.ends = np.cumsum(lengths)
        self._starts = self.ends - lengths

    def edges(self, entries: Ints, directed: bool) -> Edges:
        rows = np.searchsorted(self.ends, entries, side="right")
        ranks, targets = entries - self._starts[rows], np.zeros_like(entries)
        for factor, place_value, first_edges, degrees in self._factors:
            ranks, rank = np.divmod(ranks, degrees[rows])
            targets += np.int64(place_value) * factor.take(first_edges[rows] + rank).targets
        if self._scramble is not None:
            targets = self._scramble.apply(targets)
        sources = self._ids[rows]
        return Edges(sources, targets).take(sources != targets if directed else sources < targets)


def _sorted(pieces: list[Edges]) -> Edges:
    sources, targets = (np.concatenate(ends) for ends in zip(*(piece[:2] for piece in pieces), strict=True))
    return Edges(sources, targets[np.lexsort((targets, sources))])
