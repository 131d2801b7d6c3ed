"""Invert the PageRank of real graphs, and check the results with igraph.

Run with ``python -m bench.real_graphs [TOLERANCE ...]``.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import igraph
import numpy as np

import invert
from bench.measure import print_table
from bench.samples import is_directed, public_graphs

SMALL_NODES, SMALL_TOLERANCE = 100, 1e-4


def pagerank(nodes: int, edges: np.ndarray, *, directed: bool) -> np.ndarray:
    graph = igraph.Graph(nodes, edges, directed=directed).simplify()
    return np.array(graph.pagerank(damping=0.85))


def measure(folder: Path, tolerances: list[float]) -> Iterator[list[str]]:
    invert.solve(np.random.default_rng(0).pareto(2, 20_000) + 1)  # compiles
    for path in sorted(folder.glob("*.txt.gz")):
        ids, edges = np.unique(np.loadtxt(path, np.int64), return_inverse=True)
        scores = pagerank(len(ids), edges.reshape(-1, 2), directed=is_directed(path))
        cells = [path.name.removesuffix(".txt.gz"), f"{len(ids):,}"]
        for tolerance in tolerances:
            start = time.perf_counter()
            result = invert.solve(scores, tolerance=tolerance if len(ids) >= SMALL_NODES else SMALL_TOLERANCE)
            seconds, made = time.perf_counter() - start, np.column_stack(result.to_scipy().nonzero())
            error = np.abs(pagerank(len(ids), made, directed=True) / scores - 1).max()
            cells += [f"{error:.1e}", f"{len(made) / len(ids):.1f}", f"{seconds:.2f}"]
        yield cells


def main() -> None:
    tolerances = [float(tolerance) for tolerance in sys.argv[1:]] or [1e-6, 1e-9]
    columns = [name for tolerance in tolerances for name in (f"error at {tolerance:g}", "edges a node", "s")]
    print_table(["graph", "nodes", *columns], measure(public_graphs(), tolerances))


if __name__ == "__main__":
    main()
