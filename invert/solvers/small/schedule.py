"""The searches to try on a few nodes, cheap ones first. The numbers are empirical.

A node's in-edges are n - 1 bits of choice. Where that is well above the bits that the tolerance asks for, graphs
abound, and a beam finds one. Where it is not, only scores that came from a graph have one, and the search is for that
graph: its in-sets stand out by how closely they fit.
"""

import logging
import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.sparse.csgraph import connected_components

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges
from invert.model.problem import PageRank
from invert.solvers.small.beam import PRECISE, Beam, BeamLimits, Search
from invert.solvers.small.nodes import Nodes, Prior, likely_mean_degree

log = logging.getLogger(__name__)

# Lists of sums: for a first look, for any graph, and for dense graphs that are too small to have look-alikes.
_SHORT, _LONG, _LONGEST = 1 << 12, 1 << 18, 1 << 21
_QUICK_STEPS, _DEEP_STEPS = 8_000_000, 60_000_000  # for one search by precise scores
_NARROW, _WIDE = 8_000_000, 60_000_000  # the steps that a beam is sized for
_STEPS_PER_ENTRY, _STEPS_PER_ROW, _LEAST_WIDTH = 2.5, 600, 8  # to foresee them
_SPREAD_OF_SUMS, _IN_SETS_PER_ROW = 0.25, 12  # over the need; and what lists should be long enough to give
_LEAST_SPARE_BITS, _AMPLE_SPARE_BITS = 1.5, 5  # of choice at each node, for a beam to have a chance and a good one
_WINDOW = 0.7  # of the tolerance; the rest is for error that flows in
_SINKS, _MANY_SINKS, _SPARSE, _DENSE = 0.05, 0.4, 2.5, 6  # two chances of being a sink, and two mean degrees
_USUAL_VARIANCE, _WIDE_VARIANCE = 1.5, 3  # of a prior; real degrees vary more than those of independent edges
_IF_UNDIRECTED = 1.5  # times the likely mean degree, which is that of a directed graph
_MILD_SLOPE = 0.3  # high scores need more edges, for shares that fit
_MOST_DIGITS = 10  # scores with no more were rounded, and no in-set is precise
_GRAPHS_COMPARED = 64  # of a beam; each costs a linear solve


