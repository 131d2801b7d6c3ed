"""`numba.njit` with a cache that cannot stop a run, for the few loops that are no kernels.

numba's own cache raises an error at a damaged file, or loads its code, and needs a folder that it can write to. Here
each file ends in a CRC-32, which pickle ignores. That takes internals, for which pyproject.toml pins numba's version.
"""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, cast

import numba
from numba.core.caching import IndexDataCacheFile

from invert.native import Function

_CHECKSUM_BYTES = 4


def jit(function: Function) -> Function:
    """Compile in this process, to run without the GIL. Unlike a kernel it may allocate, and it is cheaper to call."""
    dispatcher = numba.njit(nogil=True)(function)
    with suppress(RuntimeError, AttributeError):  # no folder can be written, or NUMBA_DISABLE_JIT is set
        dispatcher.enable_caching()
        dispatcher._cache._cache_file.__class__ = _CheckedFiles
    return cast(Function, dispatcher)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):
            super().save(key, data)

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[BinaryIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(path) as file:
            file.write(content.getvalue() + _checksum(content.getvalue()))


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)


def _is_whole(path: str) -> bool:
    try:
        data = Path(path).read_bytes()
    except OSError:
        return False
    return len(data) > _CHECKSUM_BYTES and data.endswith(_checksum(data[:-_CHECKSUM_BYTES]))
