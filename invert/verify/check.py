"""Measure a graph against scores and write up the certificate."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from invert.actors.engine import Engine
from invert.actors.scattered import ScatteredGraph
from invert.model.arrays import Floats, Ints
from invert.model.certificate import Certificate, NodeError
from invert.model.errors import InvertError
from invert.model.graph import Graph
from invert.model.scores import Scores
from invert.verify.forward import Forward, forward_pagerank
from invert.verify.rational import is_fixed_point
from invert.verify.scattered import ScatteredWalk
from invert.verify.structure import Structure, structure_of
from invert.verify.walk import Walk

_WORST_LISTED = 10


def check(
    graph: Graph | ScatteredGraph, scores: Floats, damping: float, tolerance: float, engine: Engine
) -> Certificate:
    """``scores`` sum to 1."""
    walk = Walk(graph.edges, graph.node_count, engine) if isinstance(graph, Graph) else ScatteredWalk(graph)
    structure = walk.structure(strong=damping == 1)
    unique = damping < 1 or structure.components == 1
    forward = forward_pagerank(walk, scores, damping, tolerance, unique)
    return _certificate(graph, scores, forward, structure, len(walk.sinks), damping, tolerance)


def check_exactly(
    graph: Graph, scores: Scores, damping: Fraction, tolerance: float, meant: tuple[list[int], Ints] | None = None
) -> Certificate:
    """Check in rational arithmetic against the scores, or the whole numbers that rounded ones are ``meant`` to be."""
    values, which = meant or scores._distinct()
    structure = structure_of(graph.edges, graph.node_count, strong=True)
    if structure != (1, 0, 0) or not is_fixed_point(graph.edges, values, which, damping):
        raise InvertError("The exact solver's graph failed its check. This is a bug in invert; please report it.")
    target = scores.normalised()
    achieved = np.array([float(Fraction(value) / values[-1]) for value in values])[which]
    difference = achieved / achieved.sum() - target if meant else np.zeros(len(target))
    certificate = _certificate(graph, target, Forward(difference, 0.0), structure, 0, float(damping), tolerance)
    return replace(certificate, exact=not meant)


def _certificate(
    graph: Graph | ScatteredGraph,
    scores: Floats,
    forward: Forward,
    structure: Structure,
    sinks: int,
    damping: float,
    tolerance: float,
) -> Certificate:
    difference, uncertainty = forward
    errors, pagerank = np.abs(difference) / scores, scores + difference
    worst = np.argpartition(errors, max(len(errors) - _WORST_LISTED, 0))[-_WORST_LISTED:].tolist()
    worst.sort(key=lambda node: (-errors[node], node))
    settled = uncertainty is None or uncertainty <= max(tolerance, 1e-15)
    return Certificate(
        passed=bool(errors.max() <= tolerance) and settled and (damping < 1 or structure.components == 1),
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
        weighted=isinstance(graph, Graph) and graph.edges.weights is not None,
        worst=tuple(
            NodeError(graph.ids[v].as_py(), float(scores[v]), float(pagerank[v]), float(errors[v])) for v in worst
        ),
        pagerank=pagerank,
    )


def with_fitting_damping(certificate: Certificate, graph: Graph, scores: Floats, engine: Engine) -> Certificate:
    """After a mismatch, look for another damping at which the graph passes."""
    # s - 1/n = d * (M s - 1/n) holds at every node, so fit d by least squares in relative terms.
    uniform = 1 / len(scores)
    walked = (Walk(graph.edges, len(scores), engine).step(scores) - uniform) / scores
    if not walked.any():
        return certificate
    wanted = (scores - uniform) / scores
    fitted = float(wanted @ walked / (walked @ walked))
    if np.abs(wanted - fitted * walked).max() > 10 * certificate.tolerance:
        return certificate
    for damping in dict.fromkeys(round(fitted, places) for places in (2, 4, 7, 15)):
        if 0 < damping <= 1 and check(graph, scores, damping, certificate.tolerance, engine).passed:
            return replace(certificate, fitting_damping=damping)
    return certificate
