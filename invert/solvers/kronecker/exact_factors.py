"""Recover the factors of a shuffled exact product: sumset factorisation, by backtracking within a budget.

In logarithms, with the least value as 0, the values are all sums u + v. The least value that the entries found so
far do not explain must itself be an entry of u or of v. Either guess predicts more sums, so a wrong one soon fails.
"""

from bisect import bisect_left
from collections.abc import Iterator
from math import isqrt
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats

# How far apart two logarithms may be and count as equal: for doubles, and for values printed to seven digits.
_SLACKS = (1e-12, 3e-6)
_LOOKUPS_PER_VALUE = 6  # distinct values take about one each, so a search that needs far more is given up
_LEAST_LOOKUPS = 1_000_000  # many equal values take backtracking
_PROBES = 40  # entries of u that the quick test tries
_MOST_SLACKS_OFF = 100  # dense values chain into one level, however far apart its ends are

_Side = list[tuple[float, int]]  # the logarithms in one factor, and how many times each occurs


def exact_factors(values: Floats) -> list[Floats]:
    """Return vectors, as short as can be found, whose product is ``values`` in some order and scale."""
    logs = np.sort(np.log(values / values.min()))
    for slack in _SLACKS:
        pair = _Search(logs, slack).search() if _may_factor(logs[-1] - logs[::-1], 2 * slack) else None
        if pair and np.abs(np.log(np.sort(np.outer(*pair), axis=None)) - logs).max() <= _MOST_SLACKS_OFF * slack:
            return [factor for side in pair for factor in exact_factors(side)]
    return [values]


def _may_factor(logs: Floats, slack: float) -> bool:
    """A quick test that every product passes. It is sharpest from the largest value down, where scores are sparse.

    Say that the second value is an entry of u, and v's second entry is at place k. All values before k are then
    entries of u, so the sum of each with that at k must be there.
    """
    places = np.arange(2, len(logs) // 2 + 1)
    for probe in np.unique(np.geomspace(1, len(logs) // 2 + 1, _PROBES).astype(int) - 1)[1:]:
        sums = logs[places] + logs[probe]
        nearest = logs[np.searchsorted(logs[:-1], sums - slack)]
        places = places[(places <= probe) | (np.abs(nearest - sums) <= slack)]
    return len(places) > 0


class _Guess(NamedTuple):
    level: int
    in_u: int  # how many times u holds this level's value
    in_v: int


class _Search:
    """Equal values form a level. ``_unexplained`` counts those of each level that are not yet explained."""

    def __init__(self, logs: Floats, slack: float) -> None:
        starts = np.flatnonzero(np.diff(logs, prepend=-np.inf) > slack)
        ends = np.append(starts[1:], len(logs))
        self._lows, self._highs = (logs[starts] - slack).tolist(), (logs[ends - 1] + slack).tolist()
        self._values, self._unexplained = logs[starts].tolist(), (ends - starts).tolist()
        self._size, self._lookups_left = len(logs), _LEAST_LOOKUPS + _LOOKUPS_PER_VALUE * len(logs)
        self._u: _Side = []
        self._v: _Side = []
        self._lengths = (0, 0)

    def search(self) -> tuple[Floats, Floats] | None:
        """Depth first. Each generator on the stack has a guess in force, and takes it back when resumed."""
        stack = [self._try_each(self._first_guesses())]
        while stack and self._lookups_left > 0:
            if (level := next(stack[-1], None)) is None:
                stack.pop()
            elif self._lengths[0] * self._lengths[1] == self._size:
                return _expanded(self._u), _expanded(self._v)
            else:
                stack.append(self._try_each(self._guesses(level)))
        return None

    def _first_guesses(self) -> Iterator[_Guess]:
        ties = self._unexplained[0]
        return (_Guess(0, ties // in_v, in_v) for in_v in range(isqrt(ties), 0, -1) if ties % in_v == 0)

    def _guesses(self, level: int) -> Iterator[_Guess]:
        while not self._unexplained[level]:
            level += 1
        ties, zeros_in_u, zeros_in_v = self._unexplained[level], self._u[0][1], self._v[0][1]
        for in_v in range(ties // zeros_in_u, -1, -1):
            self._lookups_left -= 1
            in_u, rest = divmod(ties - in_v * zeros_in_u, zeros_in_v)
            if not rest:
                yield _Guess(level, in_u, in_v)

    def _try_each(self, guesses: Iterator[_Guess]) -> Iterator[int]:
        before, kept_u, kept_v = self._lengths, len(self._u), len(self._v)
        for level, in_u, in_v in guesses:
            self._lengths = before[0] + in_u, before[1] + in_v
            taken: list[tuple[int, int]] = []
            if (
                2 * max(self._lengths) <= self._size
                and self._extend(self._u, self._v, self._values[level], in_u, taken)
                and self._extend(self._v, self._u, self._values[level], in_v, taken)
            ):
                yield level
            for at, count in taken:
                self._unexplained[at] += count
            del self._u[kept_u:], self._v[kept_v:]

    def _extend(self, side: _Side, other: _Side, value: float, times: int, taken: list[tuple[int, int]]) -> bool:
        """Add ``value`` to one side, and strike off its sums with the other. Tell whether all were there."""
        if not times:
            return True
        side.append((value, times))
        for partner, partner_times in other:
            self._lookups_left -= 1
            at, count = bisect_left(self._highs, value + partner), times * partner_times
            if at == len(self._unexplained) or self._lows[at] > value + partner or self._unexplained[at] < count:
                return False
            self._unexplained[at] -= count
            taken.append((at, count))
        return True


def _expanded(side: _Side) -> Floats:
    logs, times = zip(*side, strict=True)
    values: Floats = np.exp(np.repeat(logs, times))
    return values
