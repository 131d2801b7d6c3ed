"""The nearest graph that can be found for a few nodes, by simulated annealing over edges with the degrees left free.

Such graphs are too few for most scores to have one, and their bins too small to pack. The numbers are empirical.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges
from invert.model.problem import PageRank
from invert.solvers.kernel import RandomState, below, helper, kernel, new_random_state, uniform

MOST_NODES = 40  # a node's targets are the bits of one integer, and each step costs a pass over all nodes
_STEPS, _RESTARTS = 40_000, 12  # more find nearer graphs, and take longer
_MOST_FLIPS = 3  # edges of one node that change in a step
# Misses below the scale cost their square, larger ones their logarithm. A small scale rewards nodes that are
# spot on, which leads to the graph that the scores came from; a large one leads to a fair compromise.
_SCALES = (1.0, 0.03, 0.003, 0.03, 0.003, 0.1)
_HEAT, _HOTTEST = 0.05, 4.0  # the first temperature, as a squared miss, and its limit
_LARGE_SCALE, _DEEP_COOLING, _MILD_COOLING = 0.05, 0.001, 0.1  # costs differ less at a large scale, so it cools further
_LARGEST_FACTOR = 1e7  # the product over MOST_NODES must not overflow
# Tie-breakers among graphs that fit, as squared errors.
_COST_OF_SINK, _COST_OF_DISCONNECTION = 1e-14, 1e-11
_DISCONNECTED_FACTOR = 10  # a graph in pieces must be clearly nearer to win


class _Graph(NamedTuple):
    scores: Floats
    damping: float
    restarts: Floats  # the teleport vector, with mean 1
    links: Ints  # each node's targets, as bits
    residual: Floats  # by how much each node's equation is off
    best_links: Ints


def annealed_graphs(scores: Floats, pagerank: PageRank, seed: int) -> Iterator[Edges]:
    """Yield the best graph of each of several searches. ``scores`` sum to 1."""
    n, random_state = len(scores), new_random_state(np.random.default_rng(seed))
    restarts = np.ones(n) if pagerank.personalisation is None else n * pagerank.personalisation
    for scale in _SCALES:
        links = 1 << np.roll(np.arange(n), -1) if n > 1 else np.zeros(1, np.int64)
        graph = _Graph(scores, pagerank.damping, restarts, links, pagerank.teleports(n) - scores, links.copy())
        if n > 1:
            _anneal(graph, scale, random_state)
        sources, targets = np.nonzero(graph.best_links[:, None] >> np.arange(n) & 1)
        yield Edges(sources.astype(np.int32), targets.astype(np.int32))


def ring(node_count: int) -> Edges:
    """A valid graph whatever the scores, for when no search gives one."""
    nodes = np.arange(node_count, dtype=np.int32)
    return Edges(nodes, np.roll(nodes, -1))


@kernel
def _anneal(graph: _Graph, scale: float, random_state: RandomState) -> None:
    n, best = len(graph.scores), np.inf
    for node in range(n):
        _send(graph, node, 1.0)
    cost = _cost(graph, scale)
    cooling = _DEEP_COOLING if scale > _LARGE_SCALE else _MILD_COOLING
    for step in range(_STEPS * _RESTARTS):
        temperature = min(_HEAT / scale**2, _HOTTEST) * cooling ** (step % _STEPS / _STEPS)
        node = below(random_state, n)
        before = after = graph.links[node]
        for _ in range(1 + below(random_state, _MOST_FLIPS)):
            after ^= 1 << (node + 1 + below(random_state, n - 1)) % n
        _relink(graph, node, after)
        best = _keep_if_best(graph, best)
        proposed = _cost(graph, scale)
        if proposed < cost - temperature * np.log(1 - uniform(random_state)):
            cost = proposed
        else:
            _relink(graph, node, before)


@helper
def _relink(graph: _Graph, node: int, links: int) -> None:
    _send(graph, node, -1.0)
    graph.links[node] = links
    _send(graph, node, 1.0)


@helper
def _send(graph: _Graph, node: int, sign: float) -> None:
    n, degree = len(graph.scores), 0
    links = graph.links[node] if graph.links[node] else (1 << n) - 1  # a sink feeds everyone
    for target in range(n):
        degree += links >> target & 1
    share = sign * graph.damping * graph.scores[node] / degree
    for target in range(n):
        graph.residual[target] += share * ((links >> target & 1) if graph.links[node] else graph.restarts[target])


@helper
def _cost(graph: _Graph, scale: float) -> float:
    product = 1.0
    for node in range(len(graph.scores)):
        product *= 1 + min((graph.residual[node] / (graph.scores[node] * scale)) ** 2, _LARGEST_FACTOR)
    return float(np.log(product))


@helper
def _keep_if_best(graph: _Graph, best: float) -> float:
    rating = 0.0
    for node in range(len(graph.scores)):
        rating = max(rating, (graph.residual[node] / graph.scores[node]) ** 2)
    if rating < best:
        for node in range(len(graph.scores)):
            rating += _COST_OF_SINK * (graph.links[node] == 0)
        if graph.damping == 1:
            if not (_reaches_all(graph.links, True, False) and _reaches_all(graph.links, False, True)):
                return best
        elif not _reaches_all(graph.links, True, True):
            rating = _DISCONNECTED_FACTOR * rating + _COST_OF_DISCONNECTION
    if rating < best:
        for node in range(len(graph.scores)):
            graph.best_links[node] = graph.links[node]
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
