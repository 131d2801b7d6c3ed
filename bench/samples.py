"""Inputs that the benchmarks share."""

import os
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv


def public_graphs() -> Path:
    """The folder of SNAP lists named ``*.txt.gz``."""
    if not os.environ.get("INVERT_PUBLIC_DATA"):
        sys.exit("Set INVERT_PUBLIC_DATA to the folder of public data; see docs/benchmarks.md.")
    return Path(os.environ["INVERT_PUBLIC_DATA"]) / "graphs"


def write_heavy_tailed_scores(path: Path, nodes: int) -> None:
    """Pareto scores of shape 1.5, about as skewed as PageRank on the web."""
    scores = np.random.default_rng(nodes).pareto(1.5, nodes) + 1
    pyarrow.csv.write_csv(pa.table({"id": np.arange(nodes), "score": scores / scores.sum()}), path)
