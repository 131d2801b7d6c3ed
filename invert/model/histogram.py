"""How many nodes have a score in each of some ranges."""

from dataclasses import dataclass

from invert.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Histogram:
    """Bins that ascend, do not overlap and are not empty. The last may have an infinite high edge."""

    low: Floats
    high: Floats
    count: Ints
    source: str
    notes: tuple[str, ...]
