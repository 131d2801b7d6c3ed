"""A graph under construction that keeps each node's degrees, triangles and residual up to date.

Every node has a linear-probing hash table of its neighbours, in which an entry also says which way the edges run. One
node is *at work*: its neighbours are marked, so the triangles on a new edge of it take one pass over a table.
Nodes count from 1, so that 0 can stand for nobody.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from invert.model.arrays import Flags, Ints
from invert.model.graph import edge_keys
from invert.solvers.kernel import RandomState, as_int, below, helper, kernel, new_random_state, subroutine

Records: TypeAlias = NDArray[np.void]
Record: TypeAlias = Any

NOBODY = 0
OUT, IN, MUTUAL = 1, 2, 3  # the two low bits of an entry
_SLOTS_PER_NEIGHBOUR, _SPARE_SLOTS = 1.5, 9  # tables never grow, so they leave room to overshoot
_SCANS_PER_PROBE = 16  # reading a table in order is so much cheaper than looking nodes up in it
_HUB_WEIGHT = 0.1  # for each neighbour: one edge moves a hub's coefficient little, so the coefficient counts more
_FAVOUR, _MOST_FAVOUR = 0.2, 6.0  # likewise for the reward, or no single edge would pay to start a dense group
_LEANING, _MOST_DRIFT = 0.3, 10  # slacks; the last bins get the sum of all residuals, so windows lean against it

# Two cache lines, with no padding, which would get into the digests of checkpoints.
NODE = np.dtype(
    [
        ("degree", "i4"),  # neighbours in either direction
        ("triangles", "i4"),
        ("wanted_degree", "f4"),
        ("wanted_clustering", "f4"),
        ("is_bin", "i4"),  # false for an owner whose own bin is in another block
        ("near_place", "i4"),
        ("table", "i4"),  # where its table starts
        ("mask", "i4"),  # the size of its table, less 1
        ("first_share", "i4"),
        ("placed", "i4"),  # how many of its shares are in a bin
        ("shares", "i4"),
        ("community", "i4"),
        ("weight", "f8"),  # of each of its shares
        ("residual", "f8"),  # its need, less what it receives
        ("need", "f8"),
        ("slack", "f8"),
        ("in_degree", "i4"),
        ("mutual", "i4"),
        ("inner", "i4"),  # out-edges that stay in its community
        ("wanted_in", "f4"),
        ("wanted_mutual", "f4"),
        ("wanted_inner", "f4"),
        ("typical_share", "f4"),  # its need over its wanted in-degree
        ("stiffness", "f4"),  # these three scale its terms of the energy
        ("mutual_stiffness", "f4"),
        ("inner_stiffness", "f4"),
        ("urgency", "f4"),  # of each in-edge that it lacks while the graph is first built
        ("id", "i4"),  # in the whole graph
    ]
)
STATE = np.dtype(
    [
        ("at_work", "i8"),
        ("near_count", "i8"),
        ("undirected", "i8"),
        ("building", "i8"),
        ("sample", "i8"),  # how many slots of a table to read for an estimate of triangles
        ("patience", "i8"),  # the trades that may still be tried in vain
        ("drift", "f8"),  # the sum of the settled bins' residuals
        ("need_weight", "f8"),  # see `energy` for the weights and rewards
        ("in_degree_weight", "f8"),
        ("mutual_weight", "f8"),
        ("inner_weight", "f8"),
        ("clustering_weight", "f8"),
        ("mutual_reward", "f8"),
        ("inner_reward", "f8"),
        ("clustering_reward", "f8"),
        ("temperature", "f8"),  # of the swaps in rewiring
    ]
)


class Network(NamedTuple):
    nodes: Records
    is_open: Flags
    entries: Ints  # all tables
    target: Ints  # by share; an owner's placed shares come first
    worth: NDArray[np.float32]  # by share: what its triangles were worth when that was last worked out
    near: Ints  # the neighbours of the node at work
    marks: NDArray[np.float32]  # by node: 1 and the energy of one more triangle there if it is near, else zeros
    state: Records  # one record
    random: RandomState


def new_network(nodes: Records, rng: np.random.Generator) -> Network:
    """A graph with no edges. It takes over the records, of which the first is nobody's."""
    size = 2 ** np.ceil(np.log2(_SLOTS_PER_NEIGHBOUR * nodes["wanted_degree"] + _SPARE_SLOTS)).astype(np.int64)
    nodes["mask"], nodes["table"] = size - 1, np.cumsum(size) - size
    nodes["first_share"], nodes["residual"] = np.cumsum(nodes["shares"]) - nodes["shares"], nodes["need"]
    shares = nodes["shares"].sum()
    return Network(
        nodes=nodes,
        is_open=nodes["wanted_in"] > 0,
        entries=np.zeros(size.sum(), np.int32),
        target=np.zeros(shares, np.int32),
        worth=np.zeros(shares, np.float32),
        near=np.zeros(size.max(), np.int32),
        marks=np.zeros((len(nodes), 2), np.float32),
        state=np.zeros(1, STATE),
        random=new_random_state(rng),
    )


