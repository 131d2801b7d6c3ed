"""How hot loops are compiled, and the random numbers they draw."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., object])
RandomState: TypeAlias = NDArray[np.uint64]
# numba compiles a helper once more for each literal or narrower integer that it is called with.
as_int = cast(Callable[[Any], int], np.int64)
_ONLY_FOR_KERNELS = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL and may not allocate."""
    # With reference counting on, every call would touch the count of every array in a tuple.
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. Leaving out its Python wrapper shortens the first run."""
    return cast(Function, numba.njit(forceinline=True, **_ONLY_FOR_KERNELS)(function))


def subroutine(function: Function) -> Function:
    """A `helper` that is too long to copy into each of its callers."""
    return cast(Function, numba.njit(**_ONLY_FOR_KERNELS)(function))


def new_random_state(rng: np.random.Generator) -> RandomState:
    return rng.integers(0, 2**64, size=1, dtype=np.uint64)


@helper
def uniform(state: RandomState) -> float:
    """Draw from [0, 1) with the high bits of a 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(state[0] >> np.uint64(11))) * 2.0**-53


@helper
def below(state: RandomState, limit: int) -> int:
    return int(uniform(state) * limit)


@helper
def hashed(salt: int, index: int) -> float:
    """A draw from [0, 1) that does not wait for the one before it."""
    bits = (np.uint64(salt) + np.uint64(index)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53
