"""The first assignment: shares, heaviest first, go to the bins with the largest residual that may have them.

That is Ryser's rule for a 0-1 matrix with given margins. It lets a hub draw on nearly every owner, and leaves the light
shares for the small bins.
"""

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.heap import Heap, new_heap, pop, replace_top, sift_up
from invert.solvers.kernel import RandomState, helper, kernel, uniform
from invert.solvers.packing.block import Bins, Shares

_MOST_NOISE, _LEAST_NOISE = 4, 0.5  # in share weights; noise in the ranking keeps bins from having the same owners


def assign_greedily(bins: Bins, shares: Shares, random_state: RandomState) -> Ints:
    """Return the bin of each share."""
    heap, bin_of = new_heap(bins.need, -np.inf, len(bins.need)), np.empty(shares.count.sum(), np.int32)
    _assign_all(heap, bins.node, bins.need.copy(), shares, bin_of, random_state)
    return bin_of


@kernel
def _assign_all(
    heap: Heap, node: Ints, residual: Floats, shares: Shares, bin_of: Ints, random_state: RandomState
) -> None:
    stop = len(bin_of)
    for entry in range(len(shares.count) - 1, -1, -1):
        count, weight = shares.count[entry], shares.weight[entry]
        size = len(node)
        # Bins that were served wait past the end of the heap until the owner is done.
        while count > 0:
            top = heap.item[1]
            if node[top] != shares.owner[entry]:
                count, stop = count - 1, stop - 1
                bin_of[stop] = top
                residual[top] -= weight
            if count == 0:
                replace_top(heap, size, _rank(residual[top], weight, random_state), top)
            else:
                pop(heap, size)
                size -= 1
        for place in range(size + 1, len(node) + 1):
            sift_up(heap, place, _rank(residual[heap.item[place]], weight, random_state), heap.item[place])


@helper
def _rank(residual: float, weight: float, random_state: RandomState) -> float:
    return residual + (uniform(random_state) - 0.5) * min(_MOST_NOISE * weight, max(residual, _LEAST_NOISE * weight))
