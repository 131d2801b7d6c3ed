"""Find a graph's communities, and a layout that shows them, with igraph. Directions are ignored."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import igraph
import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges
from invert.verify.shape import linked_pairs

_LEIDEN_PASSES = 2  # further ones add under 0.01 of modularity
_LAYOUT_STEPS = 300  # fewer than igraph's 500, as each takes all pairs of nodes


def find_communities(edges: Edges, node_count: int, seed: int) -> Ints:
    """Maximise the modularity of simple edges by the Leiden method. Community 0 is the largest."""
    pairs = linked_pairs(edges)
    if not len(pairs.low):
        return np.arange(node_count)
    with _seeded(seed):
        found = _view(pairs.low, pairs.high, node_count).community_leiden("modularity", n_iterations=_LEIDEN_PASSES)
    return numbered_by_size(np.array(found.membership))


def numbered_by_size(community: Ints) -> Ints:
    """Number the same communities from the largest down."""
    rank: Ints = np.argsort(np.argsort(-np.bincount(community), kind="stable"))
    return rank.take(community)


def layout(edges: Edges, node_count: int) -> Floats:
    """Return x and y for each node, by Fruchterman and Reingold's forces.

    It is not told the communities, or it would set them apart even where the edges do not.
    """
    low, high, _ = linked_pairs(edges)
    with _seeded(0):
        view = _view(low, high, node_count)
        # The grid is faster, but leaves its squares in the picture.
        return np.array(view.layout_fruchterman_reingold(niter=_LAYOUT_STEPS, grid=False).coords)


def _view(low: Ints, high: Ints, node_count: int) -> igraph.Graph:
    # igraph reads plain tuples several times as fast as the rows of an array.
    return igraph.Graph(node_count, zip(low.tolist(), high.tolist(), strict=True))


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """igraph draws from the `random` module unless told otherwise, and that state is the caller's."""
    igraph.set_random_number_generator(random.Random(seed))
    try:
        yield
    finally:
        igraph.set_random_number_generator(random)
