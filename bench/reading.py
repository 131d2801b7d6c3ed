"""Read scores and a random graph, each in several formats. Run with ``python -m bench.reading``."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv

from bench.measure import print_table, run_python
from invert.io.scores import read_scores

NODES, EDGES = 1_000_000, 10_000_000
LAYOUT_ROWS, RUNS = 300_000, 3
# The text before the rows, a row of an id and a score, the text between rows, and that after them.
LAYOUTS = {
    "`id,score`": ("id,score\n", "page-{},{}", "\n", "\n"),
    "a title and blank lines": ("PageRank\n\nid,score\n", "page-{},{}", "\n\n", "\n"),
    "runs of spaces": ("", "page-{}    {}", "\n", "\n"),
    "tuples": ("", "('page-{}', {})", "\n", "\n"),
    "unquoted ids with spaces": ("", "the page p{} {}", "\n", "\n"),
    "a JSON object": ("{", '"page-{}": {}', ", ", "}"),
    "JSON lines": ("", '{{"id": "page-{}", "score": {}}}', "\n", "\n"),
    "a printed Python dict": ("{", "'page-{}': {}", ", ", "}"),
}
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


def seconds_to_read(path: Path) -> float:
    start = time.process_time()
    if len(read_scores(path)) != LAYOUT_ROWS:
        raise RuntimeError(f"Rows of {path} were lost.")
    return time.process_time() - start


def layouts(path: Path) -> Iterator[list[str]]:
    scores, seconds = (np.random.default_rng(0).random(LAYOUT_ROWS) + 1).tolist(), []
    for name, (opening, row, between, closing) in LAYOUTS.items():
        path.write_text(opening + between.join(row.format(*pair) for pair in enumerate(scores)) + closing)
        seconds.append(min(seconds_to_read(path) for _ in range(RUNS)))
        yield [name, f"{seconds[-1] / LAYOUT_ROWS * 1e6:.1f}", f"{seconds[-1] / seconds[0]:.1f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print_table(["ten million rows", "MB", "CPU s", "peak GB"], rows(Path(name)))
        print_table(["layout", "CPU s a million rows", "ratio"], layouts(Path(name, "scores.txt")))
