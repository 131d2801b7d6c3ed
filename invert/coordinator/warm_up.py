"""Run the kernels of the plain job on a sample, so that they are compiled or loaded before the job waits for them."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from invert.actors.engine import Engine
from invert.actors.local import LocalEngine, threads
from invert.io.buffers import from_strings
from invert.io.graphs.formats.edge_list import write_blocks
from invert.model.graph import Edges, Graph
from invert.model.problem import PageRank
from invert.solvers.packing import sweep
from invert.solvers.packing.fill import compile_sweep
from invert.solvers.packing.plan import Attempt, Planner
from invert.solvers.packing.split import solve_block
from invert.verify.check import check

_SAMPLE_NODES = 5000  # enough to be split once


def warm_up() -> None:
    """For remote workers, which then all load their compiled code at once, and not on a task."""
    scores = np.linspace(1, 3, _SAMPLE_NODES) / (2 * _SAMPLE_NODES)
    if plan := Planner(scores, PageRank(1), 10, 0).plan(Attempt(1e-3)):
        solve_block(plan.block, plan.limits)
    _check_and_write()


@contextmanager
def compiling_ahead(engine: Engine) -> Iterator[None]:
    """On a first run, compile the search at once, and beside it the kernels that come after it."""
    if engine.remote or engine.workers == 1 or sweep.is_ready():
        yield
        return
    with threads(2, "compile") as submit:
        calls = [submit(compile_sweep), submit(_check_and_write)]
        yield
        for call in calls:
            call.result()


def _check_and_write() -> None:
    pair = np.arange(2, dtype=np.int32)
    graph = Graph(from_strings(["a", "b"]), Edges(pair, 1 - pair))
    check(graph, np.full(2, 0.5), 0.85, 1, LocalEngine(1))
    write_blocks(io.BytesIO(), [graph.edges], graph.ids)
