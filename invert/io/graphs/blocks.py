"""Cut edges into pieces that are small enough to convert at once."""

from collections.abc import Iterator

from invert.model.arrays import Flags, Ints
from invert.model.graph import Edges


def slices(edges: Edges, size: int) -> Iterator[Edges]:
    """Yield the edges in pieces of at most ``size``."""
    for start in range(0, len(edges.sources), size):
        yield part(edges, slice(start, start + size))


def part(edges: Edges, span: slice | Flags | Ints) -> Edges:
    weights = None if edges.weights is None else edges.weights[span]
    return Edges(edges.sources[span], edges.targets[span], weights)
