import numpy as np
import pytest

from invert.model.graph import edges_from_keys
from invert.native.radix import radix_sort, sorted_edges

SIZE = 140_000


@pytest.mark.parametrize("mask", [0, 1, 2**63 - 1, 0xFFFFF_000FFFFF, 1 << 62 | 0x7FF << 30, 0x1FFFFF])
def test_keys_and_edges_sort_as_numpy_sorts_them(mask):
    keys = np.random.default_rng(mask).integers(2**63, size=SIZE) & mask | 8
    assert np.array_equal(radix_sort(keys.copy()), np.sort(keys))
    assert np.array_equal(sorted_edges(keys.copy())[:2], edges_from_keys(keys.copy())[:2])
    numbered = keys >> 18 << 18 | np.arange(SIZE)
    assert np.array_equal(radix_sort(numbered.copy(), 18), np.sort(numbered))
