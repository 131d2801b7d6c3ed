"""Move data between NumPy and Arrow by its buffers, since pyarrow's own conversions import pandas."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invert.model.arrays import Bytes, Flags, Ints


def from_numpy(values: NDArray[Any]) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def to_numpy(values: pa.Array | pa.ChunkedArray, dtype: type[np.generic]) -> NDArray[Any]:
    """Return the values as ``dtype``. Nulls hold arbitrary numbers."""
    if len(values) == 0:
        return np.empty(0, dtype)
    array = whole(values.cast(pa.from_numpy_dtype(dtype)))
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * np.dtype(dtype).itemsize)


def to_flags(values: pa.Array | pa.ChunkedArray) -> Flags:
    return to_numpy(values, np.uint8).view(np.bool_)


def whole(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values


def from_strings(strings: Sequence[str]) -> pa.Array:
    encoded = [string.encode() for string in strings]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def as_text(values: pa.Array) -> pa.Array:
    """Return values as text. Floats get the fewest digits that read back exactly."""
    return values.cast(pa.large_string())


def text_buffers(text: pa.Array) -> tuple[Ints, Bytes]:
    """Return offsets and bytes, such that string i is ``data[offsets[i] : offsets[i + 1]]``."""
    if len(text) == 0:
        return np.zeros(1, np.int64), np.empty(0, np.uint8)
    _, offset_buffer, data_buffer = text.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(text) + 1, text.offset * 8)
    return offsets - offsets[0], np.frombuffer(data_buffer or b"", np.uint8)[offsets[0] : offsets[-1]]


def holds_any(text: pa.Array, characters: str) -> bool:
    """Tell whether any string has one of these ASCII characters; far quicker than a search per string."""
    data = text_buffers(text)[1].tobytes()
    return any(character in data for character in characters.encode())


def concatenated(*parts: pa.Array | str) -> pa.Array:
    """Join the parts row by row. A string stands in every row."""
    columns = [from_strings([part])[0] if isinstance(part, str) else part for part in (*parts, "")]
    return pc.binary_join_element_wise(*columns)
