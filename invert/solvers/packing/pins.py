"""Fill the very smallest bins with one share each, from an owner whose degree is chosen to fit.

A bin of need b costs about 1 / b edges this way. A choice of light shares for it would cost hundreds of times
that, and pays only when many bins use them.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.packing.degrees import Degrees

_MOST_PINS = 2000
_OWNERS_SEARCHED = 20_000
_EDGES_WORTH_SAVING = 0.05  # of all edges


class _Pin(NamedTuple):
    owner: int
    degree: int


def pin_smallest(degrees: Degrees) -> Ints:
    """Lock an owner for each of the first few bins, as many as saves edges. Return those owners."""
    light = np.unique(degrees.weights()[:_OWNERS_SEARCHED])
    cost_of_light = _cost_of_light_shares(degrees, light, 0)
    if cost_of_light <= _EDGES_WORTH_SAVING * degrees.degree.sum():
        return np.empty(0, np.int64)
    pins: list[_Pin] = []
    spare: dict[_Pin, int] = {}
    spent, best_cost, best_count = 0, cost_of_light, 0
    for bin_ in range(min(_MOST_PINS, len(degrees.bins.node) // 4)):
        pin = _reuse(degrees, bin_, pins[-1], spare) if pins else None
        if pin is None:
            if spent >= best_cost or (pin := _new_pin(degrees, bin_, [pin.owner for pin in spare])) is None:
                break
            spent, spare[pin] = spent + pin.degree, pin.degree
        spare[pin] -= 1
        pins.append(pin)
        if (cost := spent + _cost_of_light_shares(degrees, light, bin_ + 1)) < best_cost:
            best_cost, best_count = cost, len(pins)
    owners, degree = np.array(pins[:best_count], np.int64).reshape(-1, 2).T
    degrees.lock(owners, degree.astype(float))
    return owners


def _cost_of_light_shares(degrees: Degrees, light: Floats, bin_: int) -> float:
    need = degrees.bins.need[bin_]
    lacking = max(degrees.variety_wanted(bin_) - np.searchsorted(light, need / 4), 0)
    degree = 7 * degrees.scores[0] / need
    out_of_reach = 1 if degree < degrees.most else 100
    return float(lacking * degree * out_of_reach)


def _reuse(degrees: Degrees, bin_: int, pin: _Pin, spare: dict[_Pin, int]) -> _Pin | None:
    miss = abs(degrees.scores[pin.owner] / pin.degree - degrees.bins.need[bin_])
    own = degrees.nodes[pin.owner] == degrees.bins.node[bin_]
    return pin if spare[pin] and miss <= degrees.bins.slack[bin_] and not own else None


def _new_pin(degrees: Degrees, bin_: int, used: list[int]) -> _Pin | None:
    need, slack = degrees.bins.need[bin_], degrees.bins.slack[bin_]
    for searched in (len(used) + 500, _OWNERS_SEARCHED):
        scores = degrees.scores[:searched]
        degree = np.ceil(scores / (need + slack))  # the fewest edges that do not overshoot
        fits = (scores / degree >= need - slack) & (degree <= degrees.most - bin_)
        fits &= degrees.nodes[:searched] != degrees.bins.node[bin_]
        fits[[owner for owner in used if owner < searched]] = False
        if fits.any():
            return _Pin(int(fits.argmax()), int(degree[fits.argmax()]))
    return None
