"""What a change of one edge does to the energy, which is low where a graph has the wanted shape.

The energy is an augmented Lagrangian. Each node adds the weighted squares of how far it is from its wanted in-degree,
need, mutual degree, community degree and clustering. The last three also earn a reward that is the same at every node,
which `build` raises or lowers until the whole graph has the wanted figure. So nodes that can go past their own
targets make up for those that cannot reach theirs.
"""

import numpy as np

from invert.solvers.kernel import below, helper, subroutine
from invert.solvers.shape.network import MUTUAL, NOBODY, Network, Record, arcs, clustering_change

_SHARE_VARIANCE = 2.0  # of a bin's shares, over their mean squared
_WHILE_BUILDING = 0.25  # of the need's weight; more drives shares out of their communities
_HUB_LEEWAY = 0.3  # variance for each in-edge; a hub can shed what it has too much of
_FLATTENING = 0.04  # far from its need the square turns into a straight line, so one bin cannot outweigh all shape
_SLOTS_PER_PROBE = 5  # a look-up in a table costs about as much as reading so many slots


@helper
def fill_change(state: Record, node: Record, step: int, weight: float) -> float:
    """For ``step`` more in-edges, and ``weight`` more in the bin."""
    lacking, unmet = node.wanted_in - node.in_degree, node.residual / node.typical_share
    lacking_after, unmet_after = lacking - step, unmet - weight / node.typical_share
    if state.building:
        # In-edges are still to come, so what counts is how unlikely they are to make up the rest.
        unmet, unmet_after = unmet - max(lacking, 0), unmet_after - max(lacking_after, 0)
        scale = _WHILE_BUILDING / (1 + _SHARE_VARIANCE * max(lacking, 0) + _HUB_LEEWAY * node.wanted_in)
        by_count = (min(lacking_after, 0) ** 2 - min(lacking, 0) ** 2) * node.stiffness - step * lacking * node.urgency
    else:
        scale = node.stiffness / (1 + _FLATTENING * (abs(unmet) + abs(unmet_after)) * node.stiffness)
        by_count = (lacking_after**2 - lacking**2) * node.stiffness
    return float(state.need_weight * scale * (unmet_after**2 - unmet**2) + state.in_degree_weight * by_count)


@helper
def mutual_change(state: Record, one: Record, other: Record, step: int) -> float:
    """For making (1) or ending (-1) a mutual pair."""
    slope = (2 * (one.mutual - one.wanted_mutual) + step) * one.mutual_stiffness
    slope += (2 * (other.mutual - other.wanted_mutual) + step) * other.mutual_stiffness
    return float(step * (state.mutual_weight * slope - 2 * state.mutual_reward))


@helper
def inner_change(state: Record, node: Record, step: int) -> float:
    """For ``step`` more out-edges inside its community."""
    slope = (2 * (node.inner - node.wanted_inner) + step) * node.inner_stiffness
    return float(step * (state.inner_weight * slope - state.inner_reward))


@helper
def inner_swap_change(net: Network, node: int, old: int, new: int) -> float:
    """For an out-edge to a new node in place of an old one."""
    community = net.nodes[node].community
    step = int(net.nodes[new].community == community) - int(net.nodes[old].community == community)
    return inner_change(net.state[0], net.nodes[node], step)


@helper
def partner_change(net: Network, node: int, old: int, new: int) -> float:
    """At one node, but for triangles, for a mutual edge with a new partner in place of an old one."""
    state, one = net.state[0], net.nodes[node]
    gain = net.nodes[new].weight - net.nodes[old].weight
    return fill_change(state, one, 0, gain) + inner_swap_change(net, node, old, new)


@helper
def inner_regret(state: Record, node: Record) -> float:
    """What an owner forgoes by placing a free share outside its community."""
    return max(-inner_change(state, node, 1), 0.0)


@subroutine
def triangle_change(net: Network, other: int, step: int) -> float:
    """For making (1) or ending (-1) the neighbourhood of the node at work and another. Long tables are sampled."""
    state, far = net.state[0], net.nodes[other]
    if state.clustering_weight == 0:
        return 0.0
    closed = at_thirds = np.float32(0)
    if far.mask < _SLOTS_PER_PROBE * state.near_count:
        size = min(far.mask + 1, state.sample)
        first, scale = far.table + below(net.random, far.mask + 2 - size), step * (far.mask + 1) / size
        for slot in range(np.uint64(first), np.uint64(first + size)):
            third = np.uint32(net.entries[slot] >> 2)
            closed, at_thirds = closed + net.marks[third, 0], at_thirds + net.marks[third, 1]
    else:
        size = min(state.near_count, state.sample // 4)
        first, scale = below(net.random, state.near_count + 1 - size), step * state.near_count / max(size, 1)
        for index in range(first, first + size):
            found = np.float32(arcs(net, other, net.near[index]) != 0)
            closed, at_thirds = closed + found, at_thirds + found * net.marks[net.near[index], 1]
    at_ends = clustering_change(state, net.nodes[state.at_work], step, scale * closed)
    return float(scale * at_thirds + at_ends + clustering_change(state, far, step, scale * closed))


@subroutine
def pair_worth(net: Network, one: int, other: int) -> float:
    """What the triangles on a new edge would be worth, where neither end is at work."""
    state = net.state[0]
    small, large = (one, other) if net.nodes[one].mask < net.nodes[other].mask else (other, one)
    size = min(net.nodes[small].mask + 1, state.sample // 2) if state.clustering_weight else 0
    first, scale = net.nodes[small].table, (net.nodes[small].mask + 1) / max(size, 1)
    closed = change = 0.0
    for slot in range(first, first + size):
        third = net.entries[slot] >> 2
        if third != NOBODY and arcs(net, large, third):
            closed, change = closed + scale, change + scale * clustering_change(state, net.nodes[third], 0, 1.0)
    at_ends = clustering_change(state, net.nodes[one], 1, closed)
    at_ends += clustering_change(state, net.nodes[other], 1, closed)
    return -(change + at_ends)


@helper
def _share_loss(net: Network, node: int, share: int) -> float:
    state, owner, far = net.state[0], net.nodes[node], net.nodes[net.target[share]]
    loss = fill_change(state, far, -1, -owner.weight)
    if owner.community == far.community:
        loss += inner_change(state, owner, -1)
    if not state.undirected and arcs(net, node, net.target[share]) == MUTUAL:
        return loss + mutual_change(state, owner, far, -1)  # the two stay neighbours
    return float(loss + net.worth[share])


@subroutine
def cheapest_share(net: Network, node: int, sample: int) -> tuple[int, float]:
    """Of some of an owner's shares in open bins, the one that is best taken out and the loss, or -1 and infinity."""
    owner = net.nodes[node]
    best, least, share = -1, np.inf, owner.first_share + below(net.random, owner.placed)
    for _ in range(owner.placed):
        share = share + 1 if share + 1 < owner.first_share + owner.placed else owner.first_share
        if net.is_open[net.target[share]]:
            loss = _share_loss(net, node, share)
            if loss < least:
                best, least = share, loss
            sample -= 1
            if sample == 0:
                break
    return best, least
