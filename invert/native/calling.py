"""Call a kernel: find, or have made, the machine code for these types of arguments, and run it."""

import struct
import threading
from array import array
from collections.abc import Callable
from typing import Any, NamedTuple

from invert.model.cancellation import raise_if_cancelled
from invert.model.errors import InvertError
from invert.native.signature import Kind, flatten
from invert.native.source import Source

_SECONDS_BETWEEN_CHECKS = 0.05


class _Loaded(NamedTuple):
    entry: Callable[[int], int]
    result: struct.Struct


class Kernel(Source):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, options)
        self.loaded: dict[tuple[Kind, ...], _Loaded] = {}
        self._lock = threading.Lock()

    def __call__(self, *arguments: Any) -> Any:
        given: list[int] = []
        kinds = flatten(arguments, given)
        entry, result = self.loaded.get(kinds) or self._load(kinds)
        words = array("q", given)
        words.frombytes(bytes(result.size))
        if entry(words.buffer_info()[0]):
            raise InvertError(f"The compiled loop {self.__name__} failed. This is a bug in invert; please report it.")
        raise_if_cancelled()
        values = result.unpack_from(words)
        return values if len(values) > 1 else values[0] if values else None

    def __reduce__(self) -> str:
        """Pickled by name, as a function is."""
        return self.__name__

    def _load(self, kinds: tuple[Kind, ...]) -> _Loaded:
        from invert.native import cache, machine  # LLVM loads only once a kernel runs

        while not self._lock.acquire(timeout=_SECONDS_BETWEEN_CHECKS):
            raise_if_cancelled()
        try:
            if kinds not in self.loaded:
                code = cache.machine_code(self, kinds)
                self.loaded[kinds] = _Loaded(machine.load(code), struct.Struct(code.result_format))
            return self.loaded[kinds]
        finally:
            self._lock.release()
