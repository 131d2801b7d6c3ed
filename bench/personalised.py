"""Invert igraph's personalised PageRank of the directed public graphs, and check the results by power iteration.

Run with ``python -m bench.personalised [SEED]``, which chooses the teleport nodes.
"""

import sys
from collections.abc import Iterator
from time import process_time

import igraph
import numpy as np

import invert
from bench.measure import print_table
from bench.samples import is_directed, power_iteration, public_graphs, public_matrix

TELEPORT_NODES, TOLERANCE = (1, 10, 1000), 1e-4


def inverted(scores: np.ndarray, teleport: np.ndarray, *, weighted: bool) -> list[str]:
    start, reached = process_time(), scores > 0
    try:
        matrix = invert.solve(scores, teleport=teleport, tolerance=TOLERANCE, weighted=weighted).to_scipy()
    except invert.ToleranceError as miss:
        matrix = miss.result.to_scipy()
    seconds = process_time() - start
    error = (np.abs(power_iteration(matrix, teleport) - scores) / np.maximum(scores, scores[reached].min())).max()
    return [f"{error:.1e}", f"{matrix.nnz / len(scores):.1f}", f"{seconds:.1f}"]


def measure(seed: int) -> Iterator[list[str]]:
    for weighted in (False, True):
        invert.solve(np.linspace(1, 3, 5000), teleport={0: 1}, damping=0.99999, weighted=weighted)  # compiles
    for path in filter(is_directed, sorted(public_graphs().glob("*.txt.gz"))):
        matrix = public_matrix(path)
        graph = igraph.Graph(n := matrix.shape[0], np.column_stack(matrix.nonzero()), directed=True)
        for count in TELEPORT_NODES:
            # The walk from a lone sink reaches nothing else.
            candidates = np.flatnonzero(matrix.sum(axis=1) > matrix.diagonal()) if count == 1 else np.arange(n)
            teleport = np.bincount(np.random.default_rng(seed).choice(candidates, count, replace=False), minlength=n)
            scores = np.array(graph.personalized_pagerank(reset=teleport.tolist()))
            cells = [f"{count:,}", f"{np.count_nonzero(scores):,}", f"{scores[scores > 0].min():.0e}"]
            for weighted in (False, True):
                cells += inverted(scores, teleport, weighted=weighted)
            yield [path.name.removesuffix(".txt.gz"), *cells]


def main() -> None:
    columns = [name for error in ("error", "weighted: error") for name in (error, "edges a node", "s")]
    seed = int(sys.argv[1]) if sys.argv[1:] else 0
    print_table(["graph", "teleport nodes", "positive scores", "smallest", *columns], measure(seed))


if __name__ == "__main__":
    main()
