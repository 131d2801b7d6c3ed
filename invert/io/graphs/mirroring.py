"""Give undirected edges both directions, by the rule that ``mirror`` in mining's loading.sql follows too."""

import numpy as np

from invert.io.graphs.blocks import part
from invert.model.graph import Edges


def missing_reverses(edges: Edges) -> Edges:
    """Return the reverse of each edge that no listed edge of the same weight already reverses.

    So a pair that is listed both ways is one edge, and so is a loop. Each listed edge reverses only one other.
    """
    sources, targets, weights = edges
    pairs = np.minimum(sources, targets).astype(np.int64) << 32 | np.maximum(sources, targets)
    keys = [pairs] if weights is None else [weights, pairs]
    order = np.lexsort(keys)
    opens_run = np.arange(len(order)) == 0
    for key in keys:
        opens_run[1:] |= np.diff(key[order]) != 0
    starts = np.flatnonzero(opens_run)
    surplus = np.add.reduceat(np.sign(targets - sources)[order], starts)  # of edges that run up over those down
    one, other, weights = part(edges, np.repeat(order[starts], np.abs(surplus)))
    low, high, upward = np.minimum(one, other), np.maximum(one, other), np.repeat(surplus < 0, np.abs(surplus))
    return Edges(np.where(upward, low, high), np.where(upward, high, low), weights)
