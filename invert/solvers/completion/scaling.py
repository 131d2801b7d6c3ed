"""Scores for more or fewer nodes, with the same distribution: its quantiles, continued upwards as a power law."""

import numpy as np

from invert.model.arrays import Floats
from invert.solvers.completion.power_law import rank_exponent

_FEWEST_IN_TAIL = 10  # values to estimate its exponent from; else the square root of their count
_ROUNDING = np.finfo(float).eps ** 0.75  # relative; scores that differ by no more are all equal


def tail_exponent(descending: Floats) -> float:
    return rank_exponent(descending[: max(_FEWEST_IN_TAIL, round(len(descending) ** 0.5))])


def scaled_scores(scores: Floats, nodes: int) -> Floats:
    """Descending, with a sum of 1. Over the mean score, the lowest stays as it is."""
    descending = np.sort(scores)[::-1]
    rank = (np.arange(nodes) + 0.5) * len(scores) / nodes
    logs = np.interp(np.log(rank), np.log(np.arange(len(scores)) + 0.5), np.log(descending))
    if descending[0] > descending[min(_FEWEST_IN_TAIL, len(scores)) - 1]:  # equal scores have no tail
        logs -= tail_exponent(descending) * np.log(np.minimum(2 * rank, 1))
    lowest, mean = descending[-1], descending.mean()
    excess = np.maximum(np.exp(logs) - lowest, 0)
    if excess.max() <= _ROUNDING * lowest:
        return np.full(nodes, 1 / nodes)
    return np.asarray((lowest + excess * (mean - lowest) / excess.mean()) / (mean * nodes))
