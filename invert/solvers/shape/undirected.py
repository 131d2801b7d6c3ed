"""Settle an undirected graph, where a swap of two edges' partners changes four bins at once.

Settling one bin after another only passes ever larger misses on. So all bins are annealed together: each swap is
aimed at the residual of one bin, and judged by the misses of all four and by the shape. The last misses are then
carried to each other through bins of nearly equal weight, which leaves the other two bins of a swap almost still.
The numbers are empirical.
"""

import logging
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import as_int, below, helper, kernel, uniform
from invert.solvers.shape.energy import inner_swap_change, pair_worth, triangle_change
from invert.solvers.shape.network import (
    NOBODY,
    Network,
    Record,
    community_starts,
    has_space,
    is_near,
    link_pair,
    random_neighbour,
    reopen,
    start_work,
    swap_partners,
    ties,
    two_steps_away,
    unlink_pair,
)
from invert.solvers.shape.settle import first_above

log = logging.getLogger(__name__)

_DRAWS = 2000  # for an edge to break; the second half may reopen bins
_ROUNDS, _FIRST_SHAPE_WEIGHT, _LAST_SHAPE_WEIGHT = 60, 3.0, 0.02  # against the misses
_MOST_ROUNDS, _ROUNDS_TO_JUDGE, _PROGRESS = 400, 20, 0.9  # go on while so many rounds leave at most this part off
_PROPOSALS, _MOST_PROPOSALS = 32, 20_000  # in a round, for each bin; the bins that are off share them
_FEW, _MOST_CARRIED, _HOP = 6, 0.25, 2.0  # bins worth waiting for; the part of all that may be off for carrying; slacks
_TEMPERATURE = 0.3
_CURVATURE, _REBATE = 0.005, 0.5  # of a miss; coming within the slack is a step down
_EDGES_SCANNED = 48  # of the new partner, for the one to give up
_KEPT_IF_NEAR = 0.7  # of its worth: a spare that is near the bin is likely to be near the old partner too


class _Partners(NamedTuple):
    """Open bins by ascending weight: a section for each community, then one of all."""

    node: Ints
    weight: Floats
    start: Ints


def pair_free_shares(net: Network) -> None:
    """Place the shares that found no partner, two at a time: directly, or else in the middle of another edge."""
    nodes = net.nodes
    free = np.repeat(np.arange(len(nodes)), nodes["shares"] - nodes["placed"])
    if len(free) > 1:
        _pair_up(net, free, np.flatnonzero(net.is_open), np.flatnonzero(nodes["shares"]))


@helper
def _may_pair(net: Network, one: int, other: int) -> bool:
    return one != other and not ties(net, one, other) and has_space(net.nodes[one]) and has_space(net.nodes[other])


@kernel
def _pair_up(net: Network, free: Ints, open_bins: Ints, owners: Ints) -> None:
    for index in range(0, len(free) - 1, 2):
        one, other = free[index], free[index + 1]
        if _may_pair(net, one, other):
            link_pair(net, one, other, 0.0)
            continue
        for draw in range(_DRAWS):
            may_reopen = 2 * draw >= _DRAWS
            left = (
                owners[below(net.random, len(owners))] if may_reopen else open_bins[below(net.random, len(open_bins))]
            )
            right = random_neighbour(net, left) if net.nodes[left].placed else NOBODY
            if right == NOBODY or not (may_reopen or net.is_open[right]):
                continue
            if _may_pair(net, one, left) and _may_pair(net, other, right):
                reopen(net, left)
                reopen(net, right)
                unlink_pair(net, left, right)
                link_pair(net, one, left, 0.0)
                link_pair(net, other, right, 0.0)
                break


def anneal(net: Network, search: float) -> None:
    """Stop when every bin is within its slack, or when few more come within it."""
    nodes, bins = net.nodes, np.flatnonzero(net.is_open & (net.nodes["placed"] > 0))
    listed = np.append(bins, bins[np.argsort(nodes["weight"][bins], kind="stable")])
    partners = _Partners(listed, nodes["weight"][listed], np.append(community_starts(net, bins), len(listed)))
    shape_weights, counts = np.geomspace(_FIRST_SHAPE_WEIGHT, _LAST_SHAPE_WEIGHT, _ROUNDS), []
    for round_ in range(_MOST_ROUNDS):
        off = bins[np.abs(nodes["residual"][bins]) > nodes["slack"][bins]]
        counts.append(len(off))
        has_stalled = round_ >= _ROUNDS + _ROUNDS_TO_JUDGE and len(off) > _PROGRESS * counts[-_ROUNDS_TO_JUDGE] + _FEW
        if not len(off) or has_stalled or (round_ == _ROUNDS and len(off) > _MOST_CARRIED * len(bins)):
            break
        proposals = int(min(_PROPOSALS * search * len(bins) / len(off), _MOST_PROPOSALS))
        goals = _goals(net, off) if round_ >= _ROUNDS else np.zeros_like(off)
        _sweep(net, partners, off, goals, proposals, shape_weights[min(round_, _ROUNDS - 1)])
    log.info("after %d rounds of annealing, %d of %d bins are off", len(counts) - 1, counts[-1], len(bins))


