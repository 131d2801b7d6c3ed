"""Time ``conform`` and the search for a cause, and confirm each library's failures by a second method.

Run with ``python -m bench.conform [times] [causes] [libraries]``. Add ``large`` for the libraries at that size.
"""

import json
import os
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from time import process_time

import igraph
import numpy as np
import pyarrow as pa
import pyarrow.csv
import scipy.sparse as sp

import invert
from bench.measure import print_table, run_python
from bench.samples import power_iteration, public_graphs, public_matrix
from invert.conformance import TASKS
from invert.conformance.ladder import Case, ladder
from invert.conformance.libraries import ADAPTERS
from invert.conformance.result import Outcome, by_setting
from invert.model.defaults import DAMPING, TOLERANCE

MISMATCH = 3


def times(folder: Path) -> Iterator[list[str]]:
    for task in TASKS:
        flags = ("--library", "igraph", "--keep", folder / "kept", "--report", folder / "report.json")
        run = run_python("-m", "invert", "conform", task, *flags, accepted=MISMATCH)
        cases = json.loads((folder / "report.json").read_text())["cases"]
        own = sum(case["seconds"] for case in cases)
        yield [task, str(len(cases)), f"{run.seconds:.1f}", f"{own:.1f}", f"{run.seconds / own:.1f}"]


def stopped(matrix: sp.csr_array, steps: int) -> np.ndarray:
    """As a Hadoop or Spark job does it: from 1, and with the score of sinks dropped."""
    scores, out_degree = np.ones(matrix.shape[0]), np.maximum(matrix.sum(axis=1), 1)
    for _ in range(steps):
        scores = 1 - DAMPING + DAMPING * (scores / out_degree) @ matrix
    return scores


def causes(folder: Path) -> Iterator[list[str]]:
    path = public_graphs() / "cnr-2000.txt.gz"
    ids, matrix, rng = np.unique(np.loadtxt(path, np.int64)), public_matrix(path), np.random.default_rng(0)
    graph, start = igraph.Graph(len(ids), np.column_stack(matrix.nonzero()), directed=True), process_time()
    true = power_iteration(matrix)
    peer = process_time() - start
    seeds = np.bincount(rng.choice(len(ids), 10, replace=False), minlength=len(ids))
    loopless = matrix - sp.diags_array(matrix.diagonal())
    planted = {
        "none": lambda: true,
        "early-stop": lambda: stopped(matrix, 20),
        "damping": lambda: graph.pagerank(damping=0.9),
        "reversed": lambda: power_iteration(matrix.T),
        "undirected": lambda: power_iteration(((matrix + matrix.T) > 0).astype(float)),
        "loops-or-repeats": lambda: power_iteration(loopless),
        "rounded": lambda: true.round(6),
        "personalised": lambda: power_iteration(matrix, seeds),
        "shifted-ids": lambda: true,
        "reversed, early-stop": lambda: stopped(matrix.T, 10),
        "loops-or-repeats, shifted-ids": lambda: power_iteration(loopless),
        "noise of 1%": lambda: true * rng.uniform(0.99, 1.01, len(ids)),
    }
    for name, scores in planted.items():
        pyarrow.csv.write_csv(pa.table({"id": ids + ("shifted" in name), "score": scores()}), folder / "scores.csv")
        flags = ("--scores", folder / "scores.csv", "--graph", path, "--report", folder / "report.json")
        before = sum(os.times()[2:4])  # the CPU time of children
        run = run_python("-m", "invert", "verify", *flags, accepted=MISMATCH)
        cpu = sum(os.times()[2:4]) - before
        found = ", ".join(json.loads((folder / "report.json").read_text())["causes"]) or "none"
        yield [name, found, f"{run.seconds:.1f}", f"{cpu:.1f}", f"{cpu / peer:.1f}", f"{run.peak_gb:.2f}"]


def is_confirmed(library: str, task: str, case: Case, outcome: Outcome) -> bool:
    """Call the library in this process, and compare with scipy's power iteration or with NetworkX."""
    if outcome.status == "timed out":
        return False
    pairs = np.column_stack(case.edges[:2])
    try:
        given = np.array(ADAPTERS[library].adapter(task, len(case.ids), pairs, outcome.setting == "tightened"), float)
    except Exception:
        return outcome.status == "crashed"
    if outcome.status != "wrong":
        return False
    if task == "pagerank":
        return not np.allclose(power_iteration(case.matrix()), given / given.sum(), rtol=TOLERANCE, atol=0)
    right = np.array(ADAPTERS["networkx"].adapter(task, len(case.ids), pairs, True), float)
    if task == "components":
        return len({len(set(given)), len(set(right)), len(set(zip(given, right, strict=True)))}) > 1
    return library != "networkx" and not np.allclose(np.where(given > len(given) ** 2, -1, given), right, TOLERANCE)


def libraries(folder: Path, size: str) -> Iterator[list[str]]:
    graphs = {case.name: case for case in ladder("pagerank", size)}
    for name, library in ADAPTERS.items():
        for task in library.tasks:
            found = invert.conform(task, library=name, size=size, keep=folder / "kept")
            for setting, cases in by_setting(found).items():
                failed = [case for case in cases if case.status != "passed"]
                kinds = ", ".join(f"{count} {kind}" for kind, count in Counter(map(Outcome.summary, failed)).items())
                errors = [case.max_error for case in cases if case.max_error is not None]
                confirmed = sum(is_confirmed(name, task, graphs[case.name], case) for case in failed)
                cells = [f"{len(cases) - len(failed)} of {len(cases)}", kinds, f"{max(errors):.1e}" if errors else ""]
                yield [found.system, task, str(setting), *cells, f"{confirmed} of {len(failed)}"]


def main() -> None:
    chosen = set(sys.argv[1:]) - {"large"} or {"times", "causes", "libraries"}
    with tempfile.TemporaryDirectory() as name:
        if "times" in chosen:
            print_table(["task", "cases", "whole, s", "in igraph, s", "ratio"], times(Path(name)))
        if "causes" in chosen:
            print_table(["planted", "named", "whole, s", "CPU, s", "times scipy", "peak GB"], causes(Path(name)))
        if "libraries" in chosen:
            header = ["library", "task", "setting", "passed", "failures", "largest error", "confirmed"]
            print_table(header, libraries(Path(name), "large" if "large" in sys.argv else "small"))


if __name__ == "__main__":
    main()
