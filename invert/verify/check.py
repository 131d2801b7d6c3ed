"""Measure a graph against scores and write up the certificate."""

import math
from dataclasses import replace

import numpy as np

from actors.local import LocalEngine
from invert.model.arrays import Floats
from invert.model.certificate import Certificate, NodeError
from invert.model.graph import Graph
from invert.verify.forward import forward_pagerank
from invert.verify.structure import count_components, count_repeats
from invert.verify.walk import Walk

_WORST_LISTED = 10


def check(graph: Graph, scores: Floats, damping: float, tolerance: float, engine: LocalEngine) -> Certificate:
    """``scores`` sum to 1."""
    edges, n = graph.edges, graph.node_count
    walk = Walk(edges, n, engine)
    components = count_components(edges, n, strong=damping == 1)
    unique = damping < 1 or components == 1
    difference, uncertainty = forward_pagerank(walk, scores, damping, tolerance, unique)
    errors, pagerank = np.abs(difference) / scores, scores + difference
    worst = np.argpartition(errors, max(n - _WORST_LISTED, 0))[-_WORST_LISTED:].tolist()
    worst.sort(key=lambda node: (-errors[node], node))
    settled = uncertainty is None or uncertainty <= max(tolerance, 1e-15)
    return Certificate(
        passed=bool(errors.max() <= tolerance) and unique and settled,
        max_error=float(errors.max()),
        median_error=float(np.median(errors)),
        uncertainty=uncertainty if uncertainty is None or math.isfinite(uncertainty) else None,
        damping=damping,
        tolerance=tolerance,
        nodes=n,
        edges=graph.edge_count,
        sinks=len(walk.sinks),
        self_loops=int(np.count_nonzero(edges.sources == edges.targets)),
        repeated_edges=count_repeats(edges),
        components=components,
        weighted=edges.weights is not None,
        worst=tuple(
            NodeError(graph.ids[v].as_py(), float(scores[v]), float(pagerank[v]), float(errors[v])) for v in worst
        ),
        pagerank=pagerank,
    )


def with_fitting_damping(certificate: Certificate, graph: Graph, scores: Floats, engine: LocalEngine) -> Certificate:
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
