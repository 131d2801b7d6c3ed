"""The walk and the counts for a graph whose edges stay with the workers. Only vectors of nodes travel."""

from collections.abc import Sequence

import numba
import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.model.errors import InvertError
from invert.model.graph import Edges, ScatteredGraph
from invert.verify.structure import Structure, merge_into


class ScatteredWalk:
    def __init__(self, graph: ScatteredGraph) -> None:
        n = graph.node_count
        self._graph, self._groups = graph, graph.engine.neighbourhoods(graph.pieces)
        self._targets: dict[int, Ints] = {}
        degree, self._forest = np.zeros(n, np.int64), np.arange(n, dtype=np.int32)
        self._loops = self._repeats = self._merges = 0
        for index, survey in graph.engine.over_groups(_survey, self._groups, n, name="count degrees"):
            self._targets[index], out_degree, forest, loops, repeats = survey
            degree += out_degree
            self._merges += merge_into(self._forest, np.arange(n, dtype=np.int32), forest, n - 1 - self._merges)
            self._loops, self._repeats = self._loops + loops, self._repeats + repeats
        owners = sum(np.bincount(targets, minlength=n) for targets in self._targets.values())
        if degree.sum() != graph.edge_count or np.max(owners) > 1:
            raise InvertError("The workers' pieces overlap or lack edges. This is a bug in invert; please report it.")
        self.sinks = np.flatnonzero(degree == 0)
        self._per_edge = np.divide(1, degree, out=np.zeros(n), where=degree > 0)

    def step(self, scores: Floats) -> Floats:
        moved = np.full(len(scores), scores[self.sinks].sum() / len(scores))
        shares = scores * self._per_edge
        for index, sums in self._graph.engine.over_groups(_inflow, self._groups, shares, name="forward check"):
            moved[self._targets[index]] += sums
        return moved

    careful_step = step  # its sums are always compensated

    def structure(self, *, strong: bool) -> Structure:
        """Strong components are counted only as far as 2."""
        components = self._graph.node_count - self._merges
        if strong and components == 1 and not (self._reaches_all(forwards=True) and self._reaches_all(forwards=False)):
            components = 2
        return Structure(components, self._loops, self._repeats)

    def _reaches_all(self, *, forwards: bool) -> bool:
        reached, count = np.arange(self._graph.node_count) == 0, 0
        while count < (count := int(reached.sum())) < len(reached):
            further = self._graph.engine.over_groups(_spread, self._groups, reached, forwards, name="check connection")
            reached = np.logical_or.reduce(list(further))
        return bool(reached.all())


def _survey(index: int, pieces: Sequence[Edges], n: int) -> tuple[int, tuple[Ints, Ints, Ints, int, int]]:
    degree, forest = np.zeros(n, np.int32), np.arange(n, dtype=np.int32)
    targets, loops, repeats = [], 0, 0
    for piece in pieces:
        starts = np.append(True, piece.targets[1:] != piece.targets[:-1])
        targets.append(piece.targets[starts])
        loops += int(np.count_nonzero(piece.sources == piece.targets))
        repeats += int(np.count_nonzero(~starts[1:] & (piece.sources[1:] <= piece.sources[:-1])))
        _tally(piece.sources, degree)
        merge_into(forest, piece.sources, piece.targets, n - 1)
    return index, (np.concatenate(targets), degree, forest, loops, repeats)


def _inflow(index: int, pieces: Sequence[Edges], shares: Floats) -> tuple[int, Floats]:
    return index, np.concatenate([_sum_runs(piece.targets, shares.take(piece.sources)) for piece in pieces])


def _spread(index: int, pieces: Sequence[Edges], reached: Flags, forwards: bool) -> Flags:
    reached = reached.copy()
    for piece in pieces:
        start, end = (piece.sources, piece.targets) if forwards else (piece.targets, piece.sources)
        reached[end[reached[start]]] = True
    return reached


@numba.njit(cache=True, nogil=True)
def _tally(nodes: Ints, counts: Ints) -> None:
    for node in nodes:
        counts[np.uint32(node)] += 1


@numba.njit(cache=True, nogil=True)
def _sum_runs(targets: Ints, terms: Floats) -> Floats:
    """Kahan's sum over each run of equal targets."""
    sums = np.empty(len(terms))
    run, total, lost = -1, 0.0, 0.0
    for edge in range(len(terms)):
        if edge == 0 or targets[edge] != targets[edge - 1]:
            run, total, lost = run + 1, 0.0, 0.0
        term = terms[edge] - lost
        after = total + term
        total, lost = after, (after - total) - term
        sums[run] = total
    return sums[: run + 1].copy()
