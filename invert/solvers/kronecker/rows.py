"""A star product's edges once each, from the lower id to the higher, sorted by source and then target."""

from collections.abc import Iterator

import numpy as np

from invert.model.arrays import Ints
from invert.model.graph import Edges
from invert.solvers.kronecker.scramble import Scramble
from invert.solvers.kronecker.stars import StarProduct

_AT_ONCE = 1 << 15


def sorted_edges(graph: StarProduct, scramble: Scramble | None) -> Iterator[Edges]:
    """Memory is constant, except that a scrambled vertex's neighbours are held together to be sorted."""
    for first in range(0, graph.vertices, _AT_ONCE):
        rows = _Rows(graph, np.arange(first, min(first + _AT_ONCE, graph.vertices)), scramble)
        start = 0
        while start < rows.ends[-1]:
            stop = rows.ends[min(int(np.searchsorted(rows.ends, start + _AT_ONCE)), len(rows.ends) - 1)]
            pieces = (rows.upward(np.arange(at, min(at + _AT_ONCE, stop))) for at in range(start, stop, _AT_ONCE))
            yield from pieces if scramble is None else [_sorted(list(pieces))]
            start = stop


class _Rows:
    """Some rows of the adjacency matrix, with their entries numbered from 0."""

    def __init__(self, graph: StarProduct, ids: Ints, scramble: Scramble | None) -> None:
        self._ids, self._scramble = ids, scramble
        self._stars = [
            (star, worth, star.first_edges(digits), star.degrees.astype(np.int64)[star.kinds(digits)])
            for star, worth, digits in graph.digits(ids if scramble is None else scramble.inverse().apply(ids))
        ]
        lengths = np.prod([degrees for *_, degrees in self._stars], axis=0)
        self.ends = np.cumsum(lengths)
        self._starts = self.ends - lengths

    def upward(self, entries: Ints) -> Edges:
        rows = np.searchsorted(self.ends, entries, side="right")
        ranks, targets = entries - self._starts[rows], np.zeros_like(entries)
        for star, worth, first_edges, degrees in self._stars:
            ranks, rank = np.divmod(ranks, degrees[rows])
            targets += worth * star.take(first_edges[rows] + rank).targets
        sources, targets = self._ids[rows], targets if self._scramble is None else self._scramble.apply(targets)
        upward = sources < targets
        return Edges(sources[upward], targets[upward])


def _sorted(pieces: list[Edges]) -> Edges:
    sources, targets = (np.concatenate(ends) for ends in zip(*(piece[:2] for piece in pieces), strict=True))
    return Edges(sources, targets[np.lexsort((targets, sources))])
