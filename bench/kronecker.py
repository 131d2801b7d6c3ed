"""Kronecker design, generation and known answers, beside their peers.

    python -m bench.kronecker [memory] [arrays] [blocks] [text] [workers] [files] [answers]

Rates are the best of a few runs that alternate between the contenders, after one run to warm up.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial, reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import scipy.sparse as sp

from bench.measure import print_table, run_python
from invert.actors.mpi import Ranks
from invert.actors.start import start_engine
from invert.io.graphs.formats import edge_list
from invert.kronecker.design import design
from invert.kronecker.generate import generate
from invert.kronecker.truth import truth
from invert.model.graph import Edges
from invert.solvers.kronecker.product import even_span

SMALL = (3, 4, 5, 9, 16, 25)
WHOLE = (3, 4, 5, 9, 16, 81)
LARGE = (3, 4, 5, 9, 16, 256)
BILLIONS = (3, 4, 5, 9, 16, 25, 81)
TRILLION = (3, 4, 5, 9, 16, 25, 81, 256)
DECETTA = "3,4,5,7,11,9,16,25,49,81,121,256,625,2401,14641"
RUNS, PARTS = 3, 32
SCALING = ("task", "engine", "one worker, million edges a second", "two workers", "ratio")


def best_seconds(contenders: Mapping[str, Callable[[], object]]) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(1 + RUNS):
        for name, run in contenders.items():
            start = time.perf_counter()
            run()
            times[name].append(time.perf_counter() - start)
    return {name: min(seconds[1:]) for name, seconds in times.items()}


def print_rates(title: str, rates: Mapping[str, float]) -> None:
    peer, base = next(iter(rates.items()))
    rows = ((name, f"{rate / 1e6:,.0f}", f"{rate / base:.2f}") for name, rate in rates.items())
    print_table([title, "million edges a second", f"ratio to {peer}"], rows)


def peers_factors() -> Iterator[tuple[sp.coo_array, sp.coo_array]]:
    """The peers get their two factors ready made, with one-byte values, and the better of two splits counts."""
    stars = [design([leaves]).to_scipy().astype(np.int8) for leaves in WHOLE]
    for cut in (2, 4):
        b, c = (reduce(partial(sp.kron, format="coo"), side) for side in (stars[:cut], stars[cut:]))
        yield b, c


def rates_beside_scipy(contenders: Callable[..., Mapping[str, Callable[[], object]]]) -> dict[str, float]:
    """Each contender makes as many edges as the product of the two factors that ``contenders`` is given."""
    found = [
        best_seconds({"scipy.sparse.kron": partial(sp.kron, b, c, format="coo"), **contenders(b, c)})
        for b, c in peers_factors()
    ]
    return {name: design(WHOLE).edges / min(seconds[name] for seconds in found) for name in found[0]}


def blocks() -> None:
    """Streamed blocks on one core, and on two threads against one. This takes under a minute."""
    graph, large = design(WHOLE), design(TRILLION, scramble=1)
    pieces = large.edges // graph.edges
    streams = {
        "invert, streamed int64 blocks": graph.blocks,
        "invert, streamed and scrambled": design(WHOLE, scramble=1).blocks,
        "the same, as a piece of 10^12 edges": partial(large.blocks, (pieces // 3, pieces)),
    }
    runs = {name: lambda stream=stream: deque(stream(), 0) for name, stream in streams.items()}
    print_rates(f"{graph.edges:,} edges", rates_beside_scipy(lambda *_: runs))
    one, two = (seconds_on("local", count, "stream_part") for count in (1, 2))
    print_table(SCALING, [scaling_row("blocks", "local", design(BILLIONS).edges, one, two)])


def arrays() -> None:
    """One core."""
    import graphblas
    import kagen

    graphblas.ss.config["nthreads"] = 1
    graph = design(WHOLE)

    def contenders(b: sp.coo_array, c: sp.coo_array) -> dict[str, Callable[[], object]]:
        left, right = map(graphblas.io.from_scipy_sparse, (b, c))
        return {
            "GraphBLAS kronecker": lambda: left.kronecker(right).new().wait(),
            "invert, whole int32 arrays": graph.to_arrays,
        }

    rates = rates_beside_scipy(contenders)
    random_edges = 2_000_000
    rmat = best_seconds({"": lambda: kagen.generate_rmat(2**20, random_edges, 0.57, 0.19, 0.19, directed=True)})
    print_rates(f"{graph.edges:,} edges in memory", rates | {"KaGen R-MAT": random_edges / rmat[""]})


def text() -> None:
    """One core, the same int64 arrays, to the null device."""
    pa.set_cpu_count(1)
    for name, graph in (("6-digit ids", design(SMALL)), ("11-digit ids", design(TRILLION, scramble=1))):
        sources, targets = np.hstack(list(graph.blocks((0, graph.edges // 6_000_000))))
        table = pa.table({"source": sources, "target": targets})
        with Path(os.devnull).open("wb") as sink:
            seconds = best_seconds(
                {
                    "pyarrow.csv.write_csv": partial(pyarrow.csv.write_csv, table, sink),
                    "invert": partial(edge_list.write_blocks, sink, [Edges(sources, targets)]),
                }
            )
        print_rates(f"CSV, {name}", {writer: len(sources) / time for writer, time in seconds.items()})


def stream_part(index: int) -> None:
    deque(design(BILLIONS).blocks((index, PARTS)), 0)


def format_part(index: int) -> None:
    product = design(LARGE)._graph.product()  # in blocks of the size that `generate` uses
    with Path(os.devnull).open("wb") as sink:
        edge_list.write_blocks(sink, product.blocks(even_span(product.edge_count, index, PARTS), 1 << 16))


def seconds_on(engine: str, count: int, work: str) -> float:
    """Time all the parts, on workers that are already running."""
    function = getattr(import_module("bench.kronecker"), work)  # by a name that Ray's workers can import
    if engine == "mpi":
        ranks = Ranks()
        mine = range(ranks.rank, PARTS, ranks.size)
        return best_seconds({work: lambda: ranks.each(lambda: list(map(function, mine)))})[work]
    with start_engine(engine, None, count) as running:
        return best_seconds({work: lambda: running.map(function, range(PARTS))})[work]


def seconds_under_mpiexec(count: int, work: str) -> float:
    code = f"from bench.kronecker import seconds_on; print(str(seconds_on('mpi', 0, {work!r})).ljust(30))"
    command = [Path(sys.executable).with_name("mpiexec"), "-n", str(count), sys.executable, "-c", code]
    return max(map(float, subprocess.check_output(command).split()))


def scaling_row(task: str, engine: str, edges: int, one: float, two: float) -> tuple[str, ...]:
    return task, engine, f"{edges / one / 1e6:,.0f}", f"{edges / two / 1e6:,.0f}", f"{one / two:.2f}"


def workers() -> None:
    """Without the disk."""

    def rows(engine: str) -> Iterator[tuple[str, ...]]:
        timer = seconds_under_mpiexec if engine == "mpi" else partial(seconds_on, engine)
        for task, work, stars in (
            ("blocks", "stream_part", BILLIONS),
            ("CSV to the null device", "format_part", LARGE),
        ):
            if (task, engine) != ("blocks", "local"):  # `blocks` has that row
                yield scaling_row(task, engine, design(stars).edges, timer(1, work), timer(2, work))

    found = [*rows("local"), *rows("mpi")]
    with start_engine("ray", None, 2):  # keeps one Ray up for all runs
        print_table(SCALING, [*found, *rows("ray")])


def files() -> None:
    """All of `generate`: expansion, formatting, checksums and new files."""
    graph = design(WHOLE)

    def seconds(format: str, count: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            generate(graph, folder, format=format, workers=count)
            return time.perf_counter() - start

    def row(format: str) -> tuple[str, ...]:
        one, two = np.min([[seconds(format, count) for count in (1, 2)] for _ in range(1 + RUNS)], axis=0)
        return scaling_row(f"{format} files", "local", graph.edges, one, two)

    print_table(SCALING, map(row, ("csv", "binary", "parquet")))


def memory() -> None:
    """Run this first: a child's peak starts from its parent's size."""
    stream = "from invert.kronecker.design import design; print(sum(len(s) for s, _ in design(edges=1e9).blocks()))"
    with tempfile.TemporaryDirectory() as folder:
        write = ("-m", "invert", "generate", "--edges", "1e9", "--shard", "0/20", "--out", folder)
        runs = {"10^9 edges, streamed": run_python("-c", stream), "a twentieth of them, to CSV": run_python(*write)}
    rows = ((name, f"{run.seconds:.1f}", f"{run.peak_gb * 1000:.0f}") for name, run in runs.items())
    print_table(["whole process", "seconds", "peak MB"], rows)


def answers() -> None:
    graph = design(TRILLION, "center")
    some = np.random.default_rng(0).integers(graph.vertices, size=1_000_000)
    command = ("-m", "invert", "design", "--stars", DECETTA, "--loops", "leaf", "--json")
    tasks: dict[str, Callable[[], object]] = {
        "`design --json`, 10^30 edges, whole process": lambda: run_python(*command)
    }
    for question, source in (("pagerank", None), ("triangles", None), ("distance", 1)):
        tasks[f"{question} at 10^6 vertices of 10^12 edges"] = partial(truth, graph, question, some, source=source)
    print_table(["task", "seconds"], ((name, f"{time:.2f}") for name, time in best_seconds(tasks).items()))


if __name__ == "__main__":
    tables = {table.__name__: table for table in (memory, arrays, blocks, text, workers, files, answers)}
    for name in sys.argv[1:] or tables:
        tables[name]()
