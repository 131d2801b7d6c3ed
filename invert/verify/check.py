"""Measure a graph against scores, in floating point or in rational arithmetic, and write up the certificate."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pyarrow as pa

from invert.actors.engine import Engine
from invert.model.arrays import Floats, Ints
from invert.model.certificate import Certificate, NodeError, error_scale
from invert.model.errors import InvertError
from invert.model.graph import EdgeList, Edges, Graph
from invert.model.scores import Scores
from invert.verify.forward import ROUNDING, Forward, forward_pagerank
from invert.verify.iteration import Iteration, after_steps, limit
from invert.verify.walk import Structure, Walk, structure_of

WORST_LISTED = 10


def check(
    graph: Graph,
    scores: Floats,
    damping: float,
    tolerance: float,
    engine: Engine,
    teleport: Floats | None = None,
) -> Certificate:
    """``scores`` sum to 1, and so does the ``teleport`` vector of personalised PageRank."""
    walk = Walk(graph.edges, graph.node_count, engine, teleport)
    structure = walk.structure(strong=damping == 1)
    forward = forward_pagerank(walk, scores, damping, tolerance, structure.has_one_pagerank(damping))
    certificate = _certificate(graph, scores, forward, structure, len(walk.sinks), damping, tolerance)
    return certificate if teleport is None else replace(certificate, teleport_nodes=int(np.count_nonzero(teleport)))


def check_product(
    graph: Graph, factors: Sequence[EdgeList], names: Ints, scores: Floats, damping: float, tolerance: float
) -> Certificate:
    """Check the Kronecker product of ``factors``, whose node i is ``names[i]`` of the graph, without its edges."""
    from invert.verify.product import ProductWalk

    walk, difference = ProductWalk(factors), np.empty(len(scores))
    structure = walk.structure(strong=damping == 1)
    unique = structure.has_one_pagerank(damping)
    difference[names], uncertainty = forward_pagerank(walk, scores[names], damping, tolerance, unique)
    return _certificate(graph, scores, Forward(difference, uncertainty), structure, len(walk.sinks), damping, tolerance)


def check_iteration(graph: Graph, walk: Walk, scores: Floats, iteration: Iteration, tolerance: float) -> Certificate:
    """Check against any iteration. ``scores`` sum to 1, and may be those of only the first nodes."""
    damping, at_limit = iteration.damping, iteration.steps is None
    computed, uncertainty = limit(walk, damping, tolerance) if at_limit else (after_steps(walk, iteration), 0.0)
    computed = computed[: len(scores)]
    forward = Forward(computed / (computed.sum() or 1) - scores, uncertainty)
    structure = walk.structure(strong=damping == 1)
    certificate = _certificate(graph, scores, forward, structure, len(walk.sinks), damping, tolerance)
    return replace(
        certificate,
        passed=certificate.passed if at_limit else certificate.max_error <= tolerance,
        steps=iteration.steps,
        teleport_nodes=None if walk.teleport is None else int(np.count_nonzero(walk.teleport)),
    )


def check_exactly(
    graph: Graph, scores: Scores, damping: Fraction, tolerance: float, meant: tuple[list[int], Ints] | None = None
) -> Certificate:
    """Check in rational arithmetic against the scores, or the whole numbers that rounded ones are ``meant`` to be."""
    values, which = meant or scores._distinct()
    structure = structure_of(graph.edges, graph.node_count, strong=True)
    sound = Structure(components=1, self_loops=0, repeated_edges=0)
    if structure != sound or not _is_fixed_point(graph.edges, values, which, damping):
        raise InvertError("The exact solver's graph failed its check. This is a bug in invert; please report it.")
    target = scores.normalised()
    achieved = np.array([float(Fraction(value) / values[-1]) for value in values])[which]
    difference = achieved / achieved.sum() - target if meant else np.zeros(len(target))
    certificate = _certificate(graph, target, Forward(difference, 0.0), structure, 0, float(damping), tolerance)
    return replace(certificate, exact=not meant)


def _certificate(
    graph: Graph,
    scores: Floats,
    forward: Forward,
    structure: Structure,
    sinks: int,
    damping: float,
    tolerance: float,
) -> Certificate:
    difference, uncertainty = forward
    with np.errstate(over="ignore"):  # beside a score that is all but 0
        errors, pagerank = np.nan_to_num(np.abs(difference) / error_scale(scores), nan=np.nan), scores + difference
    np.maximum(pagerank, 0, out=pagerank)  # rounding may leave a node that is never reached just under 0
    settled = uncertainty is None or uncertainty <= max(tolerance, ROUNDING)
    return Certificate(
        passed=bool(errors.max() <= tolerance) and settled and structure.has_one_pagerank(damping),
        max_error=float(errors.max()),
        median_error=float(np.median(errors)),
        norm_error=float(np.sqrt(np.einsum("i,i", difference, difference) / np.einsum("i,i", scores, scores))),
        uncertainty=uncertainty if uncertainty is None or math.isfinite(uncertainty) else None,
        damping=damping,
        tolerance=tolerance,
        nodes=graph.node_count,
        edges=graph.edge_count,
        sinks=sinks,
        **structure._asdict(),
        weighted=graph.weighted,
        worst=worst_nodes(graph.ids, scores, pagerank, errors),
        pagerank=pagerank,
    )


def worst_nodes(ids: pa.Array, scores: Floats, pagerank: Floats, errors: Floats) -> tuple[NodeError, ...]:
    worst = np.argpartition(errors, max(len(errors) - WORST_LISTED, 0))[-WORST_LISTED:].tolist() if len(errors) else []
    worst.sort(key=lambda node: (-errors[node], node))
    return tuple(NodeError(ids[v].as_py(), float(scores[v]), float(pagerank[v]), float(errors[v])) for v in worst)


def _is_fixed_point(edges: Edges, values: Sequence[Fraction | int], which: Ints, damping: Fraction) -> bool:
    """Node v has the score ``values[which[v]]``. In a strongly connected graph, a fixed point is the PageRank."""
    n = len(which)
    degree = np.bincount(edges.sources, minlength=n)
    if not degree.all():
        return False
    pairs, pair_of = np.unique(np.column_stack([which, degree]) @ [n, 1], return_inverse=True)
    shares = [damping * Fraction(values[pair // n], pair % n) for pair in pairs.tolist()]
    total = sum(value * count for value, count in zip(values, np.bincount(which).tolist(), strict=True))
    wanted = [value - (1 - damping) * Fraction(total, n) for value in values]
    scale = math.lcm(*(number.denominator for number in (*shares, *wanted)))
    # Machine integers where no sum can overflow them, else Python's own.
    integer = np.int64 if total * scale < 2**62 else object
    received = np.zeros(n, integer)
    whole_shares = np.array([int(share * scale) for share in shares], integer)
    np.add.at(received, edges.targets, whole_shares[pair_of[edges.sources]])
    return bool((received == np.array([int(value * scale) for value in wanted], integer)[which]).all())
