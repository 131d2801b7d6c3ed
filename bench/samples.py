"""Inputs that the benchmarks share."""

import os
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from invert.coordinator.profile import Profile, profile_graph
from invert.io.graphs.listing import GraphOptions
from invert.model.defaults import DAMPING


def public_graphs() -> Path:
    """The folder of SNAP lists named ``*.txt.gz``."""
    if not os.environ.get("INVERT_PUBLIC_DATA"):
        sys.exit("Set INVERT_PUBLIC_DATA to the folder of public data; see docs/benchmarks.md.")
    return Path(os.environ["INVERT_PUBLIC_DATA"]) / "graphs"


def public_profile(name: str) -> Profile:
    return profile_graph(public_graphs() / f"{name}.txt.gz", GraphOptions(), DAMPING, seed=0)


def write_heavy_tailed_scores(path: Path, nodes: int) -> None:
    """Pareto scores of shape 1.5, about as skewed as PageRank on the web."""
    scores = np.random.default_rng(nodes).pareto(1.5, nodes) + 1
    pyarrow.csv.write_csv(pa.table({"id": np.arange(nodes), "score": scores / scores.sum()}), path)
