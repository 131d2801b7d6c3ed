"""Graphs of a few nodes, by simulated annealing over edges with the degrees left free.

Such graphs are too few for most scores to have one. This finds it where it can, and else a near one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges
from invert.solvers.kernel import RandomState, below, helper, kernel, new_random_state, uniform

MOST_NODES = 40
_STEPS = 40_000
_RESTARTS = 12
# Misses below the scale cost their square, larger ones their logarithm. A small scale rewards nodes that are
# spot on, which leads to the graph that the scores came from; a large one leads to a fair compromise.
_SCALES = (1.0, 0.03, 0.003, 0.03, 0.003, 0.1)
# Tie-breakers among graphs that fit, as squared errors.
_COST_OF_SINK, _COST_OF_DISCONNECTION = 1e-14, 1e-11


class _State(NamedTuple):
    scores: Floats
    damping: float
    links: Ints  # each node's targets, as bits
    miss: Floats  # by how much each node's equation is off
    best_links: Ints


def annealed_graphs(scores: Floats, damping: float, seed: int) -> Iterator[Edges]:
    """Yield the best graph of each of several searches. ``scores`` sum to 1."""
    n, random_state = len(scores), new_random_state(np.random.default_rng(seed))
    for scale in _SCALES:
        links = 1 << np.roll(np.arange(n), -1) if n > 1 else np.zeros(1, np.int64)
        state = _State(scores, damping, links, (1 - damping) / n - scores, links.copy())
        if n > 1:
            _anneal(state, scale, random_state)
        sources, targets = np.nonzero(state.best_links[:, None] >> np.arange(n) & 1)
        yield Edges(sources.astype(np.int32), targets.astype(np.int32))


def ring(node_count: int) -> Edges:
    """A valid graph whatever the scores, for when no search gives one."""
    nodes = np.arange(node_count, dtype=np.int32)
    return Edges(nodes, np.roll(nodes, -1))


@kernel
def _anneal(state: _State, scale: float, random_state: RandomState) -> None:
    n, best = len(state.scores), np.inf
    for node in range(n):
        _send(state, node, 1.0)
    cost = _cost(state, scale)
    for step in range(_STEPS * _RESTARTS):
        temperature = min(0.05 / scale**2, 4.0) * (0.001 if scale > 0.05 else 0.1) ** (step % _STEPS / _STEPS)
        node = below(random_state, n)
        before = after = state.links[node]
        for _ in range(1 + below(random_state, 3)):
            after ^= 1 << (node + 1 + below(random_state, n - 1)) % n
        _relink(state, node, after)
        best = _keep_if_best(state, best)
        proposed = _cost(state, scale)
        if proposed < cost - temperature * np.log(1 - uniform(random_state)):
            cost = proposed
        else:
            _relink(state, node, before)


@helper
def _relink(state: _State, node: int, links: int) -> None:
    _send(state, node, -1.0)
    state.links[node] = links
    _send(state, node, 1.0)


@helper
def _send(state: _State, node: int, sign: float) -> None:
    n, degree = len(state.scores), 0
    links = state.links[node] if state.links[node] else (1 << n) - 1  # a sink feeds everyone
    for target in range(n):
        degree += links >> target & 1
    share = sign * state.damping * state.scores[node] / degree
    for target in range(n):
        state.miss[target] += share * (links >> target & 1)


@helper
def _cost(state: _State, scale: float) -> float:
    product = 1.0
    for node in range(len(state.scores)):
        product *= 1 + min((state.miss[node] / (state.scores[node] * scale)) ** 2, 1e7)
    return float(np.log(product))


@helper
def _keep_if_best(state: _State, best: float) -> float:
    rating = 0.0
    for node in range(len(state.scores)):
        rating = max(rating, (state.miss[node] / state.scores[node]) ** 2)
    if rating < best:
        for node in range(len(state.scores)):
            rating += _COST_OF_SINK * (state.links[node] == 0)
        if state.damping == 1:
            rating += (
                0.0 if _reaches_all(state.links, True, False) and _reaches_all(state.links, False, True) else np.inf
            )
        elif not _reaches_all(state.links, True, True):
            rating = 10 * rating + _COST_OF_DISCONNECTION
    if rating < best:
        for node in range(len(state.scores)):
            state.best_links[node] = state.links[node]
    return min(rating, best)


@helper
def _reaches_all(links: Ints, forwards: bool, backwards: bool) -> bool:
    reached, known = 1, 0
    while reached != known:
        known = reached
        for node in range(len(links)):
            if forwards and reached >> node & 1:
                reached |= links[node]
            if backwards and links[node] & reached:
                reached |= 1 << node
    return reached == (1 << len(links)) - 1
