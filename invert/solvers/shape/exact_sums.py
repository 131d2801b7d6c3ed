"""Close the bins with very few in-edges whose need is a sum of weights to the last digit.

Such a bin has few ways to come within its slack, and most of them cost it its community, its mutual edges and its
triangles. If the scores come from a real graph and keep all their digits, one sum fits exactly, and meeting in the
middle finds it. Its weights are then those of the original's edges. Rounded scores have no such sums.
"""

import math
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.native.radix import ascending
from invert.solvers.kernel import as_int, below, helper, kernel
from invert.solvers.shape.energy import mutual_change, triangle_change
from invert.solvers.shape.network import (
    IN,
    NOBODY,
    Network,
    arcs,
    close,
    has_space,
    is_near,
    link,
    link_pair,
    start_work,
    two_steps_away,
)

ROUNDING = 1e-14  # of scores with mean 1
_DISTINCT, _SAME = ROUNDING / 4, 10 * ROUNDING  # relative, for weights; a run of equal ones may creep past the first
MOST_TERMS = 6  # larger bins lose little by an inexact sum, so their edges need not be the original's
_LONGEST_LIST, _STEPS_PER_LISTED = 3e6, 16  # sums; what it costs to list and sort one
_FEWEST_SERVED = 100  # bins that the steps are shared among, so that a few do not get them all
_MOST_PEELED_TERMS, _MOST_PEELS = 12, 100  # few owners are left at the end, so longer sums can be afforded
_WORTH_ANOTHER = 0.8  # of the owners; with only this part left, all bins are searched again
_NEAR_COMPARED, _OTHERS_COMPARED = 64, 6  # owners of one weight
_MUTUAL_FIRST = 10  # an edge that can be answered now outweighs any triangles


class _Sums(NamedTuple):
    """Every multiset of some number of distinct weights, by ascending total."""

    total: Floats
    members: Ints  # a row each, ascending


def close_exact_bins(net: Network, steps: float) -> None:
    """Spend about so many steps. The edges that a bin has already are taken to be right."""
    _search_and_link(net, _lacking(net) <= MOST_TERMS, _steps_per_bin(net, steps), anywhere=False)


def peel(net: Network, steps: float) -> None:
    """Close exact bins again and again, as each undirected edge leaves its other end one term fewer to find."""
    steps_per_bin, searched, owners_searched = _steps_per_bin(net, steps), _lacking(net), np.inf
    for _ in range(_MOST_PEELS):
        terms, owners = _lacking(net), float(net.is_open.sum())
        is_new = terms != searched
        if not is_new.any():
            if owners > _WORTH_ANOTHER * owners_searched:
                return
            is_new, owners_searched = net.is_open.copy(), owners
        _search_and_link(net, is_new & (terms <= _MOST_PEELED_TERMS), steps_per_bin, anywhere=True)
        searched = terms


def _lacking(net: Network) -> Ints:
    return np.asarray(net.nodes["wanted_in"].astype(np.int64) - net.nodes["in_degree"])


def _steps_per_bin(net: Network, steps: float) -> int:
    return int(steps / np.sum((_lacking(net) > 1) & (_lacking(net) <= MOST_TERMS), initial=_FEWEST_SERVED))


def rounding_margin(sums: Floats) -> Floats:
    """How far these may be from sums of weights that they equal to the last digit."""
    return np.asarray(ROUNDING * (sums + 1))


def _search_and_link(net: Network, is_chosen: Flags, steps_per_bin: int, *, anywhere: bool) -> None:
    nodes, terms = net.nodes, _lacking(net)
    bins = np.flatnonzero(is_chosen & net.is_open & (terms > 0))
    owners = np.flatnonzero(nodes["shares"] > nodes["placed"])
    if len(bins) and len(owners):
        weight, community = nodes["weight"][owners], nodes["community"][owners]
        is_first = np.append(True, (np.diff(community) != 0) | (np.diff(weight) > _DISTINCT * weight[1:]))
        search = _Search(net, weight[is_first], terms, bins, steps_per_bin)
        search.by_community(community[is_first])
        if anywhere:
            search.anywhere()
        found = np.flatnonzero(search.recipes[:, 0] >= 0)
        found = found[np.argsort(terms[found], kind="stable")]
        first_owner = np.append(owners[is_first], owners[-1] + 1)
        _follow(net, found, search.recipes, first_owner, np.zeros(terms[found].sum() + 1, np.int64))
    net.is_open[(_lacking(net) == 0) & (np.abs(nodes["residual"]) <= rounding_margin(nodes["need"]))] = False


