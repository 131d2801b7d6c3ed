"""Products of stars, after Kepner et al., "Design, Generation, and Validation of Extreme Scale Power-Law Graphs".

Vertices count in `numpy.kron` order, so a vertex is a row of digits, one for each star. If every star has a
self-loop, the product has exactly one, and that one is removed. All counts are exact Python integers.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from math import prod, sqrt
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.model.graph import Edges
from invert.solvers.kronecker.digits import Integers, digits_of

# The vertices of a star are of three kinds, and those of one kind cannot be told apart.
CENTRE, PLAIN, LAST = range(3)
MOST_DEGREES = 1 << 21  # each star can double the distinct degrees, so listing them must stop somewhere
_MOST_EIGENVALUES = 1 << 15  # with more, the top ones are so large that the small ones pull on them as if they were 0
_BISECTIONS = 60  # of an interval of length 1
_ZERO_EIGENVALUE = 1e-15  # nearer to 0 than bisection can tell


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
    def neighbours(self) -> Integers:
        """Entry (a, b) is how many neighbours of kind b a vertex of kind a has."""
        on_centre, on_leaf = int(self.loops == "center"), int(self.loops == "leaf")
        return np.array([[on_centre, self.leaves - 1, 1], [1, 0, 0], [1, 0, on_leaf]], object)

    @property
    def degrees(self) -> Integers:
        degrees: Integers = self.neighbours.sum(axis=1)
        return degrees

    @property
    def closed_walks(self) -> Integers:
        """The walks of three steps from a vertex of each kind back to itself."""
        cubed = np.linalg.matrix_power(self.neighbours, 3)
        return np.array([cubed[CENTRE, CENTRE], self.neighbours[CENTRE, CENTRE], cubed[LAST, LAST]], object)

    def kinds(self, digits: Integers) -> Ints:
        kinds: Ints = (digits > 0).astype(np.intp) + (digits == self.leaves)
        return kinds

    def take(self, indices: Ints) -> Edges:
        """Return the edges at these places in the order by source, then target."""
        leaves, place = self.leaves, indices + (self.loops != "center")
        sources = np.clip(place - leaves, 0, leaves)
        return Edges(sources, np.where(place <= leaves, place, (place > 2 * leaves) * leaves))

    def rows(self, digits: Ints) -> tuple[Ints, Ints]:
        """Return where each vertex's edges start in that order, and how many it has."""
        starts = np.where(digits == 0, 0, self.degrees[CENTRE] + digits - 1)
        return starts, self.degrees.astype(np.int64)[self.kinds(digits)]

    def has_loop(self, digits: Integers) -> Flags:
        found: Flags = (self.kinds(digits) == self.looped_kind) & (self.loops != "none")
        return found


@dataclass(frozen=True)
class StarProduct:
    stars: tuple[Star, ...]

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
        through_loop = 3 * self.looped_degree - 2 if self.looped else 0
        return int(walks - through_loop) // 6

    @property
    def components(self) -> int:
        # Each further bipartite factor doubles them (Weichsel).
        return 1 if self.looped else 1 << (len(self.stars) - 1)

    def digits(self, vertices: Integers) -> Iterator[tuple[Star, int, Integers]]:
        return digits_of(self.stars, vertices)

    def degree_distribution(self, direction: str = "out") -> dict[int, int] | None:
        """Return how many vertices have each degree, the same either way, or None if there are too many to list."""
        counts = Counter({1: 1})
        for star in self.stars:
            before, counts = counts, Counter()
            for factor, size in zip(star.degrees, star.sizes, strict=True):
                if size:
                    for degree, count in before.items():
                        counts[degree * factor] += count * size
            if len(counts) > MOST_DEGREES:
                return None
        if self.looped:
            counts[self.looped_degree] -= 1
            counts[self.looped_degree - 1] += 1
        return {degree: counts[degree] for degree in sorted(counts) if counts[degree]}


def top_eigenvalues(graph: StarProduct, count: int) -> list[float]:
    """Return the adjacency matrix's ``count`` largest eigenvalues, largest first and with repeats.

    Those of a product are the products of its factors'. Removing the loop at vertex e subtracts e e', which moves
    each down to the next root of the secular equation

        1 + sum(w[i] / (x - value[i])) = 0,   where w[i] is the square of eigenvector i at e.
    """
    count = min(count, graph.vertices)
    if not graph.looped:
        # Each component is a complete bipartite graph, whose only eigenvalues but 0 are top and -top.
        top, each = sqrt(prod(star.leaves for star in graph.stars)), graph.components
        return [top if at < each else -top if at >= graph.vertices - each else 0.0 for at in range(count)]
    values, weights = _product_spectrum(graph, count)
    lows = np.maximum(np.append(values[1:], -np.inf), values - 1)
    roots = [_secular_root(values, weights, lows[at], values[at]) for at in range(count)]
    return [0.0 if abs(root) < _ZERO_EIGENVALUE else root for root in roots]


def _product_spectrum(graph: StarProduct, zeros: int) -> tuple[Floats, Floats]:
    values: Floats = np.ones(1)
    weights: Floats = np.ones(1)
    dropped = 0.0
    for star in graph.stars:
        star_values, star_weights = _star_spectrum(star)
        values, weights = np.outer(values, star_values).ravel(), np.outer(weights, star_weights).ravel()
        kept, small = np.split(np.argsort(-np.abs(values)), [_MOST_EIGENVALUES])
        dropped += weights[small].sum()
        values, weights = values[kept], weights[kept]
    if zeros := min(zeros, graph.vertices - len(values)):
        values = np.append(values, np.zeros(zeros))
        weights = np.append(weights, np.full(zeros, dropped / zeros))
    order = np.argsort(-values)
    return values[order], weights[order]


def _star_spectrum(star: Star) -> tuple[Floats, Floats]:
    kinds = [kind for kind, size in enumerate(star.sizes) if size]
    counts = star.neighbours[np.ix_(kinds, kinds)].astype(float)
    values, vectors = np.linalg.eigh(np.sqrt(counts * counts.T))
    return values, vectors[kinds.index(star.looped_kind)] ** 2


def _secular_root(values: Floats, weights: Floats, low: float, high: float) -> float:
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if not low < middle < high:
            break
        low, high = (middle, high) if 1 + (weights / (middle - values)).sum() > 0 else (low, middle)
    return float(high)
