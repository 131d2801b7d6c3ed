"""Find a repeated id. Sorting hashes is several times faster and leaner than a hash table of the texts."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invert.io.buffers import from_numpy, to_numpy, to_offsets
from invert.model.arrays import Bytes, Ints

_BLOCK_ROWS = 1 << 14  # keeps the working arrays in cache
_HASHED_BYTES = 256
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)


def first_repeat(ids: pa.Array) -> tuple[int, int] | None:
    """Return the rows of the first id to come again, earlier then later. Takes large_string or int64."""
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
