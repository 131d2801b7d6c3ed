"""The conquer step: an edge into a virtual node goes on to where its twin's one edge points.

Twins have the same score, so every real node receives what it did in its own part.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Ints
from invert.model.graph import Edges, edge_keys, edges_from_keys
from invert.solvers.exact.ratios import Ratios
from invert.solvers.exact.split import Piece


class _VirtualNode(NamedTuple):
    """A virtual node, as the real nodes that link to it and the one it links to."""

    senders: list[int]
    receiver: int


def join(pieces: Sequence[Piece], ratios: Ratios, rng: np.random.Generator) -> Edges:
    """Give the pieces' nodes to nodes of the problem with the same scores, and connect the chain."""
    shuffled = rng.permutation(len(ratios.which))
    by_score = shuffled[np.argsort(ratios.which[shuffled], kind="stable")]
    unused = dict(zip(ratios.values, np.split(by_score, np.cumsum(np.bincount(ratios.which))[:-1]), strict=True))
    placed = [(piece, _take_nodes(piece, unused)) for piece in pieces]
    ends: list[tuple[Ints, Ints]] = []
    for piece, nodes in placed:
        real = len(piece.scores)
        edges = np.array(piece.entry.edges)
        senders, receivers = edges[edges.max(axis=1) < real].T
        ends.append((nodes[:, senders].ravel(), nodes[:, receivers].ravel()))
        if piece.copies > 1:
            ends += _crossings(nodes[:-1], _virtual(piece, outer=True), nodes[1:], _virtual(piece, outer=False))
    for (before, its_nodes), (after, nodes) in pairwise(placed):
        ends += _crossings(its_nodes[-1:], _virtual(before, outer=True), nodes[:1], _virtual(after, outer=False))
    return edges_from_keys(np.concatenate([edge_keys(sources, targets) for sources, targets in ends]))


def _take_nodes(piece: Piece, unused: dict[int, Ints]) -> Ints:
    """A row for each copy, and a column for each of the part's real nodes."""
    columns = []
    for score in piece.scores:
        columns.append(unused[score][: piece.copies])
        unused[score] = unused[score][piece.copies :]
    return np.column_stack(columns)


def _virtual(piece: Piece, *, outer: bool) -> _VirtualNode:
    # Virtual nodes are numbered by descending flow; on a tie the inner one is first.
    outer_is_first = (piece.outer or 0) > (piece.inner or 0)
    virtual = len(piece.scores) + (0 if outer == outer_is_first else 1)
    edges = piece.entry.edges
    return _VirtualNode([u for u, v in edges if v == virtual], next(v for u, v in edges if u == virtual))


def _crossings(left: Ints, left_end: _VirtualNode, right: Ints, right_end: _VirtualNode) -> list[tuple[Ints, Ints]]:
    rightwards = [(left[:, sender], right[:, right_end.receiver]) for sender in left_end.senders]
    return rightwards + [(right[:, sender], left[:, left_end.receiver]) for sender in right_end.senders]
