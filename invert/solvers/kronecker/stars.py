"""Products of stars, after Kepner et al., "Design, Generation, and Validation of Extreme Scale Power-Law Graphs".

Vertices count in `numpy.kron` order, so a vertex is a row of digits, one for each star. If every star has a
self-loop, the product has exactly one, and that one is removed. All counts are exact Python integers.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import gcd, prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from invert.model.arrays import Ints
from invert.model.graph import Edges

# The vertices of a star are of three kinds, and those of one kind cannot be told apart.
CENTRE, PLAIN, LAST = range(3)
MOST_DEGREES = 1 << 21
# int64, or Python integers where that is too narrow.
Wholes = NDArray[Any]


class Star(NamedTuple):
    """Vertex 0 is the centre. ``loops`` puts a self-loop there, on the last leaf, or nowhere."""

    leaves: int
    loops: str

    @property
    def node_count(self) -> int:
        return self.leaves + 1

    @property
    def edge_count(self) -> int:
        return 2 * self.leaves + (self.loops != "none")

    @property
    def looped_kind(self) -> int:
        return CENTRE if self.loops == "center" else LAST

    @property
    def sizes(self) -> tuple[int, int, int]:
        """How many vertices there are of each kind."""
        return 1, self.leaves - 1, 1

    @property
    def neighbours(self) -> Wholes:
        """Entry (a, b) is how many neighbours of kind b a vertex of kind a has."""
        on_centre, on_leaf = int(self.loops == "center"), int(self.loops == "leaf")
        return np.array([[on_centre, self.leaves - 1, 1], [1, 0, 0], [1, 0, on_leaf]], object)

    @property
    def degrees(self) -> Wholes:
        degrees: Wholes = self.neighbours.sum(axis=1)
        return degrees

    @property
    def closed_walks(self) -> Wholes:
        """The walks of three steps from a vertex of each kind back to itself."""
        cubed = np.linalg.matrix_power(self.neighbours, 3)
        return np.array([cubed[CENTRE, CENTRE], self.neighbours[CENTRE, CENTRE], cubed[LAST, LAST]], object)

    def kinds(self, digits: Wholes) -> Ints:
        kinds: Ints = (digits > 0).astype(np.intp) + (digits == self.leaves)
        return kinds

    def take(self, indices: Ints) -> Edges:
        """Return the edges at these places in the order by source, then target."""
        leaves, place = self.leaves, indices + (self.loops != "center")
        sources = np.clip(place - leaves, 0, leaves)
        return Edges(sources, np.where(place <= leaves, place, (place > 2 * leaves) * leaves))

    def first_edges(self, digits: Ints) -> Ints:
        """Return where each vertex's edges start in that order."""
        return np.where(digits == 0, 0, self.degrees[CENTRE] + digits - 1)


@dataclass(frozen=True)
class StarProduct:
    stars: tuple[Star, ...]

    @classmethod
    def of(cls, leaves: Sequence[int], loops: str) -> "StarProduct":
        return cls(tuple(Star(count, loops) for count in leaves))

    @property
    def loops(self) -> str:
        return self.stars[0].loops

    @property
    def looped(self) -> bool:
        return self.loops != "none"

    @property
    def vertices(self) -> int:
        return prod(star.node_count for star in self.stars)

    @property
    def edges(self) -> int:
        return prod(star.edge_count for star in self.stars) - self.looped

    @property
    def looped_vertex(self) -> int:
        return 0 if self.loops == "center" else self.vertices - 1

    @property
    def looped_degree(self) -> int:
        """The degree of that vertex before it loses its loop."""
        return int(prod(star.degrees[star.looped_kind] for star in self.stars))

    @property
    def triangles(self) -> int:
        # trace(A^3) / 6, less the closed walks that use the loop.
        walks = prod(star.closed_walks @ np.array(star.sizes, object) for star in self.stars)
        return int(walks - self.looped * (3 * self.looped_degree - 2)) // 6

    @property
    def components(self) -> int:
        # Each further bipartite factor doubles them (Weichsel).
        return 1 if self.looped else 1 << (len(self.stars) - 1)

    def digits(self, vertices: Wholes) -> Iterator[tuple[Star, int, Wholes]]:
        """Yield each star, last first, with the worth of its digit and each vertex's digit."""
        worth = 1
        for star in reversed(self.stars):
            higher = vertices // star.node_count
            yield star, worth, vertices - higher * star.node_count
            vertices, worth = higher, worth * star.node_count

    def degree_distribution(self) -> dict[int, int] | None:
        """Return how many vertices have each degree, or None if there are too many degrees to list."""
        counts = Counter({1: 1})
        for star in self.stars:
            before, counts = counts, Counter()
            for factor, size in zip(star.degrees, star.sizes, strict=True):
                for degree, count in before.items() if size else ():
                    counts[degree * factor] += count * size
            if len(counts) > MOST_DEGREES:
                return None
        if self.looped:
            counts[self.looped_degree] -= 1
            counts[self.looped_degree - 1] += 1
        return {degree: counts[degree] for degree in sorted(counts) if counts[degree]}


def colliding_degree(leaves: Sequence[int]) -> int | None:
    """Return a number that is the product of two different choices of stars. The search is cut off when vast."""
    for group in _sharing_primes(leaves):
        products = {1}
        for count in group[: MOST_DEGREES.bit_length() - 2]:
            grown = {product * count for product in products}
            if both := grown & products:
                return min(both)
            products |= grown
    return None


def _sharing_primes(leaves: Sequence[int]) -> list[list[int]]:
    groups: list[list[int]] = []
    for count in leaves:
        if count > 1:  # a star of one leaf doubles every count alike
            joined = [other for group in groups if gcd(prod(group), count) > 1 for other in group]
            groups = [group for group in groups if group[0] not in joined] + [sorted([*joined, count])]
    return groups
