"""Infer the teleport vector of personalised scores.

What a node has beyond its inflow, s - d M s, is proportional to its teleport weight. Almost any scores are thus some
vector's personalised PageRank, so a vector is proposed only if it is simple: many nodes of unlike scores must have
the same lowest weight, or all that have any weight must have the same, or one of a few.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from invert.model.arrays import Flags, Floats
from invert.verify.causes.changes import Change
from invert.verify.causes.claim import HARMLESS, Rounding, count_distinct
from invert.verify.causes.fits import slack
from invert.verify.causes.reference import GraphReference

_LEAST_WITNESSES = 3  # distinct scores at the lowest weight; one fewer if that weight is known to be 0
_LEAST_PREFERENCE = 1.05  # a favoured node's weight over that of the rest
_OUTSTANDING = ((0.5, None), (0.05, 1))  # the least share of the largest surplus, and the places kept of the ratios
_NODES_NAMED = 5

NOT_PERSONALISED = Change(
    "personalised",
    "The teleport vector was ignored: the walk restarted at every node alike.",
    lambda graph: None if graph.teleport is None else replace(graph, teleport=None),
    lambda: {"teleport": None},
)


def teleports(graph: GraphReference, damping: float, *, roughly: bool) -> Iterator[tuple[Change, int]]:
    """Yield changes of the vector, each with its count of fitted numbers. ``roughly`` allows for a second cause."""
    claim, proposed = graph.claim, [graph.walk.restart()]
    if damping == 1:
        return
    vectors = [_weights(graph, damping, claim.unrounded), _levels(graph, damping)]
    if roughly:
        vectors += [_weights(graph, damping, rounding) for rounding in claim.roundings]
        vectors += [_weights(graph, other, claim.unrounded) for other in _common_dampings(graph)]
        vectors += _round_weights(claim.target - damping * graph.inflow)
    for weights in vectors:
        if weights is not None and weights.any():
            vector = weights / weights.sum()
            if not any(np.allclose(vector, other, HARMLESS * claim.tolerance, 0) for other in proposed):
                proposed.append(vector)
                yield _change(graph, weights), count_distinct(weights[weights > 0]) - 1


def _weights(graph: GraphReference, damping: float, rounding: Rounding) -> Floats | None:
    scores, leeway = graph.claim.target, slack(graph, rounding)
    surplus = scores - damping * graph.inflow
    ceiling = (surplus + leeway).min()
    favoured = surplus - leeway > ceiling
    if ceiling < 0 or not favoured.any():
        return None
    rest, weights = ~favoured, surplus[favoured]
    if alike := bool((weights - leeway[favoured]).max() <= (weights + leeway[favoured]).min()):
        weights = np.full(len(weights), _mean(weights, leeway[favoured]))
    witnesses, floor = count_distinct(scores[rest]), 0.0
    if (surplus - leeway)[rest].max() > 0:
        floor = _mean(surplus[rest], leeway[rest])
        few = np.count_nonzero(favoured) < len(scores) / 2 and witnesses >= _LEAST_WITNESSES
        if not few or floor <= 0 or weights.min() < _LEAST_PREFERENCE * floor or _only_sinks(graph, favoured, alike):
            return None
    elif not alike and witnesses < _LEAST_WITNESSES - 1:
        return None
    vector = np.full(len(scores), floor)
    vector[favoured] = weights
    vector /= floor or weights.max()
    return vector


def _round_weights(surplus: Floats) -> Iterator[Floats]:
    """An early stop leaves a little surplus everywhere, so take the nodes that stand out, alike or in round ratios."""
    for share, places in _OUTSTANDING:
        seeds = surplus > share * surplus.max()
        if 0 < np.count_nonzero(seeds) <= len(surplus) / 2:
            yield np.where(seeds, 1.0 if places is None else np.round(surplus / surplus[seeds].min(), places), 0.0)


def _levels(graph: GraphReference, damping: float) -> Floats | None:
    """A few positive weights, each of which many nodes have."""
    scores, leeway = graph.claim.target, slack(graph, graph.claim.unrounded)
    surplus = scores - damping * graph.inflow
    order = np.argsort(surplus)
    cuts = np.flatnonzero(surplus[order[1:]] > _LEAST_PREFERENCE * surplus[order[:-1]]) + 1
    if surplus.min() <= 0 or not len(cuts):
        return None
    weights = np.empty(len(scores))
    for nodes in np.split(order, cuts):
        weights[nodes] = level = _mean(surplus[nodes], leeway[nodes])
        if (np.abs(surplus[nodes] - level) > leeway[nodes]).any() or count_distinct(scores[nodes]) < _LEAST_WITNESSES:
            return None
    weights /= weights.min()
    return weights


def _mean(values: Floats, leeway: Floats) -> float:
    return float(np.average(values, weights=(leeway.min() / leeway) ** 2))


def _only_sinks(graph: GraphReference, favoured: Flags, alike: bool) -> bool:
    """A sink's score can be raised with no effect on others, so it is no evidence unless all are raised alike."""
    sinks, count = graph.walk.sinks, np.count_nonzero(favoured)
    return np.count_nonzero(favoured[sinks]) == count and not (alike and count == len(sinks) > 1)


def _common_dampings(graph: GraphReference) -> list[float]:
    """The slope of score against inflow that most nodes share, by medians of pairs as in the Theil-Sen estimator."""
    inflow, scores = graph.inflow, graph.claim.target
    order = np.unique(inflow, return_index=True)[1]
    low, high = order[: len(order) // 2], order[(len(order) + 1) // 2 :]
    if not len(low):
        return []
    slope = float(np.median((scores[high] - scores[low]) / (inflow[high] - inflow[low])))
    return [damping for damping in (round(slope, 2), slope) if 0 < damping < 1]


def _change(graph: GraphReference, weights: Floats) -> Change:
    ids, floor = graph.claim.ids, weights.min()
    favoured = np.flatnonzero(weights > floor)
    heaviest = favoured[np.argsort(-weights[favoured], kind="stable")[:_NODES_NAMED]].tolist()
    listed = ", ".join(f"{str(ids[node].as_py())[:40]!r} (weight {weights[node]:.6g})" for node in heaviest)
    if len(favoured) > len(heaviest):
        listed += f" and {len(favoured) - len(heaviest):,} more"
    return Change(
        "personalised",
        f"The walk restarted at {listed}, and {'at every other node with weight 1' if floor else 'nowhere else'}.",
        lambda other: replace(other, teleport=weights / weights.sum()) if other.node_count == len(weights) else None,
        lambda: {"teleport": {id_: w for id_, w in zip(ids.to_pylist(), weights.tolist(), strict=True) if w}},
    )
