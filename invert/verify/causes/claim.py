"""The scores to explain, the ways they may have been rounded, and how far a computed vector is from them."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.certificate import error_scale
from invert.model.scores import Scores

_PROBES = 64  # nodes that rule out most hypotheses before all nodes are computed
_MOST_DIGITS = 11  # with more, a float is too often near a round number by chance
_NEARLY_WHOLE = 1e-14  # relative; what scaling by a power of ten may add
_TRIAL_VALUES = 64  # most counts of digits fail on the first few values
_LARGEST_EXPONENT = 300  # of a power of ten that is safely a float
_MANTISSAS = {8: "bfloat16", 11: "half precision", 24: "single precision"}
_SAME_SCORE = 1e-7  # closer scores may differ only in the order of their sums
HARMLESS = 0.1  # a difference of this share of the tolerance is no cause

Rows = slice | np.ndarray
_ALL = slice(None)


class Rounding(NamedTuple):
    """Each true score is within ``radius`` of ``middle``, on the scale of `Claim.target`."""

    text: str
    middle: Floats
    radius: Floats


class Claim:
    def __init__(self, scores: Scores, tolerance: float) -> None:
        self.ids, self.values, self.tolerance = scores.ids, scores.values, tolerance
        self.target = scores.normalised()
        self.scale = error_scale(self.target)
        self.unit = float(self.target.max()) / float(self.values.max())  # a raw score of 1 on the scale of `target`
        self.total = _sum(self.values)
        self.probes: Ints = np.empty(0, np.int64)
        self.unrounded = Rounding("", self.target, np.zeros(len(scores)))

    def __len__(self) -> int:
        return len(self.target)

    @cached_property
    def distinct(self) -> int:
        """Equal scores mostly come of a symmetry, and so are one piece of evidence."""
        return count_distinct(self.target)

    def choose_probes(self, computed: Floats) -> None:
        """Take nodes from all over the range of distinct scores, and those furthest from ``computed``."""
        first = np.unique(self.target, return_index=True)[1]
        spread = first[np.linspace(0, len(first) - 1, _PROBES * 3 // 4).astype(int)]
        worst = np.argsort(np.abs(computed - self.target) / self.scale)[-_PROBES // 8 :]
        self.probes = np.unique([*spread, *worst, *np.linspace(0, len(self) - 1, _PROBES // 8).astype(int)])

    @cached_property
    def roundings(self) -> list[Rounding]:
        """Those that the digits allow, and that are coarse enough to matter."""
        found = []
        if decimal := _decimal_quantum(self.values):
            digits, radius = decimal[0], decimal[1] * self.unit / 2
            found.append(Rounding(f"rounded to {digits}", self.target, radius))
            found.append(Rounding(f"cut off after {digits}", self.target + radius, radius))
        mantissas, exponents = np.frexp(self.values)
        if bits := next((bits for bits in _MANTISSAS if not (mantissas * 2**bits % 1).any()), None):
            radius = np.ldexp(self.unit / 2, exponents - bits) * (self.values > 0)
            found.append(Rounding(f"stored in {_MANTISSAS[bits]}", self.target, radius))
        return [way for way in found if (way.radius / self.scale).max() > HARMLESS * self.tolerance]

    def error(self, computed: Floats) -> float:
        """The largest error, as the certificate measures it."""
        total = computed.sum()
        return float((np.abs(computed / total - self.target) / self.scale).max()) if total > 0 else np.inf

    def excess(self, computed: Floats, rounding: Rounding, rows: Rows = _ALL, factor: float | None = None) -> Floats:
        """The largest error that ``rounding`` leaves in each row of ``computed``, times ``factor`` or the best one."""
        low, high = (rounding.middle[rows] + sign * rounding.radius[rows] for sign in (-1, 1))
        with np.errstate(all="ignore"):
            if factor is None:
                telling = (computed > 0) & (high > 0)
                least = np.where(telling, low / computed, 0).max(axis=-1, keepdims=True)
                most = np.where(telling, high / computed, np.inf).min(axis=-1, keepdims=True)
                scaled = computed * (least + most) / 2
            else:
                scaled = computed * factor
            worst = (np.maximum(low - scaled, scaled - high) / self.scale[rows]).max(axis=-1)
        return np.where(np.isnan(worst), np.inf, np.maximum(worst, 0))

    def leeway(self, rounding: Rounding) -> Floats:
        """How far from its middle each score may be."""
        return rounding.radius + self.tolerance * self.scale


def count_distinct(scores: Floats) -> int:
    ordered = np.sort(scores)
    return int(np.count_nonzero(np.diff(ordered) > _SAME_SCORE * ordered[1:])) + bool(len(ordered))


def with_unit(count: int, unit: str) -> str:
    return f"1 {unit}" if count == 1 else f"{count:,} {unit}s"


def _sum(values: Floats) -> float | None:
    with np.errstate(over="ignore"):
        total = float(values.sum())
    return total if np.isfinite(total) else None


def _decimal_quantum(values: Floats) -> tuple[str, Floats] | None:
    """Return how many digits the values have, in words, and the worth of each one's last digit."""
    positive = values[values > 0]
    exponents = np.floor(np.log10(positive) + _NEARLY_WHOLE)
    with np.errstate(all="ignore"):
        leading = positive / 10**exponents
    digits = next((count for count in range(1, _MOST_DIGITS + 1) if _are_whole(leading, 10.0 ** (count - 1))), None)
    if digits is None:
        return None
    quanta, coarsest = 10 ** (exponents + 1 - digits), digits - 1 - int(exponents.max())
    places = max(coarsest, 0)
    if _are_whole(positive, 10.0 ** min(places, _LARGEST_EXPONENT)):
        words = with_unit(places, "decimal place") if places else "whole numbers"
        return words, np.full(len(values), 10.0**-places)
    quantum = np.zeros(len(values))
    quantum[values > 0] = quanta
    return with_unit(digits, "significant digit"), quantum


def _are_whole(values: Floats, factor: float) -> bool:
    parts = (some * factor for some in (values[:_TRIAL_VALUES], values))
    return all((np.abs(part - np.rint(part)) <= _NEARLY_WHOLE * part).all() for part in parts)
