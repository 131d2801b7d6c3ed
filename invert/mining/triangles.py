"""Triangles in all and at each node: counted, or estimated from the eigenvalues of largest magnitude."""

import numpy as np

from invert.io.buffers import to_numpy
from invert.mining.eigen import COUNT
from invert.mining.job import Answer, Job, distribution
from invert.mining.lanczos import top_eigenpairs


def run(job: Job, estimate: bool = False, count: int = COUNT) -> Answer:
    return _estimated(job, count) if estimate else _counted(job)


def _counted(job: Job) -> Answer:
    database = job.database
    job.progress("counting triangles", 0, 0)
    database.store("simple_edge", "triangles.pairs")
    database.store("degree", "triangles.degrees")
    database.store("oriented_edge", "triangles.orient")
    database.store("triangle_count", "triangles.count")
    rows = job.with_ids(database.table("triangles.per_node"), "id")
    corners, (wedges,) = int(to_numpy(rows["triangles"], np.int64).sum()), database.row("triangles.wedges")
    summary = {"triangles": corners // 3, "exact": True, "transitivity": corners / wedges if wedges else 0.0}
    return Answer(summary, rows, {"triangles": distribution(rows, "triangles")})


def _estimated(job: Job, count: int) -> Answer:
    values, converged = top_eigenpairs(job, count, by_magnitude=True)
    cubes = [value**3 for value in values]
    rows = job.with_ids(job.database.table("triangles.estimate", columns=len(cubes), cube=cubes), "id")
    job.notes.append(f"This is an estimate from {len(values)} eigenvalues, and has no error bound.")
    summary = {"triangles": sum(cubes) / 6, "exact": False, "eigenvalues": values, "converged": converged}
    return Answer(summary, rows, {"triangles": distribution(rows, "triangles")})
