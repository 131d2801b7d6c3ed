"""What the solvers' hot loops share: the decorators of `invert.native`, random numbers and binary search."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from invert.model.arrays import Floats, Ints
from invert.native import helper as helper
from invert.native import kernel as kernel
from invert.native import subroutine as subroutine

RandomState: TypeAlias = NDArray[np.uint64]
# numba compiles a helper once more for each literal or narrower integer that it is called with.
as_int = cast(Callable[[Any], int], np.int64)
_NODES_PER_CALL = 128


def in_calls(nodes: Ints) -> Iterator[Ints]:
    """The nodes, a few for each call of a kernel that searches. An interrupt has to wait until a call returns."""
    return (nodes[start : start + _NODES_PER_CALL] for start in range(0, len(nodes), _NODES_PER_CALL))


def new_random_state(rng: np.random.Generator) -> RandomState:
    return rng.integers(0, 2**64, size=1, dtype=np.uint64)


@helper
def uniform(state: RandomState) -> float:
    """Draw from [0, 1) with the high bits of Knuth's 64-bit linear congruential generator (MMIX)."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(state[0] >> np.uint64(11))) * 2.0**-53


@helper
def below(state: RandomState, limit: int) -> int:
    return int(uniform(state) * limit)


@helper
def hashed(salt: int, index: int) -> float:
    """A draw from [0, 1) that does not wait for the one before it: a multiply-xorshift hash of a counter."""
    bits = (np.uint64(salt) + np.uint64(index)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@helper
def count_up_to(ascending: Floats, limit: float) -> int:
    """Binary search with no unpredictable branch."""
    low, size = 0, len(ascending)
    while size > 1:
        half = size >> 1
        low += half * (ascending[low + half - 1] <= limit)
        size -= half
    return low + int(size == 1 and ascending[low] <= limit)


@helper
def first_above(ascending: Floats, low: int, high: int, limit: float) -> int:
    """The first place from ``low`` on whose value is over the limit, or ``high``."""
    return low + count_up_to(ascending[low:high], limit)
