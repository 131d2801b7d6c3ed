"""Known answers at any vertices of a star product, each from the vertex's digits alone.

A walk in a Kronecker product is a walk in every factor at once. So whatever counts walks is a product over the
digits, with a correction for the one loop that is removed. Vertices here are unscrambled.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.model.problem import PageRank
from invert.solvers.kronecker.digits import Integers, integer_type, narrowed
from invert.solvers.kronecker.stars import Star, StarProduct

UNREACHABLE = -1
_LONGEST_PATH = 4  # in any star with a loop, a walk of four steps joins any two vertices
_ROUNDING = 1e-17  # a relative error that no double shows
_TERMS_AT_ONCE = 1 << 18  # vertices times terms of the series, which bounds the memory


def by_symmetry(graph: StarProduct, answer: Callable[[Integers], Integers], vertices: Integers) -> Integers:
    """Work ``answer`` out once for each set of vertices that differ only in which unlooped leaves they name."""
    representatives = np.zeros_like(vertices)
    for star, place_value, digits in graph.digits(vertices):
        lowest_alike = np.minimum(digits, 1)
        if star.loops == "leaf":
            lowest_alike = np.where(digits == star.leaves, digits, lowest_alike)
        representatives += place_value * lowest_alike
    distinct = np.unique(representatives)
    answers: Integers = answer(distinct)[np.searchsorted(distinct, representatives)]
    return answers


def degrees(graph: StarProduct, vertices: Integers) -> Integers:
    found = _product(graph, vertices, lambda star: star.degrees) - _is_looped(graph, vertices)
    return narrowed(found, graph.vertices)


def triangles(graph: StarProduct, vertices: Integers) -> Integers:
    # Half the closed walks of three steps. A neighbour of the loop loses one, and its vertex 2 * degree - 1.
    walks = _product(graph, vertices, lambda star: star.closed_walks)
    if graph.looped:
        walks -= _product(graph, vertices, lambda star: np.minimum(star.neighbours[:, star.looped_kind], 1))
        walks -= _is_looped(graph, vertices) * 2 * (graph.looped_degree - 1)
    return narrowed(walks // 2, graph.triangles)


def clustering(graph: StarProduct, vertices: Integers) -> Floats:
    """The fraction of pairs of neighbours that are joined; 0 with fewer than two neighbours."""
    degree = degrees(graph, vertices).astype(float)
    fractions: Floats = 2 * triangles(graph, vertices).astype(float) / np.maximum(degree * (degree - 1), 1)
    return fractions


def components(graph: StarProduct, vertices: Integers) -> Integers:
    """Components count from 0 in the order of their first vertices."""
    if graph.looped:
        return np.zeros(len(vertices), np.int64)
    # A step swaps centre and leaf in every star, so it keeps which stars differ from the first.
    *others, first = [digits > 0 for _, _, digits in graph.digits(vertices)]
    labels = np.zeros(len(vertices), object)
    for place, on_leaf in enumerate(others):
        labels += (on_leaf != first).astype(object) * (1 << place)
    return narrowed(labels, graph.components)


def distances(graph: StarProduct, source: Integers, vertices: Integers) -> Ints:
    """The fewest steps in which every star at once has a walk from the digit of ``source[0]`` to the vertex's."""
    lengths = np.full(len(vertices), -1, np.int8)  # bit t: every star so far has a walk of t steps
    for (star, _, start), (_, _, digits) in zip(graph.digits(source), graph.digits(vertices), strict=True):
        by_kind = _walk_lengths(star.loops)[star.kinds(start)[0]]
        lengths &= by_kind[star.kinds(digits)] | (digits == start[0])
    found = np.full(len(vertices), UNREACHABLE)
    for length in range(_LONGEST_PATH, -1, -1):
        found[(lengths >> length) & 1 == 1] = length
    return found


def are_joined(graph: StarProduct, sources: Integers, targets: Integers) -> Flags:
    joined: Flags = sources != targets
    for (star, _, one), (_, _, other) in zip(graph.digits(sources), graph.digits(targets), strict=True):
        joined &= ((one == 0) != (other == 0)) | (star.has_loop(one) & star.has_loop(other))
    return joined


def edge_triangles(graph: StarProduct, sources: Integers, targets: Integers) -> Integers:
    """The walks of two steps between the ends of each edge, less those that would use the loop."""
    walks: Integers = np.ones(len(sources), integer_type(graph.vertices))
    for (star, _, one), (_, _, other) in zip(graph.digits(sources), graph.digits(targets), strict=True):
        # The ends of a loop share all its neighbours, and those of a spoke only an end that has a loop.
        shared = np.where(one == other, star.degrees[star.looped_kind], star.has_loop(one) | star.has_loop(other))
        walks *= shared.astype(walks.dtype)
    if graph.looped:
        walks[(sources == graph.looped_vertex) | (targets == graph.looped_vertex)] -= 1
    return walks