class Searches:
    """Graphs for one set of scores, which sum to 1. ``given`` are the same before they were scaled."""

    def __init__(self, scores: Floats, given: Floats, pagerank: PageRank, mean_degree: float, seed: int) -> None:
        self._scores, self._pagerank, self._mean_degree = scores, pagerank, mean_degree
        self._rng, self._search = np.random.default_rng(seed), Search()
        self._likely = likely_mean_degree(scores, pagerank)
        self._may_be_precise = any(float(f"{value:.{_MOST_DIGITS}g}") != value for value in given.tolist())
        self._priors = (
            Prior(self._likely, slope=0, variance=_USUAL_VARIANCE, sinks=_SINKS),
            Prior(_SPARSE, slope=0, variance=_WIDE_VARIANCE, sinks=_MANY_SINKS, lift=1),
            Prior(_IF_UNDIRECTED * self._likely, slope=1, variance=_USUAL_VARIANCE, sinks=0),
        )

    def graphs(self, tolerance: float, *, again: bool) -> Iterator[Edges]:
        """Yield the best graph of each search that gets to the end. ``again`` leaves out those for precise scores."""
        for nodes, beam in self._beams(tolerance, again):
            if beam is not None:
                yield self._best(nodes.order, beam, tolerance)

    def _beams(self, tolerance: float, again: bool) -> Iterator[tuple[Nodes, Beam | None]]:
        n = len(self._scores)
        spare_bits = n - 1 - math.log2(_SPREAD_OF_SUMS / tolerance)
        if not again:
            for prior in self._priors:
                yield self._precise(prior, _SHORT, _QUICK_STEPS)
        if spare_bits >= _AMPLE_SPARE_BITS and self._mean_degree < n / 2:
            yield self._any(tolerance, self._mean_degree, _NARROW)
        if spare_bits >= _LEAST_SPARE_BITS:
            yield self._any(tolerance, n / 2, _NARROW)
        deep = self._may_be_precise and not again
        if deep:
            for prior in self._priors:
                yield self._precise(prior, _LONG, _QUICK_STEPS * 2)
        if tolerance > PRECISE:
            for prior in self._priors:
                yield self._noisy(tolerance, prior, _NARROW)
        if spare_bits >= _LEAST_SPARE_BITS:
            yield self._any(tolerance, n / 2, _WIDE)
        if deep and self._likely >= _DENSE and spare_bits < _AMPLE_SPARE_BITS:
            yield self._precise(self._priors[0]._replace(sinks=_SINKS / n), _LONGEST, _DEEP_STEPS)

    def _precise(self, prior: Prior, longest: int, steps: int) -> tuple[Nodes, Beam | None]:
        log.debug("looking for precise in-sets with lists of %d, and %s", longest, prior)
        nodes = Nodes(self._scores, self._pagerank, prior, PRECISE, self._rng)
        return nodes, self._search.precise(nodes, longest, steps)

    def _noisy(self, tolerance: float, prior: Prior, steps: int) -> tuple[Nodes, Beam | None]:
        """For the graph behind scores that were rounded, or did not quite converge."""
        limits = self._limits(tolerance, steps, noisy=True)
        log.debug("looking for close in-sets with %s, and %s", limits, prior)
        nodes = Nodes(self._scores, self._pagerank, prior, limits.window, self._rng)
        return nodes, self._search.within(nodes, np.arange(len(self._scores)), limits)

    def _any(self, tolerance: float, mean_degree: float, steps: int) -> tuple[Nodes, Beam | None]:
        limits = self._limits(_WINDOW * tolerance, steps, noisy=False)
        log.debug("looking for any in-sets with %s, and %g edges a node", limits, mean_degree)
        prior = Prior(mean_degree, _MILD_SLOPE, variance=1, sinks=0)  # favours the degrees that have the most graphs
        nodes = Nodes(self._scores, self._pagerank, prior, limits.window, self._rng)
        return nodes, self._search.within(nodes, nodes.by_freedom(), limits)

    def _limits(self, miss: float, steps: int, *, noisy: bool) -> BeamLimits:
        n, window = len(self._scores), miss / self._pagerank.damping
        per_row = steps / (n * _LEAST_WIDTH * _STEPS_PER_ENTRY)
        length = int(min(max(math.sqrt(_IN_SETS_PER_ROW * _SPREAD_OF_SUMS / window), 4 * n), per_row))
        return BeamLimits(window, int(steps / n / (_STEPS_PER_ENTRY * length + _STEPS_PER_ROW)), length, noisy)

    def _best(self, order: Ints, beam: Beam, tolerance: float) -> Edges:
        def shortcomings(links: Ints) -> tuple[bool, int, float]:
            components = connected_components(links, connection="strong" if self._pagerank.damping == 1 else "weak")[0]
            error = np.inf if self._pagerank.damping == 1 and components > 1 else self._error(links)
            return error > tolerance, components if error <= tolerance else 0, error

        place = np.argsort(order)
        graphs = (shares[np.ix_(place, place)] for shares in islice(beam.graphs(), _GRAPHS_COMPARED))
        sources, targets = np.nonzero(min(graphs, key=shortcomings))
        return Edges(sources.astype(np.int32), targets.astype(np.int32))

    def _error(self, links: Ints) -> float:
        n, degree, damping = len(links), links.sum(axis=1, keepdims=True), self._pagerank.damping
        restarts = self._pagerank.teleports(n, in_sinks=1)
        walk = damping * np.where(degree > 0, links / np.maximum(degree, 1), restarts)
        # Adding the equation for the total keeps the system regular at damping 1.
        scores = np.linalg.solve(np.eye(n) - walk.T + 1 / n, self._pagerank.teleports(n) + 1 / n)
        return float(np.abs(scores / self._scores - 1).max())
