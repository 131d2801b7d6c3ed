"""Multiple-choice subset sum: pick one option from each owner's menu, so that the weights add up to a bin's need.

This is Horowitz and Sahni's meeting in the middle. Each half of the owners lists its sums, and a hash table pairs them.
Whole lists would be too long, so each holds only the likeliest picks: those with the least total cost.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import kernel

_TILT_ROUNDS, _LARGEST_TILT_STEP, _TILT_ERROR = 24, 1.5, 0.1  # Newton steps; the last two in deviations of the sum
_LEAST_DEVIATION, _LARGEST_BETA = 0.02, 12  # a part of the need, and an inverse temperature; both keep the steps finite
_COOLING = 1.5  # the most that the temperature changes in a step
_WINDOWS_PER_BUCKET = 8  # so that few windows lie across two buckets
_PAIRS_PER_ENTRY = 8  # tied scores give equal sums, whose pairs would take quadratic time
_FULL_ENOUGH, _LEAST_RISE = 0.6, 0.4  # a part of a list's length; and in cost, when the list is made again
_STEPS_PER_OWNER = 8  # what a row costs outside its lists
_PARENT, _PLACE, _OPTION, _NEXT = range(4)  # an entry is its parent with one more owner off its cheapest option


class Menus(NamedTuple):
    """Options, by ascending menu. No menu is empty."""

    menu: Ints
    weight: Floats
    cost: Floats  # minus the logarithm of a probability, up to a constant


class InSets(NamedTuple):
    row: Ints
    options: Ints  # for each in-set, the option of each owner
    complete: bool  # no list was cut short
    steps: int


def find_in_sets(rows: Ints, menus: Menus, need: float, window: float, length: int, most: int) -> InSets:
    """Each row gives each owner a menu. Find up to ``most`` in-sets for each, from lists of up to ``length`` sums.

    Owners with the same menu count as interchangeable.
    """
    cost = _tilted(menus, np.bincount(rows.ravel()) / len(rows), need, 2 * np.log(length))
    order = np.lexsort((cost, menus.menu))
    start = np.searchsorted(menus.menu, np.arange(menus.menu[-1] + 2))
    cost = cost[order] - cost[order[start[:-1]]][menus.menu]
    owners = np.argsort(rows, axis=1, kind="stable")
    ranked, weight = np.take_along_axis(rows, owners, axis=1), menus.weight[order]
    gaps = need - weight[start[ranked]].sum(axis=1)
    (sums, costs), links = np.empty((2, 2, length)), np.empty((2, length, 4), np.int32)
    size, limit, picked = np.zeros(2, np.int64), np.zeros(2), np.empty((len(rows), most, rows.shape[1]), np.int32)
    heads, best, found = np.empty(4 * length, np.int32), np.empty(most), np.zeros(len(rows), np.int64)
    complete, steps = True, 0
    for row, menu in enumerate(ranked):
        listed, whole = _list_sums(menu, start, weight, cost, limit, sums, costs, links, size)
        found[row] = _pair(menu, start, gaps[row], window, sums, costs, links, size, heads, best, picked[row])
        complete &= whole
        steps += listed + _STEPS_PER_OWNER * len(menu)
    of_row, slot = np.nonzero(np.arange(most) < found[:, None])
    options = np.empty((len(slot), rows.shape[1]), np.int64)
    np.put_along_axis(options, owners[of_row], order[picked[of_row, slot]], axis=1)
    return InSets(of_row, options, complete, steps)


def _tilted(menus: Menus, uses: Floats, need: float, entropy: float) -> Floats:
    """Costs less a multiple of the weights. In-sets keep their order, but the lists' sums come to lie around the need.

    A list of the cheapest picks is like a sample at the temperature that gives it this entropy, so both are fitted.
    ``beta`` is the inverse of that temperature.
    """
    menu, weight, cost = menus
    first, beta, of_option = np.searchsorted(menu, np.arange(len(uses))), 1.0, uses[menu]
    for _ in range(_TILT_ROUNDS):
        energy = beta * (cost - np.minimum.reduceat(cost, first)[menu])
        odds = np.exp(-energy)
        total = np.add.reduceat(odds, first)
        odds /= total[menu]
        mean = np.add.reduceat(odds * weight, first)
        deviation = np.sqrt(of_option @ (odds * (weight - mean[menu]) ** 2)) + _LEAST_DEVIATION * abs(need)
        if deviation == 0:
            break
        step = min(max(float((need - uses @ mean) / deviation), -_LARGEST_TILT_STEP), _LARGEST_TILT_STEP)
        cost = cost - step / (deviation * beta) * weight
        if abs(step) < 1:
            excess = float(uses @ np.log(total) + of_option @ (odds * energy)) / entropy
            if abs(step) < _TILT_ERROR and (abs(excess - 1) < _TILT_ERROR or (excess < 1 and beta == 1)):
                break
            beta = min(max(beta * min(max(excess, 1 / _COOLING), _COOLING), 1), _LARGEST_BETA)
    return cost


@kernel
def _list_sums(
    menu: Ints,
    start: Ints,
    weight: Floats,
    cost: Floats,
    limit: Floats,
    sums: Floats,
    costs: Floats,
    links: Ints,
    size: Ints,
) -> tuple[int, bool]:
    """List each side's picks up to a limit of cost, which rises until the list is nearly full, and is kept for the
    next call. Sums are counted from that of the cheapest options. Return the steps, and whether nothing was left out.
    """
    length, steps, complete = sums.shape[1], 0, True
    for side in range(2):
        while True:
            sums[side, 0] = costs[side, 0] = 0.0
            links[side, 0, _PLACE] = side - 2
            entry, count, cut = 0, 1, False
            while entry < count < length:
                last = links[side, entry, _PLACE]
                for place in range(last + 2, len(menu), 2):
                    first, stop = start[menu[place]], start[menu[place] + 1]
                    if place >= 2 and menu[place] == menu[place - 2]:
                        # Interchangeable owners take options in descending order.
                        stop = links[side, entry, _OPTION] + 1 if last == place - 2 else first
                    for option in range(first + 1, stop):
                        total = costs[side, entry] + cost[option]
                        if total > limit[side] or count == length:
                            cut = True
                            break
                        sums[side, count] = sums[side, entry] + (weight[option] - weight[first])
                        costs[side, count] = total
                        links[side, count, _PARENT] = entry
                        links[side, count, _PLACE] = place
                        links[side, count, _OPTION] = option
                        count += 1
                entry += 1
            steps += count
            if not cut or count >= _FULL_ENOUGH * length:
                break
            limit[side] += _LEAST_RISE + np.log(_FULL_ENOUGH * length / count)
        if count == length:
            limit[side] -= _LEAST_RISE
            cut = True
        size[side] = count
        complete &= not cut
    return steps, complete


@kernel
def _pair(
    menu: Ints,
    start: Ints,
    gap: float,
    window: float,
    sums: Floats,
    costs: Floats,
    links: Ints,
    size: Ints,
    heads: Ints,
    best: Floats,
    picked: Ints,
) -> int:
    """Put the cheapest pairs of entries that fill the gap into ``picked``, and return their number."""
    mask, scale = 1, 1 / (2 * window * _WINDOWS_PER_BUCKET)
    while mask < 2 * size[0] - 1:
        mask = 2 * mask + 1
    for bucket in range(mask + 1):
        heads[bucket] = -1
    for left in range(size[0] - 1, -1, -1):
        bucket = int(sums[0, left] * scale) & mask
        links[0, left, _NEXT] = heads[bucket]
        heads[bucket] = left
    found, worst, allowed = 0, 0, _PAIRS_PER_ENTRY * sums.shape[1]
    for right in range(size[1]):
        rest = gap - sums[1, right]
        for bucket in range(int((rest - window) * scale), int((rest + window) * scale) + 1):
            left = heads[bucket & mask]
            while left >= 0 and allowed > 0:
                allowed -= 1
                if abs(sums[0, left] - rest) <= window:
                    total = costs[0, left] + costs[1, right]
                    if found < len(best) or total < best[worst]:
                        slot = found if found < len(best) else worst
                        found += found < len(best)
                        best[slot] = total
                        for place in range(len(menu)):
                            picked[slot, place] = start[menu[place]]
                        for side in range(2):
                            entry = right if side else left
                            while entry > 0:
                                picked[slot, links[side, entry, _PLACE]] = links[side, entry, _OPTION]
                                entry = links[side, entry, _PARENT]
                        if found == len(best):
                            for other in range(found):
                                if best[other] > best[worst]:
                                    worst = other
                left = links[0, left, _NEXT]
    return found
