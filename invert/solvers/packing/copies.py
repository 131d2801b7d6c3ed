"""Many nodes with few distinct scores: pack a sample of them once, and copy its graph.

Tied shares combine in few ways, so each bin is slow to fill. But nodes whose mean score is that of all can make a
graph among themselves, and a covering graph of it, in which each edge runs between the copies by a random shift, has
the same scores. The nodes left over are packed too, and edge swaps between equal shares join the two.
"""

import logging
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges, edge_keys, edges_from_keys
from invert.model.problem import PageRank
from invert.solvers.packing.block import join
from invert.solvers.packing.plan import Attempt, Planner
from invert.solvers.packing.split import solve_block
from invert.solvers.small.ties import Ties, find_ties

log = logging.getLogger(__name__)

_MOST_CLASSES, _SLOW_IF_TIED = 24, 1e-5  # with more scores or a looser tolerance, packing all nodes is quick
_FEWEST_IN_ALL, _MOST_IN_ALL = 20_000, 10_000_000  # nodes; the copies are made in one process
_FOR_MEANS, _FOR_PACKING = 0.15, 0.85  # parts of the tolerance
_LEAST_NODES, _NODES_PER_SCORE = 2000, 500  # in a part, so that its largest score is no hub
_SIZES_TRIED, _NUDGES, _LARGEST_NUDGE = 100_000, 4096, 3  # a sample's counts are nudged until its mean is right
_MOST_PACKED = 0.5  # of all nodes; more would save too little
# With few edges, the last bins of a leaf are left too few kinds of share. More edges mend that; more steps do not.
_MEAN_DEGREES, _IMPATIENCE = (5, 7, 10, 12, 14, 17, 21, 26), 2
_FOR_BINS = 0.6  # of the tolerance, for the worst one


class _Sample(NamedTuple):
    counts: Ints  # of each class
    copies: int


def is_worth_copying(some_scores: Floats, node_count: int, tolerance: float) -> bool:
    """Judge by any large sample of the scores."""
    if tolerance > _SLOW_IF_TIED or not _FEWEST_IN_ALL <= node_count <= _MOST_IN_ALL:
        return False
    return (ties := find_ties(some_scores, _MOST_CLASSES)) is not None and len(ties.sizes) > 1


def copied_graph(ties: Ties, pagerank: PageRank, tolerance: float, mean_degree: float, seed: int) -> Edges | None:
    """Return a graph that is likely to be within the tolerance, or None. Teleporting must be uniform."""
    rng = np.random.default_rng(seed)
    if (sample := _choose_sample(ties, _FOR_MEANS * tolerance, rng)) is None:
        return None
    log.info("packing %d nodes to make %d copies, and then the rest", sample.counts.sum(), sample.copies)
    members = [rng.permutation(nodes) for nodes in np.split(ties.nodes, np.cumsum(ties.sizes)[:-1])]
    cuts = list(zip(members, (sample.counts * sample.copies).tolist(), strict=True))
    copied = np.concatenate([nodes[:cut] for nodes, cut in cuts]).reshape(-1, sample.copies)
    rest = np.concatenate([nodes[cut:] for nodes, cut in cuts])[:, None]
    parts = []
    for names, counts in ((copied, sample.counts), (rest, ties.sizes - sample.counts * sample.copies)):
        scores = np.repeat(ties.scores, counts)
        if (edges := _packed(scores / scores.sum(), pagerank, _FOR_PACKING * tolerance, mean_degree, seed)) is None:
            return None
        parts.append(_covering(edges, names, np.repeat(np.arange(len(counts)), counts), rng))
    _swap_targets(parts[0], parts[1], rng)
    return edges_from_keys(np.concatenate([edge_keys(part.sources, part.targets) for part in parts]))


def _choose_sample(ties: Ties, error: float, rng: np.random.Generator) -> _Sample | None:
    """Leave the fewest nodes to pack, with the mean scores of both the sample and the rest within ``error`` of 1."""
    n, excess = len(ties.nodes), ties.scores - 1
    least = max(_LEAST_NODES, int(_NODES_PER_SCORE * ties.scores[-1]))
    sizes = np.arange(least, min(int(_MOST_PACKED * n) - least, least + _SIZES_TRIED))
    if not len(sizes):
        return None
    counts = np.outer(sizes, ties.sizes) // n
    nudges = rng.integers(-_LARGEST_NUDGE, _LARGEST_NUDGE + 1, (_NUDGES, len(excess))) * (counts[0] > _LARGEST_NUDGE)
    nudges = nudges[np.argsort(nudges @ excess, kind="stable")]
    moved = nudges @ excess
    counts += nudges[np.searchsorted((moved[1:] + moved[:-1]) / 2, -(counts @ excess))]
    sizes, off = counts.sum(axis=1), np.abs(counts @ excess)
    # What each copy has too much of, the rest has too little.
    copies = np.minimum(error * n / (off + error * sizes), (n - least) / sizes).astype(np.int64)
    copies = np.minimum(copies, (ties.sizes // np.maximum(counts, 1)).min(axis=1, where=counts > 0, initial=n))
    packed = np.where(off <= error * sizes, n - (copies - 1) * sizes, n)
    best = int(packed.argmin())
    return _Sample(counts[best], int(copies[best])) if packed[best] <= _MOST_PACKED * n else None


def _packed(scores: Floats, pagerank: PageRank, tolerance: float, mean_degree: float, seed: int) -> Edges | None:
    planner = Planner(scores, pagerank, mean_degree, seed)
    for trial, degree in enumerate([mean_degree, *(degree for degree in _MEAN_DEGREES if degree > mean_degree)]):
        if plan := planner.plan(Attempt(tolerance, trial=trial, least_edges=degree * len(scores))):
            limits = plan.limits._replace(steps_per_bin=plan.limits.steps_per_bin // _IMPATIENCE)
            if (packed := solve_block(plan.block, limits)).worst <= limits.give_up_at * _FOR_BINS:
                return join([plan.fixed.keys, packed.keys])
    return None


class _Part(NamedTuple):
    sources: Ints
    targets: Ints
    movable: Ints  # one edge of each node
    share_ids: Ints  # of those; the same for the same score and degree


def _covering(edges: Edges, names: Ints, classes: Ints, rng: np.random.Generator) -> _Part:
    """``names`` has a row for each node, with its copies."""
    copies, degree = names.shape[1], np.bincount(edges.sources, minlength=len(names))
    shifted = (np.arange(copies) + rng.integers(copies, size=(len(edges.sources), 1))) % copies
    owners = np.flatnonzero(degree)
    chosen = (np.cumsum(degree) - degree)[owners] + rng.integers(degree[owners])
    movable = (chosen[:, None] * copies + np.arange(copies)).ravel()
    share_ids = np.repeat((classes << 32 | degree)[owners], copies)
    return _Part(names[edges.sources].ravel(), names[edges.targets[:, None], shifted].ravel(), movable, share_ids)


def _swap_targets(one: _Part, other: _Part, rng: np.random.Generator) -> None:
    """No node has more than one edge swapped, and that leads to the other part, so none is repeated."""
    for share_id in np.unique(other.share_ids).tolist():
        ours, theirs = (part.movable[part.share_ids == share_id] for part in (one, other))
        ours, theirs = (rng.choice(edges, min(len(ours), len(theirs)), replace=False) for edges in (ours, theirs))
        one.targets[ours], other.targets[theirs] = other.targets[theirs], one.targets[ours]
