"""``--method kronecker``: a product of small graphs whose PageRank is near the scores.

Damped PageRank does not factor, but what the walk adds to the teleport term nearly does. So that part of the
scores is approximated by a product u ⊗ v, and each small graph is solved for teleport term + u. At damping 1 the
product then has exactly u ⊗ v; below 1 it differs by the product of how slowly the two graphs mix.

The workers run each start of the fit, each graph of a factor and each trial of a product. None expands any edges.
"""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from math import prod
from typing import Any, NamedTuple

import numpy as np

from invert.actors.engine import Engine, Outcome
from invert.actors.local import LocalEngine
from invert.coordinator.factored_graph import FactoredGraph
from invert.coordinator.job import CertifiedGraph, Job, Miss, Solution
from invert.coordinator.methods import auto
from invert.io.scores import read_scores
from invert.io.store.factors import Factors
from invert.model.arrays import Floats, Ints
from invert.model.defaults import SHORTEST_FACTOR
from invert.model.errors import ImpossibleScoresError, InputError
from invert.model.graph import EdgeList, edge_keys
from invert.model.problem import PageRank, Problem
from invert.solvers.kronecker.fit import candidate_fits, matching, mixing_error, product_of
from invert.solvers.small.anneal import ring
from invert.verify.check import check_product
from invert.verify.forward import forward_pagerank
from invert.verify.product import ProductWalk

log = logging.getLogger(__name__)

_LEAST_WALKED = 0.01  # of a node's score; a factor entry of 0 would need a node that nothing links to
_LEAST_FACTOR_DEGREE = 3.0
_LOOSEST_FACTOR, _TIGHTEST_FACTOR = 0.01, 1e-14  # tolerances
_CLOSER_THAN_FIT = 4  # times, so that a factor's own error adds little to that of the fit
_CANDIDATES = 6  # graphs for each factor, of which the one that mixes best for its size is kept
_TRIES_TO_CONNECT = 4
_FLATTENINGS = (0.0, 0.005, 0.01, 0.02, 0.03, 0.05, 0.08, 0.12, 0.2, 0.3, 0.5, 0.75)  # towards equal scores
_EDGES_GIVEN_UP = 1.25  # for a product that is closer than that of the most even split


class _FactorTask(NamedTuple):
    """Unlike a `Problem` of the whole, this is small enough to send with every call."""

    scores: Floats
    pagerank: PageRank
    weighted: bool
    degree: float
    tolerance: float | None
    seed: int


class _Trial(NamedTuple):
    graphs: list[EdgeList]
    permutation: Ints
    norm_error: float
    max_error: float

    @property
    def edge_count(self) -> int:
        return prod(graph.edge_count for graph in self.graphs)


def solve(job: Job) -> Solution:
    """Return the product and its measured errors, whatever they are. At damping 1 it is strongly connected."""
    problem = job.problem
    floor = problem.pagerank.teleport(problem.node_count)
    walked = np.maximum(problem.target - floor, _LEAST_WALKED * problem.target)
    fits = candidate_fits(walked, floor, job.factor_nodes, partial(_on_workers, job, "factorising"))
    if len(fits[0]) == 1:
        return _whole(job, f"{len(walked):,} is no product of two numbers of {SHORTEST_FACTOR} or more")
    if not (trials := _connected_trials(job, fits)):
        return _whole(job, "No product that was tried is strongly connected")
    best = _best(trials, problem.tolerance)
    sizes = " by ".join(f"{graph.node_count:,}" for graph in best.graphs)
    degree = best.edge_count / problem.node_count
    note = f"The graph is a product of factors of {sizes} nodes. Their degrees multiply, to {degree:.1f}."
    if max(graph.node_count for graph in best.graphs) > job.factor_nodes:
        note += f" Those of over {job.factor_nodes:,} nodes do not split into two of {SHORTEST_FACTOR} or more."
    return _measured(job, _certified(job, best), best.graphs, best.permutation, note)


