"""A sparse, loop-free weighted graph with the given scores: a transport problem from scores to needs.

Scores and needs are cut into pieces, shuffled and laid end to end, and every overlap becomes an edge (the
north-west corner rule). Only rounding stands between the result and the scores.
"""

import math

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.model.graph import Edges, edge_keys, edges_from_sorted_keys
from invert.model.problem import PageRank
from invert.solvers.kernel import kernel

_ROUNDING = 1e-15  # flows this small beside both ends are rounding
_PIECES_SHARING_ROUNDING = 100_000  # the two totals differ by rounding, by too much for any one piece to hide
_TINY = 1e-300  # in place of a divisor of 0
_PIECE_SIZES = 0.5, 1.5  # varied, so that cuts seldom coincide, but none is tiny


def weighted_graph(scores: Floats, is_sink: Flags, pagerank: PageRank, mean_degree: float, seed: int) -> Edges:
    """``scores`` sum to 1. Each node's out-weights sum to 1."""
    rng = np.random.default_rng(seed)
    teleport = pagerank.teleports(len(scores), scores[is_sink].sum())
    supply, need = np.where(is_sink, 0.0, scores), np.maximum(scores - teleport, 0)
    if not supply.any() or not need.any():
        return Edges(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
    need *= supply.sum() / need.sum()
    layers = max(round(min(mean_degree, len(scores)) / (1 + np.count_nonzero(need) / len(need))), 2)
    sources, targets, flow = _without_loops(*_overlaps(_cut(supply, layers, rng), _cut(need, layers, rng)), rng)
    keep = flow > _ROUNDING * np.minimum(scores[sources], scores[targets])
    keys, position = np.unique(edge_keys(sources[keep], targets[keep]), return_inverse=True)
    sources, targets, _ = edges_from_sorted_keys(keys)
    return Edges(sources, targets, np.bincount(position, flow[keep]) / scores[sources])


def _cut(amounts: Floats, layers: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Cut each amount in random pieces and shuffle them. The largest goes last, to take what rounding leaves."""
    nodes = np.flatnonzero(amounts).astype(np.int32)
    parts = rng.uniform(*_PIECE_SIZES, (layers, len(nodes)))
    pieces = (parts * (amounts[nodes] / parts.sum(axis=0))).ravel()
    order = rng.permutation(len(pieces))
    largest = int(pieces[order].argmax())
    order[[largest, -1]] = order[[-1, largest]]
    return nodes[order % len(nodes)], pieces[order]


def _overlaps(supply: tuple[Ints, Floats], need: tuple[Ints, Floats]) -> tuple[Ints, Ints, Floats]:
    (giver, given), (taker, taken) = supply, need
    tail = taken[-_PIECES_SHARING_ROUNDING:]
    tail += tail * (math.fsum(np.concatenate([given, -taken])) / tail.sum())
    size = len(given) + len(taken)
    from_piece, to_piece, flow = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    size = _north_west_corner(given, taken, from_piece, to_piece, flow)
    return giver[from_piece[:size]], taker[to_piece[:size]], flow[:size]


@kernel
def _north_west_corner(given: Floats, taken: Floats, from_piece: Ints, to_piece: Ints, flow: Floats) -> int:
    i = j = size = 0
    while i < len(given) and j < len(taken):
        amount = min(given[i], taken[j])
        from_piece[size], to_piece[size], flow[size] = i, j, amount
        given[i] -= amount
        taken[j] -= amount
        i, j, size = i + (given[i] == 0), j + (taken[j] == 0), size + 1
    return size


def _without_loops(sources: Ints, targets: Ints, flow: Floats, rng: np.random.Generator) -> tuple[Ints, Ints, Floats]:
    """Cancel each loop at u by routing as much of other flows a -> b through u."""
    detours: list[tuple[Ints, Ints, Floats]] = []
    loops = np.flatnonzero(sources == targets)
    for node in np.unique(sources[loops]):
        own = loops[sources[loops] == node]
        amount, flow[own] = flow[own].sum(), 0
        others = _edges_carrying(2 * amount, node, sources, targets, flow, rng)
        if flow[others].sum() < 2 * amount:
            sources, targets, flow = map(np.concatenate, zip((sources, targets, flow), *detours, strict=True))
            detours, others = [], np.flatnonzero((sources != node) & (targets != node) & (flow > 0))
        moved = flow[others] * min(amount / max(flow[others].sum(), _TINY), 1)
        flow[others] -= moved
        through = np.full(len(others), node, np.int32)
        detours += [(sources[others], through, moved), (through, targets[others], moved)]
    sources, targets, flow = map(np.concatenate, zip((sources, targets, flow), *detours, strict=True))
    return sources, targets, flow


def _edges_carrying(
    amount: float, node: int, sources: Ints, targets: Ints, flow: Floats, rng: np.random.Generator
) -> Ints:
    """A short run of edges, leaving out those at ``node``, that carries the amount if all edges do."""
    start, size = int(rng.integers(len(flow))), 2
    while True:
        near = (start + np.arange(min(size, len(flow)))) % len(flow)
        run: Ints = near[(sources[near] != node) & (targets[near] != node) & (flow[near] > 0)]
        if size >= len(flow) or flow[run].sum() >= amount:
            return run
        size *= 2
