"""A binary max-heap for kernels, which may not use `heapq`. The caller keeps its size."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invert.model.arrays import Ints
from invert.solvers.kernel import helper


class Heap(NamedTuple):
    """From index 1. Past the last item, and at index 0, the keys are lower than any item's."""

    key: NDArray[Any]
    item: Ints


def new_heap(keys: NDArray[Any], lowest: float, capacity: int) -> Heap:
    """A heap of the items 0, 1, 2, ... with these keys, which are all above ``lowest``."""
    order = np.argsort(-keys, kind="stable")
    heap = Heap(np.full(capacity + 2, lowest, keys.dtype), np.zeros(capacity + 2, np.int32))
    heap.key[1 : len(keys) + 1], heap.item[1 : len(keys) + 1] = keys[order], order
    return heap


@helper
def pop(heap: Heap, size: int) -> None:
    """Remove the top item, and leave it in ``item[size]``, just past the others."""
    key, last = heap.key[size], heap.item[size]
    heap.key[size], heap.item[size] = heap.key[0], heap.item[1]
    if size > 1:
        replace_top(heap, size - 1, key, last)


@helper
def replace_top(heap: Heap, size: int, key: float, item: int) -> None:
    """The hole goes to the bottom first, which needs no unpredictable branch."""
    place = 1
    while 2 * place <= size:
        child = 2 * place + int(heap.key[2 * place + 1] > heap.key[2 * place])
        heap.key[place], heap.item[place] = heap.key[child], heap.item[child]
        place = child
    sift_up(heap, place, key, item)


@helper
def sift_up(heap: Heap, place: int, key: float, item: int) -> None:
    """Put an item in the hole at ``place``, or above it. One past the last item, that is a push."""
    while place > 1 and heap.key[place >> 1] < key:
        heap.key[place], heap.item[place] = heap.key[place >> 1], heap.item[place >> 1]
        place >>= 1
    heap.key[place], heap.item[place] = key, item
