"""A graph with the scores and a shape: try plans, each split into blocks, until a graph passes the check.

The scores are the promise, so the table's out-degrees and at last the whole shape are given up for them.
"""

import logging
from contextlib import closing
from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np

from invert.coordinator.attempts import stage_name
from invert.coordinator.explain import advice_after_miss, refuse_impossible, undirected_advice
from invert.coordinator.job import CertifiedGraph, Job, Solution
from invert.coordinator.methods import packing
from invert.coordinator.resuming import load_or_solve
from invert.io.paths import AnyPath
from invert.model.arrays import Ints
from invert.model.graph import Edges, edges_from_keys
from invert.model.shape import Shape
from invert.solvers.shape.build import build
from invert.solvers.shape.finish import finish, finish_undirected
from invert.solvers.shape.plans import ShapePlan, ShapePlanner
from invert.solvers.shape.split import Block, split
from invert.solvers.shape.targets import node_targets, plant_communities

log = logging.getLogger(__name__)

_SYMMETRIC_GOAL = 1e-10  # what symmetric weights try for, whatever the tolerance
# An undirected graph that is so many tolerances off is tried again only if it has at most so many edges.
_HOPELESS, _EDGES_TO_RETRY = 30, 200_000


def solve(job: Job) -> Solution:
    problem, shape, rng = job.problem, job.problem.shape, np.random.default_rng(job.seed)
    assert shape is not None
    refuse_impossible(problem)
    planted = None if shape.communities is None else plant_communities(problem.target, shape.communities, rng)
    community = shape.columns.community if planted is None else planted
    planner = ShapePlanner(problem.target, problem.pagerank, shape, problem.mean_degree, problem.tolerance, job.seed)
    best: CertifiedGraph | None = None
    best_degrees = None
    for attempt, plan in enumerate(job.stopwatch.timing_each("plan", planner.plans(weighted=problem.weighted)), 1):
        log.info("attempt %d: %d edges, %s", attempt, plan.out_degree.sum(), plan.effort)
        certified = job.certify(_edges(job, shape, plan, community, stage_name("shaping", attempt), rng))
        if best is None or _shortcomings(certified) < _shortcomings(best):
            best, best_degrees = certified, plan.out_degree
        if _ends_the_search(job, shape, certified):
            break
    if not shape.undirected and (best is None or not best.certificate.passed):
        plain = packing.solve(replace(job, problem=replace(problem, shape=None)))
        if best is None or _shortcomings(plain.certified) < _shortcomings(best):
            plain.notes.append("No graph with both the scores and the shape was found, so the shape was given up.")
            return plain._replace(community=planted)
    assert best is not None, "an undirected graph always has a plan"
    notes, miss = [], None
    if shape.columns.out_degree is not None and best_degrees is not shape.columns.out_degree:
        notes.append("No graph with both the scores and the table's out-degrees was found, so those were given up.")
    if not best.certificate.passed:
        miss = (undirected_advice if shape.undirected else advice_after_miss)(problem, best.certificate)
    return Solution(best, "shape", notes, miss, community=planted)


def _shortcomings(certified: CertifiedGraph) -> tuple[bool, float]:
    return not certified.certificate.passed, certified.certificate.max_error


def _ends_the_search(job: Job, shape: Shape, certified: CertifiedGraph) -> bool:
    problem, certificate = job.problem, certified.certificate
    if not shape.undirected:
        return certificate.passed
    if problem.weighted:
        return certificate.passed and certificate.max_error <= _SYMMETRIC_GOAL
    is_hopeless = certificate.max_error > _HOPELESS * problem.tolerance and certificate.edges > _EDGES_TO_RETRY
    return certificate.passed or is_hopeless


def _edges(
    job: Job, shape: Shape, plan: ShapePlan, community: Ints | None, stage: str, rng: np.random.Generator
) -> Edges:
    problem = job.problem
    with job.stopwatch.timing("plan"):
        targets = node_targets(problem.target, problem.pagerank, shape, plan.out_degree, community, plan.slack)
        blocks = split(targets, plan.fixed, plan.effort, rng)
    keys = _build_blocks(job, blocks, stage)
    if plan.effort.settles:
        job.progress("settling the last nodes", 0, 0)
        widest = problem.tolerance * problem.node_count * problem.target / problem.damping
        edges = (finish_undirected if shape.undirected else finish)(targets.nodes, keys, widest, problem.pagerank, rng)
    else:
        edges = edges_from_keys(keys)
    if not problem.weighted:
        return edges
    from invert.solvers.weights.least_squares import fit_weights

    job.progress("fitting weights", 0, 0)
    goal = min(problem.tolerance, _SYMMETRIC_GOAL) if shape.undirected else problem.tolerance
    return fit_weights(edges, problem.target, problem.pagerank, goal, shape.undirected, rng)


def _build_blocks(job: Job, blocks: list[Block], stage: str) -> Ints:
    pieces: dict[int, Ints] = {}
    placed, total, start = 0, sum(int(block.nodes["shares"].sum()) for block in blocks), perf_counter()
    job.progress(stage, 0, total if len(blocks) > 1 else 0)
    task = partial(_build_or_resume, checkpoint=job.checkpoint)
    with closing(job.engine.stream(task, blocks, name="shape block")) as outcomes:
        for index, (keys, resumed) in outcomes:
            pieces[index], placed = keys, placed + len(keys)
            job.count_block(stage, placed, total, perf_counter() - start, solved=True, resumed=resumed)
    return np.concatenate([pieces[index] for index in sorted(pieces)])


def _build_or_resume(block: Block, checkpoint: AnyPath | None) -> tuple[Ints, bool]:
    (keys, _), resumed = load_or_solve(checkpoint, block, [block.nodes["id"]], lambda: (build(block), 0.0))
    return keys, resumed
