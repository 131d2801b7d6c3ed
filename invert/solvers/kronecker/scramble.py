"""A seeded permutation of 0 .. n - 1 that needs no table.

Shifts and odd multipliers permute the numbers of as many bits as n has. A result of n or more is permuted again
until it is in range (cycle walking). Stored graphs depend on every detail here, so none may change.
"""

from hashlib import sha256
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Ints
from invert.native.jit import jit

_ROUNDS = 3
_AT_ONCE = 2048  # values that stay in the first-level cache between rounds


class Scramble(NamedTuple):
    size: int
    bits: int
    rounds: tuple[tuple[int, int], ...]  # each maps x to x * multiplier + offset

    @classmethod
    def seeded(cls, size: int, seed: int) -> "Scramble":
        bits = max(size - 1, 1).bit_length()
        keys = [int.from_bytes(sha256(f"{seed} {at}".encode()).digest()) % 2**bits for at in range(2 * _ROUNDS)]
        return cls(size, bits, tuple((keys[at] | 1, keys[_ROUNDS + at]) for at in range(_ROUNDS)))

    def inverse(self) -> "Scramble":
        modulus = 2**self.bits
        undone = [(pow(multiplier, -1, modulus), offset) for multiplier, offset in reversed(self.rounds)]
        return self._replace(rounds=tuple((inverse, -offset * inverse % modulus) for inverse, offset in undone))

    def apply(self, vertices: Ints) -> Ints:
        scrambled = vertices.astype(np.int64)
        permute(scrambled, self.size, self.bits, self.rounds)
        return scrambled.astype(vertices.dtype, copy=False)


@jit
def _mix(values: Ints, bits: int, rounds: tuple[tuple[int, int], ...]) -> None:
    # Folding in the upper half of the bits is its own inverse.
    half, mask = (bits + 1) // 2, 0x7FFF_FFFF_FFFF_FFFF >> (63 - bits)
    for at in range(len(values)):
        value = values[at] ^ (values[at] >> half)
        for turn in range(_ROUNDS):
            multiplier, offset = rounds[turn]
            value = np.int64(np.uint64(value) * np.uint64(multiplier) + np.uint64(offset)) & mask
            value ^= value >> half
        values[at] = value


@jit
def permute(values: Ints, size: int, bits: int, rounds: tuple[tuple[int, int], ...]) -> None:
    """Go round over those still out of range: a branch for each value would be mispredicted half the time."""
    places, outside = np.empty(_AT_ONCE, np.uint16), np.empty(_AT_ONCE, np.int64)
    for start in range(0, len(values), _AT_ONCE):
        chunk, left = values[start : start + _AT_ONCE], np.uint64(0)
        _mix(chunk, bits, rounds)
        for at in range(len(chunk)):
            outside[left], places[left] = chunk[at], at
            left += np.uint64(chunk[at] >= size)
        while left:
            waiting, left = outside[:left], np.uint64(0)
            _mix(waiting, bits, rounds)
            for at in range(len(waiting)):
                value, place = waiting[at], places[at]
                chunk[place] = value
                outside[left], places[left] = value, place
                left += np.uint64(value >= size)
