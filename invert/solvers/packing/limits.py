"""Which scores no graph can have, and what would change that."""

import math
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Flags, Floats

_ROUNDING = 1e-14
_HUBS_CHECKED = 4


class Dampings(NamedTuple):
    smallest: float
    comfortable: float  # leaves the lowest nodes enough need to be filled with few edges


def forced_sinks(scores: Floats, damping: float, tolerance: float) -> Flags | None:
    """The nodes that must be sinks in any loop-free graph, weighted or not. None if there is no such graph.

    ``scores`` sum to 1.
    """
    is_sink, leeway = np.zeros(len(scores), bool), 1 + tolerance + _ROUNDING
    spread = 0.0
    while True:
        teleport = (1 - damping + damping * spread) / len(scores)
        if scores.min() * leeway < teleport:
            return None
        if is_sink.all():
            return is_sink
        # A node receives at most everything that the others pass on.
        hub = int(np.where(is_sink, 0, scores).argmax()) if spread else int(scores.argmax())
        if scores[hub] <= (teleport + damping * (1 - spread - scores[hub])) * leeway:
            return is_sink
        if damping == 1:
            return None
        is_sink[hub], spread = True, spread + scores[hub]


def working_dampings(scores: Floats) -> Dampings | None:
    """The smallest damping at which a graph has these scores, rounded up, and a round one above it."""
    n, top = len(scores), float(scores.max())
    for_floor = 1 - n * float(scores.min())
    for_hub = (top - 1 / n) / max(1 - top - 1 / n, _ROUNDING)
    for_hub_as_sink = for_floor / max(1 - top, _ROUNDING)
    for bound in sorted([max(for_floor, for_hub), for_hub_as_sink, 1.0]):
        smallest = _round_up(bound, 7)
        if 0 < smallest <= 1 and forced_sinks(scores, smallest, 1e-12) is not None:
            comfortable = _round_up(1 - 0.7 * (1 - smallest), 1 if smallest > 0.9 else 2)
            return Dampings(smallest, comfortable if forced_sinks(scores, comfortable, 0) is not None else smallest)
    return None


def _round_up(damping: float, digits: int) -> float:
    """Round up, keeping so many significant digits of 1 - damping."""
    if not _ROUNDING < 1 - damping < 1:
        return 1.0 if abs(1 - damping) <= _ROUNDING else damping
    places = min(digits - 1 - math.floor(math.log10(1 - damping)), 15)
    return float(round(math.ceil(damping * 10**places - 1e-3) / 10**places, places))


def indivisible_hub(scores: Floats, damping: float, tolerance: float) -> int | None:
    """A node that can be no sink, and whose k equal shares fit no k other nodes for any k."""
    n, leeway = len(scores), 1 + tolerance + _ROUNDING
    ranked = np.sort(scores)[::-1]
    degrees = np.geomspace(1, n - 1, 200).astype(int)
    if (degrees * (ranked[degrees] - (1 - damping) / n) / damping).max() >= ranked[0]:
        return None  # the usual case, seen without trying every degree
    room = (ranked * leeway - (1 - damping) / n) / damping
    for place in range(min(_HUBS_CHECKED, n - 1)):
        score = ranked[place] * (1 - tolerance)
        if damping < 1 and (1 - damping + damping * score) / n <= ranked[-1] * leeway:
            return None
        if (np.delete(room, place) * np.arange(1, n)).max() < score:
            return int(np.flatnonzero(scores == ranked[place])[0])
    return None
