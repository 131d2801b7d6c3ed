"""Continue the highest scores of a graph down to its last node.

The scores fall as a power of the rank, shifted so that they start at the last given one and end a little above the
floor. Where the given ones are probabilities, the exponent is the one that gives a total of 1, and else the list's own.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from invert.model.arrays import Floats
from invert.model.problem import PageRank
from invert.solvers.completion.power_law import lowest_score, rank_exponent

_ROUNDING = 1e-9  # of the total; a tail may tie with the last given score, as nodes on the floor do
_LEAST_SPREAD = 0.3  # of the way from the floor to the tail's mean, for its lowest score
_FLATTEST = 0.25  # of the list's own exponent; less would put a kink where the list ends
_RANKS_SUMMED, _STEEPEST = 2000, 1e12  # an integral stands for the later ranks


class Tail(NamedTuple):
    scores: Floats  # descending, on the scale of the given ones
    are_probabilities: bool


def continue_list(given: Floats, nodes: int, pagerank: PageRank) -> Tail:
    """There must be more nodes than given scores."""
    last, exponent = float(given.min()), rank_exponent(np.sort(given)[::-1])
    known, count = len(given), nodes - len(given)
    ranks, end = np.arange(known + 1, nodes + 1) / known, nodes / known
    floor, left = pagerank.teleport(nodes), 1 - float(np.minimum(given, 1).sum())
    if count * floor * (1 - _ROUNDING) <= left <= count * last + _ROUNDING and left > _ROUNDING:
        mean = min(left / count, last)
        lowest = min(lowest_score(pagerank) / nodes, floor + _LEAST_SPREAD * (mean - floor))

        def surplus(power: float) -> float:
            return (lowest - mean) * count + (last - lowest) * _fall_total(known, nodes, power)

        if surplus(exponent := _FLATTEST * exponent) > 0:  # else the tail ends higher
            exponent = brentq(surplus, exponent, _STEEPEST, maxiter=500) if surplus(_STEEPEST) < 0 else _STEEPEST
        fall = _fall(ranks, end, exponent)
        lowest = (mean - last * fall.mean()) / (1 - fall.mean())
        return Tail(np.minimum(lowest + (last - lowest) * fall, last), True)
    fall, part = _fall(ranks, end, exponent), lowest_score(pagerank) / nodes
    total = ((given / last).sum() + fall.sum()) / (1 - part * (count - fall.sum()))
    lowest = min(part * total, 1.0)
    return Tail(last * (lowest + (1 - lowest) * fall), False)


def _fall(ranks: Floats, end: float, exponent: float) -> Floats:
    """From 1 at rank 1 to 0 at the end."""
    return np.asarray(np.maximum(ranks**-exponent - end**-exponent, 0) / (1 - end**-exponent))


def _fall_total(known: int, nodes: int, exponent: float) -> float:
    """The sum of the fall over all the ranks after the known ones."""
    stop = min(known + _RANKS_SUMMED, nodes)
    logs = np.linspace(np.log((stop + 0.5) / known), np.log((nodes + 0.5) / known), _RANKS_SUMMED)
    later = known * np.trapezoid(_fall(np.exp(logs), nodes / known, exponent) * np.exp(logs), logs)
    return float(_fall(np.arange(known + 1, stop + 1) / known, nodes / known, exponent).sum() + later)
