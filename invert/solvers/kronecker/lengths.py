"""Into factors of which lengths a vector may be split."""

from functools import lru_cache
from math import isqrt, log

from invert.model.defaults import SHORTEST_FACTOR

# Beside the most even split, try first factors this many times shorter: the longer rest has more freedom to fit hubs.
_UNEVENNESS = (1, 2, 4)


def first_lengths(length: int, longest: int) -> list[int]:
    """Return a few lengths for the first factor, the most even split first, or none if there is no split.

    Each leads to the fewest factors of at most ``longest`` entries or, failing that, to the shortest longest one.
    """
    outcomes = _outcomes(length, longest)
    if not outcomes:
        return []
    best = min(outcomes.values())
    choices, even = [rows for rows, outcome in outcomes.items() if outcome == best], length ** (1 / best[1])
    nearest = (min((abs(log(rows * times / even)), rows) for rows in choices)[1] for times in _UNEVENNESS)
    return list(dict.fromkeys(nearest))


def _outcomes(length: int, longest: int) -> dict[int, tuple[int, int]]:
    outcomes = {}
    for rows in range(SHORTEST_FACTOR, isqrt(length) + 1):
        if length % rows == 0:
            first, rest = _best_outcome(rows, longest), _best_outcome(length // rows, longest)
            outcomes[rows] = max(first[0], rest[0]), first[1] + rest[1]
    return outcomes


@lru_cache(maxsize=4096)
def _best_outcome(length: int, longest: int) -> tuple[int, int]:
    """The length of the longest factor, counted as no less than ``longest``, and the number of factors."""
    return (longest, 1) if length <= longest else min(_outcomes(length, longest).values(), default=(length, 1))
