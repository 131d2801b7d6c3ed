"""Exact answers at any vertices of a star product, each from the vertex's digits alone."""

from collections.abc import Callable
from functools import cache

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kronecker.stars import Star, StarProduct, Wholes

UNREACHABLE = -1
_LONGEST_PATH = 4  # in any star with a loop, a walk of four steps joins any two vertices


def by_symmetry(graph: StarProduct, answer: Callable[[Wholes], Wholes], vertices: Wholes) -> Wholes:
    """Work ``answer`` out once for each set of vertices that differ only in which unlooped leaves they name."""
    models = np.zeros_like(vertices)
    for star, worth, digits in graph.digits(vertices):
        model = np.minimum(digits, 1)
        models += worth * (np.where(digits == star.leaves, digits, model) if star.loops == "leaf" else model)
    distinct = np.unique(models)
    answers: Wholes = answer(distinct)[np.searchsorted(distinct, models)]
    return answers


def degrees(graph: StarProduct, vertices: Wholes) -> Wholes:
    found = _product(graph, vertices, lambda star: star.degrees) - _is_looped(graph, vertices)
    return _narrowed(found, graph.vertices)


def triangles(graph: StarProduct, vertices: Wholes) -> Wholes:
    # Half the closed walks of three steps. A neighbour of the loop loses one, and its vertex 2 * degree - 1.
    walks = _product(graph, vertices, lambda star: star.closed_walks)
    if graph.looped:
        walks -= _product(graph, vertices, lambda star: np.minimum(star.neighbours[:, star.looped_kind], 1))
        walks -= _is_looped(graph, vertices) * 2 * (graph.looped_degree - 1)
    return _narrowed(walks // 2, graph.triangles)


def clustering(graph: StarProduct, vertices: Wholes) -> Floats:
    """The share of pairs of neighbours that are joined; 0 with fewer than two neighbours."""
    degree = degrees(graph, vertices).astype(float)
    shares: Floats = 2 * triangles(graph, vertices).astype(float) / np.maximum(degree * (degree - 1), 1)
    return shares


def components(graph: StarProduct, vertices: Wholes) -> Wholes:
    """Components count from 0 in the order of their first vertices."""
    if graph.looped:
        return np.zeros(len(vertices), np.int64)
    # A step swaps centre and leaf in every star, so it keeps which stars differ from the first.
    *others, first = [digits > 0 for _, _, digits in graph.digits(vertices)]
    labels = np.zeros(len(vertices), object)
    for place, on_leaf in enumerate(others):
        labels += (on_leaf != first).astype(object) * (1 << place)
    return _narrowed(labels, graph.components)


def distances(graph: StarProduct, source: Wholes, vertices: Wholes) -> Ints:
    """The fewest steps in which every star at once has a walk from the digit of ``source[0]`` to the vertex's."""
    lengths = np.full(len(vertices), -1, np.int8)
    for (star, _, start), (_, _, digits) in zip(graph.digits(source), graph.digits(vertices), strict=True):
        by_kind = _walk_lengths(star.loops)[star.kinds(start)[0]]
        lengths &= by_kind[star.kinds(digits)] | (digits == start[0])
    found = np.full(len(vertices), UNREACHABLE)
    for length in range(_LONGEST_PATH, -1, -1):
        found[(lengths >> length) & 1 == 1] = length
    return found


def _narrowed(values: Wholes, largest: int) -> Wholes:
    """Return int64 if every answer of this sort fits, so that the type does not depend on the vertices asked for."""
    return values.astype(np.int64) if largest < 2**63 else values


@cache
def _walk_lengths(loops: str) -> Ints:
    """Bit t of entry (a, b) says that a walk of t > 0 steps leads from kind a to kind b, in a star of any size."""
    step = Star(2, loops).neighbours
    walks = [np.linalg.matrix_power(step, length) > 0 for length in range(1, _LONGEST_PATH + 1)]
    bits: Ints = np.sum([exists << length for length, exists in enumerate(walks, 1)], axis=0, dtype=np.int8)
    return bits


def _product(graph: StarProduct, vertices: Wholes, by_kind: Callable[[Star], Wholes]) -> Wholes:
    product = np.ones(len(vertices), object)
    for star, _, digits in graph.digits(vertices):
        product *= by_kind(star)[star.kinds(digits)]
    return product


def _is_looped(graph: StarProduct, vertices: Wholes) -> Wholes:
    flags: Wholes = ((vertices == graph.looped_vertex) & graph.looped).astype(object)
    return flags
