"""Scores as whole numbers in the same ratios. Continued fractions recover the ratios that rounded floats stand for."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Ints

_PLAIN = 10**9  # decimals whose ratios need larger whole numbers are probably rounded
_ROUNDING = Fraction(1, 10**14)  # a few units in a float's last place
_LARGEST_DENOMINATOR = 10**4  # small enough that a ratio is seldom that near to one by chance


class Ratios(NamedTuple):
    values: list[int]  # ascending, distinct, with no common factor
    which: Ints  # each node's place among them
    rounded: bool  # whether the scores were floats that only stand for these ratios

    def counts(self) -> Counter[int]:
        return Counter(dict(zip(self.values, np.bincount(self.which).tolist(), strict=True)))

    def of_nodes(self) -> list[int]:
        return [self.values[place] for place in self.which.tolist()]


def whole_ratios(distinct: Sequence[Fraction], which: Ints, *, from_floats: bool) -> Ratios:
    """``distinct`` ascends. Floats such as 3/13 and 1/13 to 16 digits are recognised as 3 to 1."""
    literal = _whole(distinct)
    if from_floats and literal[-1] > _PLAIN:
        ratios = [value / distinct[0] for value in distinct]
        simple = [ratio.limit_denominator(_LARGEST_DENOMINATOR) for ratio in ratios]
        if all(abs(near / ratio - 1) < _ROUNDING for near, ratio in zip(simple, ratios, strict=True)):
            merged = {ratio: place for place, ratio in enumerate(dict.fromkeys(simple))}
            return Ratios(_whole(list(merged)), np.array([merged[ratio] for ratio in simple])[which], True)
    return Ratios(literal, which, False)


def _whole(fractions: Sequence[Fraction]) -> list[int]:
    scale = lcm(*(fraction.denominator for fraction in fractions))
    numbers = [int(fraction * scale) for fraction in fractions]
    unit = gcd(*numbers)
    return [number // unit for number in numbers]
