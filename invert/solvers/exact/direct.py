"""At damping 1, a connected graph in which each node has as many in-edges as out-edges has its degrees for scores.

So whole scores that form a digraphic sequence need no solver. Kleitman and Wang (1973) build such a graph: link
each node in turn to the others with the most in-edges still to get.
"""

import numpy as np

from invert.model.arrays import Ints
from invert.model.graph import Edges
from invert.solvers.heap import Heap, new_heap, pop, sift_up
from invert.solvers.kernel import kernel

_IN_EDGE = 1 << 32  # a key counts the in-edges that a node is still to get, and its low bits break ties


def balanced_graph(degrees: Ints) -> Edges | None:
    """A simple graph with these in- and out-degrees, maybe not connected, or None if there is none."""
    if degrees.max() >= len(degrees):
        return None
    n, degrees = len(degrees), degrees.astype(np.int64)
    # On a tie, the node with the most out-edges still to give comes first, and then the lowest.
    keys = degrees * _IN_EDGE
    keys[np.argsort(-degrees, kind="stable")] += np.arange(2 * n, n, -1)
    targets = np.empty(degrees.sum(), np.int32)
    if not _link_all(new_heap(keys, -1, 2 * n), keys, degrees, targets):
        return None
    return Edges(np.repeat(np.arange(n, dtype=np.int32), degrees), targets)


@kernel
def _link_all(heap: Heap, keys: Ints, degrees: Ints, targets: Ints) -> bool:
    """A source's key changes, which leaves an outdated entry in the heap. Those are skipped."""
    n = size = len(degrees)
    start = 0
    for source in range(n):
        keys[source] += n - source - keys[source] % _IN_EDGE
        for edge in range(start, start + degrees[source]):
            while size and heap.key[1] != keys[heap.item[1]]:
                pop(heap, size)
                size -= 1
            if not size or heap.key[1] < _IN_EDGE:
                return False
            targets[edge] = heap.item[1]
            pop(heap, size)
            size -= 1
        for target in targets[start : start + degrees[source]]:
            keys[target] -= _IN_EDGE
            size += 1
            sift_up(heap, size, keys[target], target)
        size += 1
        sift_up(heap, size, keys[source], source)
        start += degrees[source]
    return True
