"""Damped PageRank at any vertices of a star product.

PageRank does not factor over a product, but each step of the walk does: P^t 1 is the product of the stars' own.
Removing the loop at vertex e, of degree D, turns P into M = P + (P e - e) e' / (D - 1). So, converged or not,

    n * PageRank = sum over t of  a[t] * P^t 1  +  b[t] * P^t e

and this module finds a and b.
"""

import math

import numpy as np

from invert.model.arrays import Floats
from invert.solvers.kronecker.stars import Star, StarProduct, Wholes

_ROUNDING = 1e-17
_TERMS_AT_ONCE = 1 << 18


def steps_to_converge(graph: StarProduct, damping: float) -> int:
    """The terms after which the rest is below rounding. No entry of P^t 1 is above the number of vertices."""
    return math.ceil(math.log(_ROUNDING * (1 - damping) / graph.vertices) / math.log(damping))


class PageRank:
    """``steps`` from the uniform start, or with None the limit, which needs a damping under 1. Scores sum to 1."""

    def __init__(self, graph: StarProduct, damping: float, steps: int | None) -> None:
        self._graph = graph
        terms = 1 + (steps_to_converge(graph, damping) if steps is None else steps)
        self._from_all = {star: _walk(star, np.ones(3), terms) for star in graph.stars}
        self._a = (1 - damping) * damping ** np.arange(terms, dtype=float)
        if steps is not None:
            self._a[-1] = damping**steps
        if graph.looped:
            self._from_loop = {star: _walk(star, np.eye(3)[star.looped_kind], terms) for star in graph.stars}
            self._b = self._limit_of_b(damping) if steps is None else self._b_by_steps()

    def __call__(self, vertices: Wholes) -> Floats:
        scores, size = np.empty(len(vertices)), max(1, _TERMS_AT_ONCE // len(self._a))
        for start in range(0, len(vertices), size):
            some = vertices[start : start + size]
            terms = self._at(self._from_all, some) * self._a
            if self._graph.looped:
                terms += self._at(self._from_loop, some) * self._b
            scores[start : start + size] = terms.sum(axis=1)  # unlike BLAS, this rounds alike in any batch
        return scores / float(self._graph.vertices)

    def _at(self, walks: dict[Star, Floats], vertices: Wholes) -> Floats:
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
