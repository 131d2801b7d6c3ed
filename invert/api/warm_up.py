"""Load a worker's libraries and compiled code, so that all workers do so at once and not on their first task."""

import io

import numpy as np

from invert.actors.local import LocalEngine
from invert.io.buffers import from_strings
from invert.io.graphs.delimited import write_blocks
from invert.model.graph import ScatteredGraph
from invert.packing.join import by_target
from invert.packing.plan import Attempt, Planner
from invert.packing.split import solve_block
from invert.verify.check import check

_NODES = 5000


def warm_up() -> None:
    """Invert, check and write a small sample."""
    scores = np.linspace(1, 3, _NODES) / (2 * _NODES)
    ids, engine = from_strings([str(node) for node in range(_NODES)]), LocalEngine(1)
    if plan := Planner(scores, 1, 10, 0).plan(Attempt(1e-3)):
        edges = by_target(solve_block(plan.block, plan.effort).keys)
        check(ScatteredGraph(ids, engine, [edges], len(edges.sources)), scores, 0.85, 1, engine)
        write_blocks(io.BytesIO(), [edges], ids)
