"""Cut the nodes into blocks of whole communities that can be built apart.

A block has the bins of its nodes and most of their shares. Shares for one-way edges out of a community are dealt
among all blocks, and their owners are guests there: the virtual nodes of the divide and conquer. Mutual edges and
triangles stay inside a block. An undirected graph has only mutual edges, so it is always one block.
"""

import logging
import math
from typing import Any, NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges
from invert.solvers.shape.exact_sums import rounding_margin
from invert.solvers.shape.network import NODE, Records
from invert.solvers.shape.targets import Aims, Targets

log = logging.getLogger(__name__)

_BLOCK_EDGES = 450_000  # smaller blocks run on more workers, and have fewer mutual edges between their communities
_LARGEST_WHOLE, _MOST_OF_ALL = 2, 0.75  # blocks, and the part of all work; a larger community is cut up at random
_HEAVY = 0.99  # the quantile of weights above which shares stay home, as another block may have no bin for them
_FINENESS = 8  # an imbalance is evened out with shares so many times lighter


class Effort(NamedTuple):
    """How a block is built."""

    search: float  # 1 for the largest graphs; scales the rounds of rewiring and the trades tried
    stiffness: float  # 1 at first; more keeps bins nearer their needs, at the cost of shape
    settles: bool = True


class Block(NamedTuple):
    nodes: Records  # nobody, then by community and weight, with communities numbered from 0
    fixed_sources: Ints  # places in ``nodes``
    fixed_targets: Ints
    aims: Aims
    effort: Effort
    seed: int


def split(targets: Targets, fixed: Edges, effort: Effort, rng: np.random.Generator) -> list[Block]:
    """Each of the ``fixed`` edges is the only one into its target."""
    nodes, aims = targets
    count = math.ceil(nodes["shares"].sum() / _BLOCK_EDGES)
    if count <= 1 or aims.undirected:
        return [_block(targets, np.ones(len(nodes), bool), nodes["shares"], fixed, effort, rng)]
    home = _homes(nodes, count + count % 2, rng)
    owner, place = _deal_shares(nodes, home, fixed, rng)
    blocks = []
    for index in np.unique(home).tolist():
        here = home[fixed.targets] == index
        its_fixed = Edges(fixed.sources[here], fixed.targets[here])
        shares = np.bincount(np.append(owner[place == index], its_fixed.sources), minlength=len(nodes))
        blocks.append(_block(targets, home == index, shares, its_fixed, effort, rng))
    return sorted(blocks, key=lambda block: -block.nodes["shares"].sum())


def _homes(nodes: Records, count: int, rng: np.random.Generator) -> Ints:
    """The block of each node: longest processing time first."""
    community, work = nodes["community"], nodes["shares"] + nodes["wanted_in"].astype(float)
    size = np.bincount(community, work) / (work.sum() / count)
    pieces = np.where(size >= min(_LARGEST_WHOLE, _MOST_OF_ALL * count), np.rint(size), 1).astype(np.int64)
    piece = (np.cumsum(pieces) - pieces)[community] + rng.integers(pieces[community])
    piece_work = np.bincount(piece, work)
    load, home = np.zeros(count), np.empty(len(piece_work), np.int64)
    for largest in np.argsort(-piece_work, kind="stable").tolist():
        home[largest] = load.argmin()
        load[home[largest]] += piece_work[largest]
    return np.asarray(home[piece])


def _reserve_singles(nodes: Records, home: Ints, bins: Ints, owner: Ints) -> tuple[Ints, Ints]:
    """Give bins that need just one share's weight such a share, from their own block while it has any.

    Returns the bins that were served, and the place in ``owner`` of the share for each.
    """
    weights, need, count = np.unique(nodes["weight"]), nodes["need"][bins], home.max() + 1
    weights = weights[np.diff(weights, prepend=-1) > rounding_margin(weights)]
    kind = np.searchsorted(weights, nodes["weight"], side="right") - 1
    wanted = np.searchsorted(weights, need + rounding_margin(need), side="right") - 1
    is_found = need - weights[wanted] <= 2 * rounding_margin(need)
    bins, wanted = bins[is_found], wanted[is_found]
    shares = np.flatnonzero(np.isin(kind, wanted)[owner])
    near_bins, near_shares = _pair(wanted * count + home[bins], (kind * count + home)[owner[shares]])
    other_bins, other_shares = np.delete(np.arange(len(bins)), near_bins), np.delete(shares, near_shares)
    far_bins, far_shares = _pair(wanted[other_bins], kind[owner[other_shares]])
    return bins[np.append(near_bins, other_bins[far_bins])], np.append(shares[near_shares], other_shares[far_shares])


