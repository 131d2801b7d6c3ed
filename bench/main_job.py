"""The main job as a whole process: against igraph, on its first run, and at tight tolerances.

Run with ``python -m bench.main_job [NODES ...]``.
"""

import json
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench.measure import Run, median_run, print_table, run_python
from bench.samples import power_iteration, public_graphs, public_matrix, write_heavy_tailed_scores, write_scores

IGRAPH = "import sys, igraph; igraph.Graph.Read_Edgelist(sys.argv[1], directed=True).pagerank(damping=0.85)"
MOST_NODES_FOR_IGRAPH = 2_000_000
RUNS = 3
SMALL_NODES = 10_000
USUAL, TIGHT, TIGHTEST = 1e-6, 1e-9, 1e-12
WEB_GRAPH = "cnr-2000"


def run_job(scores: Path, tolerance: float, runs: int) -> tuple[Run, dict[str, Any]]:
    """The median run and the report. The graph is left beside the scores."""
    graph, report, done = scores.with_name("graph.csv"), scores.with_name("report.json"), []
    for _ in range(runs):
        graph.unlink(missing_ok=True)
        flags = ["--scores", scores, "--out", graph, "--tolerance", tolerance, "--report", report]
        done.append(run_python("-m", "invert", *flags))
    return median_run(done), json.loads(report.read_text())


def first_run(scores: Path) -> Iterator[list[str]]:
    write_heavy_tailed_scores(scores, SMALL_NODES)
    first, later = (run_job(scores, USUAL, runs)[0].seconds for runs in (1, RUNS))
    yield [f"{SMALL_NODES:,}", f"{first:.2f}", f"{later:.2f}", f"{first / later:.1f}"]


def against_igraph(scores: Path, sizes: list[int]) -> Iterator[list[str]]:
    for nodes in sizes:
        write_heavy_tailed_scores(scores, nodes)
        ours, facts = run_job(scores, USUAL, RUNS)
        peer = igraph_seconds(scores.with_name("graph.csv")) if nodes <= MOST_NODES_FOR_IGRAPH else None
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
    return median_run(run_python("-c", IGRAPH, plain) for _ in range(RUNS)).seconds


def tight_tolerances(scores: Path) -> Iterator[list[str]]:
    if os.environ.get("INVERT_PUBLIC_DATA"):
        write_scores(scores, power_iteration(public_matrix(public_graphs() / f"{WEB_GRAPH}.txt.gz")))
        yield tight_row(WEB_GRAPH, scores, TIGHT)
    else:
        print(f"Set INVERT_PUBLIC_DATA to measure {WEB_GRAPH} too.", file=sys.stderr)
    write_heavy_tailed_scores(scores, SMALL_NODES)
    yield tight_row(f"{SMALL_NODES:,} Pareto", scores, TIGHTEST)


def tight_row(name: str, scores: Path, tolerance: float) -> list[str]:
    usual, (tight, facts) = run_job(scores, USUAL, RUNS)[0], run_job(scores, tolerance, 1)
    graph = [f"{facts['max_error']:.1e}", f"{facts['edges'] / facts['nodes']:.1f}"]
    times = [f"{tight.seconds:.2f}", f"{usual.seconds:.2f}", f"{tight.seconds / usual.seconds:.1f}"]
    return [name, f"{tolerance:g}", *graph, *times]


def main() -> None:
    sizes = [int(float(size)) for size in sys.argv[1:]] or [100_000, 1_000_000]
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder  # so the first run finds nothing compiled
        scores = Path(folder, "scores.csv")
        print_table(["nodes", "first run, s", "a later run, s", "ratio"], first_run(scores))
        header = ["nodes", "edges", "largest error", "invert, s", "peak GB", "igraph, s", "invert / igraph"]
        print_table(header, against_igraph(scores, sizes))
        header = ["scores", "tolerance", "largest error", "edges a node", "s", f"s at {USUAL:g}", "ratio"]
        print_table(header, tight_tolerances(scores))


if __name__ == "__main__":
    main()
