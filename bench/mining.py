"""Every mining task against igraph doing the same: from a file of cnr-2000, and in place on a large table.

Run with ``python -m bench.mining [TASK ...] [--nodes N] [--only file|duckdb|postgresql]``. cnr-2000 is in the public
data. The table is made here, and PostgreSQL is the throwaway server that the tests use.
"""

import argparse
import gzip
import json
import math
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from pathlib import Path

import duckdb
import igraph
import numpy as np
import psycopg
import pyarrow as pa
import pyarrow.csv
from scipy.sparse.linalg import eigsh

from bench.measure import print_table, run_python
from bench.samples import public_graphs
from tests.postgres_server import running_postgres

NODES = 2_000_000
EDGES_PER_NODE = 2.5  # as in wiki-Talk, YouTube and the road maps of that size
POPULARITY_EXPONENT = 0.7  # degrees then follow a power law of exponent 2.4
EIGENVALUES = 5  # half the default, as the two tasks that need them take longest
POSTGRES_TASKS = ("degrees", "pagerank", "components", "triangles")

# Both sides time themselves from the file on, after their imports.
OURS = """
import sys, time
from invert.mining.mine import mine
task, *flags = sys.argv[2].split()
start = time.perf_counter()
mine(task, sys.argv[1], estimate=bool(flags))
print(time.perf_counter() - start)
"""
IGRAPH = """
import sys, time, igraph, scipy.sparse.linalg
start = time.perf_counter()
graph = igraph.Graph.Read_Edgelist(sys.argv[1], directed=True)
simple = lambda: graph.as_undirected().simplify()
{}
print(time.perf_counter() - start)
"""
# igraph's exact radii take a search from every node, which is hours on a large graph.
PEERS = {
    "degrees": "graph.indegree(), graph.outdegree()",
    "pagerank": "graph.pagerank()",
    "components": "graph.connected_components('weak')",
    "radius": None,
    "eigen": "scipy.sparse.linalg.eigsh(simple().get_adjacency_sparse().astype(float), 10, which='LA')",
    "beliefs": None,
    "triangles": "simple().transitivity_local_undirected()",
    "triangles --estimate": None,
    "paths": "graph.distances(0)",
    "spanning-tree": "graph.spanning_tree(weights=[1.0] * graph.ecount())",
}
IN_PLACE = """
import json, sys, time
from invert.mining.mine import mine
task, *flags = sys.argv[2].split()
count = int(sys.argv[3]) if flags or task == "eigen" else None
start = time.perf_counter()
found = mine(task, database=sys.argv[1], table="edges", out_table=sys.argv[2], estimate=bool(flags), count=count)
print(json.dumps([time.perf_counter() - start, found.summary]))
"""
# The figure of each summary that is shown, and compared with the peer's where there is one.
FIGURES: dict[str, Callable[[dict], float]] = {
    "degrees": lambda summary: summary["max_in_degree"],
    "pagerank": lambda summary: summary["top"][0]["score"],
    "components": lambda summary: summary["components"],
    "radius": lambda summary: summary["diameter"],
    "eigen": lambda summary: summary["eigenvalues"][-1],
    "beliefs": lambda summary: summary["positive"],
    "triangles": lambda summary: summary["triangles"],
    "triangles --estimate": lambda summary: summary["triangles"],
    "paths": lambda summary: summary["max_distance"],
    "spanning-tree": lambda summary: summary["weight"],
}


def from_file(tasks: list[str], folder: Path) -> Iterator[list[str]]:
    graph, plain = public_graphs() / "cnr-2000.txt.gz", folder / "edges.txt"
    with gzip.open(graph) as lines:  # igraph's fastest reader takes neither gzip nor comments
        plain.write_bytes(b"".join(line for line in lines if not line.startswith(b"#")))
    for task in tasks:
        run = run_python("-c", OURS, graph, task)
        ours = float(run.output)
        peer = float(run_python("-c", IGRAPH.format(PEERS[task]), plain).output) if PEERS[task] else None
        yield [f"`{task}`", f"{run.seconds:.1f}", f"{run.peak_gb:.2f}", f"{ours:.2f}", *against(ours, peer)]


def against(ours: float, peer: float | None) -> list[str]:
    return [f"{peer:.2f}", f"{ours / peer:.2f}"] if peer else ["", ""]


def power_law_edges(nodes: int) -> pa.Table:
    """A Chung-Lu graph with weights from 1 to 9, shuffled ids and rows, and at least one edge at every node."""
    random, count = np.random.default_rng(nodes), round(EDGES_PER_NODE * nodes)
    popularity = np.arange(1, nodes + 1) ** -POPULARITY_EXPONENT
    ends = random.choice(nodes, (2, count), p=popularity / popularity.sum())
    ends[random.integers(0, 2, nodes), np.arange(nodes)] = np.arange(nodes)
    source, target = random.permutation(nodes)[ends[:, random.permutation(count)]]
    return pa.table({"source": source, "target": target, "weight": random.integers(1, 10, count)})


