"""What a written graph measured, against what its design predicts."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """What `Design.compare` found. Each pair is the predicted figure, then the measured one.

    Attributes
    ----------
    counts : mapping of str to (int, int)
        ``edges``, ``self_loops``, ``sampled_edges_right``, ``vertices_with_edges``, ``degrees_right`` and more.
    degrees : mapping of str to (dict, dict)
        The number of vertices of each ``degree``, or if directed of each ``out_degree`` and ``in_degree``.
    faults : tuple of str
        Each difference in words, with an example.
    notes : tuple of str
        What was decided in reading the graph, or left unmeasured.
    """

    counts: Mapping[str, tuple[int, int]]
    degrees: Mapping[str, tuple[dict[int, int], dict[int, int]]] = field(repr=False)
    faults: tuple[str, ...]
    notes: tuple[str, ...] = field(repr=False)

    @property
    def passed(self) -> bool:
        """Whether every measured figure is the predicted one."""
        return not self.faults
