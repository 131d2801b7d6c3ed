"""Inputs that the benchmarks share."""

import gzip
import os
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import scipy.sparse as sp

from invert.coordinator.profile import Profile, profile_graph
from invert.io.graphs.listing import GraphOptions
from invert.model.defaults import DAMPING

ROWS_PER_PART = 250_000
MOST_POWER_STEPS = 1500  # leave 1e-105 of the start


def public_graphs() -> Path:
    """The folder of SNAP lists named ``*.txt.gz``."""
    if not os.environ.get("INVERT_PUBLIC_DATA"):
        sys.exit("Set INVERT_PUBLIC_DATA to the folder of public data; see docs/benchmarks.md.")
    return Path(os.environ["INVERT_PUBLIC_DATA"]) / "graphs"


def is_directed(path: Path) -> bool:
    with gzip.open(path, "rt") as lines:
        return "undirected" not in lines.readline()


def public_matrix(path: Path) -> sp.csr_array:
    """The adjacency matrix, self-loops included."""
    ids, ends = np.unique(np.loadtxt(path, np.int64), return_inverse=True)
    matrix = sp.csr_array((np.ones(ends.size // 2), tuple(ends.reshape(-1, 2).T)), shape=(len(ids), len(ids)))
    return ((matrix if is_directed(path) else matrix + matrix.T) > 0).astype(float)


def power_iteration(matrix: sp.csr_array, teleport: np.ndarray | None = None) -> np.ndarray:
    """PageRank to rounding at every node. igraph's is off by up to 1e-8 on cnr-2000, and by more if personalised."""
    out_weight, n = matrix.sum(axis=1), matrix.shape[0]
    teleport = np.full(n, 1 / n) if teleport is None else teleport / teleport.sum()
    is_sink, scores = out_weight == 0, teleport
    walk = (sp.diags_array(DAMPING / np.where(is_sink, 1, out_weight)) @ matrix).T.tocsr()
    for _ in range(MOST_POWER_STEPS):
        before, scores = scores, walk @ scores + (1 - DAMPING + DAMPING * scores[is_sink].sum()) * teleport
        if np.allclose(before, scores, rtol=1e-14, atol=0):
            break
    return scores


def public_profile(name: str) -> Profile:
    return profile_graph(public_graphs() / f"{name}.txt.gz", GraphOptions(), DAMPING, seed=0)


def heavy_tailed_scores(nodes: int) -> pa.Table:
    """Pareto scores of shape 1.5, about as skewed as PageRank on the web."""
    scores = np.random.default_rng(nodes).pareto(1.5, nodes) + 1
    return pa.table({"id": np.arange(nodes), "score": scores / scores.sum()})


def write_heavy_tailed_scores(path: Path, nodes: int) -> None:
    pyarrow.csv.write_csv(heavy_tailed_scores(nodes), path)


def write_scores(path: Path, scores: np.ndarray) -> None:
    pyarrow.csv.write_csv(pa.table({"id": np.arange(len(scores)), "score": scores}), path)


def write_score_folder(folder: Path, nodes: int) -> Path:
    """The same scores, as Parquet parts."""
    folder.mkdir()
    table = heavy_tailed_scores(nodes)
    for index, start in enumerate(range(0, nodes, ROWS_PER_PART)):
        pyarrow.parquet.write_table(table.slice(start, ROWS_PER_PART), folder / f"part-{index:05d}.parquet")
    return folder
