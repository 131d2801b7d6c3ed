"""Distances in a product: the least length at which every factor has a walk from one digit to the other."""

from collections.abc import Callable
from hashlib import blake2b

import numpy as np
from scipy.sparse.csgraph import dijkstra

from invert.model.arrays import Bytes, Ints
from invert.solvers.kronecker.answers import UNREACHABLE
from invert.solvers.kronecker.digits import Integers
from invert.solvers.kronecker.general.components import double_cover
from invert.solvers.kronecker.general.factors import GraphProduct

_MOST_LENGTHS = 1 << 16  # a few seconds on small factors
_MOST_BITS = 1 << 31  # nodes times lengths, or 256 MiB
_BYTES_AT_ONCE = 1 << 22
_FIRST_BIT = np.array([8 - byte.bit_length() for byte in range(256)])


def distances_from(graph: GraphProduct, source: Integers) -> Callable[[Integers], Ints] | None:
    """Return the function from vertices to their distance from ``source[0]``, or None if that is beyond the limits."""
    return _by_every_length(graph, source) if graph.directed else _by_parity(graph, source)


def _by_parity(graph: GraphProduct, source: Integers) -> Callable[[Integers], Ints]:
    """An undirected walk can grow by two steps, so only the shortest even and the shortest odd one matter."""
    starts = graph.digits(source)
    shortest = [dijkstra(double_cover(factor), indices=at[0], unweighted=True).reshape(2, -1) for factor, at in starts]
    alone = graph.out_degrees(source)[0] == 0  # then there is no edge to go back and forth on

    def distances(vertices: Integers) -> Ints:
        by_factor = [lengths[:, digits] for lengths, (_, digits) in zip(shortest, graph.digits(vertices), strict=True)]
        found = np.max(by_factor, axis=0).min(axis=0)
        return np.where(found == 0 if alone else np.isfinite(found), found, UNREACHABLE).astype(np.int64)

    return distances


def _by_every_length(graph: GraphProduct, source: Integers) -> Callable[[Integers], Ints] | None:
    if (tables := _walk_lengths(graph, source)) is None:
        return None
    size = max(1, _BYTES_AT_ONCE // tables[0].shape[1])

    def distances(vertices: Integers) -> Ints:
        found = np.empty(len(vertices), np.int64)
        for start in range(0, len(vertices), size):
            places = zip(tables, graph.digits(vertices[start : start + size]), strict=True)
            common = np.bitwise_and.reduce([table[digits] for table, (_, digits) in places])
            at = (common != 0).argmax(axis=1)
            byte = common[np.arange(len(at)), at]
            found[start : start + size] = np.where(byte != 0, 8 * at + _FIRST_BIT[byte], UNREACHABLE)
        return found

    return distances


def _walk_lengths(graph: GraphProduct, source: Integers) -> list[Bytes] | None:
    """For each factor, bit t of a node's row says that a walk of t steps ends there.

    The sets of ends come round again or run out, and no vertex is first reached after that.
    """
    steps = [factor.matrix.T.tocsr() for factor in graph.factors]
    ends = [np.arange(factor.node_count) == at[0] for factor, at in graph.digits(source)]
    columns: list[list[Bytes]] = [[] for _ in ends]
    seen: set[bytes] = set()
    for length in range(min(_MOST_LENGTHS, _MOST_BITS // sum(map(len, ends)))):
        state = blake2b(np.packbits(np.concatenate(ends)).data).digest()
        if state in seen or not all(reached.any() for reached in ends):
            return [np.column_stack(column) for column in columns]
        seen.add(state)
        for column, reached in zip(columns, ends, strict=True):
            if length % 8 == 0:
                column.append(np.zeros(len(reached), np.uint8))
            column[-1][reached] |= 0x80 >> length % 8
        ends = [step @ reached > 0 for step, reached in zip(steps, ends, strict=True)]
    return None
