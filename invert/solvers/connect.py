"""Join a graph's components without changing its scores, by swaps between edges of equal weight.

One edge from each component, all of one weight, pass their targets round in a circle. At damping 1 flow is conserved,
so every edge lies on a cycle, and no component falls apart for losing one. Below 1 it may, so others are tried.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from invert.model.arrays import Ints

_IDLE_ROUNDS = 8  # that join nothing, before giving up


def connect(sources: Ints, targets: Ints, weight_id: Ints, n: int, rng: np.random.Generator | None = None) -> int:
    """Change ``targets`` in place, and return how many components are left. Edges of equal weight have the same id.

    Without ``rng``, each component's first edge of a weight is the one to move.
    """
    fewest, idle = n + 1, 0
    while True:
        matrix = coo_array((np.ones(len(sources)), (sources, targets)), (n, n))
        matrix.has_canonical_format = True  # which spares sorting the rows; no edge is repeated
        count, label = connected_components(matrix, directed=False)
        fewest, idle = min(count, fewest), 0 if count < fewest else idle + 1
        if count == 1 or idle == _IDLE_ROUNDS or not len(sources):
            return int(count)
        order = np.arange(len(sources)) if rng is None else rng.permutation(len(sources))
        pairs, first = np.unique((weight_id.astype(np.int64) << 32 | label[sources])[order], return_index=True)
        circle = order[first[pairs >> 32 == np.bincount(pairs >> 32).argmax()]]
        if len(circle) == 1:
            return int(count)
        targets[circle] = np.roll(targets[circle], 1)
