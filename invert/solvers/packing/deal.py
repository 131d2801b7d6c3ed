"""Deal every share roughly: heaviest first, each to the bins with the most room.

That is Ryser's rule for a 0-1 matrix with given margins. It lets a hub draw on nearly every owner and leaves
the light shares for the small bins. Noise in the ranking keeps bins from sharing the same owners.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import RandomState, helper, kernel, uniform
from invert.solvers.packing.block import Bins, Shares


class _Heap(NamedTuple):
    """A max-heap of bins, from index 1 and padded with minus infinity."""

    key: Floats
    bin: Ints


def deal(bins: Bins, shares: Shares, random_state: RandomState) -> Ints:
    """Return the bin of each share, in the order of ``shares``. No bin gets an owner twice, or its own."""
    size = len(bins.node)
    order = np.argsort(-bins.need, kind="stable")
    heap = _Heap(np.full(2 * size + 2, -np.inf), np.zeros(2 * size + 2, np.int32))
    heap.key[1 : size + 1], heap.bin[1 : size + 1] = bins.need[order], order
    home = np.empty(shares.count.sum(), np.int32)
    _deal_all(heap, bins.node, bins.need.copy(), shares, home, random_state)
    return home


@kernel
def _deal_all(heap: _Heap, node: Ints, room: Floats, shares: Shares, home: Ints, random_state: RandomState) -> None:
    stop = len(home)
    for entry in range(len(shares.count) - 1, -1, -1):
        count, weight = shares.count[entry], shares.weight[entry]
        size = len(node)
        # Bins that were served wait past the end of the heap until the owner is done.
        while count > 0:
            top = heap.bin[1]
            if node[top] != shares.owner[entry]:
                count, stop = count - 1, stop - 1
                home[stop] = top
                room[top] -= weight
            if count == 0:
                _sink(heap, size, _rank(room[top], weight, random_state), top)
            else:
                key, last = heap.key[size], heap.bin[size]
                heap.key[size], heap.bin[size] = -np.inf, top
                size -= 1
                _sink(heap, size, key, last)
        for place in range(size + 1, len(node) + 1):
            _rise(heap, place, _rank(room[heap.bin[place]], weight, random_state), heap.bin[place])


@helper
def _rank(room: float, weight: float, random_state: RandomState) -> float:
    return room + (uniform(random_state) - 0.5) * min(4 * weight, max(room, 0.5 * weight))


@helper
def _sink(heap: _Heap, size: int, key: float, item: int) -> None:
    """Replace the top. The hole goes to the bottom first, which needs no unpredictable branch."""
    place = 1
    while 2 * place <= size:
        child = 2 * place + int(heap.key[2 * place + 1] > heap.key[2 * place])
        heap.key[place], heap.bin[place] = heap.key[child], heap.bin[child]
        place = child
    _rise(heap, place, key, item)


@helper
def _rise(heap: _Heap, place: int, key: float, item: int) -> None:
    while place > 1 and heap.key[place >> 1] < key:
        heap.key[place], heap.bin[place] = heap.key[place >> 1], heap.bin[place >> 1]
        place >>= 1
    heap.key[place], heap.bin[place] = key, item
