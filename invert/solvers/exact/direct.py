"""At damping 1, a connected graph in which each node has as many in-edges as out-edges has its degrees for scores.

So whole scores that form a digraphic sequence need no solver. Kleitman and Wang (1973) build such a graph: link
each node in turn to the others with the most in-edges still to get.
"""

import heapq

import numba
import numpy as np

from invert.model.arrays import Ints
from invert.model.graph import Edges


def balanced_graph(degrees: Ints) -> Edges | None:
    """A simple graph with these in- and out-degrees, maybe not connected, or None if there is none."""
    if degrees.max() >= len(degrees):
        return None
    targets = np.empty(degrees.sum(), np.int32)
    if not _link_all(degrees.astype(np.int64), targets):
        return None
    return Edges(np.repeat(np.arange(len(degrees), dtype=np.int32), degrees), targets)


@numba.njit(cache=True, nogil=True)
def _link_all(degrees: Ints, targets: Ints) -> bool:
    # A node ranks by in-edges to get, then out-edges to give. Entries with an outdated rank are skipped.
    rank = -(degrees << 32 | degrees)
    heap = [(rank[node], node) for node in range(len(degrees))]
    heapq.heapify(heap)
    start = 0
    for source in range(len(degrees)):
        rank[source] += degrees[source]
        for edge in range(start, start + degrees[source]):
            while heap and heap[0][0] != rank[heap[0][1]]:
                heapq.heappop(heap)
            if not heap or -heap[0][0] >> 32 == 0:
                return False
            targets[edge] = heapq.heappop(heap)[1]
        for target in targets[start : start + degrees[source]]:
            rank[target] += 1 << 32
            heapq.heappush(heap, (rank[target], target + 0))
        heapq.heappush(heap, (rank[source], source))
        start += degrees[source]
    return True
