"""The PageRank of a striped graph, by the iteration and with the bound of `invert.verify.forward`.

In a step, a stripe takes its senders' *shares*, the value of each node over its degree, and passes on its own. What
flows into hubs is summed on the coordinator, which keeps the hubs as one more, small stripe.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from invert.actors.engine import Ref
from invert.actors.striped import ByNode, StripedGraph
from invert.model.arrays import Floats, Ints
from invert.model.certificate import Certificate, NodeError
from invert.model.graph import Edges
from invert.verify.check import WORST_LISTED, worst_nodes
from invert.verify.forward import PLAIN_STEPS, ROUNDING, advance, error_gain, is_settled
from invert.verify.striped.structure import count_structure
from invert.verify.walk import push, push_compensated

_BITS_DROPPED = 52 - 7  # of an error, to count it in a bucket under 1% wide


class _Nodes(NamedTuple):
    """What stays the same for a stripe's nodes."""

    scores: Floats
    degree: Ints
    residual: Floats


class _Step(NamedTuple):
    """What all stripes are told for one step."""

    damping: float
    floor: float  # no PageRank is lower
    from_sinks: float  # for each node


class _Moved(NamedTuple):
    in_sinks: float
    error: float = 0.0
    move: float = 0.0
    hubs: Ints = np.empty(0, np.int64)  # those that the stripe's edges reach
    to_hubs: Floats = np.empty(0)


class _Errors(NamedTuple):
    worst: tuple[NodeError, ...]
    squares: tuple[float, float]  # summed, of the differences and of the scores
    buckets: Ints
    counts: Ints


def check_striped(graph: StripedGraph, damping: float, tolerance: float) -> tuple[Certificate, ByNode] | None:
    """Return the certificate and the PageRank, which it leaves out. None if the graph mixes too poorly to tell.

    The damping is under 1.
    """
    if (counted := count_structure(graph)) is None:
        return None
    iteration = _Iteration(graph, counted.degrees, damping)
    gain = error_gain(damping, iteration.floor)
    for _ in range(PLAIN_STEPS):
        error, move = iteration.step()
        if is_settled(error, move, gain, tolerance):
            break
    else:
        return None
    errors, pagerank = iteration.errors()
    worst = sorted((node for part in errors for node in part.worst), key=lambda node: -node.error)[:WORST_LISTED]
    differences, scores = map(math.fsum, zip(*(part.squares for part in errors), strict=True))
    certificate = Certificate(
        passed=worst[0].error <= tolerance and gain * move <= max(tolerance, ROUNDING),
        max_error=worst[0].error,
        median_error=min(_median(errors), worst[0].error),
        norm_error=math.sqrt(differences / scores),
        uncertainty=gain * move,
        damping=damping,
        tolerance=tolerance,
        nodes=graph.node_count,
        edges=graph.edge_count,
        sinks=counted.sinks,
        **counted.structure._asdict(),
        weighted=False,
        worst=tuple(worst),
        pagerank=np.empty(0),
    )
    return certificate, pagerank


class _Iteration:
    def __init__(self, graph: StripedGraph, degrees: ByNode, damping: float) -> None:
        self._graph, self._engine, self._damping = graph, graph.engine, damping
        self.floor = (1 - damping) / graph.node_count
        target = graph.scores.target
        moved, shares = self._engine.spread_in_order(
            _share_out, zip(target.held, degrees.held, strict=True), 1, "forward check"
        )
        self._take(moved, shares, _share_out(target.of_hubs, degrees.of_hubs))
        step, moved, (nodes, differences, shares) = self._pass(_first_step, (target.held, degrees.held), 3)
        of_hubs = _begin(target.of_hubs, degrees.of_hubs, self._to_hubs(moved), step)
        self._nodes, self._differences = ByNode(nodes, of_hubs[1]), ByNode(differences, of_hubs[2])
        self._take(moved, shares, of_hubs)

    def step(self) -> tuple[float, float]:
        """Return the largest error, and a bound on the largest move in the same terms."""
        step, moved, (differences, shares) = self._pass(_next_step, (self._nodes.held, self._differences.held), 2)
        of_hubs = _go_on(self._nodes.of_hubs, self._differences.of_hubs, self._to_hubs(moved), step)
        self._differences = ByNode(differences, of_hubs[1])
        self._take(moved, shares, of_hubs)
        error = max(part.error for part in (*moved, of_hubs[0]))
        return error, max(part.move / (1 + part.error) for part in (*moved, of_hubs[0])) * (1 + error)

    def errors(self) -> tuple[list[_Errors], ByNode]:
        vectors = self._differences, self._graph.scores.target, self._graph.scores.ids
        calls = zip(*(vector.held for vector in vectors), strict=True)
        errors, pagerank = self._engine.spread_in_order(_measure, calls, 1, "measure errors")
        hub_errors, hub_pagerank = _measure(*(vector.of_hubs for vector in vectors))
        return [*errors, hub_errors], ByNode(pagerank, hub_pagerank)

    def _pass(
        self, function: Callable[..., Any], own: tuple[list[Ref], list[Ref]], outputs: int
    ) -> tuple[_Step, list[_Moved], list[list[Ref]]]:
        graph, shares = self._graph, self._shares
        step = _Step(self._damping, self.floor, self._in_sinks / graph.node_count)
        of_hubs = self._engine.hold(shares.of_hubs)
        calls = (
            (piece, own[0][stripe], own[1][stripe], step, *shares.of_senders(graph.scores.stripes, stripe), of_hubs)
            for stripe, piece in enumerate(graph.pieces)
        )
        moved, *held = self._engine.spread_in_order(function, calls, outputs, "forward check")
        return step, moved, held

    def _take(self, moved: Sequence[_Moved], shares: list[Ref], of_hubs: tuple[Any, ...]) -> None:
        self._in_sinks = math.fsum(part.in_sinks for part in (*moved, of_hubs[0]))
        self._shares = ByNode(shares, of_hubs[-1])

    def _to_hubs(self, moved: Sequence[_Moved]) -> Floats:
        hubs, sums = np.concatenate([part.hubs for part in moved]), np.concatenate([part.to_hubs for part in moved])
        edges = Edges(np.arange(len(hubs), dtype=np.int32), hubs.astype(np.int32))
        return push_compensated(edges, sums, len(self._graph.scores.stripes.hubs))


