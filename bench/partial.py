"""Invert the top of each public graph's PageRank, and make wiki-Vote larger and smaller.

Run with ``python -m bench.partial [SCALE ...]``. Errors are measured by power iteration, and shapes by igraph.
"""

import sys
from collections.abc import Iterator
from time import perf_counter

import igraph
import numpy as np
import scipy.sparse as sp
from scipy.stats import ks_2samp

import invert
from bench.measure import print_table
from bench.samples import power_iteration, public_graphs, public_matrix, public_profile

TOP_LENGTHS, TOLERANCE = (10, 100), 1e-6
SCALED, SCALES = "wiki-Vote", (0.2, 2.5, 100)
TIED = 0.01  # scores this near count as equal in a distribution, as two thirds of wiki-Vote's are on the floor


def top_lists() -> Iterator[list[str]]:
    for path in sorted(public_graphs().glob("*.txt.gz")):
        scores, cells = np.sort(power_iteration(public_matrix(path)))[::-1], []
        for length in TOP_LENGTHS:
            if length >= len(scores):
                cells.append("")
                continue
            try:
                result = invert.solve(scores[:length], nodes=len(scores), tolerance=TOLERANCE)
            except invert.ToleranceError as miss:
                result = miss.result
            highest = np.sort(power_iteration(result.to_scipy()))[::-1][:length]
            cells.append(f"{np.abs(highest / scores[:length] - 1).max():.1e}")
        yield [path.name.removesuffix(".txt.gz"), f"{len(scores):,}", *cells]


def score_gap(one: np.ndarray, other: np.ndarray) -> float:
    """The Kolmogorov-Smirnov distance of the scores over their means."""
    one, other = one * len(one), other * len(other)
    pairs = ((one, other), (other, one))
    return max(ks_2samp(low * (1 + TIED), high, "greater", "asymp").statistic for low, high in pairs)


def shape_cells(matrix: sp.csr_array) -> list[str]:
    graph = igraph.Graph(matrix.shape[0], np.column_stack(sp.triu(matrix + matrix.T).nonzero()))
    clustering = graph.transitivity_avglocal_undirected(mode="zero")
    return [f"{matrix.multiply(matrix.T).nnz / matrix.nnz:.3f}", f"{clustering:.3f}", f"{matrix.sum(0).max():,.0f}"]


def scales(factors: list[float]) -> Iterator[list[str]]:
    original = public_profile(SCALED)
    nodes, scores = len(original.scores), original.scores.values
    given = sp.csr_array((np.ones(len(original.edges.sources)), original.edges[:2]), (nodes, nodes))
    yield ["original", f"{nodes:,}", f"{given.nnz:,}", "", "", "", *shape_cells(given), ""]
    for factor in factors:
        start = perf_counter()
        result = invert.solve(original.table, match="all", scale=factor)
        seconds, matrix = perf_counter() - start, result.to_scipy()
        pagerank = power_iteration(matrix)
        error = np.abs(pagerank / result.scores.values - 1).max()
        degree_gap = max(ks_2samp(matrix.sum(axis), given.sum(axis), method="asymp").statistic for axis in (0, 1))
        gaps = [f"{error:.1e}", f"{score_gap(pagerank, scores):.3f}", f"{degree_gap:.3f}"]
        yield [f"{factor:g}", f"{len(pagerank):,}", f"{matrix.nnz:,}", *gaps, *shape_cells(matrix), f"{seconds:.0f}"]


def main() -> None:
    if not sys.argv[1:]:
        print_table(["graph", "nodes", *(f"error of the top {length}" for length in TOP_LENGTHS)], top_lists())
    gaps = ["largest error", "score gap", "degree gap"]
    header = ["scale", "nodes", "edges", *gaps, "reciprocity", "clustering", "largest in-degree", "s"]
    print_table(header, scales(list(map(float, sys.argv[1:] or SCALES))))


if __name__ == "__main__":
    main()
