"""Sort integers by their digits, lowest first. On some processors that is thrice as fast as numpy's quicksort."""

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges, edges_from_sorted_keys
from invert.native import kernel

_DIGIT_BITS = 11  # more would write to more places at once than the cache holds
_FEWEST = 1 << 17  # keys; below this, the gain would not repay loading the kernel


def radix_sort(keys: Ints, sorted_bits: int = 0) -> Ints:
    """Sort int64 keys that are not negative, and overwrite them. Their lowest ``sorted_bits`` must ascend already."""
    if len(keys) < _FEWEST:
        keys.sort()
        return keys
    varying = int(np.bitwise_or.reduce(keys) ^ np.bitwise_and.reduce(keys)) >> sorted_bits << sorted_bits
    spare = np.empty_like(keys)
    while varying:
        shift = (varying & -varying).bit_length() - 1
        _distribute(keys, shift, np.zeros(1 << _DIGIT_BITS, np.int64), spare)
        keys, spare = spare, keys
        varying &= -1 << shift + _DIGIT_BITS
    return keys


def sorted_edges(keys: Ints) -> Edges:
    """As `edges_from_keys`."""
    ordered = radix_sort(keys)
    if ordered is not keys:  # so that only one array of keys is in memory beside the edges
        keys[:], ordered = ordered, keys
    return edges_from_sorted_keys(ordered)


def ascending(values: Floats) -> Ints:
    """A stable argsort of positive floats, faster than numpy's. Stable, so that every machine gives one order."""
    # Positive floats sort like their bits. With the index in the low bits, a plain sort nearly does the job.
    mask = (1 << len(values).bit_length()) - 1
    keys = values.view(np.int64) & ~mask
    keys |= np.arange(len(values))
    keys = radix_sort(keys, mask.bit_length())
    keys &= mask
    return keys[np.argsort(values[keys], kind="stable")].astype(np.int32)


@kernel
def _distribute(keys: Ints, shift: int, place: Ints, out: Ints) -> None:
    """A stable counting sort by one digit. ``place`` starts as zeros."""
    mask = (1 << _DIGIT_BITS) - 1
    for i in range(len(keys)):
        place[keys[i] >> shift & mask] += 1
    before = 0
    for digit in range(len(place)):
        place[digit], before = before, before + place[digit]
    for i in range(len(keys)):
        key = keys[i]
        out[np.uint64(place[key >> shift & mask])] = key
        place[key >> shift & mask] += 1
