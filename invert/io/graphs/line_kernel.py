"""The compiled loop that turns edges into lines of text, and strings laid out for it."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import text_bytes, to_offsets
from invert.model.arrays import Bytes, Ints
from invert.native import helper, kernel
from invert.native.instructions import STRIDE, copy_stride, prefetch, store_word, trailing_zeros

# Strings are copied in whole strides of this many bytes, so both sides need that much spare room.
OVERRUN = STRIDE
SLOT_SIZES = (8, 16, 32)
# How many edges ahead a target's label is fetched. Targets are scattered, and each would miss the cache.
LOOK_AHEAD = 16
START, BETWEEN, BEFORE_WEIGHT, END = range(4)
ZEROS = int.from_bytes(b"0" * 8)
# The four decimal digits of each number under 10,000, a byte each, the first lowest.
FOUR_DIGITS = (np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10).astype(np.uint8).view("<u4").ravel()


class Strings(NamedTuple):
    """String i is ``data[offsets[i] : offsets[i + 1]]``.

    If ``slot`` is not 0, it starts at ``i * slot`` instead, and the slot's last byte is its length.
    """

    offsets: Ints
    data: Bytes
    slot: int = 0


def packed(text: pa.Array) -> Strings:
    offsets = to_offsets(text)[0]
    return Strings(offsets - offsets[0], np.concatenate([text_bytes(text), np.zeros(OVERRUN, np.uint8)]))


def for_random_access(text: pa.Array) -> Strings:
    """Put short strings in slots, where a look-up misses the cache once and not twice."""
    strings = packed(text)
    lengths = np.diff(strings.offsets)
    slot = next((size for size in SLOT_SIZES if lengths.max(initial=0) < size), 0)
    if not slot:
        return strings
    data = packed(pc.ascii_rpad(text, slot)).data  # pads by bytes, whatever they encode
    data[slot - 1 : slot * len(text) : slot] = lengths
    return Strings(strings.offsets, data, slot)


@helper
def _put_string(out: Bytes, at: int, strings: Strings, index: int) -> int:
    if strings.slot:
        start = index * strings.slot
        length = int(np.int64(strings.data[start + strings.slot - 1]))
    else:
        start = strings.offsets[index]
        length = strings.offsets[index + 1] - start
    copied = 0
    while copied < length:
        copy_stride(out, at + copied, strings.data, start + copied)
        copied += OVERRUN
    return at + length


@helper
def _eight_digits(number: np.uint64) -> np.uint64:
    high = number * np.uint64(109_951_163) >> np.uint64(40)  # number // 10,000, for up to eight digits
    return np.uint64(FOUR_DIGITS[high]) | np.uint64(FOUR_DIGITS[number - high * np.uint64(10_000)]) << np.uint64(32)


@helper
def _put_padded(out: Bytes, at: int, number: np.uint64) -> int:
    store_word(out, at, _eight_digits(number) | np.uint64(ZEROS))
    return at + 8


@helper
def _put_trimmed(out: Bytes, at: int, number: np.uint64) -> int:
    digits = _eight_digits(number)
    leading_zeros: int = trailing_zeros(digits | np.uint64(1 << 56)) >> 3  # the last digit stays
    store_word(out, at, (digits | np.uint64(ZEROS)) >> np.uint64(8 * leading_zeros))
    return at + 8 - leading_zeros


@helper
def _put_number(out: Bytes, at: int, number: int) -> int:
    """Write eight digits at a time."""
    value, base = np.uint64(number), np.uint64(10**8)
    if value < base:
        return _put_trimmed(out, at, value)
    high = value // base
    if high < base:
        at = _put_trimmed(out, at, high)
    else:
        at = _put_padded(out, _put_trimmed(out, at, high // base), high % base)
    return _put_padded(out, at, value - high * base)


@helper
def _put_node(out: Bytes, at: int, labels: Strings | None, node: int) -> int:
    if labels is None:
        return _put_number(out, at, node)
    return _put_string(out, at, labels, node)


@helper
def _fetch_ahead(labels: Strings, soon: int, later: int) -> None:
    if labels.slot:
        prefetch(labels.data, later * labels.slot)
    else:
        prefetch(labels.offsets, later)
        prefetch(labels.data, labels.offsets[soon])


@kernel
def fill_lines(
    out: Bytes,
    limit: int,
    sources: Ints,
    targets: Ints,
    weights: Strings | None,
    labels: Strings | None,
    joints: Strings,
) -> tuple[int, int]:
    """Write lines until they pass ``limit`` bytes. Return how many edges and bytes that took.

    ``out`` must have room for one more line and OVERRUN past the limit.
    """
    at = edge = 0
    while edge < len(sources) and at < limit:
        if labels is not None and edge + 2 * LOOK_AHEAD < len(targets):
            _fetch_ahead(labels, targets[edge + LOOK_AHEAD], targets[edge + 2 * LOOK_AHEAD])
        at = _put_string(out, at, joints, START)
        at = _put_node(out, at, labels, sources[edge])
        at = _put_string(out, at, joints, BETWEEN)
        at = _put_node(out, at, labels, targets[edge])
        if weights is not None:
            at = _put_string(out, at, joints, BEFORE_WEIGHT)
            at = _put_string(out, at, weights, edge)
        at = _put_string(out, at, joints, END)
        edge += 1
    return edge, at


@kernel
def fill_pairs(out: Bytes, sources: Ints, targets: Ints, between: int, end: int) -> int:
    """Write lines of two numbers, each followed by one byte. Return their size, or -1 if a number is negative."""
    at = signs = 0
    for edge in range(len(sources)):
        source, target = sources[edge], targets[edge]
        signs |= source | target
        at = _put_number(out, at, source)
        out[np.uint64(at)] = between
        at = _put_number(out, at + 1, target)
        out[np.uint64(at)] = end
        at += 1
    return at if signs >= 0 else -1
