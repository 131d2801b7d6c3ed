"""Necessary conditions on scores that sum to 1: which no graph can have, and what damping would change that."""

import math
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Flags, Floats
from invert.model.problem import PageRank

_ROUNDING = 1e-14
_HUBS_CHECKED, _DEGREES_SAMPLED = 4, 200  # each hub costs a pass over all nodes, which the sample mostly spares
_DIGITS, _DIGITS_TOLERANCE = 7, 1e-12  # of the smallest damping as it is shown, and the rounding that it may need
_COMFORTABLE_RESTART = 0.7  # of the largest that works; the lowest node then gets about 30% of its score from edges
_HIGH_DAMPING = 0.9  # above this, one digit of the restart chance is round enough
_MOST_PLACES, _LAST_PLACE_NOISE = 15, 1e-3  # what a float holds; and noise must not round a number up


class Dampings(NamedTuple):
    smallest: float
    comfortable: float  # leaves the lowest nodes enough need to be filled with few edges


def forced_sinks(scores: Floats, pagerank: PageRank, tolerance: float) -> Flags | None:
    """The nodes that must be sinks in any loop-free graph, weighted or not. None if there is no such graph."""
    is_sink, leeway = np.zeros(len(scores), bool), 1 + tolerance + _ROUNDING
    spread = 0.0
    while True:
        teleport = pagerank.teleports(len(scores), spread)
        if (scores * leeway < teleport).any():
            return None
        # A node receives at most everything that the others pass on.
        hub = neediest(np.where(is_sink, 0, scores) if spread else scores, pagerank, spread)
        if is_sink[hub] or scores[hub] <= (teleport[hub] + pagerank.damping * (1 - spread - scores[hub])) * leeway:
            return is_sink
        if pagerank.damping == 1:
            return None
        is_sink[hub], spread = True, spread + scores[hub]


def neediest(scores: Floats, pagerank: PageRank, in_sinks: float = 0.0) -> int:
    """The node whose need is largest beside what the others pass on."""
    if not pagerank.personalised:
        return int(scores.argmax())
    need = pagerank.need(scores, pagerank.teleports(len(scores), in_sinks))
    return int(np.where(scores > 0, scores + need, -1).argmax())


def working_dampings(scores: Floats, personalisation: Floats | None = None) -> Dampings | None:
    """The smallest damping at which a graph has these scores, rounded up, and a round one above it."""
    n, hub = len(scores), neediest(scores, PageRank(personalisation=personalisation))
    if personalisation is None:
        top, restarts, for_floor = float(scores[hub]), 1 / n, 1 - n * float(scores.min())
    else:
        top, restarts, chosen = float(scores[hub]), float(personalisation[hub]), personalisation > 0
        for_floor = 1 - float((scores[chosen] / personalisation[chosen]).min())
    for_hub = (top - restarts) / max(1 - top - restarts, _ROUNDING)
    for_hub_as_sink = for_floor / max(1 - top, _ROUNDING)
    for bound in sorted([max(for_floor, for_hub), for_hub_as_sink, 1.0]):
        smallest = _round_up(PageRank(bound), _DIGITS)
        allowed = 0 < smallest < 1 or (smallest == 1 and personalisation is None)
        if allowed and forced_sinks(scores, PageRank(smallest, personalisation), _DIGITS_TOLERANCE) is not None:
            comfortable = _comfortable(smallest)
            works = forced_sinks(scores, PageRank(comfortable, personalisation), 0) is not None
            return Dampings(smallest, comfortable if works else smallest)
    return None


def dampings_for_floor(lowest: float, node_count: int) -> Dampings:
    """The same where no node is a large hub, so that only the lowest score matters."""
    smallest = _round_up(PageRank(1 - node_count * lowest), _DIGITS)
    return Dampings(smallest, _comfortable(smallest))


def _comfortable(smallest: float) -> float:
    higher = PageRank(1 - _COMFORTABLE_RESTART * PageRank(smallest).restart)
    return _round_up(higher, 1 if smallest > _HIGH_DAMPING else 2)


def _round_up(pagerank: PageRank, digits: int) -> float:
    """Round the damping up, keeping so many significant digits of the restart chance."""
    if not _ROUNDING < pagerank.restart < 1:
        return 1.0 if abs(pagerank.restart) <= _ROUNDING else pagerank.damping
    places = min(digits - 1 - math.floor(math.log10(pagerank.restart)), _MOST_PLACES)
    return float(round(math.ceil(pagerank.damping * 10**places - _LAST_PLACE_NOISE) / 10**places, places))


def indivisible_hub(scores: Floats, pagerank: PageRank, tolerance: float) -> int | None:
    """A node that can be no sink, and whose k equal shares fit no k other nodes for any k."""
    n, leeway = len(scores), 1 + tolerance + _ROUNDING
    ranked = np.sort(scores)[::-1]
    degrees = np.geomspace(1, n - 1, _DEGREES_SAMPLED).astype(int)
    if (degrees * (ranked[degrees] - pagerank.teleport(n)) / pagerank.damping).max() >= ranked[0]:
        return None  # the usual case, seen without trying every degree
    need = pagerank.need(ranked * leeway, pagerank.teleport(n))
    for place in range(min(_HUBS_CHECKED, n - 1)):
        score = ranked[place] * (1 - tolerance)
        if pagerank.damping < 1 and pagerank.teleport(n, score) <= ranked[-1] * leeway:
            return None
        if (np.delete(need, place) * np.arange(1, n)).max() < score:
            return int(np.flatnonzero(scores == ranked[place])[0])
    return None
