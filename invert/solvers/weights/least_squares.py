"""Weights on given edges, near equal ones, with which a graph has the scores: Levenberg-Marquardt on their logarithms.

There are more weights than equations, so each step is the shortest that would meet the linearised ones. Symmetric
weights share one unknown for both directions. Where the edges cannot carry the scores, a few are added.
"""

import logging

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges, edge_keys, edges_from_keys
from invert.model.problem import PageRank

log = logging.getLogger(__name__)

_ROUNDING = 3e-14  # of a node's equation, relative to its score
_MARGIN = 3  # a node's error can be so many times its own miss
_MOST_STEPS, _STALLED, _PATIENCE = 80, 0.6, 2  # give up after so many steps in a row that leave this much
_LOCAL, _PATIENCE_IF_SPREAD = 0.02, 6  # of all nodes; a miss that is spread wider is more often slow than impossible
_FAR = 1e-2  # a miss; until it is less, a rough step will do
_LONGEST_STEP, _HALVINGS = 1.5, 8  # in a weight's logarithm
_LOG_RANGE = 25.0  # either side of the start, so that no weight underflows
_FAR_STEPS, _NEAR_STEPS, _PRECISION = 300, 1000, 0.05  # of conjugate gradients; smooth errors go last and slowly
_RIDGE, _MOST_RIDGE = 0.1, 1e-2  # the root of the ridge term, over the largest miss; and its limit
_LEAST_RIDGE = 1e-12  # each component makes the system singular
_ADDITIONS, _BLAMED = 10, 0.05  # rounds; a node gets an edge if it has this part of the largest miss


def fit_weights(
    edges: Edges, scores: Floats, pagerank: PageRank, goal: float, symmetric: bool, rng: np.random.Generator
) -> Edges:
    """``scores`` sum to 1. Edges are added only while the error may be over ``goal``. The weights have mean 1."""
    keys, logs = edge_keys(edges.sources, edges.targets), np.zeros(len(edges.sources))
    for _ in range(_ADDITIONS + 1):
        order = np.argsort(keys)
        edges, keys, logs = edges_from_keys(keys.copy()), keys[order], logs[order]
        if not len(keys):
            return edges._replace(weights=logs)
        system = _System(edges, scores, pagerank, symmetric)
        logs, miss = system.solved(logs)
        fitted = edges._replace(weights=np.exp(logs) / np.exp(logs).mean())
        log.info("weights on %d edges miss by up to %.3g", len(keys), np.abs(miss).max())
        if np.abs(miss).max() <= max(goal / _MARGIN, _ROUNDING):
            break
        added = np.setdiff1d(_helping_edges(edges, miss, symmetric, rng), keys)
        light = min(np.log(np.abs(miss).max()) / 2, 0)  # heavy new edges would undo what is nearly right
        keys, logs = np.append(keys, added), np.append(logs, np.full(len(added), light))
    return fitted


def _helping_edges(edges: Edges, miss: Floats, symmetric: bool, rng: np.random.Generator) -> Ints:
    """Both ways between each node that is far off and a random one, which is likelier the more edges it has."""
    off = np.flatnonzero(np.abs(miss) >= _BLAMED * np.abs(miss).max())
    partner = rng.choice(edges.targets, len(off))
    sources, targets = np.append(off, partner), np.append(partner, off)
    has_edges = np.bincount(edges.sources, minlength=len(miss)) > 0  # sinks stay sinks
    keep = (sources != targets) & has_edges[sources] & (has_edges[targets] | (not symmetric))
    return edge_keys(sources[keep], targets[keep])


class _System:
    """inflow(weights) = need, each equation relative to its node's score."""

    def __init__(self, edges: Edges, scores: Floats, pagerank: PageRank, symmetric: bool) -> None:
        self._sources, self._targets, self._scores, n = edges.sources, edges.targets, scores, len(scores)
        in_sinks = scores[np.bincount(edges.sources, minlength=n) == 0].sum()
        self._need = pagerank.need(scores, pagerank.teleport(n, in_sinks))
        ends = (np.minimum(*edges[:2]), np.maximum(*edges[:2])) if symmetric else edges[:2]
        self._unknown = np.unique(edge_keys(*ends), return_inverse=True)[1]

    def solved(self, logs: Floats) -> tuple[Floats, Floats]:
        """The logarithms of the best weights found, and each equation's miss."""
        miss, stalls = self._miss(logs), 0
        for _ in range(_MOST_STEPS):
            is_local = np.mean(np.abs(miss) >= _BLAMED * np.abs(miss).max()) < _LOCAL
            if np.abs(miss).max() <= _ROUNDING or stalls >= (_PATIENCE if is_local else _PATIENCE_IF_SPREAD):
                break
            step, size = np.clip(self._step(logs, miss), -_LONGEST_STEP, _LONGEST_STEP), np.linalg.norm(miss)
            for halving in range(_HALVINGS):
                trial = np.clip(logs + step / 2**halving, -_LOG_RANGE, _LOG_RANGE)
                if np.linalg.norm(trial_miss := self._miss(trial)) < size:
                    break
            else:
                break
            logs, miss = trial, trial_miss
            stalls = stalls + 1 if np.linalg.norm(miss) > _STALLED * size else 0
        return logs, miss

    def _chances(self, logs: Floats) -> Floats:
        weights = np.exp(logs)
        return weights / np.bincount(self._sources, weights)[self._sources]

    def _miss(self, logs: Floats) -> Floats:
        inflow = np.bincount(self._targets, self._scores[self._sources] * self._chances(logs), len(self._scores))
        return (inflow - self._need) / self._scores

    def _step(self, logs: Floats, miss: Floats) -> Floats:
        """An edge's own flow rises with its weight, and every flow from its source falls: J = direct - walk @ own."""
        n, chances, shape = len(miss), self._chances(logs), (len(miss), self._unknown.max() + 1)
        flow = self._scores[self._sources] * chances / self._scores[self._targets]
        direct = sp.csr_array((flow, (self._targets, self._unknown)), shape)
        own = sp.csr_array((chances, (self._sources, self._unknown)), shape)
        walk = sp.csr_array((flow, (self._targets, self._sources)), (n, n))
        ridge = min(_RIDGE * np.abs(miss).max(), _MOST_RIDGE) ** 2 + _LEAST_RIDGE
        diagonal = np.bincount(self._targets, (flow * (1 - chances)) ** 2, n) + ridge + _ROUNDING
        # The products of J and its transpose, on nodes alone.
        direct_2, mixed, own_2 = direct @ direct.T, direct @ own.T, own @ own.T

        def normal(vector: Floats) -> Floats:
            back = walk.T @ vector
            moved: Floats = direct_2 @ vector - mixed @ back + walk @ (own_2 @ back - mixed.T @ vector)
            return moved + ridge * vector

        operator, scaling = LinearOperator((n, n), normal, dtype=float), sp.diags_array(1 / diagonal)
        steps = _FAR_STEPS if np.abs(miss).max() > _FAR else _NEAR_STEPS
        multipliers, _ = cg(operator, -miss, rtol=_PRECISION, maxiter=steps, M=scaling)
        step: Floats = direct.T @ multipliers - own.T @ (walk.T @ multipliers)
        return step[self._unknown]
