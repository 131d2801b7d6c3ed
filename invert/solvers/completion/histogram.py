"""Choose scores that have a histogram's counts.

The scores of a bin are spread over the logarithm of its range. All bins lean alike towards their low or high ends, by
as much as gives the wanted total.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from invert.model.arrays import Floats
from invert.model.histogram import Histogram
from invert.model.problem import PageRank
from invert.solvers.completion.power_law import lowest_score

_USUAL_LEAN, _MOST_LEAN = 0.4, 12.0  # logarithms of the power on a score's place in its bin; real scores crowd low
_MARGIN, _MOST_MARGIN = 2.0, 0.25  # tolerances from a bin's edges, and the part of its width
_OPEN_RANGE = 10.0  # times its low edge at least, for a bin with no high one
_LEAST_SPREAD = 0.3  # of the way from the floor to the high edge of a bin that the floor cuts, or to the mean
_ROUNDS_TO_FLOOR = 20  # on an unknown scale, the floor and the total depend on each other


class Filled(NamedTuple):
    scores: Floats  # descending, on the histogram's scale
    total: float | None  # 1 or the node count, if the bins fit such scores


def fill_bins(histogram: Histogram, pagerank: PageRank, tolerance: float) -> Filled:
    """Scores that are off by the tolerance stay in their bins. Empty bins are left out, and the others ascend."""
    count, nodes = histogram.count, int(histogram.count.sum())
    high = np.where(np.isinf(histogram.high), histogram.low * np.maximum(_OPEN_RANGE, count), histogram.high)
    margin = np.minimum(_MARGIN * tolerance * high, _MOST_MARGIN * (high - histogram.low))
    low = histogram.low + margin * histogram.low / high
    high -= margin
    place = (np.arange(nodes) - np.repeat(np.cumsum(count) - count, count) + 0.5) / np.repeat(count, count)

    def scores(lean: float, total: float) -> Floats:
        floor, mean = pagerank.teleport(nodes) * total, total / nodes
        roomy = np.minimum(lowest_score(pagerank) * mean, floor + _LEAST_SPREAD * (np.minimum(high, mean) - floor))
        start = np.minimum(np.maximum(low, roomy), high)
        return np.asarray(np.repeat(start, count) * np.repeat(high / start, count) ** (place ** np.exp(lean)))

    def surplus(lean: float, total: float) -> float:
        return float(scores(lean, total).sum() - total)

    for total in (1.0, float(nodes)):
        is_above_floor = high[0] >= pagerank.teleport(nodes) * total
        if is_above_floor and surplus(_MOST_LEAN, total) <= 0 <= surplus(-_MOST_LEAN, total):
            return Filled(scores(brentq(surplus, -_MOST_LEAN, _MOST_LEAN, (total,), xtol=1e-14), total)[::-1], total)
    total = float(high @ count)
    for _ in range(_ROUNDS_TO_FLOOR):
        total = float(scores(_USUAL_LEAN, total).sum())
    return Filled(scores(_USUAL_LEAN, total)[::-1], None)
