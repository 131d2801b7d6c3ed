"""A self-contained piece of the problem, and what solving one gives back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints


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


class Effort(NamedTuple):
    """How hard to work on a block."""

    leaf_bins: int  # blocks are split until they hold no more bins than this
    steps_per_bin: int  # the search budget; counted, not timed, to keep runs repeatable
    give_up_at: float  # stop once a bin is left this many slacks from its need


class Packed(NamedTuple):
    """Edges as ``source << 32 | target``, and the worst bin's distance from its need, in slacks."""

    keys: Ints
    worst: float


def combine(parts: Sequence[Packed]) -> Packed:
    keys = np.concatenate([np.empty(0, np.int64), *(part.keys for part in parts)])
    return Packed(keys, max((part.worst for part in parts), default=0.0))
