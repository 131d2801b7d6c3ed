"""Measure the unit costs of packing on one core, and scale them to a billion nodes on 100 machines.

Run with ``python -m bench.cost_model``.
"""

import io
import math
import tracemalloc
from collections import Counter
from collections.abc import Callable
from time import perf_counter
from typing import TypeVar

import numpy as np
import pyarrow as pa

from bench.measure import print_table
from invert.actors.local import LocalEngine
from invert.actors.scattered import ScatteredGraph
from invert.coordinator.blocks import warm_up
from invert.io.graphs.formats.edge_list import write_blocks
from invert.model.problem import PageRank
from invert.solvers.packing.block import Block, by_target
from invert.solvers.packing.plan import Attempt, Planner
from invert.solvers.packing.split import solve_block, split
from invert.verify.check import check

Outcome = TypeVar("Outcome")
NODES, TASK_BINS = 2**21, 2**17
BIG_NODES, MACHINES, CORES, LINK_BYTES_PER_SECOND = 10**9, 100, 16, 25e9 / 8
VECTOR_PASSES = 9  # of the check: degrees, then about eight steps
costs: Counter[str] = Counter()


def timed(name: str, function: Callable[..., Outcome], *arguments: object) -> Outcome:
    start = perf_counter()
    outcome = function(*arguments)
    costs[name] += perf_counter() - start
    return outcome


def size(block: Block) -> int:
    return sum(array.nbytes for array in (*block.bins, *block.shares))


def peak_bytes(function: Callable[[], object]) -> int:
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure() -> None:
    scores = np.random.default_rng(0).pareto(1.5, NODES) + 1
    scores /= scores.sum()

    def make_plan():
        return Planner(scores, PageRank(0.85), 10, 0).plan(Attempt(1e-6))

    plan, pieces = timed("plan", make_plan), []
    level = [plan.block]
    while len(level[0].bins.node) > TASK_BINS:
        costs["last split"] = 0
        cuts = [timed("last split", split, block, plan.limits) for block in level]
        costs["first split"] = costs["first split"] or costs["last split"]
        pieces += [by_target(hubs.keys) for hubs, _ in cuts if len(hubs.keys)]
        level = [half for _, halves in cuts for half in halves]
    pieces += [timed("fill", lambda block: by_target(solve_block(block, plan.limits).keys), block) for block in level]
    ids, engine = pa.array(np.arange(NODES)), LocalEngine(1)
    timed("check", check, ScatteredGraph(ids, engine, pieces, plan.edge_count), scores, 0.85, 1e-6, engine)
    timed("write", write_blocks, text := io.BytesIO(), pieces, ids)
    costs.update({"tasks": len(level), "level bytes": sum(map(size, level)), "text bytes": text.tell()})
    costs.update({"edges": plan.edge_count, "plan bytes": peak_bytes(make_plan)})
    costs["task bytes"] = peak_bytes(lambda: solve_block(level[0], plan.limits))


def main() -> None:
    warm_up()
    measure()
    tasks, scale, actors = costs["tasks"], BIG_NODES / NODES, MACHINES * CORES
    units = [
        ("one block of 131,072 bins: fill", f"{costs['fill'] / tasks:.2f} s"),
        ("its peak memory", f"{costs['task bytes'] / 1e6:.0f} MB"),
        (
            "its bytes in, and out",
            f"{costs['level bytes'] / tasks / 1e6:.0f} MB, {8 * costs['edges'] / tasks / 1e6:.0f} MB",
        ),
        ("planning, for each node", f"{1e9 * costs['plan'] / NODES:.0f} ns, {costs['plan bytes'] / NODES:.0f} bytes"),
        ("the first split, for each node", f"{1e9 * costs['first split'] / NODES:.0f} ns"),
        ("a later level of splits, for each node", f"{1e9 * costs['last split'] / NODES:.0f} ns"),
        (
            "check and CSV, for each edge",
            f"{1e9 * costs['check'] / costs['edges']:.0f} ns, {1e9 * costs['write'] / costs['edges']:.0f} ns",
        ),
    ]
    print_table(["measured", "cost"], units)
    levels = range(1, math.ceil(math.log2(BIG_NODES / TASK_BINS)))
    splitting = costs["first split"] + sum(costs["last split"] / min(2**level, actors) for level in levels)
    sent = VECTOR_PASSES * 8 * BIG_NODES * MACHINES
    model = [
        ("plan, on the coordinator", costs["plan"] * scale, f"{costs['plan bytes'] * scale / 1e9:.0f} GB of memory"),
        ("split", splitting * scale, f"{costs['level bytes'] * scale * len(levels) / 1e12:.1f} TB through the store"),
        ("fill", costs["fill"] * scale / actors, f"{8 * costs['edges'] * scale / 1e9:.0f} GB of edges held"),
        (
            "check: arithmetic",
            costs["check"] * scale / actors,
            f"{16 * BIG_NODES / 1e9:.0f} GB of vectors in each actor",
        ),
        ("check: sending vectors", sent / LINK_BYTES_PER_SECOND, f"{sent / 1e12:.1f} TB from the coordinator"),
        (
            "check: summing degrees",
            4 * BIG_NODES * actors / LINK_BYTES_PER_SECOND,
            f"{4 * BIG_NODES * actors / 1e12:.1f} TB to it",
        ),
        ("write", costs["write"] * scale / actors, f"over {costs['text bytes'] * scale / 1e9:.0f} GB of CSV"),
    ]
    print_table(["stage", "modelled, s", "bytes"], ((stage, f"{seconds:,.1f}", data) for stage, seconds, data in model))


if __name__ == "__main__":
    main()
