"""Every mining task on DuckDB, from the file to the answer, against igraph doing the same.

Run with ``python -m bench.mining [TASK ...]``. The graph is cnr-2000, from the public data.
"""

import gzip
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench.measure import print_table, run_python
from bench.samples import public_graphs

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


def measure(graph: Path, plain: Path, tasks: list[str]) -> Iterator[list[str]]:
    for task in tasks:
        run = run_python("-c", OURS, graph, task)
        ours = float(run.output)
        peer = float(run_python("-c", IGRAPH.format(PEERS[task]), plain).output) if PEERS[task] else None
        against = [f"{peer:.2f}", f"{ours / peer:.2f}"] if peer else ["", ""]
        yield [f"`{task}`", f"{run.seconds:.1f}", f"{run.peak_gb:.2f}", f"{ours:.2f}", *against]


def main() -> None:
    graph, tasks = public_graphs() / "cnr-2000.txt.gz", sys.argv[1:] or list(PEERS)
    with tempfile.TemporaryDirectory() as folder, gzip.open(graph) as lines:
        plain = Path(folder) / "edges.txt"  # igraph's fastest reader takes neither gzip nor comments
        plain.write_bytes(b"".join(line for line in lines if not line.startswith(b"#")))
        header = ["task", "whole process, s", "peak GB", "invert, s", "igraph, s", "invert / igraph"]
        print_table(header, measure(graph, plain, tasks))


if __name__ == "__main__":
    main()
