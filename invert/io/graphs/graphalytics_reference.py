"""The iteration count and reference output for Graphalytics' PageRank.

Graphalytics takes a fixed number of steps from the uniform start, spreads the mass of sinks, and accepts
an output that is within 1e-4 of the reference at every vertex.
"""

import math
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats
from invert.model.certificate import Certificate
from invert.model.graph import Graph

RULE = 1e-4
# Most of the rule is left to the rounding of the system under test.
AIM = 1e-6
# Above this the bound is far from what real graphs need, and the steps are counted by taking them.
MOST_STEPS_FROM_BOUND = 500
MOST_STEPS = 10_000
MOST_EDGE_VISITS = 5e9


class Reference(NamedTuple):
    steps: int
    values: Floats
    warnings: list[str]


def reference_output(graph: Graph, certificate: Certificate) -> Reference:
    """Return a number of steps and what they give: the certified PageRank, unless a warning says not."""
    steps = _sufficient_steps(certificate.damping, float(certificate.pagerank.min()))
    if steps <= MOST_STEPS_FROM_BOUND and certificate.uncertainty is not None and certificate.uncertainty <= RULE / 10:
        return Reference(math.ceil(steps), certificate.pagerank, [])
    steps, values = _iterate(graph, certificate.damping, certificate.pagerank)
    if _is_within(values, certificate.pagerank, RULE):
        return Reference(steps, values, [])
    warning = (
        f"At damping {certificate.damping:g}, {steps:,} steps of Graphalytics' PageRank do not reach "
        "the scores. The reference output holds what they give. A lower --damping converges sooner."
    )
    return Reference(steps, values, [warning])


def _sufficient_steps(damping: float, smallest: float) -> float:
    # After t steps the L1 error is at most 2 d^t, which at worst falls on the smallest score.
    if damping >= 1 or smallest <= 0:
        return math.inf
    return max(1.0, math.log(AIM * smallest / 2) / math.log(damping))


def _iterate(graph: Graph, damping: float, limit: Floats) -> tuple[int, Floats]:
    from scipy.sparse import csr_array

    count, (sources, targets, _) = graph.node_count, graph.edges
    degrees = np.bincount(sources, minlength=count)
    transition = csr_array((damping / degrees[sources], (targets, sources)), shape=(count, count))
    sinks = np.flatnonzero(degrees == 0)
    most_steps = max(1, min(MOST_STEPS, int(MOST_EDGE_VISITS / (graph.edge_count + count))))
    values = np.full(count, 1 / count)
    for step in range(1, most_steps + 1):
        values = transition @ values + (1 - damping + damping * values[sinks].sum()) / count
        if _is_within(values, limit, AIM):
            return step, values
    return most_steps, values


def _is_within(values: Floats, limit: Floats, tolerance: float) -> bool:
    return bool((np.abs(values - limit) <= tolerance * limit).all())
