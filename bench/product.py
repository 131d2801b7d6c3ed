"""Known answers for products of real graphs, and measured against predicted.

python -m bench.product [cubed] [built] [compared]
"""

import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import igraph
import numpy as np
import pyarrow.csv
import scipy.sparse as sp

import invert
from bench.kronecker import WHOLE, best_seconds
from bench.measure import median_run, print_table, run_python
from bench.samples import public_graphs, public_matrix

VERTICES, GOAL_SECONDS, RUNS = 1_000_000, 10, 3
_ASKING = """
import sys, numpy, invert
graph = invert.design(product=[sys.argv[1]] * 3, undirected=sys.argv[2] == "undirected")
some = numpy.random.default_rng(0).integers(graph.vertices, size=int(sys.argv[3]))
for question in sys.argv[4:]:
    invert.truth(graph, question, some, source=int(some[0]) if question == "distance" else None)
"""


def cubed() -> None:
    """Whole processes, which read wiki-Vote and answer at a million random vertices of its cube."""
    path = public_graphs() / "wiki-Vote.txt.gz"
    run_python("-c", _ASKING, path, "undirected", 1, "triangles")  # compiles

    def row(kind: str, *questions: str) -> tuple[str, ...]:
        run = median_run(run_python("-c", _ASKING, path, kind, VERTICES, *questions) for _ in range(RUNS))
        return kind, " and ".join(questions), f"{run.seconds:.1f}", f"{run.peak_gb * 1000:.0f}"

    graph = invert.design(product=[path] * 3, undirected=True)
    print(f"{graph.vertices:,} vertices and {graph.edges:,} edges. The first row's goal is {GOAL_SECONDS} s.\n")
    tasks = [(kind, "pagerank", "triangles") for kind in ("undirected", "directed")]
    tasks += [("undirected", "component", "distance"), ("directed", "distance")]
    print_table(["wiki-Vote", "questions", "seconds", "peak MB"], (row(*task) for task in tasks))


def built() -> None:
    """A product small enough for igraph, which gets the graph ready made and so also checks the answers."""
    factors = [public_matrix(public_graphs() / f"{name}.txt.gz") for name in ("us-power-grid", "karate")]
    matrix = sp.kron(*factors)
    graph = igraph.Graph(matrix.shape[0], np.column_stack(sp.triu(matrix).nonzero()))
    peers: dict[str, Callable[[], object]] = {
        "pagerank": graph.pagerank,
        "clustering": partial(graph.transitivity_local_undirected, mode="zero"),
    }

    def ours(question: str) -> np.ndarray:
        return invert.truth(invert.design(product=factors), question)

    def rows() -> Iterator[tuple[str, ...]]:
        for question, peer in peers.items():
            theirs, own = best_seconds({"igraph": peer, "invert": partial(ours, question)}).values()
            known = ours(question)
            difference = (np.abs(known - peer()) / np.where(known, known, 1)).max()
            yield question, f"{theirs:.3f}", f"{own:.3f}", f"{theirs / own:.1f}", f"{difference:.0e}"

    header = [f"all of {matrix.nnz:,} edges", "igraph, s", "invert, s", "ratio", "largest relative difference"]
    print_table(header, rows())


def compared() -> None:
    """Files in the page cache. The peer only parses the CSV, on one thread."""
    graph = invert.design(WHOLE, scramble=1)

    def parse(paths: tuple[Path, ...]) -> None:
        for path in paths:
            deque(pyarrow.csv.open_csv(path, pyarrow.csv.ReadOptions(use_threads=False)), 0)

    def seconds(task: Callable[[], object]) -> float:
        start = time.perf_counter()
        task()
        return time.perf_counter() - start

    def compare(folder: str) -> None:
        if faults := graph.compare(folder).faults:
            raise RuntimeError(faults)

    times = {}
    for format in ("csv", "binary", "parquet"):
        with tempfile.TemporaryDirectory() as folder:
            paths = invert.generate(graph, folder, format=format).paths
            if format == "csv":
                times["pyarrow.csv, parsing only"] = seconds(partial(parse, paths))
            times[f"invert, {format}"] = seconds(partial(compare, folder))
    base = next(iter(times.values()))
    rows = ((name, f"{graph.edges / taken / 1e6:.1f}", f"{base / taken:.2f}") for name, taken in times.items())
    print_table([f"{graph.edges:,} edges", "million edges a second", "ratio"], rows)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (cubed, built, compared)}
    for name in sys.argv[1:] or tables:
        tables[name]()
