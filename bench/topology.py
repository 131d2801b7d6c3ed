"""Find weights on real graphs for the PageRank of hidden log-normal ones, beside plain Sinkhorn scaling.

Run with ``python -m bench.topology [NAME ...]``.
"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from time import process_time

import numpy as np
import scipy.sparse as sp

import invert
from bench.measure import print_table
from bench.samples import power_iteration, public_graphs, public_matrix
from invert.model.defaults import DAMPING

TOLERANCE, SINKHORN_GOAL = 1e-10, 1e-6
MOST_RATIO, MOST_SECONDS = 30, 120  # Sinkhorn is stopped at either
ROUNDS_PER_LOOK = 20


def sinkhorn(matrix: sp.csr_array, scores: np.ndarray, seconds: float) -> tuple[float, int, float]:
    """Scale rows and columns in turn. Return the time, the rounds, and the largest miss of a node's inflow."""
    start, rounds, miss = process_time(), 0, np.inf
    senders, receivers = matrix.sum(axis=1) > 0, matrix.sum(axis=0) > 0
    need = ((scores - (1 - DAMPING + DAMPING * scores[~senders].sum()) / len(scores)) / DAMPING)[receivers]
    forwards = matrix[senders][:, receivers].tocsr()
    backwards, supply, columns = forwards.T.tocsr(), scores[senders], np.ones(len(need))
    while miss > SINKHORN_GOAL and process_time() - start < seconds:
        for _ in range(ROUNDS_PER_LOOK):
            before, columns = columns, need / (backwards @ (supply / (forwards @ columns)))
        rounds, miss = rounds + ROUNDS_PER_LOOK, np.abs((before / columns - 1) * need / scores[receivers]).max()
    return process_time() - start, rounds, miss


def measure(paths: Iterable[Path]) -> Iterator[list[str]]:
    invert.solve([4, 5, 6], topology=sp.csr_array(1 - np.eye(3)))  # compiles
    for path in paths:
        hidden = (matrix := public_matrix(path)).copy()
        hidden.data = np.random.default_rng(0).lognormal(size=matrix.nnz)
        scores, start = power_iteration(hidden), process_time()
        result = invert.solve(scores, topology=matrix, tolerance=TOLERANCE)
        seconds = process_time() - start
        error = np.abs(power_iteration(result.to_scipy()) / scores - 1).max()
        peer, rounds, miss = sinkhorn(matrix, scores, min(MOST_RATIO * seconds, MOST_SECONDS))
        ours = [path.name.removesuffix(".txt.gz"), f"{matrix.nnz:,}", f"{error:.1e}", f"{seconds:.2f}"]
        ratio = f"{'over ' if miss > SINKHORN_GOAL else ''}{peer / seconds:.1f}"
        yield [*ours, f"{peer:.2f}", f"{rounds:,}", f"{miss:.1e}", ratio]


def main() -> None:
    folder = public_graphs()
    paths = [folder / f"{name}.txt.gz" for name in sys.argv[1:]] or sorted(folder.glob("*.txt.gz"))
    header = ["graph", "edges", "largest error", "invert, s", "Sinkhorn, s", "rounds", "its miss", "Sinkhorn / invert"]
    print_table(header, measure(paths))


if __name__ == "__main__":
    main()
