"""Inputs that the benchmarks share."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv


def write_heavy_tailed_scores(path: Path, nodes: int) -> None:
    """Pareto scores of shape 1.5, about as skewed as PageRank on the web."""
    scores = np.random.default_rng(nodes).pareto(1.5, nodes) + 1
    pyarrow.csv.write_csv(pa.table({"id": np.arange(nodes), "score": scores / scores.sum()}), path)
