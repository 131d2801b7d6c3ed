"""A self-contained piece of the problem, what solving one gives back, and how those results are joined.

A checkpoint is named by a digest of the fields of `Block` and `SearchLimits`, so their order must stay.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges
from invert.native.radix import sorted_edges


class Bins(NamedTuple):
    """Nodes that need in-edges, by ascending need. Each may end up to ``slack`` away from it."""

    node: Ints
    need: Floats
    slack: Floats

    def select(self, which: Ints | slice) -> "Bins":
        return Bins(self.node[which], self.need[which], self.slack[which])


class Shares(NamedTuple):
    """Owners by ascending share weight, with the number of shares each has to place."""

    owner: Ints
    weight: Floats
    count: Ints  # type: ignore[assignment]


class Block(NamedTuple):
    """Bins, and shares that sum to their need. The seed is the block's own, so any worker solves it alike."""

    bins: Bins
    shares: Shares
    seed: int

    def copy(self) -> "Block":
        """Arrays from another process are read-only, and numba would compile every kernel again for them."""
        return Block(Bins._make(map(np.copy, self.bins)), Shares._make(map(np.copy, self.shares)), self.seed)


class SearchLimits(NamedTuple):
    leaf_bins: int  # blocks are split until they hold no more bins than this
    steps_per_bin: int  # the search budget; counted, not timed, to keep runs repeatable
    give_up_at: float  # stop once a bin is left this many slacks from its need
    split_by_size: bool = False  # into small and large bins; a checkpoint knows it by its teleport vector


class Packed(NamedTuple):
    """Edges as ``source << 32 | target``, and the worst bin's distance from its need, in slacks."""

    keys: Ints
    worst: float


def combine(parts: Sequence[Packed]) -> Packed:
    keys = np.concatenate([np.empty(0, np.int64), *(part.keys for part in parts)])
    return Packed(keys, max((part.worst for part in parts), default=0.0))


def join(parts: Sequence[Ints]) -> Edges:
    """All edges, sorted by source, then target, so that the order does not depend on who solved what."""
    return sorted_edges(np.concatenate(parts))
