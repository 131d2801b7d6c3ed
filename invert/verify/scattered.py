"""The walk and the counts for a graph whose edges stay with the workers. Only vectors of nodes travel.

A step is in pull form: each piece is sorted by target and holds all in-edges of its targets, so no sums are merged.
"""

from collections.abc import Sequence

import numba
import numpy as np

from invert.actors.scattered import ScatteredGraph
from invert.model.arrays import Flags, Floats, Ints
from invert.model.errors import InvertError
from invert.model.graph import Edges
from invert.verify.walk import Structure, count_components


class ScatteredWalk:
    teleport = None  # a personalised graph is never left with the workers

    def __init__(self, graph: ScatteredGraph) -> None:
        n = graph.node_count
        self._graph, self._groups = graph, graph.engine.neighbourhoods(graph.pieces)
        self._targets: dict[int, Ints] = {}
        degree, self._loops, self._repeats = np.zeros(n, np.int32), 0, 0
        has_in_edges = np.zeros(n, bool)
        for index, targets, out_degree, loops, repeats in graph.engine.over_groups(
            _count_group, self._groups, n, name="count degrees"
        ):
            self._targets[index], has_in_edges[targets] = targets, True
            degree += out_degree
            self._loops, self._repeats = self._loops + loops, self._repeats + repeats
        if degree.sum() != graph.edge_count or np.count_nonzero(has_in_edges) != sum(map(len, self._targets.values())):
            raise InvertError("The workers' pieces overlap or lack edges. This is a bug in invert; please report it.")
        self.sinks, self._hub = np.flatnonzero(degree == 0), int(degree.argmax())
        self._degree, self._moved = np.maximum(degree, 1), np.empty(n)

    def step(self, scores: Floats) -> Floats:
        """The result is overwritten by the next step."""
        shares = self._graph.engine.hold(np.divide(scores, self._degree, out=self._moved))
        self._moved.fill(spread := scores[self.sinks].sum() / len(scores))
        for index, sums in self._graph.engine.over_groups(_inflow, self._groups, shares, spread, name="forward check"):
            self._moved.put(self._targets[index], sums)
        return self._moved

    compensated_step = step  # its sums are always compensated

    def structure(self, *, strong: bool) -> Structure:
        """Strong components are counted only as far as 2."""
        if strong:
            components = 1 if self._reached(True, False).all() and self._reached(False, True).all() else 2
        elif (reached := self._reached(True, True)).all():
            components = 1
        else:
            rest = list(self._graph.engine.over_groups(_edges_outside, self._groups, reached, name="check connection"))
            edges = Edges(*(np.concatenate(ends) for ends in zip(*rest, strict=True)))
            components = count_components(edges, len(reached), strong=False) - int(reached.sum()) + 1
        return Structure(components, self._loops, self._repeats)

    def _reached(self, forwards: bool, backwards: bool) -> Flags:
        """Breadth-first search from the node with most out-edges."""
        reached, known = np.zeros((2, self._graph.node_count), bool)
        reached[self._hub] = True
        while np.count_nonzero(known) < np.count_nonzero(reached) < len(reached):
            known = reached.copy()
            for further in self._graph.engine.over_groups(
                _expand, self._groups, known, forwards, backwards, name="check connection"
            ):
                reached |= further
        return reached


def _count_group(index: int, pieces: Sequence[Edges], n: int) -> tuple[int, Ints, Ints, int, int]:
    degree, targets = np.zeros(n, np.int32), np.empty(n + 1, np.int32)
    runs = loops = repeats = 0
    for piece in pieces:
        runs, its_loops, its_repeats = _count_edges(piece.sources, piece.targets, degree, targets, runs)
        loops, repeats = loops + its_loops, repeats + its_repeats
    return index, targets[:runs], degree, loops, repeats


def _inflow(index: int, pieces: Sequence[Edges], shares: Floats, spread: float) -> tuple[int, Floats]:
    # Shared memory has small pages, which makes random reads several times slower than from a private copy.
    shares, sums, runs = shares.copy(), np.empty(len(shares)), 0
    for piece in pieces:
        runs += _sum_runs(piece.targets, _gather(shares, piece.sources), spread, sums[runs:])
    return index, sums[:runs]


def _expand(index: int, pieces: Sequence[Edges], reached: Flags, forwards: bool, backwards: bool) -> Flags:
    reached = reached.copy()
    for piece in pieces:
        if forwards:
            _mark(piece.sources, piece.targets, reached)
        if backwards:
            _mark(piece.targets, piece.sources, reached)
    return reached


def _edges_outside(index: int, pieces: Sequence[Edges], reached: Flags) -> tuple[Ints, Ints]:
    outside = [~reached[piece.targets] for piece in pieces]
    sources = [piece.sources[mask] for piece, mask in zip(pieces, outside, strict=True)]
    targets = [piece.targets[mask] for piece, mask in zip(pieces, outside, strict=True)]
    return np.concatenate(sources), np.concatenate(targets)


@numba.njit(cache=True, nogil=True)
def _count_edges(sources: Ints, targets: Ints, degree: Ints, distinct: Ints, runs: int) -> tuple[int, int, int]:
    """Count out-edges, loops and repeats, and append each run's target to ``distinct``."""
    loops = repeats = 0
    for edge in range(len(sources)):
        starts_run = edge == 0 or targets[edge] != targets[edge - 1]
        distinct[min(runs, len(distinct) - 1)] = targets[edge]
        runs += starts_run
        loops += sources[edge] == targets[edge]
        repeats += (not starts_run) & (sources[edge] <= sources[edge - 1])
    for source in sources:
        degree[np.uint32(source)] += 1
    return runs, loops, repeats


@numba.njit(cache=True, nogil=True)
def _gather(shares: Floats, sources: Ints) -> Floats:
    terms = np.empty(len(sources))
    for edge in range(len(sources)):
        terms[edge] = shares[np.uint32(sources[edge])]
    return terms


@numba.njit(cache=True, nogil=True)
def _sum_runs(targets: Ints, terms: Floats, start: float, sums: Floats) -> int:
    """Kahan's sum over each run of equal targets. Returns the number of runs."""
    run, total, lost = -1, 0.0, 0.0
    for edge in range(len(terms)):
        if edge == 0 or targets[edge] != targets[edge - 1]:
            run, total, lost = run + 1, start, 0.0
        term = terms[edge] - lost
        after = total + term
        total, lost = after, (after - total) - term
        sums[run] = total
    return run + 1


@numba.njit(cache=True, nogil=True)
def _mark(starts: Ints, ends: Ints, reached: Flags) -> None:
    for edge in range(len(starts)):
        reached[np.uint32(ends[edge])] |= reached[np.uint32(starts[edge])]
