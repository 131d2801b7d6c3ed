"""Collect the edges of all blocks in one order that does not depend on who solved what."""

from collections.abc import Sequence

import numpy as np

from invert.model.graph import Edges
from invert.packing.block import Packed, combine


def join(parts: Sequence[Packed]) -> Edges:
    """Return the edges sorted by source, then target."""
    keys = combine(parts).keys
    keys.sort()
    targets = keys.astype(np.int32)
    keys >>= 32
    return Edges(keys.astype(np.int32), targets)
