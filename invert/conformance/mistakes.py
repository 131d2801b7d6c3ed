"""The usual wrong answers to each task but PageRank, whose causes `invert.certify` finds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from invert.conformance.answers import components, hops, neighbour_pairs
from invert.conformance.ladder import Case
from invert.model.arrays import Floats, Ints
from invert.solvers.kronecker.answers import UNREACHABLE

_MOST_WEDGES = 3e7  # paths of two edges that a product of matrices may list
_MOST_EDGE_VISITS = 2e8  # in replaying a propagation of labels
_MOST_PLACES = 6  # as printf gives by default


class Mistake(NamedTuple):
    cause: str
    text: str
    values: Floats | Ints


def mistakes(task: str, case: Case, right: Floats | Ints, given: Floats | Ints) -> Iterator[Mistake]:
    """``given`` only suggests numbers, such as the step at which to stop."""
    if task == "components":
        yield from _of_components(case, len(np.unique(given)))
    elif task == "distance":
        yield from _of_distance(case.matrix(), right, int(np.nan_to_num(given).max()))
    elif task == "triangles":
        yield from _of_triangles(case.matrix(), right)
    else:
        yield from _of_clustering(case.matrix(), right)


def _of_components(case: Case, count: int) -> Iterator[Mistake]:
    yield Mistake("directed", "These are the strong components, not the weak.", components(case.matrix(), "strong"))
    sources, targets, _ = case.edges
    for side, (one, other) in {"forwards": (sources, targets), "backwards": (targets, sources)}.items():
        *_, (_, labels) = _propagated(one, other, len(case.ids), 1)
        yield Mistake("directed", f"The least label was passed along edges only {side}.", labels)
    for step, labels in _propagated(np.append(sources, targets), np.append(targets, sources), len(case.ids), count):
        yield Mistake("early-stop", f"The least label was passed on for only {step:,} rounds.", labels)


def _propagated(sources: Ints, targets: Ints, node_count: int, wanted: int) -> Iterator[tuple[int, Ints]]:
    """Yield the rounds that leave as many labels as ``wanted``, and the last."""
    labels, step = np.arange(node_count), 0
    while step * len(sources) < _MOST_EDGE_VISITS:
        if wanted > 1 and np.count_nonzero(np.bincount(labels)) == wanted:
            yield step, labels
        before, labels, step = labels, labels.copy(), step + 1
        np.minimum.at(labels, targets, before[sources])
        if np.array_equal(before, labels):
            break
    yield step, labels


def _of_distance(matrix: sp.csr_array, right: Floats | Ints, furthest: int) -> Iterator[Mistake]:
    reached = right != UNREACHABLE
    yield Mistake("undirected", "Each edge was followed in both directions.", hops(matrix + matrix.T))
    yield Mistake("reversed", "Each edge was followed backwards.", hops(matrix.T))
    yield Mistake("off-by-one", "The source was put at distance 1.", right + reached)
    for mark, name in ((0, "0"), (len(right), "the number of nodes"), (np.nan, "NaN or empty")):
        yield Mistake("undefined", f"Where there is no path the value is {name}.", np.where(reached, right, mark))
    yield Mistake("overflow", "Distances were kept in 8 bits.", np.where(reached, right % 256, right))
    stopped = np.where(right > furthest, UNREACHABLE, right)
    yield Mistake("early-stop", f"The search stopped after {furthest:,} steps.", stopped)


def _of_triangles(matrix: sp.csr_array, right: Floats | Ints) -> Iterator[Mistake]:
    for factor in (2, 3, 6):
        yield Mistake("scaled", f"Each triangle was counted {factor} times at each corner.", factor * right)
    if _has_too_many_wedges(both := matrix + matrix.T):
        return
    upward = sp.triu(both > 0).astype(float)
    yield Mistake("loops-or-repeats", "A mutual pair was counted as two edges.", _closed(both, both, both) / 2)
    yield Mistake("directed", "Only cycles were counted.", _closed(matrix, matrix, matrix.T))
    yield Mistake("directed", "Only edges between out-neighbours were counted.", _closed(matrix, matrix, matrix))
    yield Mistake("one-corner", "A triangle was counted only at its least id.", _closed(upward, upward, upward))


def _of_clustering(matrix: sp.csr_array, right: Floats | Ints) -> Iterator[Mistake]:
    pairs = neighbour_pairs(matrix)
    for mark, name in ((np.nan, "NaN or empty"), (1, "1"), (-1, "-1")):
        yield Mistake("undefined", f"With under two neighbours the value is {name}.", np.where(pairs, right, mark))
    for factor in (0.5, 2, 100):
        yield Mistake("scaled", f"Each coefficient is {factor:g} times the right one.", factor * right.astype(float))
    for places in range(_MOST_PLACES + 1):
        # Python rounds the decimal value as printing does, where numpy scales first.
        rounded = np.array([round(value, places) for value in right.tolist()])
        yield Mistake("rounded", f"The values were rounded to {places} decimal places.", rounded)
    both = matrix + matrix.T
    degree, mutual = both.sum(axis=1), (both > 1).sum(axis=1)
    text = "A mutual pair was counted as two neighbours."
    yield Mistake("loops-or-repeats", text, _ratio(2 * right * pairs, degree * (degree - 1)))
    if _has_too_many_wedges(both):
        return
    linked, out = (both > 0).astype(float), matrix.sum(axis=1)
    text = "Each direction between two neighbours was counted apart, as in Graphalytics."
    yield Mistake("directed", text, _ratio(_closed(linked, matrix, linked), 2 * pairs))
    text = "This is Fagiolo's coefficient, as NetworkX gives for a directed graph."
    yield Mistake("directed", text, _ratio(_closed(both, both, both) / 2, degree * (degree - 1) - 2 * mutual))
    yield Mistake("directed", "Only out-neighbours counted.", _ratio(_closed(matrix, matrix, matrix), out * (out - 1)))


def _has_too_many_wedges(symmetric: sp.csr_array) -> bool:
    return bool((np.diff(symmetric.indptr).astype(float) ** 2).sum() > _MOST_WEDGES)


def _closed(first: sp.csr_array, second: sp.csr_array, closing: sp.csr_array) -> Floats:
    """For each node, the paths by an edge of ``first`` and one of ``second`` that ``closing`` joins directly."""
    counts: Floats = (first @ second).multiply(closing).sum(axis=1)
    return counts


def _ratio(counts: Floats | Ints, possible: Floats | Ints) -> Floats:
    return counts / np.maximum(possible, 1)