class _Search:
    """Finds recipes: for each bin, the distinct weights that sum to its residual, padded with -1."""

    def __init__(self, net: Network, weight: Floats, terms: Ints, bins: Ints, steps_per_bin: int) -> None:
        self._nodes, self._weight, self._terms, self._steps = net.nodes, weight, terms, steps_per_bin
        self._bins = bins[np.argsort(net.nodes["residual"][bins], kind="stable")]
        by_weight = np.argsort(weight, kind="stable").astype(np.int32)
        self._anywhere = _Sums(weight[by_weight], by_weight[:, None])
        self.recipes = np.full((len(net.nodes), terms[bins].max()), -1, np.int32)

    def by_community(self, community: Ints) -> None:
        """``community`` is that of each distinct weight."""
        bins = self._bins[np.argsort(self._nodes["community"][self._bins], kind="stable")]
        for group in np.split(bins, np.flatnonzero(np.diff(self._nodes["community"][bins])) + 1):
            low, high = np.searchsorted(community, self._nodes[group[0]]["community"] + np.arange(2)).tolist()
            self._among(np.arange(low, high, dtype=np.int32), group, with_outsider=True)

    def anywhere(self) -> None:
        self._among(self._anywhere.members[:, 0], self._bins[self.recipes[self._bins, 0] < 0], with_outsider=False)

    def _among(self, inner: Ints, bins: Ints, *, with_outsider: bool) -> None:
        """Try sums of some ascending weights, and then with one term from anywhere. ``bins`` ascend by residual."""
        terms = self._terms[bins]
        sums = [_Sums(np.zeros(1), np.empty((1, 0), np.int32)), _Sums(self._weight[inner], inner[:, None])]
        for count in np.unique(terms).tolist():
            these, served, half = bins[terms == count], bins[terms >= count], (count + 1) // 2
            affordable = min(self._steps * len(served) / _STEPS_PER_LISTED, _LONGEST_LIST)
            while len(sums) <= half and math.comb(len(inner) + len(sums) - 1, len(sums)) <= affordable:
                sums.append(self._one_more(sums[-1], inner, self._nodes[served[-1]]["residual"]))
            if half < len(sums):
                self._meet(these, sums[count - half], sums[half])
            if with_outsider and count <= len(sums):
                self._meet(these, self._anywhere, sums[count - 1])
            if with_outsider and count == 2:
                self._meet(these, self._anywhere, self._anywhere)

    def _one_more(self, sums: _Sums, inner: Ints, most: float) -> _Sums:
        weight, first = self._weight[inner], np.searchsorted(inner, sums.members[:, -1])
        count = np.maximum(np.searchsorted(weight, most - sums.total, side="right") - first, 0)
        row = np.repeat(np.arange(len(count)), count)
        added = np.arange(len(row)) - np.repeat(np.cumsum(count) - count - first, count)
        total = sums.total[row] + weight[added]
        order = ascending(total)
        return _Sums(total[order], np.column_stack([sums.members[row[order]], inner[added[order]]]))

    def _meet(self, bins: Ints, one: _Sums, other: _Sums) -> None:
        bins = bins[self.recipes[bins, 0] < 0]
        short, long = sorted((one, other), key=lambda sums: len(sums.total))
        if len(bins) and len(short.total):
            found = np.empty((len(bins), 2), np.int64)
            margins = rounding_margin(self._nodes["need"][bins])
            _two_sum(short.total[: self._steps + 1], long.total, self._nodes["residual"][bins], margins, found)
            hit = found[:, 0] >= 0
            members = np.column_stack([short.members[found[hit, 0]], long.members[found[hit, 1]]])
            self.recipes[bins[hit], : members.shape[1]] = members


