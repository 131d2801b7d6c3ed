"""Strings laid out for the compiled loop that copies them."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.strings import text_buffers
from invert.model.arrays import Bytes, Ints

# Strings are copied in whole strides of this many bytes, so both sides need that much spare room.
OVERRUN = 16
SLOT_SIZES = (8, 16, 32)


class Strings(NamedTuple):
    """String i is ``data[offsets[i] : offsets[i + 1]]``.

    If ``slot`` is not 0, it starts at ``i * slot`` instead, and the slot's last byte is its length.
    """

    offsets: Ints
    data: Bytes
    slot: int = 0


def packed(text: pa.Array) -> Strings:
    offsets, data = text_buffers(text)
    return Strings(offsets, _with_spare_room(data))


def for_random_access(text: pa.Array) -> Strings:
    """Put short strings in slots, where a look-up misses the cache once and not twice."""
    offsets, data = text_buffers(text)
    lengths = np.diff(offsets)
    longest = lengths.max(initial=0)
    slot = next((size for size in SLOT_SIZES if longest < size), 0)
    if slot:
        data = text_buffers(pc.ascii_rpad(text, slot))[1]  # pads by bytes, whatever they encode
    data = _with_spare_room(data)
    if slot:
        data[slot - 1 : slot * len(text) : slot] = lengths
    return Strings(offsets, data, slot)


def _with_spare_room(data: Bytes) -> Bytes:
    return np.concatenate([data, np.zeros(OVERRUN, np.uint8)])