def _on_workers(
    job: Job, stage: str, function: Callable[..., Outcome], items: Sequence[Any], *shared: Any
) -> list[Outcome]:
    job.progress(stage, 0, len(items))
    job.engine.publish(stage, {})
    outcomes = {}
    for index, outcome in job.engine.stream(function, items, *shared, name=stage):
        outcomes[index] = outcome
        job.progress(stage, len(outcomes), len(items))
    return [outcomes[index] for index in range(len(items))]


def _connected_trials(job: Job, fits: list[list[Floats]]) -> list[_Trial]:
    """Return a product for each fit, in order. Factors whose periods share a divisor are solved again."""
    problem, found = job.problem, dict[int, _Trial]()
    tolerances = [_factor_tolerance(problem, vectors) for vectors in fits]
    for attempt in range(_TRIES_TO_CONNECT):
        if not (left := [index for index in range(len(fits)) if index not in found]):
            break
        graphs = _factor_graphs(job, [(fits[index], tolerances[index]) for index in left], attempt)
        products = [(fits[index], factors) for index, factors in zip(left, graphs, strict=True)]
        trials = _on_workers(
            job, "trying products", _trial, products, problem.target, problem.damping, problem.tolerance
        )
        found |= {index: trial for index, trial in zip(left, trials, strict=True) if trial}
    return [found[index] for index in sorted(found)]


def _factor_tolerance(problem: Problem, vectors: list[Floats]) -> float:
    """Matching a factor far more closely than it fits the scores would only cost edges."""
    fitted = problem.pagerank.teleport(problem.node_count) + problem.damping * np.sort(product_of(vectors))
    misfit = float(np.abs(fitted / np.sort(problem.target) - 1).max())
    return min(
        max(misfit / _CLOSER_THAN_FIT, problem.tolerance / (len(vectors) + 1), _TIGHTEST_FACTOR), _LOOSEST_FACTOR
    )


def _factor_graphs(job: Job, fits: list[tuple[list[Floats], float]], attempt: int) -> list[list[EdgeList]]:
    """Return a graph for each vector of each fit, which comes with its tolerance."""
    problem, pagerank, tasks = job.problem, job.problem.pagerank, []
    seeds = range(job.seed + attempt, job.seed + attempt + (_CANDIDATES if problem.damping < 1 else 1))
    for vectors, tolerance in fits:
        degree = max(problem.mean_degree ** (1 / len(vectors)), _LEAST_FACTOR_DEGREE) + attempt
        for vector in vectors:
            scores = pagerank.teleport(len(vector)) + problem.damping * vector
            tasks += [_FactorTask(scores, pagerank, problem.weighted, degree, tolerance, seed) for seed in seeds]
    solved = iter(_on_workers(job, "solving factors", _solved, tasks))

    def best_for(vector: Floats) -> EdgeList:
        candidates = islice(solved, len(seeds))
        return min(candidates, key=lambda graph: mixing_error(graph, vector, problem.damping) * graph.edge_count**2)

    return [[best_for(vector) for vector in vectors] for vectors, _ in fits]


def _solved(task: _FactorTask, engine: Engine | None = None) -> EdgeList:
    """Return the best graph for one factor. Scores that no graph can have are flattened until one can."""
    count = len(task.scores)
    for flat in _FLATTENINGS:
        problem = Problem(
            scores=read_scores((1 - flat) * task.scores + flat / count),
            pagerank=task.pagerank,
            promised=task.tolerance,
            mean_degree=task.degree,
            weighted=task.weighted,
        )
        with suppress(ImpossibleScoresError):
            job = Job(problem=problem, engine=engine or LocalEngine(1), seed=task.seed, is_factor=True)
            graph = auto.solve(job).certified.graph
            return EdgeList(count, graph.gathered().edges)
    return EdgeList(count, ring(count))


