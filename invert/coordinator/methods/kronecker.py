"""``--method kronecker``: a product of small graphs whose PageRank is near the scores.

Damped PageRank does not factor, but what the walk adds to the teleport term nearly does. So that part of the
scores is approximated by a product u ⊗ v, and each small graph is solved for teleport term + u. At damping 1 the
product then has exactly u ⊗ v; below 1 it differs by the product of how slowly the two graphs mix.
"""

from contextlib import suppress
from dataclasses import replace
from math import prod

import numpy as np

from invert.actors.local import LocalEngine
from invert.coordinator.job import CertifiedGraph, Job, Solution
from invert.coordinator.methods import auto
from invert.io.scores import read_scores
from invert.io.store.factors import Factors
from invert.model.arrays import Floats, Ints
from invert.model.errors import ImpossibleScoresError, InputError
from invert.model.graph import EdgeList, Edges, edge_keys
from invert.solvers.kronecker.fit import SHORTEST_FACTOR, factorise, matching, mixing_error, product_of
from invert.solvers.kronecker.product import Product
from invert.solvers.packing.anneal import ring

_LEAST_WALKED = 0.01  # of a node's score; a factor entry of 0 would need a node that nothing links to
_LEAST_FACTOR_DEGREE = 3.0
_LOOSEST_FACTOR = 0.01
_CANDIDATES = 6  # graphs for each factor, of which the one that mixes best for its size is kept
_MOST_EDGES = 1 << 28  # the product is held in memory to be checked
_TRIES_TO_CONNECT = 4
_FLATTENINGS = (0.0, 0.005, 0.01, 0.02, 0.03, 0.05, 0.08, 0.12, 0.2, 0.3, 0.5, 0.75)


def solve(job: Job) -> Solution:
    """Return the product and its measured errors, whatever they are. At damping 1 it is strongly connected."""
    problem = job.problem
    job.progress("factorising", 0, 0)
    floor = problem.pagerank.teleport(problem.node_count)
    walked = np.maximum(problem.target - floor, _LEAST_WALKED * problem.target)
    vectors = factorise(walked, floor)
    if len(vectors) == 1:
        return _whole(job, f"{len(walked):,} is no product of two numbers of {SHORTEST_FACTOR} or more")
    fitted = product_of(vectors)
    permutation = matching(fitted, problem.target)
    misfit = float(np.abs((floor + problem.damping * fitted) / problem.target[permutation] - 1).max())
    # Matching a factor far more closely than it fits the scores would only cost edges.
    tolerance = min(max(misfit / 4, problem.tolerance / (len(vectors) + 1)), _LOOSEST_FACTOR)
    for attempt in range(_TRIES_TO_CONNECT):
        graphs = _factor_graphs(job, vectors, tolerance, attempt)
        certified = job.certify(_expanded(graphs, permutation))
        if certified.certificate.max_error > problem.tolerance:
            permutation, certified = _rematched(job, graphs, permutation, certified)
        if problem.damping < 1 or certified.certificate.components == 1:  # else the factors' periods share a divisor
            sizes = " by ".join(f"{graph.node_count:,}" for graph in graphs)
            degree = certified.certificate.edges / len(permutation)
            note = f"The graph is a product of factors of {sizes} nodes. Their degrees multiply, to {degree:.1f}."
            return _measured(job, certified, graphs, permutation, note)
    return _whole(job, "No product that was tried is strongly connected")


def _rematched(
    job: Job, graphs: list[EdgeList], permutation: Ints, certified: CertifiedGraph
) -> tuple[Ints, CertifiedGraph]:
    """Pair nodes and scores by the PageRank that the product turned out to have, which no other pairing beats."""
    rounded = certified.certificate.pagerank[permutation].astype(np.float32)  # engines differ in the last digits
    better = matching(rounded.astype(float), job.problem.target)
    return better, job.certify(_expanded(graphs, better))


def _whole(job: Job, reason: str) -> Solution:
    problem = job.problem
    graph = _solved(job, problem.target, problem.mean_degree, problem.promised, job.seed)
    identity = np.arange(graph.node_count)
    certified = job.certify(_expanded([graph], identity))
    if problem.damping == 1 and certified.certificate.components > 1:
        raise InputError(f"{reason}, and no strongly connected graph was found for the whole. Pass --weighted.")
    return _measured(job, certified, [graph], identity, f"{reason}, so the scores were solved whole, as one factor.")


def _factor_graphs(job: Job, vectors: list[Floats], tolerance: float, attempt: int) -> list[EdgeList]:
    problem = job.problem
    degree = max(problem.mean_degree ** (1 / len(vectors)), _LEAST_FACTOR_DEGREE) + attempt
    graphs = []
    for done, vector in enumerate(vectors):
        job.progress("solving factors", done, len(vectors))
        scores = problem.pagerank.teleport(len(vector)) + problem.damping * vector
        seeds = range(job.seed + attempt, job.seed + attempt + (_CANDIDATES if problem.damping < 1 else 1))
        candidates = [_solved(job, scores, degree, max(tolerance, 1e-14), seed) for seed in seeds]
        costs = [mixing_error(graph, vector, problem.damping) * graph.edge_count**2 for graph in candidates]
        graphs.append(candidates[int(np.argmin(costs))])
    if (edges := prod(graph.edge_count for graph in graphs)) > _MOST_EDGES:
        raise InputError(
            f"The product would have {edges:,} edges, and at most {_MOST_EDGES:,} can be checked. "
            "Pass a looser --tolerance, a lower --mean-degree, --weighted or --method packing."
        )
    return graphs


def _solved(job: Job, scores: Floats, degree: float, tolerance: float | None, seed: int) -> EdgeList:
    """Return the best graph for one factor. Scores that no graph can have are flattened until one can."""
    for flat in _FLATTENINGS:
        flattened = read_scores((1 - flat) * scores + flat / len(scores))
        problem = replace(job.problem, scores=flattened, promised=tolerance, mean_degree=degree)
        with suppress(ImpossibleScoresError):
            graph = auto.solve(Job(problem=problem, engine=LocalEngine(1), seed=seed)).certified.graph
            return EdgeList(len(scores), graph.gathered().edges)
    return EdgeList(len(scores), ring(len(scores)))


def _expanded(graphs: list[EdgeList], permutation: Ints) -> Edges:
    sources, targets, weights = (
        Product(graphs, relabel=permutation.take).whole() if len(graphs) > 1 else graphs[0].edges
    )
    order = np.argsort(edge_keys(sources, targets))
    weights = None if weights is None else weights[order]
    return Edges(sources[order].astype(np.int32), targets[order].astype(np.int32), weights)


def _measured(job: Job, certified: CertifiedGraph, graphs: list[EdgeList], permutation: Ints, note: str) -> Solution:
    problem = job.problem
    certificate = replace(certified.certificate, approximate=problem.promised is None)
    worst, in_norm = certificate.max_error, certificate.norm_error
    errors = (
        f"The Kronecker method is approximate by design. At damping {problem.damping:g} this graph's PageRank is "
        f"off by {100 * in_norm:.3g}% in norm and {100 * worst:.3g}% at the worst node."
    )
    miss = f"The tolerance of {problem.tolerance:g} was missed. Leave out --tolerance, or pass --method packing."
    measured = {"damping": problem.damping, "max_error": worst, "norm_error": in_norm}
    factors = Factors(graphs, permutation, problem.scores.ids, measured)
    missed = not (certificate.passed or certificate.approximate)
    return Solution(
        CertifiedGraph(certified.graph, certificate), "kronecker", [note, errors], miss if missed else None, factors
    )
