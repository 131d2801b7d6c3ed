"""Bring a bin near its need, or within its slack, by the swaps with open bins that cost least energy.

Some hundred swaps are priced, and one of them or a pair that fits is made: subset sum by random search. The numbers
are empirical.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import as_int, below, first_above, helper, kernel, subroutine, uniform
from invert.solvers.shape.energy import fill_change, inner_swap_change, pair_worth, partner_change, triangle_change
from invert.solvers.shape.network import (
    NOBODY,
    Network,
    Records,
    arcs,
    close,
    community_starts,
    is_near,
    owner_of_shares,
    reopen,
    start_work,
    swap_partners,
    two_steps_away,
    window,
)
from invert.solvers.shape.targets import STIFFNESS_POWER

_MOST_OLD, _EDGES_SCANNED, _FITS_PER_OLD = 48, 32, 4  # to choose from: old partners, spares, new ones that fit alone
_FITS_AT_HOME, _FITS_ANYWHERE = 1 / 3, 1 / 8  # of the list; swaps that fit alone are seldom cheap
_DRAWS_PER_SWAP, _CHANCE_OF_NEAR, _CHANCE_OF_HOME = 3, 0.75, 0.75  # near partners keep triangles, and cost least
_WEIGHT_NOISE = 0.3  # of a section's length
_KEPT_IF_NEAR = 0.7  # of its worth: a spare that is near the bin is likely to be near the old partner too
_ROUNDS, _ROUNDS_PER_OPEN_EDGE = 12, 3  # after these a closed neighbour is reopened in each round
_COST_OF_FEW_OPEN, _FEW_OPEN = 200.0, 3  # the cost of few open edges, and how few make a bin go next
_DEAREST = 40.0  # energy, for each round; a dearer fit would put other bins out of reach of their needs
_LEAST_GAIN, _BALANCED = 0.3, 0.2  # energy; typical shares
_SWAP = np.dtype([("old", "i8"), ("new", "i8"), ("gain", "f8"), ("cost", "f8")])


class Partners(NamedTuple):
    """Nodes by ascending weight: a section for each community, then one of all."""

    node: Ints
    weight: Floats
    start: Ints


class Exchange(NamedTuple):
    partners: Partners  # the open bins
    open_degree: Ints  # by node: its open neighbours
    olds: Records  # those of the bin at work, and what it costs to give each up
    swaps: Records
    stack: Ints


def list_partners(net: Network, members: Ints) -> Partners:
    """``members`` ascend."""
    node = np.append(members, members[np.argsort(net.nodes["weight"][members], kind="stable")])
    return Partners(node, net.nodes["weight"][node], np.append(community_starts(net, members), len(node)))


def new_exchange(net: Network, swaps_listed: int) -> Exchange:
    """Also makes each bin the stiffer the fewer open edges it has left to reach its need with."""
    nodes = net.nodes
    open_degree = np.bincount(owner_of_shares(net)[net.is_open[net.target]], minlength=len(nodes))
    nodes["stiffness"] = np.maximum(open_degree, 1.0) ** STIFFNESS_POWER
    partners = list_partners(net, np.flatnonzero(net.is_open & (nodes["placed"] > 0)))
    lists = np.zeros(_MOST_OLD, _SWAP), np.zeros(swaps_listed, _SWAP), np.zeros(len(nodes), np.int64)
    return Exchange(partners, open_degree, *lists)


@helper
def near_in_weight(partners: Partners, section: int, weight: float, places_off: int) -> int:
    """NOBODY if the section is empty."""
    first, stop = partners.start[section], partners.start[section + 1]
    place = first_above(partners.weight, first, stop, weight) + places_off
    return as_int(partners.node[min(max(place, first), stop - 1)] if stop > first else NOBODY)


@helper
def _cost_of_closing(open_degree: int) -> float:
    """To a bin, of one of its open neighbours being closed."""
    return _COST_OF_FEW_OPEN / (open_degree - 0.5) ** 2 - _COST_OF_FEW_OPEN / (open_degree + 0.5) ** 2


@subroutine
def _best_spare(net: Network, old: int, new: int) -> tuple[int, float]:
    """The neighbour that the new partner should give up, or NOBODY, and what that costs the three."""
    node, owner = net.state[0].at_work, net.nodes[new]
    best, least, best_cost, seen = as_int(NOBODY), np.inf, np.inf, 0
    share = owner.first_share + below(net.random, owner.placed)
    for _ in range(owner.placed):
        share = share + 1 if share + 1 < owner.first_share + owner.placed else owner.first_share
        spare = as_int(net.target[share])
        if not net.is_open[spare] or spare == old:
            continue
        cost = partner_change(net, old, node, spare) + partner_change(net, new, spare, node)
        cost += partner_change(net, spare, new, old) + net.worth[share]
        guess = cost - _KEPT_IF_NEAR * is_near(net, spare) * net.worth[share]
        if guess < least and not arcs(net, old, spare):
            best, least, best_cost = spare, guess, cost
        seen += 1
        if seen >= _EDGES_SCANNED and best != NOBODY:
            break
    return best, best_cost


@helper
def _list_olds(net: Network, olds: Records) -> int:
    head, count = net.nodes[net.state[0].at_work], 0
    start = below(net.random, head.placed)
    for turn in range(head.placed):
        old = as_int(net.target[head.first_share + (start + turn) % head.placed])
        if net.is_open[old] and count < len(olds):
            olds[count].old, olds[count].cost = old, triangle_change(net, old, as_int(-1))
            count += 1
    return count


@subroutine
def _list_swap(net: Network, exchange: Exchange, count: int, which: int, new: int, closing: bool) -> int:
    """Add the swap of a listed old partner, if it is allowed, and return the new count."""
    node, old = net.state[0].at_work, exchange.olds[which].old
    if count == len(exchange.swaps) or new == node or not net.is_open[new] or is_near(net, new):
        return count
    spare, cost = _best_spare(net, old, new)
    if spare == NOBODY:
        return count
    cost += exchange.olds[which].cost + triangle_change(net, new, as_int(1)) - pair_worth(net, old, spare)
    cost += inner_swap_change(net, node, old, new)
    if closing:
        cost += _cost_of_closing(exchange.open_degree[new]) - _cost_of_closing(exchange.open_degree[old])
    swap = exchange.swaps[count]
    swap.old, swap.new, swap.gain, swap.cost = old, new, net.nodes[new].weight - net.nodes[old].weight, cost
    return count + 1


@helper
def _propose(net: Network, partners: Partners, old: int, anywhere: bool) -> int:
    """A new partner: a near one, or one that would make up a part of the residual."""
    head = net.nodes[net.state[0].at_work]
    if not anywhere and uniform(net.random) < _CHANCE_OF_NEAR:
        return two_steps_away(net)
    section = head.community if not anywhere and uniform(net.random) < _CHANCE_OF_HOME else len(partners.start) - 2
    noise = (partners.start[section + 1] - partners.start[section]) * _WEIGHT_NOISE * (2 * uniform(net.random) - 1) ** 3
    weight = net.nodes[old].weight + head.residual * uniform(net.random)
    return near_in_weight(partners, section, weight, int(noise) - below(net.random, 2))


@subroutine
def _list_swaps(net: Network, exchange: Exchange, low: float, high: float) -> int:
    """Return their count. Those that gain from ``low`` to ``high`` come first, if the bin is to be closed."""
    head, partners, size = net.nodes[net.state[0].at_work], exchange.partners, len(exchange.swaps)
    olds, count, closing = _list_olds(net, exchange.olds), as_int(0), low < high
    for turn in range(2 * olds if closing else 0):
        which, section = turn % olds, head.community if turn < olds else len(partners.start) - 2
        weight, stop = net.nodes[exchange.olds[which].old].weight, partners.start[section + 1]
        first = first_above(partners.weight, partners.start[section], stop, weight + low)
        for place in range(first, min(stop, first + _FITS_PER_OLD)):
            is_wanted = count < size * (_FITS_AT_HOME if turn < olds else _FITS_ANYWHERE)
            if is_wanted and partners.weight[place] <= weight + high:
                count = _list_swap(net, exchange, count, which, as_int(partners.node[place]), closing)
    for draw in range((_DRAWS_PER_SWAP + 1) * size):
        if count == size or not olds:
            break
        which, other = below(net.random, olds), below(net.random, olds)
        which = other if exchange.olds[other].cost < exchange.olds[which].cost else which
        new = _propose(net, partners, exchange.olds[which].old, draw >= _DRAWS_PER_SWAP * size)
        count = _list_swap(net, exchange, count, which, new, closing)
    return count


@subroutine
def _swap(net: Network, swaps: Records, index: int) -> None:
    """The spare is chosen again, as an earlier swap may have taken it."""
    old, new = swaps[index].old, swaps[index].new
    spare = _best_spare(net, old, new)[0]
    if spare != NOBODY:
        worth, its_worth = -triangle_change(net, new, as_int(1)), pair_worth(net, old, spare)
        swap_partners(net, net.state[0].at_work, old, new, spare, worth, its_worth)


@subroutine
def _step_nearer(net: Network, swaps: Records, count: int, emphasis: float, allowed: float) -> bool:
    """Make the best swap, if it costs less than is allowed when the bin's own need counts ``emphasis`` times."""
    head, best, least = net.nodes[net.state[0].at_work], -1, allowed
    for index in range(count):
        cost = swaps[index].cost + emphasis * fill_change(net.state[0], head, 0, swaps[index].gain)
        if cost < least and swaps[index].cost < _ROUNDS * _DEAREST:
            best, least = index, cost
    if best >= 0:
        _swap(net, swaps, best)
    return best >= 0