def _trial(
    product: tuple[list[Floats], list[EdgeList]], scores: Floats, damping: float, tolerance: float
) -> _Trial | None:
    """Measure a product, unless it has no single PageRank."""
    vectors, graphs = product
    walk = ProductWalk(graphs)
    if damping == 1 and walk.structure(strong=True).components > 1:
        return None
    permutation = matching(product_of(vectors), scores)
    wanted = scores[permutation]
    pagerank = wanted + forward_pagerank(walk, wanted, damping, tolerance).difference
    if np.abs(pagerank / wanted - 1).max() > tolerance:
        # No pairing beats that by the PageRank which the product turned out to have. Its last digits are noise.
        permutation = matching(pagerank.astype(np.float32).astype(float), scores)
        wanted = scores[permutation]
    norm_error = np.sqrt(((pagerank - wanted) ** 2).sum() / (wanted**2).sum())
    return _Trial(graphs, permutation, float(norm_error), float(np.abs(pagerank / wanted - 1).max()))


def _best(trials: list[_Trial], tolerance: float) -> _Trial:
    """The first, unless another is closer both in norm and at the worst node, for not many more edges."""
    for trial in trials:
        sizes = [graph.node_count for graph in trial.graphs]
        log.info("%s: %d edges, error %.3g in norm, %.3g at worst", sizes, trial.edge_count, *trial[2:])
    first = trials[0]
    if first.max_error <= tolerance:
        return first
    rivals = (
        trial
        for trial in trials[1:]
        if trial.norm_error <= first.norm_error
        and trial.max_error <= first.max_error
        and trial.edge_count <= _EDGES_GIVEN_UP * first.edge_count
    )
    return min((first, *rivals), key=lambda trial: (trial.max_error > tolerance, trial.norm_error * trial.max_error))


def _certified(job: Job, trial: _Trial) -> CertifiedGraph:
    problem = job.problem
    graph = FactoredGraph(Factors(trial.graphs, trial.permutation, problem.scores.ids, {}))
    with job.checking():
        settings = problem.target, problem.damping, problem.tolerance
        return CertifiedGraph(graph, check_product(graph, trial.graphs, trial.permutation, *settings))


def _whole(job: Job, reason: str) -> Solution:
    problem = job.problem
    job.progress("solving whole", 0, 0)
    task = _FactorTask(
        problem.target, problem.pagerank, problem.weighted, problem.mean_degree, problem.promised, job.seed
    )
    graph = _solved(task, job.engine)
    certified = job.certify(graph.edges.take(np.argsort(edge_keys(*graph.edges[:2]))))
    if problem.damping == 1 and certified.certificate.components > 1:
        raise InputError(
            f"{reason}, and no strongly connected graph was found for the whole. Pass --weighted.",
            suggests_weights=True,
        )
    note = f"{reason}, so the scores were solved whole, as one factor."
    return _measured(job, certified, [graph], np.arange(graph.node_count), note)


def _measured(job: Job, certified: CertifiedGraph, graphs: list[EdgeList], permutation: Ints, note: str) -> Solution:
    problem = job.problem
    certificate = replace(certified.certificate, approximate=problem.promised is None)
    worst, in_norm = certificate.max_error, certificate.norm_error
    errors = (
        f"The Kronecker method is approximate by design. At damping {problem.damping:g} this graph's PageRank is "
        f"off by {100 * in_norm:.3g}% in norm and {100 * worst:.3g}% at the worst node."
    )
    advice = f"The tolerance of {problem.tolerance:g} was missed. Leave out --tolerance, or pass --method packing."
    miss = None if certificate.passed or certificate.approximate else Miss(advice)
    measured = {"damping": problem.damping, "max_error": worst, "norm_error": in_norm}
    factors = Factors(graphs, permutation, problem.scores.ids, measured)
    return Solution(CertifiedGraph(certified.graph, certificate), "kronecker", [note, errors], miss, factors)
