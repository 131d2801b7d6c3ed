"""Measure a graph against scores, in floating point or in rational arithmetic, and write up the certificate."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from invert.actors.engine import Engine
from invert.actors.scattered import ScatteredGraph
from invert.model.arrays import Floats, Ints
from invert.model.certificate import Certificate, NodeError, error_scale
from invert.model.errors import InvertError
from invert.model.graph import Edges, Graph
from invert.model.scores import Scores
from invert.verify.forward import ROUNDING, Forward, forward_pagerank
from invert.verify.scattered import ScatteredWalk
from invert.verify.walk import Structure, Walk, structure_of

_WORST_LISTED = 10
_FIT_MARGIN = 10  # tolerances; a fit that is further off is not worth a full check
_DAMPING_PLACES = (2, 4, 7, 15)  # the roundest damping that passes is the likeliest


def check(
    graph: Graph | ScatteredGraph,
    scores: Floats,
    damping: float,
    tolerance: float,
    engine: Engine,
    teleport: Floats | None = None,
) -> Certificate:
    """``scores`` sum to 1, and so does the ``teleport`` vector of personalised PageRank."""
    graph = graph if teleport is None else graph.gathered()
    walk = Walk(graph.edges, graph.node_count, engine, teleport) if isinstance(graph, Graph) else ScatteredWalk(graph)
    structure = walk.structure(strong=damping == 1)
    unique = damping < 1 or structure.components == 1
    forward = forward_pagerank(walk, scores, damping, tolerance, unique)
    certificate = _certificate(graph, scores, forward, structure, len(walk.sinks), damping, tolerance)
    return certificate if teleport is None else replace(certificate, teleport_nodes=int(np.count_nonzero(teleport)))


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
    graph: Graph | ScatteredGraph,
    scores: Floats,
    forward: Forward,
    structure: Structure,
    sinks: int,
    damping: float,
    tolerance: float,
) -> Certificate:
    difference, uncertainty = forward
    errors, pagerank = np.abs(difference) / error_scale(scores), scores + difference
    np.maximum(pagerank, 0, out=pagerank)  # rounding may leave a node that is never reached just under 0
    worst = np.argpartition(errors, max(len(errors) - _WORST_LISTED, 0))[-_WORST_LISTED:].tolist()
    worst.sort(key=lambda node: (-errors[node], node))
    settled = uncertainty is None or uncertainty <= max(tolerance, ROUNDING)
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


def with_fitting_damping(
    certificate: Certificate, graph: Graph, scores: Floats, engine: Engine, teleport: Floats | None = None
) -> Certificate:
    """After a mismatch, look for another damping at which the graph passes."""
    # s - t = d * (M s - t) holds at every node, so fit d by least squares in relative terms.
    restarts, scale = 1 / len(scores) if teleport is None else teleport, error_scale(scores)
    walked = (Walk(graph.edges, len(scores), engine, teleport).step(scores) - restarts) / scale
    if not walked.any():
        return certificate
    wanted = (scores - restarts) / scale
    fitted = float(wanted @ walked / (walked @ walked))
    if np.abs(wanted - fitted * walked).max() > _FIT_MARGIN * certificate.tolerance:
        return certificate
    for damping in dict.fromkeys(round(fitted, places) for places in _DAMPING_PLACES):
        allowed = 0 < damping < 1 or (damping == 1 and teleport is None)
        if allowed and check(graph, scores, damping, certificate.tolerance, engine, teleport).passed:
            return replace(certificate, fitting_damping=damping)
    return certificate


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
