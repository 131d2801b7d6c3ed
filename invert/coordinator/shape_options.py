"""What the user may say of a graph's shape, and the presets that stand for several such words."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

from invert.model import options


class Preset(NamedTuple):
    """The last two are in units of the square root of the node count."""

    reciprocity: float
    clustering: float
    mixing: float
    communities: float
    max_degree: float

    def figures(self, node_count: int) -> dict[str, float]:
        root = math.sqrt(node_count)
        communities, max_degree = max(2, round(self.communities * root)), round(self.max_degree * root)
        return self._replace(communities=communities, max_degree=min(max_degree, node_count - 1))._asdict()


# Medians over public graphs. docs/shape.md lists them, and `python -m bench.presets` measures them again.
PRESETS = {
    "social": Preset(reciprocity=0.24, clustering=0.32, mixing=0.28, communities=0.11, max_degree=7.3),
    "web": Preset(reciprocity=0.25, clustering=0.45, mixing=0.003, communities=0.18, max_degree=4.8),
}


class ShapeOptions(NamedTuple):
    """Each has a flag of the same name, which `invert.solve` describes."""

    match: str | Collection[str] | None = None
    shape: str | None = None
    reciprocity: float | None = None
    clustering: float | None = None
    communities: int | None = None
    mixing: float | None = None
    max_degree: int | None = None
    undirected: bool = False

    @property
    def flags(self) -> list[str]:
        """The flags that were given."""
        return list(options.given_by_flag(self._asdict()))

    def checked(self) -> ShapeOptions:
        """Refuse what is wrong whatever the scores are."""
        if self.match is not None and not options.is_listing(self.match):
            raise options.refusal("--match", '"all" or the names of some columns', self.match)
        if self.shape is not None:
            options.one_of("--shape", self.shape, tuple(PRESETS))
        return self._replace(
            reciprocity=_fraction("--reciprocity", self.reciprocity),
            clustering=_fraction("--clustering", self.clustering),
            mixing=_fraction("--mixing", self.mixing),
            communities=_count("--communities", self.communities),
            max_degree=_count("--max-degree", self.max_degree),
            undirected=options.switch("--undirected", self.undirected),
        )


def _fraction(flag: str, value: object) -> float | None:
    if value is None:
        return None
    if not (options.is_real(value) and 0 <= value <= 1):
        raise options.refusal(flag, "a number from 0 to 1, such as 0.3", value)
    return float(value)


def _count(flag: str, value: object) -> int | None:
    return None if value is None else options.whole_number(flag, value, 1)
