"""The types of a kernel's arguments, and the 64-bit words in which they are passed."""

import struct
from typing import Any, TypeAlias

import numpy as np

# None; the type of a number; (dtype, dimensions, flags) of an array; or a tuple's class and its members' kinds.
Kind: TypeAlias = Any
CONTIGUOUS, ALIGNED, WRITEABLE = 0x1, 0x100, 0x400  # numpy's flags
_FLAGS = CONTIGUOUS | ALIGNED | WRITEABLE
_DOUBLE, _INTEGER = struct.Struct("d"), struct.Struct("q")
_SAME_AS = {int: np.int64, float: np.float64, bool: np.bool_, np.longlong: np.int64}


def flatten(values: tuple[Any, ...], words: list[int]) -> tuple[Kind, ...]:
    """Return the kinds of the values, and append their words. An array's is its address, so it must be kept alive."""
    kinds: list[Kind] = []
    for value in values:
        if isinstance(value, np.ndarray):
            words.append(id(value))
            kinds.append((value.dtype, value.ndim, value.flags.num & _FLAGS))
        elif isinstance(value, tuple):
            kinds.append((type(value), *flatten(value, words)))
        elif value is None:
            kinds.append(None)
        else:
            words.append(_word(value))
            kinds.append(_SAME_AS.get(type(value), type(value)))
    return tuple(kinds)


def _word(number: object) -> int:
    if isinstance(number, np.uint64):
        return int(number.view(np.int64))
    if isinstance(number, int | np.integer | np.bool_):
        return int(number)
    if isinstance(number, float | np.floating):
        return int(_INTEGER.unpack(_DOUBLE.pack(number))[0])
    raise TypeError(f"a kernel cannot take a {type(number).__name__}")


def describe(kind: Kind) -> str:
    """Text that differs where the machine code would."""
    if isinstance(kind, tuple):
        return f"({', '.join(map(describe, kind))})"
    return f"{kind!r}{getattr(kind, '_fields', '')}"