def owner_of_shares(net: Network) -> Ints:
    return np.repeat(np.arange(len(net.nodes)), net.nodes["shares"])


def placed_edges(net: Network) -> Ints:
    """As keys, with the nodes' ids in the whole graph."""
    is_placed, ids = net.target > 0, net.nodes["id"]
    return edge_keys(ids[owner_of_shares(net)[is_placed]], ids[net.target[is_placed]])


def community_starts(net: Network, members: Ints) -> Ints:
    """Where each community starts in an ascending list of nodes, and where the last one stops."""
    community = net.nodes["community"]
    return np.searchsorted(community[members], np.arange(community[-1] + 2))


@helper
def _home(other: int, mask: int) -> int:
    return (other * 0x9E3779B1 >> 13) & mask  # Fibonacci hashing


@helper
def _slot(net: Network, node: int, other: int) -> int:
    """Where ``other`` is in the table of ``node``, or would go."""
    start, mask = net.nodes[node].table, net.nodes[node].mask
    place = _home(other, mask)
    while net.entries[start + place] != NOBODY and net.entries[start + place] >> 2 != other:
        place = (place + 1) & mask
    return int(start + place)


@helper
def arcs(net: Network, node: int, other: int) -> int:
    """The edges between two nodes, as seen from the first: 0, OUT, IN or MUTUAL."""
    return int(net.entries[_slot(net, node, other)] & MUTUAL)


@helper
def _set_arcs(net: Network, node: int, other: int, new: int) -> None:
    slot = _slot(net, node, other)
    if new:
        net.entries[slot] = other << 2 | new
        return
    # Backward-shift deletion leaves no tombstones.
    start, mask = net.nodes[node].table, net.nodes[node].mask
    hole = slot - start
    for distance in range(1, mask + 1):
        place = (slot - start + distance) & mask
        entry = net.entries[start + place]
        if entry == NOBODY:
            break
        if (place - _home(entry >> 2, mask)) & mask >= (place - hole) & mask:
            net.entries[start + hole], hole = entry, place
    net.entries[start + hole] = NOBODY


@helper
def has_space(node: Record) -> bool:
    """Whether its table is under seven eighths full."""
    return bool(node.degree < node.mask - (node.mask >> 3))


@helper
def may_pair(net: Network, one: int, other: int) -> bool:
    return one != other and not arcs(net, one, other) and has_space(net.nodes[one]) and has_space(net.nodes[other])


@helper
def random_neighbour(net: Network, node: int) -> int:
    """Of a node that has one."""
    start, mask = net.nodes[node].table, net.nodes[node].mask
    place = below(net.random, mask + 1)
    while net.entries[start + place] == NOBODY:
        place = (place + 5) & mask  # any odd stride reaches every slot
    return int(net.entries[start + place] >> 2)


@helper
def two_steps_away(net: Network) -> int:
    """A neighbour of a neighbour of the node at work, or NOBODY. Half the time the second step follows an edge."""
    if net.state[0].near_count == 0:
        return NOBODY
    between = net.near[below(net.random, net.state[0].near_count)]
    owner = net.nodes[between]
    index = below(net.random, 2 * owner.placed + 1)
    if index < owner.placed:
        return int(net.target[owner.first_share + index])
    return random_neighbour(net, between)


@helper
def _clustering(node: Record, degree: int, triangles: float) -> float:
    size = max(degree, node.wanted_degree, 2.0)  # neighbours that are still to come count already
    return float(2 * triangles / (size * (size - 1)))


@helper
def clustering_change(state: Record, node: Record, step: int, closed: float) -> float:
    """In the energy, for ``step`` more neighbours and ``closed`` more triangles. The marks hold it, so it is here."""
    before = _clustering(node, node.degree, float(node.triangles))
    after = _clustering(node, node.degree + step, node.triangles + closed)
    slope = (after + before - 2 * node.wanted_clustering) * (1 + _HUB_WEIGHT * node.wanted_degree)
    favour = 1.0 if state.undirected else min(max(_FAVOUR * node.wanted_degree, 1.0), _MOST_FAVOUR)
    return float(node.is_bin * (after - before) * (state.clustering_weight * slope - state.clustering_reward * favour))


@helper
def _mark(net: Network, node: int) -> None:
    state = net.state[0]
    net.near[state.near_count], net.nodes[node].near_place = node, state.near_count
    state.near_count += 1
    net.marks[node, 0], net.marks[node, 1] = 1, clustering_change(state, net.nodes[node], 0, 1.0)


@helper
def _unmark(net: Network, node: int) -> None:
    state, place = net.state[0], net.nodes[node].near_place
    state.near_count -= 1
    last = net.near[state.near_count]
    net.near[place], net.nodes[last].near_place = last, place
    net.marks[node, 0] = net.marks[node, 1] = 0


