"""Invert the PageRank of small and of regular graphs, and scores that need many edges.

Run with ``python -m bench.small [random|named|degrees ...]``. Times are CPU seconds of ``invert.solve``, once compiled.
"""

import sys
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np

import invert
from bench.measure import print_table
from bench.samples import power_iteration, public_graphs, public_matrix

SIZES = ((7, 9, 11, 13), (14, 16, 18, 19), (20, 21, 22, 23), (24, 26, 28, 30))
DIGITS = 4


class Outcome(NamedTuple):
    error: float
    edges: float  # a node
    seconds: float


def pagerank(graph: nx.Graph) -> np.ndarray:
    return power_iteration(nx.to_scipy_sparse_array(graph, weight=None, dtype=float))


def inverted(scores: np.ndarray, tolerance: float, mean_degree: float = 10) -> Outcome:
    start = time.process_time()
    try:
        result = invert.solve(scores, tolerance=tolerance, mean_degree=mean_degree, workers=1)
    except invert.ToleranceError as miss:
        result = miss.result
    except invert.ImpossibleScoresError:  # rounding can put a score under the floor
        return Outcome(np.inf, 0, time.process_time() - start)
    seconds, matrix = time.process_time() - start, result.to_scipy().astype(float)
    error = np.abs(power_iteration(matrix) * scores.sum() / scores - 1).max()
    return Outcome(error, matrix.nnz / len(scores), seconds)


def without_sinks(graph: nx.DiGraph) -> nx.DiGraph:
    graph.add_edges_from([(node, (node + 1) % len(graph)) for node in graph if not graph.out_degree(node)])
    return graph


def with_sinks(graph: nx.DiGraph) -> nx.DiGraph:
    graph.remove_edges_from(list(graph.out_edges(range(len(graph) // 10 + 1))))
    return graph


MODELS: dict[str, Callable[[int, int], nx.DiGraph]] = {
    "G(n, m), m = 1.5 n": lambda n, seed: nx.gnm_random_graph(n, 3 * n // 2, seed, directed=True),
    "G(n, m), m = 3 n, no sinks": lambda n, seed: without_sinks(nx.gnm_random_graph(n, 3 * n, seed, directed=True)),
    "G(n, 0.2), a tenth sinks": lambda n, seed: with_sinks(nx.gnp_random_graph(n, 0.2, seed, directed=True)),
    "G(n, 0.35)": lambda n, seed: nx.gnp_random_graph(n, 0.35, seed, directed=True),
    "G(n, 0.5)": lambda n, seed: nx.gnp_random_graph(n, 0.5, seed, directed=True),
    "preferential attachment": lambda n, seed: nx.DiGraph(
        (max(edge), min(edge)) for edge in nx.barabasi_albert_graph(n, 2 + seed % 2, seed).edges
    ),
}


def share(outcomes: list[Outcome], tolerance: float) -> str:
    return f"{sum(outcome.error <= tolerance for outcome in outcomes)} of {len(outcomes)}"


def random_graphs() -> Iterator[list[str]]:
    for name, model in MODELS.items():
        graphs = [[model(n, 100 + n) for n in sizes] for sizes in SIZES]
        precise = [[inverted(pagerank(graph), 1e-6) for graph in group] for group in graphs]
        seconds = [outcome.seconds for group in precise for outcome in group]
        some = [graph for group in graphs for graph in group[1::2]]
        default = [inverted(np.array(list(nx.pagerank(graph).values())), 1e-4) for graph in some]
        rounded = [inverted(pagerank(graph).round(DIGITS), 1e-4) for graph in some[::2]]
        times = f"{np.median(seconds):.2f}", f"{max(seconds):.1f}"
        yield [name, *(share(group, 1e-6) for group in precise), *times, share(default, 1e-4), share(rounded, 1e-4)]


def named_graphs() -> Iterator[list[str]]:
    graphs = {
        "Krackhardt's kite": nx.krackhardt_kite_graph(),
        "Florentine families": nx.florentine_families_graph(),
        "karate club": nx.karate_club_graph(),
        "wheel of 50": nx.wheel_graph(50),
        "wheel of 20,000": nx.wheel_graph(20_000),
        "complete bipartite, 5 and 200": nx.complete_bipartite_graph(5, 200),
        "star of 1,000": nx.star_graph(999),
        "ternary tree of depth 6": nx.balanced_tree(3, 6),
        "grid, 7 by 7": nx.grid_2d_graph(7, 7),
        "grid, 30 by 30": nx.grid_2d_graph(30, 30),
        "path of 200": nx.path_graph(200),
        "directed path of 200": nx.path_graph(200, nx.DiGraph),
    }
    for name, graph in graphs.items():
        yield [name, *cells(inverted(pagerank(graph), 1e-6))]
    yield ["66,000 whole scores from 1 to 6", *cells(inverted(np.random.default_rng(0).integers(1, 7, 66_000), 1e-6))]
    for n in (10, 20):
        yield [f"{n} scores of no graph", *cells(inverted(np.random.default_rng(0).uniform(1, 3, n), 1e-6))]


def cells(outcome: Outcome) -> list[str]:
    return [f"{outcome.error:.1e}", f"{outcome.edges:.1f}", f"{outcome.seconds:.2f}"]


def zipf(n: int) -> np.ndarray:
    scores = 1 / np.arange(1, n + 1)
    return 0.15 + 0.85 * scores / scores.mean()


def degrees() -> Iterator[list[str]]:
    grid = power_iteration(public_matrix(public_graphs() / "us-power-grid.txt.gz"))
    for tolerance in (1e-4, 1e-6):
        yield ["power grid", f"{tolerance:g}", "2.7", *cells(inverted(grid, tolerance, 2.7))]
    for n, asked in ((1000, 10), (20_000, 3), (20_000, 10), (20_000, 20), (200_000, 10)):
        yield [f"Zipf, {n:,}", "1e-06", str(asked), *cells(inverted(zipf(n), 1e-6, asked))]


def main() -> None:
    wanted, measures = sys.argv[1:] or ["random", "named", "degrees"], ["error", "edges a node", "s"]
    for scores in (
        pagerank(nx.krackhardt_kite_graph()),
        np.random.default_rng(0).pareto(2, 20_000) + 1,
        np.arange(4, 9),
    ):
        inverted(scores, 1e-6)  # compiles
    if "random" in wanted:
        sizes = [f"{group[0]} to {group[-1]} nodes" for group in SIZES]
        header = ["model", *sizes, "median s", "most s", "NetworkX's default", f"{DIGITS} decimals"]
        print_table(header, random_graphs())
    if "named" in wanted:
        print_table(["scores", *measures], named_graphs())
    if "degrees" in wanted:
        print_table(["scores", "tolerance", "mean degree asked", *measures], degrees())


if __name__ == "__main__":
    main()
