"""``--method kronecker``: a product of small graphs whose PageRank is near the scores.

Damped PageRank does not factor, but what the walk adds to the teleport term nearly does. So that part of the
scores is approximated by a product u ⊗ v, and each small graph is solved for teleport term + u. At damping 1 the
product then has exactly u ⊗ v; below 1 it differs by the product of how slowly the two graphs mix.
"""

from dataclasses import replace
from math import prod

import numpy as np

from invert.api.job import Checked, Found, Job
from invert.io.factors import Factors
from invert.kronecker.fit import SHORTEST_FACTOR, factorise, lag, matching, product_of
from invert.kronecker.product import Listed, Product
from invert.model.arrays import Floats, Ints
from invert.model.errors import ImpossibleScoresError, InputError, ToleranceError
from invert.model.graph import Edges
from invert.packing.anneal import ring

_LEAST_WALKED = 0.01  # of a node's score; a factor entry of 0 would need a node that nothing links to
_LEAST_FACTOR_DEGREE = 3.0
_LOOSEST_FACTOR = 0.01
_CANDIDATES = 6  # graphs for each factor, of which the one that mixes best for its size is kept
_MOST_EDGES = 1 << 28  # the product is held in memory to be checked
_TRIES_TO_CONNECT = 4
_FLATTENINGS = (0.0, 0.005, 0.01, 0.02, 0.03, 0.05, 0.08, 0.12, 0.2, 0.3, 0.5, 0.75)


def approximate(job: Job, *, weighted: bool = False) -> Found:
    """Return the product and its measured errors, whatever they are. At damping 1 it is strongly connected."""
    job.progress("factorising", 0, 0)
    floor = (1 - job.damping) / len(job.target)
    walked = np.maximum(job.target - floor, _LEAST_WALKED * job.target)
    vectors = factorise(walked, floor)
    if len(vectors) == 1:
        return _whole(job, weighted, f"{len(walked):,} is no product of two numbers of {SHORTEST_FACTOR} or more")
    fitted = product_of(vectors)
    permutation = matching(fitted, job.target)
    misfit = float(np.abs((floor + job.damping * fitted) / job.target[permutation] - 1).max())
    # Matching a factor far more closely than it fits the scores would only cost edges.
    tolerance = min(max(misfit / 4, job.tolerance / (len(vectors) + 1)), _LOOSEST_FACTOR)
    for attempt in range(_TRIES_TO_CONNECT):
        graphs = _factor_graphs(job, vectors, tolerance, weighted, attempt)
        checked = job.check(_expanded(graphs, permutation))
        if checked.certificate.max_error > job.tolerance:
            permutation, checked = _rematched(job, graphs, permutation, checked)
        if job.damping < 1 or checked.certificate.components == 1:  # else the factors' periods share a divisor
            sizes = " by ".join(f"{graph.node_count:,}" for graph in graphs)
            degree = checked.certificate.edges / len(permutation)
            note = f"The graph is a product of factors of {sizes} nodes. Their degrees multiply, to {degree:.1f}."
            return _measured(job, checked, graphs, permutation, note)
    return _whole(job, weighted, "No product that was tried is strongly connected")


def _rematched(job: Job, graphs: list[Listed], permutation: Ints, checked: Checked) -> tuple[Ints, Checked]:
    """Pair nodes and scores by the PageRank that the product turned out to have, which no other pairing beats."""
    rounded = checked.certificate.pagerank[permutation].astype(np.float32)  # engines differ in the last digits
    better = matching(rounded.astype(float), job.target)
    return better, job.check(_expanded(graphs, better))


def _whole(job: Job, weighted: bool, reason: str) -> Found:
    graph = _solved(job, job.target, job.mean_degree, job.promised, weighted, job.seed)
    identity = np.arange(graph.node_count)
    checked = job.check(_expanded([graph], identity))
    if job.damping == 1 and checked.certificate.components > 1:
        raise InputError(f"{reason}, and no strongly connected graph was found for the whole. Pass --weighted.")
    return _measured(job, checked, [graph], identity, f"{reason}, so the scores were solved whole, as one factor.")


def _factor_graphs(job: Job, vectors: list[Floats], tolerance: float, weighted: bool, attempt: int) -> list[Listed]:
    degree = max(job.mean_degree ** (1 / len(vectors)), _LEAST_FACTOR_DEGREE) + attempt
    graphs = []
    for done, vector in enumerate(vectors):
        job.progress("solving factors", done, len(vectors))
        scores = (1 - job.damping) / len(vector) + job.damping * vector
        seeds = range(job.seed + attempt, job.seed + attempt + (_CANDIDATES if job.damping < 1 else 1))
        candidates = [_solved(job, scores, degree, max(tolerance, 1e-14), weighted, seed) for seed in seeds]
        costs = [lag(graph, vector, job.damping) * graph.edge_count**2 for graph in candidates]
        graphs.append(candidates[int(np.argmin(costs))])
    if (edges := prod(graph.edge_count for graph in graphs)) > _MOST_EDGES:
        raise InputError(
            f"The product would have {edges:,} edges, and at most {_MOST_EDGES:,} can be checked. "
            "Pass a looser --tolerance, a lower --mean-degree, --weighted or --method packing."
        )
    return graphs


def _solved(job: Job, scores: Floats, degree: float, tolerance: float | None, weighted: bool, seed: int) -> Listed:
    """Return the solvers' best graph. Scores that no graph can have are flattened until one can."""
    from invert.api.solve import solve  # which calls this module

    for flat in _FLATTENINGS:
        try:
            result = solve(
                (1 - flat) * scores + flat / len(scores),
                damping=job.damping,
                tolerance=tolerance,
                mean_degree=degree,
                weighted=weighted,
                seed=seed,
                engine="local",
                workers=1,
            )
        except ToleranceError as miss:
            result = miss.result
        except ImpossibleScoresError:
            continue
        return Listed(len(scores), result._graph.gathered().edges)
    return Listed(len(scores), ring(len(scores)))


def _expanded(graphs: list[Listed], permutation: Ints) -> Edges:
    sources, targets, weights = (
        Product(graphs, relabel=permutation.take).whole() if len(graphs) > 1 else graphs[0].edges
    )
    order = np.argsort(sources.astype(np.int64) * len(permutation) + targets)
    ends = (nodes[order].astype(np.int32) for nodes in (sources, targets))
    return Edges(next(ends), next(ends), None if weights is None else weights[order])


def _measured(job: Job, checked: Checked, graphs: list[Listed], permutation: Ints, note: str) -> Found:
    certificate = replace(checked.certificate, approximate=job.promised is None)
    worst, in_norm = certificate.max_error, certificate.norm_error
    errors = (
        f"The Kronecker method is approximate by design. At damping {job.damping:g} this graph's PageRank is off by "
        f"{100 * in_norm:.3g}% in norm and {100 * worst:.3g}% at the worst node."
    )
    miss = f"The tolerance of {job.tolerance:g} was missed. Leave out --tolerance, or pass --method packing."
    measured = {"damping": job.damping, "max_error": worst, "norm_error": in_norm}
    factors = Factors(graphs, permutation, job.scores.ids, measured)
    missed = not (certificate.passed or certificate.approximate)
    return Found(Checked(checked.graph, certificate), "kronecker", [note, errors], miss if missed else None, factors)