@kernel
def balance(net: Network, exchange: Exchange, bins: Ints) -> None:
    """Make the swaps that lower the energy. A bin gets more tries the further it is off."""
    for index in range(len(bins)):
        head, misses = net.nodes[bins[index]], 0
        start_work(net, bins[index])
        for _ in range(head.placed):
            misses += not _step_nearer(net, exchange.swaps, _list_swaps(net, exchange, 0.0, 0.0), 1.0, -_LEAST_GAIN)
            if abs(head.residual) < max(misses, _BALANCED) * head.typical_share:
                break


@helper
def _best_fit(swaps: Records, count: int, low: float, high: float, allowed: float) -> tuple[int, int]:
    """The cheapest one or two swaps that gain from ``low`` to ``high``, with -1 for none."""
    best, second, least = -1, -1, allowed
    for one in range(count):
        first = swaps[one]
        if low <= first.gain <= high and first.cost < least:
            best, second, least = one, -1, first.cost
        for other in range(one):
            last = swaps[other]
            fits = low <= first.gain + last.gain <= high and first.cost + last.cost < least
            if fits and first.old != last.old and first.new != last.new:
                best, second, least = one, other, first.cost + last.cost
    return best, second


@subroutine
def _tell_neighbours(net: Network, open_degree: Ints, node: int, step: int) -> None:
    """That a bin was reopened (1) or closed (-1)."""
    owner = net.nodes[node]
    for share in range(owner.first_share, owner.first_share + owner.placed):
        other = net.target[share]
        open_degree[other] += step
        net.nodes[other].stiffness = max(open_degree[other], 1) ** STIFFNESS_POWER


