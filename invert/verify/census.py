"""Measure a stream of edges in one pass: counts, the degrees of a stretch of vertices, and a sample of the edges."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from invert.model.arrays import Flags, Ints
from invert.model.graph import Edges

_MULTIPLIERS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)  # SplitMix64's
_ROOM_IN_SAMPLE = 4  # times the size asked for, which only a graph of far more edges than expected fills


class Census:
    """The sample goes by a hash of an edge's ends, so it has every copy of an edge or none, in any order of edges.

    A graph of ``expected_edges`` gives about ``sample_size`` of them. ``degrees`` has a row for out and one for in,
    which are overwritten with the degrees of the vertices from ``first`` on.
    """

    def __init__(self, vertices: int, first: int, degrees: Ints, expected_edges: int, sample_size: int) -> None:
        self._vertices, self._stretch = vertices, range(first, min(first + degrees.shape[1], vertices))
        self._highest_hash = np.uint64(min(2**64 * sample_size // expected_edges, 2**64 - 1))
        self._room, self._sampled = _ROOM_IN_SAMPLE * sample_size, list[Edges]()
        self._degrees = degrees
        degrees.fill(0)
        self.edges = self.self_loops = self.strays = 0
        self.first_stray: tuple[int, int] | None = None  # an edge with an end that is no vertex

    def add(self, edges: Edges) -> None:
        self.edges += len(edges.sources)
        self.self_loops += int(np.count_nonzero(edges.sources == edges.targets))
        inside = _within(edges.sources, range(self._vertices)) & _within(edges.targets, range(self._vertices))
        if not inside.all():
            at = int(inside.argmin())
            self.first_stray = self.first_stray or (int(edges.sources[at]), int(edges.targets[at]))
            self.strays += int(np.count_nonzero(~inside))
            edges = edges.take(inside)
        for degrees, ends in zip(self._degrees, edges[:2], strict=True):
            if len(self._stretch) < self._vertices:
                ends = ends[_within(ends, self._stretch)] - self._stretch.start
            np.add.at(degrees, ends, 1)
        if self._room > 0:
            self._sampled.append(edges.take(_hashes(edges) <= self._highest_hash))
            self._room -= len(self._sampled[-1].sources)

    def sample(self) -> tuple[Edges, Flags]:
        """Return the sampled edges, sorted and with weights, and which of them repeat the one before."""
        none = np.empty(0, np.int64)
        sources = np.concatenate([none, *(edges.sources for edges in self._sampled)])
        targets = np.concatenate([none, *(edges.targets for edges in self._sampled)])
        weights = (np.ones(len(each.sources)) if each.weights is None else each.weights for each in self._sampled)
        sample = Edges(sources, targets, np.concatenate([np.empty(0), *weights])).take(np.lexsort((targets, sources)))
        return sample, (np.diff(sample.sources, prepend=-1) == 0) & (np.diff(sample.targets, prepend=-1) == 0)


def both_ways(blocks: Iterable[Edges]) -> Iterator[Edges]:
    """Yield each edge and, unless it is a loop, its reverse."""
    for sources, targets, weights in blocks:
        yield Edges(sources, targets, weights)
        yield Edges(targets, sources, weights).take(sources != targets)


def _within(vertices: Ints, stretch: range) -> Flags:
    return (vertices >= stretch.start) & (vertices < stretch.stop)


def _hashes(edges: Edges) -> NDArray[np.uint64]:
    mixed = edges.sources.view(np.uint64) * _MULTIPLIERS[0]
    mixed ^= mixed >> np.uint64(32)
    mixed += edges.targets.view(np.uint64)
    mixed *= _MULTIPLIERS[1]
    return mixed
