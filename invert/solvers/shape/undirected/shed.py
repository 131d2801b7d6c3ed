"""Bring the last bins of an undirected graph within their slack, by passing their misses on in small pieces.

A swap of node - old and new - spare gives the node the difference of two weights, and takes it from the spare. If old
and new weigh nearly the same, the spare's slack can bear that. But old and new are left off, by the difference of the
other two. A second swap between them undoes this, and changes its other two bins as little as the spare.
"""

import logging

import numpy as np

from invert.model.arrays import Ints
from invert.solvers.kernel import as_int, below, helper, kernel, subroutine, uniform
from invert.solvers.shape.network import NOBODY, Network, Record, arcs, swap_partners
from invert.solvers.shape.undirected.swaps import Partners, list_partners, near_in_weight

log = logging.getLogger(__name__)

_FIRST_TRIES, _GROWTH, _MOST_TRIES, _MOST_ROUNDS = 2000, 4, 1_000_000, 12  # for each bin; for all bins in a round
_ROUNDS_OF_CANCELLING = 2  # misses that are left in one community add up to an error that flows into all its bins
_ROUNDS_OF_HUBS = 3  # with only partners of the median degree or more, which lose less clustering by an edge
_PROGRESS = 0.9  # of the misses; a longest round that leaves more is the last
_EDGES_SCANNED, _PLACES_OFF = 64, 2  # of one node; and in the order of weights, so that tries differ
_CHANCE_OF_WHOLE, _LARGEST_PIECE = 0.25, 3.0  # to pass a miss on at once; in slacks of the old partner
_LEAST_PIECE = 0.2  # likewise; each swap costs shape, so smaller pieces are not worth it


def shed_misses(net: Network) -> None:
    """No bin that is within its slack leaves it."""
    nodes, linked = net.nodes, np.flatnonzero(net.nodes["placed"])
    partners, last_total = list_partners(net, linked), np.inf
    for round_ in range(_MOST_ROUNDS):
        excess = np.abs(nodes["residual"][linked]) - nodes["slack"][linked]
        off, total = linked[excess > 0], excess[excess > 0].sum()
        log.debug("%d bins are off by %.3g in all", len(off), total)
        if not len(off) or total > _PROGRESS * last_total:
            break
        tries = _FIRST_TRIES * _GROWTH**round_
        if tries * len(off) >= _MOST_TRIES:
            tries, last_total = _MOST_TRIES // len(off) + 1, total
        least_degree = int(np.median(nodes["placed"][linked])) if round_ < _ROUNDS_OF_HUBS else 0
        _shed(net, partners, off, tries, round_ < _ROUNDS_OF_CANCELLING, least_degree)


@helper
def _excess_change(node: Record, gain: float) -> float:
    """In how far it is outside its slack. Infinite if it would leave it."""
    before, after = abs(node.residual) - node.slack, abs(node.residual - gain) - node.slack
    return float(np.inf if before <= 0 < after else max(after, 0.0) - max(before, 0.0))


@helper
def _neighbour(net: Network, node: int, turn: int) -> int:
    return as_int(net.target[net.nodes[node].first_share + turn % net.nodes[node].placed])


@helper
def _neighbour_of_weight(net: Network, node: int, weight: float) -> int:
    best, least, start = as_int(NOBODY), np.inf, below(net.random, net.nodes[node].placed)
    for turn in range(start, start + min(net.nodes[node].placed, _EDGES_SCANNED)):
        other = _neighbour(net, node, turn)
        if abs(net.nodes[other].weight - weight) < least:
            best, least = other, abs(net.nodes[other].weight - weight)
    return best


