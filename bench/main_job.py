"""The main job, as a whole process, against igraph reading the same edges and computing their PageRank.

Run with ``python -m bench.main_job [NODES ...]``.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench.measure import median_run, print_table, run_python
from bench.samples import write_heavy_tailed_scores

# igraph times itself, so its start-up is not counted. Ours is.
IGRAPH = """
import sys, time, igraph
start = time.perf_counter()
igraph.Graph.Read_Edgelist(sys.argv[1], directed=True).pagerank(damping=0.85)
print(time.perf_counter() - start)
"""
MOST_NODES_FOR_IGRAPH = 2_000_000


def measure(folder: Path, sizes: list[int]) -> Iterator[list[str]]:
    scores, graph, report = folder / "scores.csv", folder / "graph.csv", folder / "report.json"
    command = ["-m", "invert", "--scores", scores, "--out", graph, "--tolerance", 1e-6, "--report", report]
    write_heavy_tailed_scores(scores, 200_000)
    run_python(*command)  # compiles
    for nodes in sizes:
        write_heavy_tailed_scores(scores, nodes)
        runs = []
        for _ in range(3):
            graph.unlink()
            runs.append(run_python(*command))
        ours, facts = median_run(runs), json.loads(report.read_text())
        peer = igraph_seconds(graph) if nodes <= MOST_NODES_FOR_IGRAPH else None
        yield [
            f"{nodes:,}",
            f"{facts['edges']:,}",
            f"{facts['max_error']:.1e}",
            f"{ours.seconds:.2f}",
            f"{ours.peak_gb:.2f}",
            f"{peer:.2f}" if peer else "",
            f"{ours.seconds / peer:.2f}" if peer else "",
        ]


def igraph_seconds(graph: Path) -> float:
    """igraph's fastest reader takes bare numbers separated by spaces."""
    plain = graph.with_suffix(".txt")
    with graph.open("rb") as source, plain.open("wb") as copy:
        source.readline()
        while block := source.read(1 << 22):
            copy.write(block.replace(b",", b" "))
    return sorted(float(run_python("-c", IGRAPH, plain).output) for _ in range(3))[1]


def main() -> None:
    sizes = [int(float(size)) for size in sys.argv[1:]] or [100_000, 1_000_000, 10_000_000]
    with tempfile.TemporaryDirectory() as folder:
        header = ["nodes", "edges", "largest error", "invert, s", "peak GB", "igraph, s", "invert / igraph"]
        print_table(header, measure(Path(folder), sizes))


if __name__ == "__main__":
    main()
