"""Arrow columns: moves to and from numpy and Python through raw buffers, and work on columns of text.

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
# These keep the working arrays in cache.
_BLOCK_BYTES = 1 << 18
_BLOCK_ROWS = 1 << 14
_HASHED_BYTES = 256
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)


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


def first_empty(texts: pa.Array | pa.ChunkedArray) -> int | None:
    """Return the row of the first empty text, if there is one."""
    start = 0
    for chunk in getattr(texts, "chunks", [texts]):
        offsets = to_offsets(chunk)[0]
        if (empty := offsets[1:] == offsets[:-1]).any():
            return start + int(empty.argmax())
        start += len(chunk)
    return None


def as_text(values: pa.Array) -> pa.Array:
    """Return values as text. Floats get the fewest digits that read back exactly."""
    return values.cast(pa.large_string())


def nulls_as_empty(text: pa.Array) -> pa.Array:
    return pc.fill_null(text, text_scalar("")) if text.null_count else text


def text_bytes(text: pa.Array) -> Bytes:
    """Return the bytes of all the strings, end to end."""
    offsets, data = to_offsets(text)
    return data[offsets[0] : offsets[-1]]


def holds_any(text: pa.Array | pa.ChunkedArray, characters: str) -> bool:
    """Tell whether any string has one of these characters' bytes; far quicker than a search per string."""
    for data in map(text_bytes, getattr(text, "chunks", [text])):
        for start in range(0, len(data), _BLOCK_BYTES):
            block = data[start : start + _BLOCK_BYTES].tobytes()
            if any(code in block for code in characters.encode()):
                return True
    return False


def concatenated(*parts: pa.Array | str) -> pa.Array:
    """Join the parts row by row. A string stands in every row."""
    columns = [text_scalar(part) if isinstance(part, str) else part for part in (*parts, "")]
    return pc.binary_join_element_wise(*columns)


def first_repeat(ids: pa.Array) -> tuple[int, int] | None:
    """Return the rows of the first id to come again, earlier then later. Takes large_string or int64.

    Sorting hashes is several times faster and leaner than a hash table of the texts.
    """
    keys = _hashes(ids) if ids.type == pa.large_string() else to_numpy(ids, np.int64)
    ordered = np.sort(keys)
    shared = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(shared):
        return None
    # Equal hashes prove nothing, so compare those ids themselves. Codes count up in order of appearance.
    suspects = np.flatnonzero(shared[np.searchsorted(shared, keys).clip(max=len(shared) - 1)] == keys)
    codes = to_numpy(ids.take(from_numpy(suspects)).dictionary_encode().indices, np.int64)
    again = codes != np.arange(len(codes))
    if not again.any():
        return None
    later = int(again.argmax())
    return int(suspects[codes[later]]), int(suspects[later])


def id_hashes(ids: pa.Array) -> NDArray[np.uint64]:
    """Equal for equal ids, and with well mixed high bits. Takes large_string or int64."""
    keys = _hashes(ids) if ids.type == pa.large_string() else to_numpy(ids, np.int64).view(np.uint64)
    return keys * _ODD_MULTIPLIER


def _hashes(texts: pa.Array) -> NDArray[np.uint64]:
    offsets, data = to_offsets(texts)
    hashes = np.empty(len(texts), np.uint64)
    for start in range(0, len(texts), _BLOCK_ROWS):
        hashes[start : start + _BLOCK_ROWS] = _hash_block(offsets[start : start + _BLOCK_ROWS + 1], data)
    return hashes


def _hash_block(offsets: Ints, data: Bytes) -> NDArray[np.uint64]:
    padded = np.concatenate([data[offsets[0] : offsets[-1]], np.zeros(_HASHED_BYTES + 8, np.uint8)])
    word_at = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
    starts, lengths = offsets[:-1] - offsets[0], np.diff(offsets)
    hashes = lengths.astype(np.uint64) * _ODD_MULTIPLIER
    for done in range(0, min(int(lengths.max()), _HASHED_BYTES), 8):
        mixed = (hashes ^ (word_at[starts + done] & _LOW_BYTES[(lengths - done).clip(0, 8)])) * _ODD_MULTIPLIER
        # An id that has ended keeps its hash, which must not depend on the others in its block.
        hashes = np.where(lengths > done, mixed ^ (mixed >> np.uint64(29)), hashes)
    return hashes