@subroutine
def _choose_spare(net: Network, node: int, old: int, new: int) -> int:
    """A neighbour of the new partner that can bear the piece, or NOBODY. One of the node's weight is best."""
    gain, start = net.nodes[new].weight - net.nodes[old].weight, below(net.random, net.nodes[new].placed)
    best, least = as_int(NOBODY), np.inf
    for turn in range(start, start + min(net.nodes[new].placed, _EDGES_SCANNED)):
        spare = _neighbour(net, new, turn)
        change = _excess_change(net.nodes[spare], -gain)
        cost = change + abs(net.nodes[spare].weight - net.nodes[node].weight) * uniform(net.random)
        if cost < least and spare != old and not arcs(net, old, spare):
            best, least = spare, cost
    return best


@subroutine
def _second_swap(
    net: Network, old: int, new: int, spare: int, node: int, allowed: float, least_degree: int
) -> tuple[int, int]:
    """Neighbours that old and new can exchange, so that the misses of all four change by less than is allowed."""
    left, right = net.nodes[old], net.nodes[new]
    gain, side_gain = right.weight - left.weight, net.nodes[spare].weight - net.nodes[node].weight
    start, its_start = below(net.random, left.placed), below(net.random, right.placed)
    for turn in range(start, start + min(left.placed, _EDGES_SCANNED)):
        one = _neighbour(net, old, turn)
        at_one = _excess_change(net.nodes[one], gain)
        if at_one == np.inf or net.nodes[one].placed < least_degree or one in (node, new) or arcs(net, new, one):
            continue
        for its_turn in range(its_start, its_start + min(right.placed, _EDGES_SCANNED)):
            other = _neighbour(net, new, its_turn)
            rest = side_gain + net.nodes[other].weight - net.nodes[one].weight
            change = at_one + _excess_change(left, rest) + _excess_change(right, -rest)
            is_better = change < np.inf and change + _excess_change(net.nodes[other], -gain) < allowed
            if not is_better or net.nodes[other].placed < least_degree:
                continue
            if other not in (spare, old) and not arcs(net, old, other):
                return one, other
    return NOBODY, NOBODY


@kernel
def _shed(net: Network, partners: Partners, bins: Ints, tries: int, cancelling: bool, least_degree: int) -> None:
    """While ``cancelling``, the spare is one of the bins that is off the other way."""
    for index in range(len(bins)):
        node = as_int(bins[index])
        head = net.nodes[node]
        for _ in range(tries):
            if abs(head.residual) <= head.slack:
                break
            old = _neighbour(net, node, below(net.random, head.placed))
            left, piece = net.nodes[old], head.residual
            if uniform(net.random) > _CHANCE_OF_WHOLE:
                piece = np.sign(piece) * min(abs(piece), _LARGEST_PIECE * left.slack) * uniform(net.random)
            spare = as_int(bins[below(net.random, len(bins))])
            if cancelling and net.nodes[spare].residual * head.residual >= 0:
                continue
            if cancelling:
                new = _neighbour_of_weight(net, spare, left.weight + piece)
            else:
                places_off = below(net.random, 2 * _PLACES_OFF) - _PLACES_OFF
                new = near_in_weight(partners, len(partners.start) - 2, left.weight + piece, places_off)
            right = net.nodes[new]
            allowed = -_excess_change(head, right.weight - left.weight)
            allowed -= min(_LEAST_PIECE * left.slack, (abs(head.residual) - head.slack) / 2)
            if min(left.placed, right.placed) < least_degree:
                continue
            if allowed <= 0 or new == node or arcs(net, node, new):
                continue
            spare = spare if cancelling else _choose_spare(net, node, old, new)
            if spare in (as_int(NOBODY), old) or arcs(net, old, spare):
                continue
            allowed -= _excess_change(net.nodes[spare], left.weight - right.weight)
            side_gain = net.nodes[spare].weight - head.weight
            if _excess_change(left, side_gain) + _excess_change(right, -side_gain) < allowed:
                swap_partners(net, node, old, new, spare, 0.0, 0.0)
                continue
            one, other = _second_swap(net, old, new, spare, node, allowed, least_degree)
            if one != NOBODY:
                swap_partners(net, node, old, new, spare, 0.0, 0.0)
                swap_partners(net, old, one, other, new, 0.0, 0.0)
