"""Reverse k-means, and check with NumPy that one step leaves the centroids in place.

Run with ``python -m bench.reverse [ROWS]``. No tool does this job, so the peer reads the points and takes that step.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from scipy.spatial.distance import cdist

from bench.measure import print_table, run_python
from invert.io.buffers import to_numpy
from invert.model.arrays import Floats

QUERY = Path(__file__).resolve().parents[1] / "examples" / "kmeans.sql"
CENTROIDS = 10


def lloyd_move(points: Floats, centroids: Floats) -> float:
    """The farthest that one step moves a centroid, with plain running sums."""
    cells = cdist(points, centroids, "sqeuclidean").argmin(axis=1)
    sums = np.column_stack([np.bincount(cells, axis, len(centroids)) for axis in points.T])
    return float(np.linalg.norm(sums / np.bincount(cells)[:, None] - centroids, axis=1).max())


def measure(folder: Path, rows: int) -> Iterator[list[object]]:
    result, out = folder / "centroids.csv", folder / "points.parquet"
    for dimensions in (2, 20):
        for gap in (None, 1e-6, 1e-9, 1e-12):
            centroids = np.random.default_rng(0).uniform(-100, 100, (CENTROIDS, dimensions))
            if gap:
                centroids[1] = centroids[0] + gap / np.sqrt(dimensions)
            header = ",".join(["id", *(f"x{axis}" for axis in range(dimensions))])
            np.savetxt(result, np.column_stack([range(CENTROIDS), centroids]), "%.17g", ",", header=header, comments="")
            run = run_python(
                "-m", "invert", "reverse", "--query", QUERY, "--result", result, "--out", out, "--rows", rows
            )
            start = time.perf_counter()
            points = np.column_stack([to_numpy(axis, np.float64) for axis in pq.ParquetFile(out).read().columns[1:]])
            move, peer = lloyd_move(points, centroids), time.perf_counter() - start
            in_duckdb = run.output.partition("centroid by ")[2].split()[0]
            times = f"{run.seconds:.1f}", f"{run.peak_gb:.2f}", f"{peer:.2f}", f"{run.seconds / peer:.0f}"
            yield [dimensions, gap or "", in_duckdb, f"{move:.2e}", *times]


def main() -> None:
    rows = int(float(sys.argv[1])) if sys.argv[1:] else 1_000_000
    moves = ["dimensions", "closest pair", "move in DuckDB", "move in NumPy"]
    with tempfile.TemporaryDirectory() as folder:
        print_table([*moves, "invert, s", "peak GB", "NumPy step, s", "ratio"], measure(Path(folder), rows))


if __name__ == "__main__":
    main()
