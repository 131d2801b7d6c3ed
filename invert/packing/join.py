"""Collect the edges of all blocks in one order that does not depend on who solved what."""

from collections.abc import Sequence

import numpy as np

from invert.model.arrays import Ints
from invert.model.graph import Edges


def join(parts: Sequence[Ints]) -> Edges:
    """Return the edges sorted by source, then target."""
    keys = np.concatenate(parts)
    keys.sort()
    targets = keys.astype(np.int32)
    keys >>= 32
    return Edges(keys.astype(np.int32), targets)
