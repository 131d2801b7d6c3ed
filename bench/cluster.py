"""Packing on Ray against packing in one process, from a score file to a folder of parts.

Run with ``python -m bench.cluster [NODES]``.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from bench.measure import print_table, run_python
from bench.samples import write_heavy_tailed_scores

STAGES = ("start", "read", "plan", "solve", "verify", "write")


class Measured(NamedTuple):
    cells: list[str]
    whole: float
    working: float  # without starting Python and starting or ending Ray
    on_actors: float  # without reading and planning either


def measure(folder: Path, nodes: int, engine: str, workers: int) -> Measured:
    scores, report = folder / f"{nodes}.csv", folder / "report.json"
    if not scores.exists():
        write_heavy_tailed_scores(scores, nodes)
    flags = ["--engine", engine, "--workers", workers, "--tolerance", 1e-6, "--report", report]
    run = run_python("-m", "invert", "--scores", scores, "--out", folder / "graph", *flags)
    shutil.rmtree(folder / "graph")
    seconds = json.loads(report.read_text())["seconds"]
    times = [f"{value:.1f}" for value in (*(seconds[stage] for stage in STAGES), run.seconds)]
    cells = [f"{nodes:,}", engine, str(workers), *times, f"{run.peak_gb:.2f}"]
    return Measured(cells, run.seconds, *(sum(seconds[stage] for stage in STAGES[first:]) for first in (1, 3)))


def main() -> None:
    nodes = int(float(sys.argv[1])) if sys.argv[1:] else 10_000_000
    with tempfile.TemporaryDirectory() as name:
        for engine in ("local", "ray"):
            measure(Path(name), 200_000, engine, 2)  # compiles
        cases = [(nodes // 10, "ray", 2), (nodes, "ray", 2), (nodes, "ray", 1), (nodes, "local", 2)]
        small, two, one, local = runs = [measure(Path(name), *case) for case in cases]
    header = ["nodes", "engine", "workers", *(f"{stage}, s" for stage in STAGES), "whole, s", "largest process, GB"]
    print_table(header, (run.cells for run in runs))
    ratios = {
        "ten times the nodes on Ray, whole process": two.whole / small.whole,
        "the same, start-up aside": two.working / small.working,
        "one worker over two, start-up aside": one.working / two.working,
        "the same, for solving, checking and writing alone": one.on_actors / two.on_actors,
        "Ray over in-process, start-up aside": two.working / local.working,
    }
    print_table(["times compared", "ratio"], ((label, f"{ratio:.2f}") for label, ratio in ratios.items()))


if __name__ == "__main__":
    main()
