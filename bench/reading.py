"""Read scores, and the same random graph in several formats. Run with ``python -m bench.reading``."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv

from bench.measure import print_table, run_python

NODES, EDGES = 1_000_000, 10_000_000
TIMED = """
import sys, time
from invert.io.graphs.reading import read_graph
from invert.io.scores import read_scores
start = time.process_time()
read_scores(sys.argv[1]) if "scores" in sys.argv[1] else read_graph(sys.argv[1]).graph
print(time.process_time() - start)
"""


def save(path: Path, opening: str, separator: str, *columns: pa.Array) -> Path:
    table = pa.table(list(columns), names=list(map(str, range(len(columns)))))
    with path.open("wb") as file:
        file.write(opening.encode())
        csv.write_csv(table, file, csv.WriteOptions(include_header=False, delimiter=separator, quoting_style="none"))
    return path


def inputs(folder: Path) -> Iterator[tuple[str, Path]]:
    random = np.random.default_rng(0)
    scores = pa.array(np.arange(EDGES)), pa.array(random.random(EDGES) + 1)
    yield "scores, `id,score`", save(folder / "scores.csv", "id,score\n", ",", *scores)
    ends = [pa.array(np.sort(random.integers(1, NODES + 1, EDGES))), pa.array(random.integers(1, NODES + 1, EDGES))]
    weights = pa.array(random.integers(1, 1000, EDGES))
    names = [pc.binary_join_element_wise("page-", end.cast(pa.string()), "") for end in ends]
    pq.write_table(pa.table(ends, names=["source", "target"]), folder / "g.parquet")
    yield "Parquet", folder / "g.parquet"
    yield "CSV, numbers", save(folder / "g", "source,target\n", ",", *ends)
    yield "CSV, names", save(folder / "g", "source,target\n", ",", *names)
    yield "spaces, with weights", save(folder / "g", "", " ", *ends, weights)
    yield "DIMACS .gr", save(folder / "g", f"p sp {NODES} {EDGES}\n", " ", pa.repeat("a", EDGES), *ends, weights)


def rows(folder: Path) -> Iterator[list[str]]:
    for name, path in inputs(folder):
        run = run_python("-c", TIMED, path)
        yield [name, f"{path.stat().st_size / 1e6:.0f}", f"{float(run.output):.1f}", f"{run.peak_gb:.1f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print_table(["ten million rows", "MB", "CPU s", "peak GB"], rows(Path(name)))
