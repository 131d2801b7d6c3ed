"""Moves between Arrow, numpy and Python through raw buffers.

``pa.array``, ``pa.scalar``, ``to_numpy`` and a Python value passed to a compute function all import pandas
where it is installed, which takes longer than reading a million rows.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invert.model.arrays import Bytes, Flags, Ints

_LARGEST_COPY = 1 << 24


def whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Return a column as one array."""
    if not isinstance(column, pa.ChunkedArray):
        return column
    if column.num_chunks == 0:
        return pa.nulls(0, column.type)
    return column.chunk(0) if column.num_chunks == 1 else pa.concat_arrays(column.chunks)


def from_numpy(values: NDArray[Any]) -> pa.Array:
    """Wrap numbers or flags as an Arrow array."""
    if values.dtype == np.bool_:
        bits = np.packbits(values, bitorder="little")
        return pa.Array.from_buffers(pa.bool_(), len(values), [None, pa.py_buffer(bits)])
    values = np.ascontiguousarray(values, dtype=values.dtype.newbyteorder("="))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def numpy_table(columns: Mapping[str, NDArray[Any]]) -> pa.Table:
    """Wrap named columns of numbers as an Arrow table."""
    return pa.Table.from_arrays(list(map(from_numpy, columns.values())), list(columns))


def to_numpy(column: pa.Array | pa.ChunkedArray, dtype: type[np.generic]) -> NDArray[Any]:
    """Return a column without nulls as numbers of the given type."""
    if isinstance(column, pa.ChunkedArray) and column.num_chunks > 1:
        numbers, start = np.empty(len(column), dtype), 0
        for chunk in column.chunks:  # one at a time, so that no second copy of the column is held
            numbers[start : start + len(chunk)] = to_numpy(chunk, dtype)
            start += len(chunk)
        return numbers
    array = whole(column.cast(pa.from_numpy_dtype(dtype), safe=False))
    if len(array) == 0:
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def to_flags(column: pa.Array | pa.ChunkedArray) -> Flags:
    """Return a boolean column without nulls as flags."""
    return to_numpy(column, np.uint8).view(np.bool_)


def from_strings(strings: Sequence[str]) -> pa.Array:
    """Build a text array. Lone surrogates, which UTF-8 cannot hold, become escapes."""
    joined = "".join(strings)
    if joined.isascii():
        data, lengths = joined.encode(), map(len, strings)
    else:
        encoded = [string.encode(errors="backslashreplace") for string in strings]
        data, lengths = b"".join(encoded), map(len, encoded)
    offsets = np.zeros(len(strings) + 1, np.int64)
    np.cumsum(np.fromiter(lengths, np.int64, len(strings)), out=offsets[1:])
    return from_offsets(offsets, data)


def from_offsets(offsets: Ints, data: bytes | Bytes) -> pa.Array:
    """View UTF-8 bytes as the texts between 64-bit offsets."""
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def to_offsets(texts: pa.Array) -> tuple[Ints, Bytes]:
    """Return a large_string array's offsets and the bytes they point into."""
    if len(texts) == 0:
        return np.zeros(1, np.int64), np.empty(0, np.uint8)
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int64, texts.offset + len(texts) + 1)[texts.offset :]
    return bounds, np.frombuffer(data or b"", np.uint8)


def arrow_source(data: bytes | Bytes | memoryview) -> pa.BufferReader:
    """Bytes for one of Arrow's threaded readers.

    Its threads may drop their input a moment after returning. If Python owns that and is exiting by then, as after a
    quick refusal, the process aborts. So input that is read quickly is copied into Arrow's own memory.
    """
    if len(data) > _LARGEST_COPY:
        return pa.BufferReader(pa.py_buffer(data))
    copy = pa.allocate_buffer(len(data))
    np.frombuffer(copy, np.uint8)[:] = np.frombuffer(data, np.uint8)
    return pa.BufferReader(copy)


def text_scalar(text: str) -> pa.Scalar:
    """Wrap a text for use as an argument of a compute function."""
    return from_strings([text])[0]


def matches(texts: pa.Array | pa.ChunkedArray, pattern: str) -> Flags:
    """Flag the texts in which an RE2 pattern is found. RE2 takes linear time on any input."""
    return to_flags(pc.match_substring_regex(texts, pattern))


def byte_lengths(texts: pa.Array | pa.ChunkedArray) -> Ints:
    """Return each text's length in bytes."""
    return to_numpy(pc.binary_length(texts), np.int64)
