"""Packing on Ray, from a Parquet folder to a folder of parts: the coordinator's memory, and two workers against one.

Run with ``python -m bench.cluster [NODES]``. It needs Linux.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from bench.measure import print_table, run_python
from bench.samples import write_score_folder

STAGES = ("start", "read", "plan", "solve", "verify", "write")
# The command, held to one core a worker so that a lone worker gets no help from a spare one. It prints its own peak.
PINNED = """
import os, sys
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv[1])])
from invert.cli import main
code = main(["--workers", *sys.argv[1:]])
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
sys.exit(code)
"""


class Measured(NamedTuple):
    cells: list[str]
    whole: float
    working: float  # without starting Python and starting or ending Ray
    coordinator_gb: float


def measure(scores: Path, engine: str, workers: int) -> Measured:
    out, report = scores.with_name("graph"), scores.with_name("report.json")
    flags = ["--engine", engine, "--tolerance", 1e-6, "--report", report]
    run = run_python("-c", PINNED, workers, "--scores", scores, "--out", out, *flags)
    shutil.rmtree(out)
    found, peak = json.loads(report.read_text()), int(run.output.split()[-1]) * 1024 / 1e9
    seconds = [found["seconds"][stage] for stage in STAGES]
    times = [f"{value:.1f}" for value in (*seconds, run.seconds)]
    cells = [f"{found['nodes']:,}", engine, str(workers), *times, f"{peak:.2f}", f"{run.peak_gb:.2f}"]
    return Measured(cells, run.seconds, sum(seconds[1:]), peak)


def main() -> None:
    nodes = int(float(sys.argv[1])) if sys.argv[1:] else 10_000_000
    with tempfile.TemporaryDirectory() as name:
        few, many = (write_score_folder(Path(name, str(count)), count) for count in (nodes // 10, nodes))
        measure(few, "local", 2)  # compiles
        cases = [(few, "ray", 2), (many, "ray", 2), (many, "ray", 1), (many, "local", 2)]
        small, two, one, local = runs = [measure(*case) for case in cases]
    times = [f"{stage}, s" for stage in (*STAGES, "whole")]
    print_table(["nodes", "engine", "workers", *times, "coordinator, GB", "largest, GB"], (run.cells for run in runs))
    ratios = {
        "the coordinator's memory, for ten times the nodes": two.coordinator_gb / small.coordinator_gb,
        "time for ten times the nodes, whole process": two.whole / small.whole,
        "one worker over two, whole process": one.whole / two.whole,
        "the same, start-up aside": one.working / two.working,
        "Ray over in-process, start-up aside": two.working / local.working,
    }
    print_table(["compared", "ratio"], ((label, f"{ratio:.2f}") for label, ratio in ratios.items()))


if __name__ == "__main__":
    main()