def _share_out(values: Floats, degree: Ints) -> tuple[_Moved, Floats]:
    return _Moved(float(values.sum(where=degree == 0))), values / np.maximum(degree, 1)


def _first_step(piece: Edges, scores: Floats, degree: Ints, step: _Step, *shares: Floats) -> tuple[Any, ...]:
    view = np.concatenate(shares)
    inflow = push_compensated(piece, view, len(view))
    moved, *held = _begin(scores, degree, inflow[: len(scores)], step)
    return _with_hubs(moved, inflow, len(shares[-1])), *held


def _begin(scores: Floats, degree: Ints, inflow: Floats, step: _Step) -> tuple[_Moved, _Nodes, Floats, Floats]:
    """The residual of the scores is the first difference."""
    residual = step.damping * (inflow + step.from_sinks) + step.floor - scores
    moved, shares = _share_out(residual, degree)
    return moved, _Nodes(scores, degree, residual), residual, shares


def _next_step(piece: Edges, nodes: _Nodes, difference: Floats, step: _Step, *shares: Floats) -> tuple[Any, ...]:
    view = np.concatenate(shares)
    push(piece, view, inflow := np.empty(len(view)))
    moved, *held = _go_on(nodes, difference, inflow[: len(difference)], step)
    return _with_hubs(moved, inflow, len(shares[-1])), *held


def _go_on(nodes: _Nodes, difference: Floats, inflow: Floats, step: _Step) -> tuple[_Moved, Floats, Floats]:
    difference, walked = difference.copy(), inflow + step.from_sinks
    error, move = advance(difference, walked, nodes.residual, nodes.scores, nodes.scores, step.damping, step.floor)
    moved, shares = _share_out(difference, nodes.degree)
    return moved._replace(error=error, move=move), difference, shares


def _with_hubs(moved: _Moved, inflow: Floats, hub_count: int) -> _Moved:
    to_hubs = inflow[len(inflow) - hub_count :]
    hubs = np.flatnonzero(to_hubs)
    return moved._replace(hubs=hubs, to_hubs=to_hubs[hubs])


def _measure(difference: Floats, scores: Floats, ids: pa.Array) -> tuple[_Errors, Floats]:
    errors, pagerank = np.abs(difference) / scores, np.maximum(scores + difference, 0)
    squares = float(np.einsum("i,i", difference, difference)), float(np.einsum("i,i", scores, scores))
    counts = np.bincount(errors.view(np.int64) >> _BITS_DROPPED)
    buckets = np.flatnonzero(counts).astype(np.int32)
    worst = worst_nodes(ids, scores, pagerank, errors)
    return _Errors(worst, squares, buckets, counts[buckets].astype(np.int32)), pagerank


def _median(errors: Sequence[_Errors]) -> float:
    """Interpolated within its bucket."""
    counts = np.zeros(1 << (63 - _BITS_DROPPED), np.int64)
    for part in errors:
        counts[part.buckets] += part.counts
    below = np.cumsum(counts)
    bucket = int(np.searchsorted(below, below[-1] / 2))
    low, high = (np.array([bucket, bucket + 1]) << _BITS_DROPPED).view(np.float64)
    return float(high - (high - low) * (below[bucket] - below[-1] / 2) / counts[bucket])