def _goals(net: Network, off: Ints) -> Ints:
    """For each bin that is off, the nearest in weight that is off the other way, or NOBODY."""
    goals, weight, is_short = np.zeros_like(off), net.nodes["weight"][off], net.nodes["residual"][off] > 0
    for side in (is_short, ~is_short):
        others = np.flatnonzero(~side)[np.argsort(weight[~side], kind="stable")]
        if len(others):
            goals[side] = off[others[np.searchsorted((weight[others[1:]] + weight[others[:-1]]) / 2, weight[side])]]
    return goals


@helper
def _miss(node: Record, gain: float) -> float:
    """After gaining some weight. Concave near the slack, so that small misses merge; then convex, so none grows."""
    slacks = abs(node.residual - gain) / node.slack
    return float((np.sqrt(slacks) + _CURVATURE * slacks * slacks - _REBATE) * (slacks > 1))


@helper
def _propose(net: Network, partners: _Partners, old: int, kind: int) -> int:
    """A new partner for the bin at work: a near one, or one of about the right weight, mostly in its community."""
    head = net.nodes[net.state[0].at_work]
    if kind == 0:
        return two_steps_away(net)
    section = head.community if kind < 3 else len(partners.start) - 2
    low, high = partners.start[section], partners.start[section + 1]
    wanted = net.nodes[old].weight + head.residual * min(3 * uniform(net.random), 1.0)
    place = first_above(partners.weight, low, high, wanted) - 2 + below(net.random, 4)
    return int(partners.node[min(max(place, low), high - 1)])


@helper
def _propose_hop(net: Network, partners: _Partners, old: int, goal: int) -> int:
    """A new partner through whom the miss of the bin at work could pass to a bin a little nearer the goal's weight."""
    head = net.nodes[net.state[0].at_work]
    distance, reach = net.nodes[goal].weight - head.weight, _HOP * head.slack * uniform(net.random)
    low, high = partners.start[len(partners.start) - 2], len(partners.node)
    place = first_above(partners.weight, low, high, head.weight + np.sign(distance) * reach) - below(net.random, 2)
    spare = net.nodes[goal if abs(distance) < _HOP * reach else partners.node[min(max(place, low), high - 1)]]
    best, least = as_int(NOBODY), np.inf
    for share in range(spare.first_share, spare.first_share + spare.placed):
        gap = abs(net.nodes[net.target[share]].weight - net.nodes[old].weight - head.residual)
        if gap < least:
            best, least = as_int(net.target[share]), gap
    return best


@helper
def _best_spare(net: Network, old: int, new: int, allowed: float, shape_weight: float) -> tuple[int, float]:
    """The share that the new partner should give up, or -1, and what that adds to the misses of the other three."""
    head, left, owner = net.nodes[net.state[0].at_work], net.nodes[old], net.nodes[new]
    best, least, best_change, start = -1, np.inf, 0.0, below(net.random, owner.placed)
    before = _miss(left, 0.0) + _miss(owner, 0.0)
    for turn in range(min(owner.placed, _EDGES_SCANNED)):
        share = owner.first_share + (start + turn) % owner.placed
        spare = as_int(net.target[share])
        far = net.nodes[spare]
        change = _miss(left, far.weight - head.weight) + _miss(owner, head.weight - far.weight) - before
        change += _miss(far, left.weight - owner.weight) - _miss(far, 0.0)
        if change < allowed and net.is_open[spare] and spare != old and not ties(net, old, spare):
            cost = change + shape_weight * net.worth[share] * (1 - _KEPT_IF_NEAR * is_near(net, spare))
            if cost < least:
                best, least, best_change = share, cost, change
    return best, best_change


@kernel
def _sweep(net: Network, partners: _Partners, bins: Ints, goals: Ints, proposals: int, shape_weight: float) -> None:
    """Try to turn node - old and new - spare into node - new and old - spare."""
    for index in range(len(bins)):
        node = bins[index]
        head = net.nodes[node]
        start_work(net, node)
        for proposal in range(proposals):
            if abs(head.residual) <= head.slack:
                break
            old = as_int(net.target[head.first_share + below(net.random, head.placed)])
            if goals[index] != NOBODY and proposal & 4:
                new = _propose_hop(net, partners, old, goals[index])
            else:
                new = _propose(net, partners, old, proposal & 3)
            if new == node or not (net.is_open[old] and net.is_open[new]) or is_near(net, new):
                continue
            allowed = _miss(head, 0.0) - _miss(head, net.nodes[new].weight - net.nodes[old].weight)
            allowed -= _TEMPERATURE * np.log(1 - uniform(net.random))
            share, change = _best_spare(net, old, new, allowed, shape_weight) if allowed > 0 else (-1, 0.0)
            if share < 0:
                continue
            spare = as_int(net.target[share])
            worth, its_worth = -triangle_change(net, new, as_int(1)), pair_worth(net, old, spare)
            loss = net.worth[share] + triangle_change(net, old, as_int(-1)) - worth - its_worth
            loss += inner_swap_change(net, node, old, new) + inner_swap_change(net, new, spare, node)
            loss += inner_swap_change(net, old, node, spare) + inner_swap_change(net, spare, new, old)
            if change + shape_weight * loss < allowed:
                swap_partners(net, node, old, new, spare, worth, its_worth)
                if goals[index] != NOBODY and abs(head.residual) <= head.slack:  # follow the miss
                    node, head = spare, net.nodes[spare]
                    start_work(net, node)