@kernel
def _two_sum(short: Floats, long: Floats, needs: Floats, margins: Floats, found: Ints) -> None:
    """For each need, places in two ascending lists whose values sum to it, or -1."""
    for index in range(len(needs)):
        margin = margins[index]
        if index and needs[index] - needs[index - 1] <= margin / 4:
            found[index, 0], found[index, 1] = found[index - 1, 0], found[index - 1, 1]
            continue
        found[index, 0], j, stride = -1, len(long) - 1, max(len(long) // len(short) // 2, 1)
        for i in range(len(short)):
            rest, step = needs[index] - short[i], stride if i else len(long)
            while step > 1:
                if j >= step and long[j - step] > rest + margin:
                    j -= step
                else:
                    step >>= 1
            while j >= 0 and long[j] > rest + margin:
                j -= 1
            if j < 0:
                break
            if long[j] >= rest - margin:
                found[index, 0], found[index, 1] = i, j
                break


@helper
def _cost(net: Network, node: int) -> float:
    """Of the bin at work taking a free share of one of the owners that have the right weight."""
    state = net.state[0]
    head, owner = net.nodes[state.at_work], net.nodes[node]
    if node == state.at_work or owner.placed == owner.shares or (state.undirected and not net.is_open[node]):
        return np.inf
    if is_near(net, node):
        return np.inf if arcs(net, state.at_work, node) & IN else _MUTUAL_FIRST * mutual_change(state, head, owner, 1)
    if not (has_space(head) and has_space(owner)):
        return np.inf
    may_answer = head.mutual < head.wanted_mutual and owner.mutual < owner.wanted_mutual and net.is_open[node]
    is_spare = owner.placed - owner.mutual < owner.shares - owner.wanted_mutual
    return float(triangle_change(net, node, as_int(1)) - may_answer - is_spare / 2)


@helper
def _has_weight(net: Network, node: int, weight: float) -> bool:
    return bool(abs(net.nodes[node].weight - weight) <= _SAME * weight)


@helper
def _best_owner(net: Network, low: int, high: int) -> int:
    """Of the nodes from ``low`` up to ``high``, or near ones, those with the weight of the first."""
    best, least, start, seen = as_int(NOBODY), np.inf, below(net.random, high - low), 0
    near = min(net.state[0].near_count, _NEAR_COMPARED)
    for turn in range(3 * near + high - low):
        if turn < near:
            node = as_int(net.near[turn])
        else:
            node = two_steps_away(net) if turn < 3 * near else low + (start + turn) % (high - low)
        if _has_weight(net, node, net.nodes[low].weight):
            cost = _cost(net, node)
            if cost < least:
                best, least = node, cost
            seen += turn >= 3 * near and cost < np.inf
            if seen == _OTHERS_COMPARED:
                break
    return best


@helper
def _still_lacks(net: Network, recipe: Ints, term: int, first_owner: Ints) -> bool:
    """In an undirected graph, a bin may have got a term of its recipe when that neighbour was closed."""
    state, weight, lacking = net.state[0], net.nodes[first_owner[recipe[term]]].weight, 0
    if not state.undirected:
        return True
    head = net.nodes[state.at_work]
    first = stop = head.first_share + head.shares
    for index in range(len(recipe)):
        first -= recipe[index] >= 0
        lacking += index <= term and _has_weight(net, first_owner[recipe[index]], weight)
    for share in range(first, stop):
        lacking -= _has_weight(net, net.target[share], weight)
    return bool(lacking > 0 and head.placed < head.shares)


@kernel
def _follow(net: Network, bins: Ints, recipes: Ints, first_owner: Ints, stack: Ints) -> None:
    """Each chosen owner's own bin comes next, so that tied nodes pair up with each other and not at random."""
    for first in range(len(bins)):
        stack[0], size = bins[first], 1
        while size:
            size -= 1
            bin_ = stack[size]
            recipe, head = recipes[bin_], net.nodes[bin_]
            if recipe[0] < 0:
                continue
            start_work(net, bin_)
            for term in range(len(recipe)):
                if recipe[term] < 0 or not _still_lacks(net, recipe, term, first_owner):
                    continue
                node = _best_owner(net, first_owner[recipe[term]], first_owner[recipe[term] + 1])
                if node == NOBODY:
                    continue
                if net.state[0].undirected:
                    link_pair(net, node, bin_, 0.0)
                else:
                    link(net, node, bin_, 0.0)
                stack[size] = node
                size += 1
            recipe[0] = -1
            if abs(head.residual) <= head.slack and (head.placed == head.shares or not net.state[0].undirected):
                close(net, bin_)