@helper
def _reopen_a_neighbour(net: Network, open_degree: Ints) -> None:
    """The one that will be easiest to settle again."""
    head, best, most = net.nodes[net.state[0].at_work], as_int(NOBODY), -1.0
    for share in range(head.first_share, head.first_share + head.placed):
        other = as_int(net.target[share])
        ease = open_degree[other] + uniform(net.random)
        if not net.is_open[other] and ease > most:
            best, most = other, ease
    if best != NOBODY:
        reopen(net, best)
        _tell_neighbours(net, open_degree, best, as_int(1))


@helper
def _settle_one(net: Network, exchange: Exchange, node: int) -> None:
    head = net.nodes[node]
    least, most = window(net.state[0], head)
    start_work(net, node)
    for round_ in range(_ROUNDS):
        if least <= head.residual <= most:
            break
        if round_ > _ROUNDS_PER_OPEN_EDGE * exchange.open_degree[node]:
            _reopen_a_neighbour(net, exchange.open_degree)
        low, high = head.residual - most, head.residual - least
        count = _list_swaps(net, exchange, low, high)
        one, other = _best_fit(exchange.swaps, count, low, high, _DEAREST * (1 + round_))
        if one < 0:
            _step_nearer(net, exchange.swaps, count, 2.0**round_, _DEAREST / 4)
        else:
            _swap(net, exchange.swaps, one)
        if other >= 0:
            _swap(net, exchange.swaps, other)
    if abs(head.residual) <= head.slack:
        close(net, node)
        _tell_neighbours(net, exchange.open_degree, node, as_int(-1))


@kernel
def settle(net: Network, exchange: Exchange, bins: Ints, prices: Floats) -> None:
    """Close those of the bins that swaps are found for, and any neighbours that this leaves few open edges.

    The residuals of open bins include their ``prices``, which are taken off when their turn comes.
    """
    for index in range(len(bins)):
        exchange.stack[0], size = bins[index], 1
        for _ in range(len(exchange.stack)):  # bins may reopen each other for ever
            if not size:
                break
            size -= 1
            node = exchange.stack[size]
            if not net.is_open[node]:
                continue
            head = net.nodes[node]
            head.residual, prices[node] = head.residual - prices[node], 0
            _settle_one(net, exchange, node)
            if net.is_open[node]:
                continue
            for share in range(head.first_share, head.first_share + head.placed):
                other = net.target[share]
                if net.is_open[other] and exchange.open_degree[other] <= _FEW_OPEN and size < len(exchange.stack):
                    exchange.stack[size] = other
                    size += 1
