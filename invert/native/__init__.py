"""Compile hot loops once, and keep them as machine code that later runs load without numba.

Importing numba and waking its compiler takes longer than inverting 100,000 scores. So `compiler` runs in a process of
its own, which only a first run starts, `cache` keeps the object files, and a `Kernel` calls them through ctypes.

A kernel is numba's subset of Python, less allocation and exceptions. Its arguments are numbers, arrays, None and tuples
of these, given by position; a named tuple is read by its fields' names only. It returns nothing, a number or a tuple of
numbers, and runs without the GIL. As in numba, it is compiled for each combination of argument types, and the globals
that it reads are constants.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from invert.native.calling import Kernel
from invert.native.source import Source

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return cast(Function, Kernel(function, {}))


def finite_kernel(function: Function) -> Function:
    """A `kernel` that meets no NaN and may drop the sign of a zero, so that a running maximum can be vectorised."""
    return cast(Function, Kernel(function, {"fastmath": {"nnan", "nsz"}}))


def is_compiled(function: Callable[..., object]) -> bool:
    """Whether a kernel has been compiled before, for any types of arguments."""
    from invert.native import cache

    assert isinstance(function, Kernel)
    return bool(function.loaded) or cache.holds(function)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, by copying it into each."""
    return cast(Function, Source(function, {"forceinline": True}))


def subroutine(function: Function) -> Function:
    """A `helper` that is too long to copy into each of its callers."""
    return cast(Function, Source(function, {}))


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `helper` that writes LLVM's instructions itself; see `numba.extending.intrinsic`."""
    return cast(Callable[..., Any], Source(function, None))
