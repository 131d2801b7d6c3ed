"""Divide and conquer: split a plan's block, hand the pieces to the engine, and join their edges.

A block too large for one task is cut in two, and the halves become tasks.
"""

import logging
from contextlib import closing
from functools import partial
from time import perf_counter
from typing import NamedTuple

from invert.coordinator.job import Job
from invert.coordinator.resuming import load_or_solve
from invert.coordinator.warm_up import compiling_ahead
from invert.io.paths import AnyPath
from invert.model.arrays import Ints
from invert.model.graph import Edges
from invert.solvers.packing.block import Block, Packed, SearchLimits, join
from invert.solvers.packing.plan import Plan
from invert.solvers.packing.split import solve_block, split

log = logging.getLogger(__name__)

# Bins that one task solves whole. The edges do not depend on it.
_SMALLEST_TASK, _LARGEST_TASK, _TASKS = 16_384, 131_072, 48


class _Summary(NamedTuple):
    seed: int  # names the block
    edges: int
    worst: float
    solved: bool  # else split
    resumed: bool


def run_plan(job: Job, plan: Plan, stage: str) -> Edges | None:
    """Return the plan's graph, or None as soon as a block shows that it will miss."""
    engine, total, start = job.engine, plan.edge_count, perf_counter()
    grain = min(max(job.problem.node_count // _TASKS, _SMALLEST_TASK), _LARGEST_TASK)
    step = partial(_step, limits=plan.limits, grain=grain, checkpoint=job.checkpoint)
    pieces, placed = {}, len(plan.fixed.keys)
    job.progress(stage, 0, total)
    with compiling_ahead(engine), closing(engine.unfold(step, plan.block, "split and fill")) as outcomes:
        for summary, piece in outcomes:
            if summary.worst > plan.limits.give_up_at:
                log.info("%s failed: a bin was left %.3g times its slack from its need", stage, summary.worst)
                return None
            if summary.edges:
                pieces[summary.seed] = piece
            placed += summary.edges
            seconds = perf_counter() - start
            job.count_block(stage, placed, total, seconds, solved=summary.solved, resumed=summary.resumed)
    plan.release()
    return join([plan.fixed.keys, *(engine.fetch(pieces.pop(seed)) for seed in sorted(pieces))])


def _step(
    block: Block, limits: SearchLimits, grain: int, checkpoint: AnyPath | None
) -> tuple[_Summary, Ints, list[Block]]:
    block = block if block.shares.weight.flags.writeable else block.copy()
    if len(block.bins.node) > max(grain, limits.leaf_bins):
        (packed, halves), resumed = split(block, limits), False
    else:
        (packed, resumed), halves = solve_or_resume(block, limits, checkpoint), []
    return _Summary(block.seed, len(packed.keys), packed.worst, not halves, resumed), packed.keys, halves


def solve_or_resume(block: Block, limits: SearchLimits, checkpoint: AnyPath | None) -> tuple[Packed, bool]:
    effort = limits.leaf_bins, limits.steps_per_bin, limits.give_up_at
    identity = *block.bins, *block.shares, block.seed, tuple(map(float, effort))
    nodes = block.bins.node, block.shares.owner
    packed, resumed = load_or_solve(checkpoint, identity, nodes, lambda: solve_block(block, limits))
    return Packed(*packed), resumed