def _pair(wanted: Ints, offered: Ints) -> tuple[Ints, Ints]:
    """Places in two lists of keys that hold the same key, as many as there are, and none twice."""
    by_wanted, by_offered = np.argsort(wanted, kind="stable"), np.argsort(offered, kind="stable")
    wanted, offered = wanted[by_wanted], offered[by_offered]
    place = np.searchsorted(offered, wanted) + np.arange(len(wanted)) - np.searchsorted(wanted, wanted)
    is_served = place < np.searchsorted(offered, wanted, side="right")
    return by_wanted[is_served], by_offered[place[is_served]]


def _deal_shares(nodes: Records, home: Ints, fixed: Edges, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """The owner and the block of every share that is not fixed, so that each block gets about what it needs."""
    n, shares, community = len(nodes), nodes["shares"], nodes["community"]
    owner = np.repeat(np.arange(n, dtype=np.int32), shares - np.bincount(fixed.sources, minlength=n))
    place, weight, is_free = home[owner], nodes["weight"][owner], np.ones(len(owner), bool)
    singles = np.setdiff1d(np.flatnonzero(nodes["wanted_in"] == 1), fixed.targets)
    singles, reserved = _reserve_singles(nodes, home, singles, owner)
    place[reserved], is_free[reserved] = home[singles], False
    one_way, outer = (1 - nodes[name] / np.maximum(shares, 1) for name in ("wanted_mutual", "wanted_inner"))
    is_light = nodes["weight"] <= np.quantile(nodes["weight"], _HEAVY)
    travellers = np.flatnonzero(is_free & (rng.random(len(owner), np.float32) < (one_way * is_light)[owner]))
    is_outer = rng.random(len(travellers)) < outer[owner[travellers]]
    leaving, staying = rng.permutation(travellers[is_outer]), travellers[~is_outer]
    place[leaving] = rng.permutation(place[leaving])
    members, size = np.argsort(community, kind="stable"), np.bincount(community)
    its = community[owner[staying]]
    place[staying] = home[members[(np.cumsum(size) - size)[its] + rng.integers(size[its])]]
    count = home.max() + 1
    surplus: Any = np.bincount(place, weight, count) - np.bincount(home, nodes["need"], count)
    surplus += np.bincount(home[fixed.targets], nodes["weight"][fixed.sources], count)
    log.debug("before evening out, the blocks have %s too much", surplus.round(1))
    is_free[leaving] = False
    _even_out(surplus, place, weight, np.append(leaving, rng.permutation(np.flatnonzero(is_free))))
    return owner, place


def _even_out(surplus: Floats, place: Ints, weight: Floats, movable: Ints) -> None:
    """Move shares from the blocks that have too much to those with too little, in the order of ``movable``."""
    moved, its_place, its_weight = [np.empty(0, np.int64)], place[movable], weight[movable]
    for index in np.flatnonzero(surplus > 0).tolist():
        offered = movable[(its_place == index) & (its_weight < surplus[index] / _FINENESS)]
        moved.append(offered[: np.searchsorted(np.cumsum(weight[offered]), surplus[index])])
    shares, wanting = np.concatenate(moved), np.flatnonzero(surplus <= 0)
    if len(shares):
        turn = np.searchsorted(np.cumsum(-surplus[wanting]), np.cumsum(weight[shares]))
        place[shares] = wanting.take(turn, mode="clip")


def _block(
    targets: Targets, is_bin: Ints, shares: Ints, fixed: Edges, effort: Effort, rng: np.random.Generator
) -> Block:
    members = np.flatnonzero(is_bin | (shares > 0))
    members = members[np.lexsort((targets.nodes["weight"][members], targets.nodes["community"][members]))]
    nodes = np.zeros(len(members) + 1, NODE)
    nodes[1:] = targets.nodes[members]
    own, here, is_guest = nodes[1:], shares[members], ~is_bin[members]
    own["community"] = np.unique(own["community"], return_inverse=True)[1]
    own["degree"] = np.where(is_guest, 0, own["shares"] - here)  # its edges to other blocks
    has_bins = np.bincount(own["community"], ~is_guest)[own["community"]] > 0
    own["wanted_inner"] = np.minimum(own["wanted_inner"], here) * has_bins
    own["wanted_degree"][is_guest], own["shares"] = here[is_guest], here
    for name in ("is_bin", "need", "wanted_in", "wanted_mutual", "wanted_clustering"):
        own[name][is_guest] = 0
    place = np.zeros(len(shares), np.int64)
    place[members] = np.arange(1, len(nodes))
    return Block(nodes, place[fixed.sources], place[fixed.targets], targets.aims, effort, int(rng.integers(2**63)))