@helper
def is_near(net: Network, node: int) -> bool:
    return bool(net.marks[node, 0] != 0)


@subroutine
def start_work(net: Network, node: int) -> None:
    state = net.state[0]
    for index in range(state.near_count):
        net.marks[net.near[index], 0] = net.marks[net.near[index], 1] = 0
    state.near_count, state.at_work = 0, node
    for slot in range(net.nodes[node].table, net.nodes[node].table + net.nodes[node].mask + 1):
        if net.entries[slot] != NOBODY:
            _mark(net, net.entries[slot] >> 2)


@subroutine
def _book(net: Network, source: int, target: int, step: int) -> None:
    """Add (1) or remove (-1) an edge in the tables and counts."""
    tail, head, state = net.nodes[source], net.nodes[target], net.state[0]
    reverse = arcs(net, source, target) & IN
    _set_arcs(net, source, target, reverse | OUT * (step > 0))
    _set_arcs(net, target, source, reverse >> 1 | IN * (step > 0))
    head.in_degree += step
    head.residual -= step * tail.weight
    tail.inner += step * (tail.community == head.community)
    if reverse:
        tail.mutual += step
        head.mutual += step
        return
    closed, other = 0, source + target - state.at_work
    is_at_work = state.at_work == source or state.at_work == target
    if is_at_work and net.nodes[other].mask < _SCANS_PER_PROBE * state.near_count:
        far = net.nodes[other]
        for slot in range(np.uint64(far.table), np.uint64(far.table + far.mask + 1)):
            third = np.uint32(net.entries[slot] >> 2)
            if net.marks[third, 0]:
                net.nodes[third].triangles += step
                closed += step
    else:
        small, large = (source, target) if tail.mask < head.mask else (target, source)
        for slot in range(net.nodes[small].table, net.nodes[small].table + net.nodes[small].mask + 1):
            if net.entries[slot] != NOBODY and arcs(net, large, net.entries[slot] >> 2):
                net.nodes[net.entries[slot] >> 2].triangles += step
                closed += step
    tail.degree += step
    head.degree += step
    tail.triangles += closed
    head.triangles += closed
    if is_at_work and step > 0:
        _mark(net, other)
    elif is_at_work:
        _unmark(net, other)


@helper
def link(net: Network, source: int, target: int, worth: float) -> None:
    owner = net.nodes[source]
    net.target[owner.first_share + owner.placed], net.worth[owner.first_share + owner.placed] = target, worth
    owner.placed += 1
    _book(net, source, target, as_int(1))


@helper
def unlink(net: Network, source: int, share: int) -> None:
    """The owner's last placed share takes the place of this one."""
    owner = net.nodes[source]
    _book(net, source, as_int(net.target[share]), as_int(-1))
    owner.placed -= 1
    last = owner.first_share + owner.placed
    net.target[share], net.worth[share] = net.target[last], net.worth[last]
    net.target[last] = NOBODY


@helper
def share_of(net: Network, source: int, target: int) -> int:
    share = net.nodes[source].first_share
    while net.target[share] != target:
        share += 1
    return int(share)


@subroutine
def link_pair(net: Network, one: int, other: int, worth: float) -> None:
    link(net, one, other, worth)
    link(net, other, one, worth)


@subroutine
def unlink_pair(net: Network, one: int, other: int) -> None:
    unlink(net, one, share_of(net, one, other))
    unlink(net, other, share_of(net, other, one))


@helper
def swap_partners(net: Network, node: int, old: int, new: int, spare: int, worth: float, its_worth: float) -> None:
    """Turn node <-> old and new <-> spare into node <-> new and old <-> spare."""
    unlink_pair(net, node, old)
    unlink_pair(net, new, spare)
    link_pair(net, node, new, worth)
    link_pair(net, old, spare, its_worth)


@helper
def window(state: Record, bin_: Record) -> tuple[float, float]:
    """The least and the most residual to settle a bin with."""
    low = -bin_.slack * (_LEANING if state.drift < -_MOST_DRIFT * bin_.slack else 1.0)
    return low, bin_.slack * (_LEANING if state.drift > _MOST_DRIFT * bin_.slack else 1.0)


@helper
def close(net: Network, bin_: int) -> None:
    net.is_open[bin_] = False
    net.state[0].drift += net.nodes[bin_].residual


@helper
def reopen(net: Network, bin_: int) -> None:
    if not net.is_open[bin_]:
        net.is_open[bin_] = True
        net.state[0].drift -= net.nodes[bin_].residual


@kernel
def link_all(net: Network, sources: Ints, targets: Ints) -> None:
    for edge in range(len(sources)):
        link(net, sources[edge], targets[edge], 0.0)


@kernel
def fix_edges(net: Network, sources: Ints, targets: Ints) -> None:
    """Give each target its only in-edge."""
    for edge in range(len(sources)):
        if has_space(net.nodes[sources[edge]]):
            link(net, sources[edge], targets[edge], 0.0)
            close(net, targets[edge])
