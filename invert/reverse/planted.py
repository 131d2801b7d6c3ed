"""A planted partition in which each node's own label strictly wins the vote of its neighbours.

A ring joins the nodes of each label, and random edges are added inside and between labels. Then the edges between
labels that would let a rival tie or win are dropped. That takes no vote from a node's own label, so one round is
enough. The result does not depend on how a query breaks ties.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.model.graph import Edges, edge_keys

_WEIGHTS = (0.5, 2.0)
_MARGIN = 1e-6  # a lead that sums in single precision keep
_DRAWS = 4  # rounds of drawing again for the edges that were drawn twice


class Plan(NamedTuple):
    """``both_ways``: an edge carries a vote to each of its ends. A reciprocity of 1 makes a symmetric graph."""

    edges: int
    mixing: float
    reciprocity: float
    max_degree: int | None
    both_ways: bool
    weighted: bool


def plant(labels: Ints, plan: Plan, seed: int) -> Edges:
    """``labels`` are numbered from 0, with no gaps. A node whose label no other has gets no edge."""
    random, sizes = np.random.default_rng(seed), np.bincount(labels)
    order = np.lexsort((random.random(len(labels)), labels))
    order = order[sizes[labels[order]] > 1]
    sizes = np.where(sizes > 1, sizes, 0)
    first, size = (np.cumsum(sizes) - sizes)[labels[order]], sizes[labels[order]]
    if not len(order):
        return Edges(order, order, np.empty(0) if plan.weighted else None)
    mutual = plan.reciprocity / (2 - plan.reciprocity)  # of the pairs, for that fraction of the edges
    wanted = round(plan.edges / (1 + mutual))

    ring = np.column_stack([order, order[first + (np.arange(len(order)) - first + 1) % size]])
    pairs = ring = _distinct(ring)
    for _ in range(_DRAWS):
        at = random.integers(len(order), size=max(round(wanted * (1 - plan.mixing)) - len(pairs), 0))
        pairs = _distinct(
            np.vstack([pairs, np.column_stack([order[at], order[first[at] + random.integers(size[at])]])])
        )
    crossing = min(round(len(pairs) * plan.mixing / max(1 - plan.mixing, _MARGIN)), wanted)
    for _ in range(_DRAWS):
        drawn = order[random.integers(len(order), size=(crossing, 2))]
        before = len(pairs)
        pairs = _distinct(np.vstack([pairs, drawn[labels[drawn[:, 0]] != labels[drawn[:, 1]]]]))
        crossing -= len(pairs) - before
    pairs = np.vstack([ring, random.permutation(pairs[len(ring) :])])  # so that a limit on degrees favours neither

    is_mutual = random.random(len(pairs)) < mutual
    is_mutual[: len(ring)] |= sizes[labels[ring[:, 0]]] == 2
    weights = random.uniform(*_WEIGHTS, len(pairs)) if plan.weighted else np.ones(len(pairs))
    pair = np.sort(np.concatenate([np.arange(len(pairs)), np.flatnonzero(is_mutual)]))
    is_reverse = np.diff(pair, prepend=-1) == 0
    edges = Edges(pairs[pair, is_reverse.astype(int)], pairs[pair, 1 - is_reverse], weights[pair])
    if plan.max_degree is not None:
        excess = (_running_totals(edges.sources, np.ones(len(pair))) > plan.max_degree) & (pair >= len(ring))
        kept = ~np.isin(pair, pair[excess])
        edges, pair, is_reverse = edges.take(kept), pair[kept], is_reverse[kept]
    edges = edges.take(~np.isin(pair, pair[_outvoting(edges, is_reverse, labels, plan.both_ways)]))
    edges = edges.take(np.argsort(edge_keys(edges.sources, edges.targets)))
    return edges if plan.weighted else edges._replace(weights=None)


def _distinct(pairs: Ints) -> Ints:
    """Keep the first of the pairs that have the same two ends, in their order."""
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    _, firsts = np.unique(edge_keys(pairs.min(axis=1), pairs.max(axis=1)), return_index=True)
    return np.take(pairs, np.sort(firsts), axis=0)


def _running_totals(groups: Ints, values: Floats) -> Floats:
    order = np.argsort(groups, kind="stable")
    sums, starts = np.cumsum(values[order]), np.searchsorted(groups[order], groups[order])
    totals = np.empty(len(values))
    totals[order] = sums - (sums - values[order])[starts]
    return totals


def _outvoting(edges: Edges, is_reverse: Flags, labels: Ints, both_ways: bool) -> Flags:
    """Mark the edges that bring a rival label level with a node's own."""
    voters, nodes, weights = edges
    assert weights is not None
    counted = np.ones(len(nodes), bool)
    if both_ways:  # a query may count a mutual pair once or twice, so assume the worse for either side
        voters, nodes = np.concatenate([voters, nodes]), np.concatenate([nodes, voters])
        weights, counted = np.tile(weights, 2), np.tile(~is_reverse, 2)
    inside = labels[voters] == labels[nodes]
    own = np.bincount(nodes, weights * (inside & counted), len(labels))
    rival = _running_totals(edge_keys(nodes, labels[voters]), weights)
    marks: Flags = (~inside & (rival >= own[nodes] * (1 - _MARGIN))).reshape(1 + both_ways, -1).any(axis=0)
    return marks
