"""Put the edges of blocks in an order that does not depend on who solved what."""

from collections.abc import Sequence

import numpy as np

from invert.model.arrays import Ints
from invert.model.graph import Edges, edges_from_keys


def join(parts: Sequence[Ints]) -> Edges:
    """All edges, sorted by source, then target."""
    return edges_from_keys(np.concatenate(parts))


def by_target(keys: Ints) -> Edges:
    """One block's edges, sorted by target, then source."""
    targets, sources, _ = edges_from_keys(keys << 32 | keys >> 32)
    return Edges(sources, targets)
