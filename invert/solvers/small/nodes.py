"""Single nodes as owners and bins, with a prior over graphs that tells the search which edges to try first.

An owner draws its degree, and then that many bins with odds that grow with their needs: conditional Poisson
sampling, whose probabilities are ratios of elementary symmetric polynomials in the odds.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.model.problem import PageRank
from invert.solvers.small.beam import OPEN, Options
from invert.solvers.small.ties import TIED

_LEAST_CHANCE, _MOST_CHANCE = 0.003, 0.9  # of an edge into a bin
_JITTER = 0.05  # of the odds, so that seeds and retries differ
_LEAST_BIAS = 0.1  # a node with no in-edge still has out-edges
_ANY_DEGREE = 0.01  # over the degree: a heavy tail for wide priors, as hubs can have any


class Prior(NamedTuple):
    mean_degree: float
    slope: float  # degrees go with this power of the need: 0 in a random directed graph, 1 in an undirected one
    variance: float  # of a degree, over what it would be if edges were independent
    sinks: float  # the chance of being one
    lift: float = 0.0  # the part of the lowest need that comes from sinks


class Nodes:
    """A `beam.Model`. A sink has the degree n, and the first bin settles who is one, as it gets a part of each."""

    def __init__(
        self, scores: Floats, pagerank: PageRank, prior: Prior, window: float, rng: np.random.Generator
    ) -> None:
        n = len(scores)
        need = pagerank.need(n * scores, n * pagerank.teleports(n))
        self.order = np.lexsort((scores, need))
        self.scores, self.need, self.sizes = n * scores[self.order], need[self.order], np.ones(n, np.int64)
        restarts = pagerank.personalisation
        self._from_sinks = np.full(n, 1 / n) if restarts is None else restarts[self.order]
        self._capacity = self.need + window * self.scores
        apart = np.maximum(np.abs(np.diff(self.scores)), np.abs(np.diff(self.need))) > TIED * self.scores[1:]
        self._tie = np.append(0, np.cumsum(apart))
        self._shares = self.scores[:, None] / np.maximum(np.arange(n), 1)  # by owner and degree
        self._first_fit = np.searchsorted(np.maximum.accumulate(self._capacity), self._shares)
        relative = np.maximum(self.need - prior.lift * self.need[0], 0) + TIED
        relative /= relative.mean()
        chance = np.clip(prior.mean_degree * relative / (n - 1), _LEAST_CHANCE, _MOST_CHANCE)
        self._odds = chance / (1 - chance) * np.exp(_JITTER * rng.standard_normal(n))
        self._sink_chance = prior.sinks if pagerank.damping < 1 else 0.0
        patterns = self._ways(np.ones(n, bool))[:, 0, :n]
        self._degree_chance = (1 - self._sink_chance) * _degree_chances(patterns, relative, prior) / patterns

    def by_freedom(self) -> Ints:
        """The bins, ending with those that take about every other owner. The last ones have the least choice."""
        return np.argsort(-np.abs(np.log(self._odds)), kind="stable")

    def kinds(self, bin_: int, waiting: Flags) -> Ints:
        key = 3 * self._tie + waiting + 2 * (np.arange(len(waiting)) == bin_)
        _, first, kind = np.unique(key, return_index=True, return_inverse=True)
        return first[kind]

    def options(self, owner: Ints, degree: Ints, left: Ints, bin_: int, waiting: Flags) -> Options:
        n, ways = len(waiting), self._ways(waiting)
        is_open, is_sink, degrees = degree == OPEN, degree == n, np.arange(n)
        # Column 0 is for no edge, column k for an edge at the degree k, and column n for a sink.
        chance, known = np.zeros((len(owner), n + 1)), np.flatnonzero(~is_open & ~is_sink)
        u, k, rest = owner[known], degree[known], left[known]
        chance[known, 0] = self._degree_chance[u, k] * ways[u, self._first_fit[u, k], rest]
        chance[known, k] = self._degree_chance[u, k] * ways[u, self._first_fit[u, k], rest - 1] * (rest > 0)
        u = owner[is_open]
        ahead = self._degree_chance[u] * ways[u[:, None], self._first_fit[u], degrees - 1]
        chance[is_open, 1:n] = ahead[:, 1:]
        chance[is_open, 0] = (self._degree_chance[u] * ways[u[:, None], self._first_fit[u], degrees]).sum(axis=1)
        chance[:, 1:n] *= (owner != bin_)[:, None] & (bin_ >= self._first_fit[owner, 1:])
        fits = self.scores[owner] * self._from_sinks[bin_] <= self._capacity[bin_]
        chance[:, n] = self._sink_chance * fits * (is_sink | (np.count_nonzero(waiting) == n - 1))
        menu, column = np.nonzero(chance)
        u, is_edge = owner[menu], (column > 0) & (column < n)
        weight = self.scores[u] * np.where(column == n, self._from_sinks[bin_], is_edge / np.maximum(column, 1))
        edge_cost = -np.log(self._odds[bin_]) * is_edge
        after = np.where(is_open[menu], column, left[menu]) - is_edge
        cost = edge_cost - np.log(chance[menu, column])
        return Options(menu, weight, cost, edge_cost, np.maximum(degree[menu], column), after)

    def _ways(self, waiting: Flags) -> Floats:
        """Entry (u, first, j) sums the odds of all sets of j waiting bins, from ``first`` on and without u."""
        n = len(waiting)
        ways, odds = np.zeros((n + 1, n, n + 1)), self._odds * waiting * ~np.eye(n, dtype=bool)
        ways[:, :, 0] = 1
        for first in range(n - 1, -1, -1):
            ways[first, :, 1:] = ways[first + 1, :, 1:] + odds[:, first, None] * ways[first + 1, :, :-1]
        return ways.transpose(1, 0, 2)


def likely_mean_degree(scores: Floats, pagerank: PageRank) -> float:
    """That of a random directed graph whose needs vary as much: the more in-edges a node has, the less they do."""
    n = len(scores)
    variance = float(pagerank.need(n * scores, n * pagerank.teleports(n)).var())
    return 1 / (variance / (1 + variance) + 1 / (n - 1))


def _degree_chances(patterns: Floats, need: Floats, prior: Prior) -> Floats:
    """By owner and degree. ``patterns`` has the odds of each degree where edges are independent."""
    bias = np.maximum(need, _LEAST_BIAS) ** prior.slope
    chances: Floats = (patterns * (bias / bias.mean())[:, None] ** np.arange(len(need))) ** (1 / prior.variance)
    chances[:, 0] = 0
    chances /= chances.sum(axis=1, keepdims=True)
    if prior.variance > 1:
        chances[:, 1:] += _ANY_DEGREE / np.arange(1, len(need))
    return chances