@cache
def _walk_lengths(loops: str) -> Ints:
    """Bit t of entry (a, b) says that a walk of t > 0 steps leads from kind a to kind b, in a star of any size."""
    step = Star(2, loops).neighbours
    walks = [np.linalg.matrix_power(step, length) > 0 for length in range(1, _LONGEST_PATH + 1)]
    bits: Ints = np.sum([exists << length for length, exists in enumerate(walks, 1)], axis=0, dtype=np.int8)
    return bits


def _product(graph: StarProduct, vertices: Integers, by_kind: Callable[[Star], Integers]) -> Integers:
    product = np.ones(len(vertices), object)
    for star, _, digits in graph.digits(vertices):
        product *= by_kind(star)[star.kinds(digits)]
    return product


def _is_looped(graph: StarProduct, vertices: Integers) -> Integers:
    flags: Integers = ((vertices == graph.looped_vertex) & graph.looped).astype(object)
    return flags


def steps_to_converge(vertices: int, damping: float) -> int:
    """The terms after which the rest is below rounding. No entry of P^t 1 is above the number of vertices."""
    return math.ceil(math.log(_ROUNDING * PageRank(damping).restart / vertices) / math.log(damping))


class PageRankSeries:
    """PageRank after ``steps`` from the uniform start, or with None its limit, which needs a damping under 1.

    PageRank does not factor over a product, but each term of its Neumann series does: P^t 1 is the product of the
    stars' own. Removing the loop at vertex e, of degree D, turns P into M = P + (P e - e) e' / (D - 1). So,
    converged or not, there are coefficients a and b with

        n * PageRank = sum over t of  a[t] * P^t 1  +  b[t] * P^t e
    """

    def __init__(self, graph: StarProduct, damping: float, steps: int | None) -> None:
        self._graph = graph
        terms = 1 + (steps_to_converge(graph.vertices, damping) if steps is None else steps)
        self._from_all = {star: _walk(star, np.ones(3), terms) for star in graph.stars}
        self._a = PageRank(damping).restart * damping ** np.arange(terms, dtype=float)
        if steps is not None:
            self._a[-1] = damping**steps
        if graph.looped:
            self._from_loop = {star: _walk(star, np.eye(3)[star.looped_kind], terms) for star in graph.stars}
            self._b = self._limit_of_b(damping) if steps is None else self._b_by_steps()

    def __call__(self, vertices: Integers) -> Floats:
        scores, size = np.empty(len(vertices)), max(1, _TERMS_AT_ONCE // len(self._a))
        for start in range(0, len(vertices), size):
            some = vertices[start : start + size]
            terms = self._at(self._from_all, some) * self._a
            if self._graph.looped:
                terms += self._at(self._from_loop, some) * self._b
            scores[start : start + size] = terms.sum(axis=1)  # unlike BLAS, this rounds alike in any batch
        return scores / float(self._graph.vertices)

    def _at(self, walks: dict[Star, Floats], vertices: Integers) -> Floats:
        product = np.ones((len(vertices), len(self._a)))
        for star, _, digits in self._graph.digits(vertices):
            product *= walks[star][star.kinds(digits)]
        return product

    def _at_loop(self) -> tuple[Floats, Floats]:
        looped = np.array([self._graph.looped_vertex], object)
        return self._at(self._from_all, looped)[0], self._at(self._from_loop, looped)[0]

    def _limit_of_b(self, damping: float) -> Floats:
        # Sherman-Morrison: x = R 1 + x[e] * d / (D - 1) * R (P e - e), with R the sum of d^t P^t.
        arriving, returning = self._at_loop()
        shape = np.append(-1, self._a[:-1]) * damping / float(self._graph.looped_degree - 1)
        b: Floats = shape * (self._a * arriving).sum() / (1 - (shape * returning).sum())
        return b

    def _b_by_steps(self) -> Floats:
        # M^t 1 = P^t 1 + sum over s < t of c[s] * P^(t-1-s) (P e - e), with c[s] = (M^s 1)[e] / (D - 1).
        arriving, returning = self._at_loop()
        change, steps, others = np.diff(returning), len(self._a) - 1, float(self._graph.looped_degree - 1)
        c = np.zeros(steps + 1)
        for t in range(steps):
            c[t] = (arriving[t] + (c[:t] * change[:t][::-1]).sum()) / others
        by_age = [(c[: steps - age] * self._a[age + 1 :]).sum() for age in range(steps)]
        return -np.diff([0.0, *by_age, 0.0])


def _walk(star: Star, start: Floats, terms: int) -> Floats:
    """Return P^t start in column t, by kind of vertex."""
    power, columns = (star.neighbours / star.degrees).astype(float), start[:, None]
    while columns.shape[1] < terms:
        columns, power = np.hstack([columns, _times(power, columns)]), _times(power, power)
    return np.ascontiguousarray(columns[:, :terms])


def _times(left: Floats, right: Floats) -> Floats:
    """A matrix product that rounds alike on every machine, so that reference files have one checksum."""
    product: Floats = (left[:, :, None] * right).sum(axis=1)
    return product