class Peer:
    """igraph on edges that are already in memory. Each step is run once, and counted for every task that needs it."""

    def __init__(self, edges: pa.Table) -> None:
        start = time.perf_counter()
        self._weights = edges["weight"].to_pylist()
        self._graph = igraph.Graph(directed=True, n=max(edges[end].to_numpy().max() for end in (0, 1)) + 1)
        self._graph.add_edges(np.column_stack([edges["source"], edges["target"]]))
        self._building = time.perf_counter() - start
        self.answer = cache(self._answer)

    @cached_property
    def _simple(self) -> tuple[igraph.Graph, float]:
        start = time.perf_counter()
        return self._graph.as_undirected().simplify(), time.perf_counter() - start

    def _answer(self, task: str) -> tuple[float, float] | None:
        """Return the task's figure and seconds."""
        graph, weights = self._graph, self._weights
        simple, simplifying = self._simple if task in ("eigen", "triangles") else (graph, 0.0)
        figures: dict[str, Callable[[], float]] = {
            "degrees": lambda: (graph.outdegree(), max(graph.indegree()))[1],
            "pagerank": lambda: max(graph.pagerank(weights=weights)),
            "components": lambda: len(graph.connected_components("weak")),
            "eigen": lambda: eigsh(simple.get_adjacency_sparse().astype(float), EIGENVALUES, which="LA")[0].min(),
            "triangles": lambda: len(simple.list_triangles()),
            "paths": lambda: max(filter(math.isfinite, graph.distances(0, weights=weights)[0])),
            "spanning-tree": lambda: sum(weights[edge] for edge in graph.spanning_tree(weights, return_tree=False)),
        }
        start = time.perf_counter()
        if task not in figures:
            return None
        return figures[task](), time.perf_counter() - start + self._building + simplifying


def in_place(name: str, database: object, tasks: list[str], peer: Peer) -> Iterator[list[str]]:
    for task in tasks:
        run = run_python("-c", IN_PLACE, database, task, EIGENVALUES)
        seconds, summary = json.loads(run.output)
        figure = FIGURES[task](summary)
        expected, peer_seconds = peer.answer(task) or (figure, None)
        wrong = "" if math.isclose(figure, expected, rel_tol=1e-6) else f", but igraph has {expected:,.7g}"
        shown = f"{figure:,.7g}{wrong}{'' if summary.get('converged', True) else ', not converged'}"
        yield [name, f"`{task}`", shown, f"{run.peak_gb:.2f}", f"{seconds:.1f}", *against(seconds, peer_seconds)]


def from_tables(tasks: list[str], nodes: int, only: str | None, folder: Path) -> Iterator[list[str]]:
    edges = power_law_edges(nodes)
    peer = Peer(edges)
    if only != "postgresql":
        with duckdb.connect(folder / "graph.duckdb") as connection:
            connection.from_arrow(edges).create("edges")
        yield from in_place("DuckDB", folder / "graph.duckdb", tasks, peer)
    if only != "duckdb" and (shared := [task for task in tasks if task in POSTGRES_TASKS]):
        pyarrow.csv.write_csv(edges, folder / "edges.csv")
        with running_postgres() as url:
            with psycopg.connect(url) as server:
                server.execute("CREATE TABLE edges (source int8, target int8, weight int8)")
                with server.cursor().copy("COPY edges FROM STDIN (FORMAT csv, HEADER, FREEZE)") as copy:
                    copy.write((folder / "edges.csv").read_bytes())
            yield from in_place("PostgreSQL", url, shared, peer)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", metavar="TASK", default=list(PEERS))
    parser.add_argument("--nodes", type=int, default=NODES, help="in the table (default: %(default)s)")
    parser.add_argument("--only", choices=("file", "duckdb", "postgresql"))
    options = parser.parse_args()
    if unknown := set(options.tasks) - set(PEERS):
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(PEERS)}")
    compared = ["invert, s", "igraph, s", "invert / igraph"]
    with tempfile.TemporaryDirectory() as folder:
        if options.only in (None, "file"):
            print_table(["task", "whole process, s", "peak GB", *compared], from_file(options.tasks, Path(folder)))
        if options.only != "file":
            rows = from_tables(options.tasks, options.nodes, options.only, Path(folder))
            print_table(["database", "task", "figure", "client's peak GB", *compared], rows)


if __name__ == "__main__":
    main()
