"""Group the nodes by score, where the scores are few."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints

TIED = 1e-12  # scores that differ by less of themselves differ by rounding
_SAMPLE_PER_CLASS = 8  # a sample shows at once that most lists have too many


class Ties(NamedTuple):
    """Classes by ascending score."""

    scores: Floats  # with mean 1 over the nodes
    sizes: Ints
    nodes: Ints  # class by class

    def with_some_apart(self, count: int) -> Ties:
        """The same, but so many nodes of the largest class are a class of their own."""
        largest = int(self.sizes.argmax())
        sizes = np.insert(self.sizes, largest + 1, count)
        sizes[largest] -= count
        return Ties(np.insert(self.scores, largest, self.scores[largest]), sizes, self.nodes)


def find_ties(scores: Floats, most: int) -> Ties | None:
    """The classes of scores that sum to 1, or None if there are more than ``most``."""
    if len(_starts(np.sort(scores[:: len(scores) // (_SAMPLE_PER_CLASS * most) + 1]))) > most:
        return None
    nodes = np.argsort(scores, kind="stable")
    if len(starts := _starts(scores[nodes])) > most:
        return None
    sizes = np.diff(starts, append=len(scores))
    return Ties(len(scores) * scores[nodes[starts + sizes // 2]], sizes, nodes)


def _starts(ranked: Floats) -> Ints:
    return np.flatnonzero(np.diff(ranked, prepend=0) > TIED * ranked)
