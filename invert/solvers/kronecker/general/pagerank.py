"""PageRank of a product. It does not factor, but each step of the walk does.

Let P be the transition matrix, with an empty row for a sink, so that P = ⊗P_i. The restart and what sinks spread are
both uniform, so, converged or not, there are coefficients a with

    n * PageRank = sum over t of  a[t] * ⊗(1 P_i^t)
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from invert.model.arrays import Floats, Ints
from invert.model.problem import PageRank
from invert.solvers.kronecker.digits import Integers
from invert.solvers.kronecker.general.factors import GraphFactor, GraphProduct

_MOST_HELD = 1 << 27  # nodes times steps, or 1 GiB; a larger factor is walked again for each batch of vertices
_TERMS_AT_ONCE = 1 << 15  # vertices times terms of the series, which stay in the cache


class _Steps(NamedTuple):
    """Column or entry t is for 1 P^t. The means are over all of the factor's nodes."""

    at_nodes: Floats
    mean_moving: Floats
    mean_at_sinks: Floats


class FactorWalk:
    """The walk does not depend on the damping, so what is held serves every question."""

    def __init__(self, factor: GraphFactor) -> None:
        self._factor = factor
        self._held: _Steps | None = None

    def is_held(self, terms: int) -> bool:
        return self._factor.node_count * terms <= _MOST_HELD

    def steps(self, terms: int, nodes: Ints) -> tuple[_Steps, Ints]:
        """Return the first ``terms`` steps, and the row of each of ``nodes``."""
        if not self.is_held(terms):
            distinct, rows = np.unique(nodes, return_inverse=True)
            return self._walk(terms, distinct), rows
        held = self._held
        if held is None or len(held.mean_moving) < terms:
            # Doubling keeps a rising series of questions linear in the last.
            doubled = min(2 * len(held.mean_moving), _MOST_HELD // self._factor.node_count) if held else 0
            held = self._held = self._walk(max(terms, doubled), np.arange(self._factor.node_count))
        return _Steps(*(array[..., :terms] for array in held)), nodes

    @cached_property
    def strengths(self) -> Floats:
        return np.bincount(self._factor.edges.sources, self._factor.weights, self._factor.node_count).astype(float)

    @cached_property
    def _transposed(self) -> sp.csr_array:
        chances = self._factor.matrix.copy()
        chances.data /= self.strengths[self._factor.edges.sources]
        return chances.T.tocsr()

    def _walk(self, terms: int, nodes: Ints) -> _Steps:
        count, is_sink = self._factor.node_count, self._factor.out_degrees == 0
        found, state = _Steps(np.empty((len(nodes), terms)), np.empty(terms), np.empty(terms)), np.ones(count)
        for term in range(terms):
            found.at_nodes[:, term] = state[nodes]
            found.mean_moving[term] = state[~is_sink].sum() / count
            found.mean_at_sinks[term] = state[is_sink].sum() / count
            state = self._transposed @ state
        return found


class ProductSeries:
    """The sum of ``terms`` terms: the limit, or if not ``converged`` the scores after ``terms - 1`` steps."""

    def __init__(
        self, graph: GraphProduct, walks: dict[GraphFactor, FactorWalk], damping: float, terms: int, converged: bool
    ) -> None:
        self._graph, self._walks, self._terms = graph, walks, terms
        # Both are sums of positive terms, so that a small share at sinks is not lost to rounding.
        moving, at_sinks = np.ones(terms), np.zeros(terms)
        means = {factor: walk.steps(terms, np.arange(0))[0] for factor, walk in walks.items()}
        for factor in graph.factors:
            _, own_moving, own_at_sinks = means[factor]
            at_sinks = at_sinks * (own_moving + own_at_sinks) + moving * own_at_sinks
            moving = moving * own_moving
        decay = damping ** np.arange(terms, dtype=float)
        if converged:
            self._a = decay / (decay * (moving + at_sinks)).sum()
            return
        restarts, spread = np.ones(terms), damping * decay * at_sinks  # the first restart is the uniform start
        for step in range(1, terms):
            restarts[step] = PageRank(damping).restart + (restarts[:step][::-1] * spread[:step]).sum()
        self._a = decay * restarts[::-1]

    def __call__(self, vertices: Integers) -> Floats:
        all_held = all(walk.is_held(self._terms) for walk in self._walks.values())
        size = max(1, len(vertices) if all_held else _MOST_HELD // (self._terms * len(self._graph.factors)))
        batches = (self._sums(vertices[start : start + size]) for start in range(0, len(vertices), size))
        scores: Floats = np.concatenate([np.empty(0), *batches]) / float(self._graph.vertices)
        return scores

    def _sums(self, vertices: Integers) -> Floats:
        tables = [self._walks[factor].steps(self._terms, digits) for factor, digits in self._graph.digits(vertices)]
        sums, size = np.empty(len(vertices)), max(1, _TERMS_AT_ONCE // self._terms)
        for start in range(0, len(vertices), size):
            terms, *others = (steps.at_nodes[rows[start : start + size]] for steps, rows in tables)
            for other in (*others, self._a):
                terms *= other
            sums[start : start + size] = terms.sum(axis=1)  # unlike BLAS, this rounds alike in any batch
        return sums


def undamped(graph: GraphProduct, walks: dict[GraphFactor, FactorWalk], vertices: Integers) -> Floats:
    """The limit at damping 1 on a connected undirected product: each vertex's share of all the weight."""
    scores = np.ones(len(vertices))
    for factor, digits in graph.digits(vertices):
        scores *= walks[factor].strengths[digits] / walks[factor].strengths.sum()
    return scores
