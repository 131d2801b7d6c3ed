"""The weights on given edges that give the scores and are closest to given ones: matrix scaling, by Newton's method.

Each node sends out its score and must receive its need. Let p be the odds of each edge at its source, and q the given
ones. The least relative entropy, sum(score[u] * p[u, v] * log(p[u, v] / q[u, v])), has p proportional to
q * exp(potential[v]). The potentials minimise a convex dual, whose Hessian is the Laplacian of the flows between
senders and receivers. Where no weights give the scores, the potentials of the nodes at fault drift apart from the rest.
"""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges
from invert.model.problem import PageRank
from invert.solvers.weights.laplacian import Laplacian

log = logging.getLogger(__name__)

_ROUNDING = 2e-14  # of a node's equation, relative to its score
_FIRST_SWEEPS, _SWEEPS, _FAR = 10, 2, 1e-2  # of Sinkhorn scaling, which cheaply mends a node that is so far off
_MOST_STEPS, _PROGRESS = 200, 0.9  # a step that leaves more of the miss has stalled
_PATIENCE, _PATIENCE_IF_NEAR, _NEAR = 20, 4, 1e-8  # stalls in a row; a miss this small is mostly the scores' own error
_PRECISION = 0.02  # of each linear solve
# The ridge term of Levenberg-Marquardt, over the largest miss. No potential moves by more than its inverse.
_LEAST_RIDGE, _FIRST_RIDGE, _MOST_RIDGE, _RIDGE_FACTOR = 1e-3, 0.05, 0.2, 3
_HALVINGS, _SUFFICIENT = 8, 0.1  # Armijo's rule: the part of the predicted gain that a step must make
_DUAL_ROUNDING = 1e-24  # a smaller change may be the rounding at large nodes
_TRUST = 2.0  # of any node's score: how far a step may depart from the linear, as small nodes hardly count in the dual
_LEAST_ODDS, _LONGEST_STEP = 1e-150, 150  # keep flows from underflow, and a step's factor from overflow


class Fit(NamedTuple):
    odds: Floats  # of each edge; a node's sum to 1
    potential: Floats  # of each node; high where its in-edges were raised
    miss: float  # the largest of any node's equation, relative to its score


def fits(edges: Edges, scores: Floats, pagerank: PageRank) -> Iterator[Fit]:
    """Yield ever closer fits, until rounding or the edges allow no more. Weights are positive; scores sum to 1."""
    sources, targets, weights = edges
    assert weights is not None
    n, odds = len(scores), weights / np.bincount(sources, weights)[sources]
    in_sinks = scores[np.bincount(sources, minlength=n) == 0].sum()
    need = pagerank.need(scores, pagerank.teleports(n, in_sinks))
    # An edge from a node that scores 0 carries nothing, and an edge to one must carry nothing.
    live = (scores[sources] > 0) & (scores[targets] > 0)
    odds[(np.bincount(sources, live, n) > 0)[sources] & ~live] = 0
    if not live.any():
        yield Fit(odds, np.zeros(n), 0.0)
        return
    for fit in _Scaling(sources[live], targets[live], odds[live], scores, need).fits():
        odds[live] = fit.odds
        yield fit._replace(odds=odds.copy())


class _Scaling:
    def __init__(self, sources: Ints, targets: Ints, odds: Floats, scores: Floats, need: Floats) -> None:
        n = len(scores)
        self._sources, self._targets, self._scores = sources.astype(np.intp), targets.astype(np.intp), scores
        self._sent, self._scale = scores[sources], np.where(scores > 0, scores, 1)
        # No weight can help a node without in-edges, so it must not hide the progress at others.
        self._need = np.where(np.bincount(targets, minlength=n) > 0, np.maximum(need, 0), 0)
        self._is_sink = np.bincount(sources, minlength=n) == 0
        self._laplacian, self._ridge = Laplacian(self._sources, self._targets + n, 2 * n), _FIRST_RIDGE
        self._odds, self._potential = odds, np.zeros(n)
        self._move(np.zeros(n))

    def fits(self) -> Iterator[Fit]:
        best, least, stalls = np.inf, np.full(2, np.inf), 0
        self._sweep(_FIRST_SWEEPS)
        for step in range(_MOST_STEPS):
            sizes = np.array([np.abs(self._miss).max(), np.abs(self._miss).mean()])
            log.info("step %d: nodes miss by up to %.3g, and by %.3g on average", step, *sizes)
            if sizes[0] < best:
                best = float(sizes[0])
                yield Fit(self._odds, self._potential, best)
            stalls = 0 if (sizes < _PROGRESS * least).any() else stalls + 1
            least = np.minimum(least, sizes)
            if best <= _ROUNDING or stalls >= (_PATIENCE_IF_NEAR if best < _NEAR else _PATIENCE):
                return
            self._newton_step()

    def _move(self, step: Floats) -> None:
        odds = self._odds * np.exp(step)[self._targets]
        odds /= np.bincount(self._sources, odds)[self._sources]
        self._odds, self._potential = np.maximum(odds, _LEAST_ODDS, out=odds), self._potential + step
        self._flow = self._sent * odds
        self._inflow = np.bincount(self._targets, self._flow, len(step))
        self._miss = (self._need - self._inflow) / self._scale

    def _sweep(self, rounds: int) -> None:
        wanted = np.maximum(self._need, _ROUNDING * self._scale / 2)
        for _ in range(rounds):
            self._move(np.log(np.divide(wanted, self._inflow, out=np.ones(len(wanted)), where=self._inflow > 0)))

    def _newton_step(self) -> None:
        n, size = len(self._miss), np.abs(self._miss)
        # Rounding at large nodes would drown the miss of small ones.
        residual = np.where(size > _ROUNDING / 4, self._miss * self._scale, 0)
        ground = np.append(self._is_sink, self._ridge * size.max() * self._scale)
        right, scale = np.append(np.zeros(n), residual), np.tile(self._scale, 2)
        step = self._laplacian.solve(self._flow, ground, right, scale, _PRECISION)[n:]
        step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        length = self._step_length(step, float(residual @ step))
        factor = _RIDGE_FACTOR if length < 1 else 1 / _RIDGE_FACTOR
        self._ridge = float(np.clip(self._ridge * factor, _LEAST_RIDGE, _MOST_RIDGE))
        self._move(length * step)
        if np.abs(self._miss).max() > _FAR:
            self._sweep(_SWEEPS)

    def _step_length(self, step: Floats, gain: float) -> float:
        """Halve the step until the dual falls, by the linear ``gain`` less its curvature, and no node is thrown far."""
        change, n, length = step[self._targets], len(step), 1.0
        change -= np.bincount(self._sources, self._odds * change, n)[self._sources]
        for _ in range(_HALVINGS):
            beyond_linear = self._flow * (np.expm1(length * change) - length * change)
            sent = np.bincount(self._sources, beyond_linear, n) / self._scale
            received = np.bincount(self._targets, beyond_linear, n) / (self._scale + self._inflow)
            falls = self._scores @ np.log1p(sent) <= max((1 - _SUFFICIENT) * length * gain, _DUAL_ROUNDING)
            if falls and max(sent.max(), received.max()) <= _TRUST:
                break
            length /= 2
        return length
