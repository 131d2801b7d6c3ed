"""A function that is to be compiled, and a digest of all that its machine code depends on."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cached_property
from types import CodeType, ModuleType
from typing import Any

import numpy as np


class Source:
    def __init__(self, function: Callable[..., Any], options: dict[str, Any] | None) -> None:
        """``options`` are for `numba.njit`, or None for an intrinsic."""
        self.function, self.options = function, options
        self.__name__, self.__module__, self.__doc__ = function.__name__, function.__module__, function.__doc__

    @cached_property
    def digest(self) -> str:
        """Of its code and the globals that it reads, and of those of its helpers in whatever file."""
        return hashlib.sha256("\n".join(_describe(self, (), set())).encode()).hexdigest()


def _describe(value: object, names: tuple[str, ...], seen: set[Source]) -> Iterator[str]:
    """``names`` are those that the code which reads the value may look up in it."""
    if isinstance(value, Source):
        yield value.__name__
        if value not in seen:
            seen.add(value)
            yield from _describe((value.options, value.function.__defaults__), (), seen)
            yield from _describe_code(value.function.__code__, value.function.__globals__, seen)
    elif isinstance(value, ModuleType) and value.__name__.startswith("invert."):
        for name in names:
            yield from _describe(vars(value).get(name), (), seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, tuple | dict | set | frozenset):
        items = value if isinstance(value, tuple) else sorted(value.items() if isinstance(value, dict) else value)
        yield f"{len(items)} {getattr(value, '_fields', '')}"
        for item in items:
            yield from _describe(item, (), seen)
    elif isinstance(value, int | float | str | bytes | np.generic | None):
        yield repr(value)
    else:
        yield f"{getattr(value, '__name__', '')} {getattr(value, '_fields', '')}"


def _describe_code(code: CodeType, namespace: dict[str, Any], seen: set[Source]) -> Iterator[str]:
    yield f"{code.co_code.hex()} {code.co_names} {code.co_varnames}"
    for constant in code.co_consts:
        inner = isinstance(constant, CodeType)
        yield from _describe_code(constant, namespace, seen) if inner else _describe(constant, (), seen)
    for name in code.co_names:
        yield from _describe(namespace.get(name), code.co_names, seen)
