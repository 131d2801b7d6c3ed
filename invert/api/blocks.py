"""Carry out one packing plan on an engine."""

from contextlib import closing
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from invert.api.job import Job
from invert.io.checkpoints import digest, load_block, save_block
from invert.model.arrays import Ints
from invert.model.graph import Edges, Graph, ScatteredGraph
from invert.packing.block import Block, Effort, Packed
from invert.packing.join import by_target, join
from invert.packing.plan import Plan
from invert.packing.split import solve_block, split

# Bins that one task solves whole. The edges do not depend on it.
_SMALLEST_TASK, _LARGEST_TASK, _TASKS = 16_384, 131_072, 48


class _Summary(NamedTuple):
    seed: int  # names the block
    edges: int
    worst: float
    solved: bool  # else split
    resumed: bool


def carry_out(job: Job, plan: Plan, stage: str) -> Graph | ScatteredGraph | None:
    """Return the plan's graph, or None as soon as a block shows that it will miss."""
    engine, total, start = job.engine, plan.edge_count, perf_counter()
    grain = min(max(len(job.target) // _TASKS, _SMALLEST_TASK), _LARGEST_TASK)
    step = partial(_step, effort=plan.effort, grain=grain, checkpoint=job.checkpoint, scattered=engine.remote)
    pieces, placed = {}, len(plan.pinned.keys)
    job.progress(stage, 0, total)
    with closing(engine.unfold(step, plan.block, "split and fill")) as outcomes:
        for summary, piece in outcomes:
            if summary.worst > plan.effort.give_up_at:
                return None
            if summary.edges:
                pieces[summary.seed] = piece
            placed += summary.edges
            job.counts.update(blocks=int(summary.solved), blocks_resumed=int(summary.resumed))
            job.progress(stage, placed, total)
            rate = placed / (perf_counter() - start)
            engine.publish(stage, {"blocks_done": job.counts["blocks"], "edges_per_second": rate})
    plan.release()
    ordered = [pieces.pop(seed) for seed in sorted(pieces)]
    if not engine.remote:
        return Graph(job.scores.ids, join([plan.pinned.keys, *ordered]))
    pinned = [engine.hold(by_target(plan.pinned.keys))] if len(plan.pinned.keys) else []
    return ScatteredGraph(job.scores.ids, engine, pinned + ordered, total)


def _step(
    block: Block, effort: Effort, grain: int, checkpoint: Path | None, scattered: bool
) -> tuple[_Summary, Ints | Edges, list[Block]]:
    if len(block.bins.node) > max(grain, effort.leaf_bins):
        (packed, halves), resumed = split(block, effort), False
    else:
        (packed, resumed), halves = _solve_or_resume(block, effort, checkpoint), []
    summary = _Summary(block.seed, len(packed.keys), packed.worst, not halves, resumed)
    return summary, by_target(packed.keys) if scattered else packed.keys, halves


def _solve_or_resume(block: Block, effort: Effort, checkpoint: Path | None) -> tuple[Packed, bool]:
    if checkpoint is None:
        return solve_block(block, effort), False
    name = digest([*block.bins, *block.shares, block.seed, tuple(map(float, effort))])
    if saved := load_block(checkpoint, name):
        return Packed(*saved), True
    packed = solve_block(block, effort)
    save_block(checkpoint, name, *packed)
    return packed, False
