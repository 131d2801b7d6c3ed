"""The length of the shortest path from one node to every other."""

import numpy as np

from invert.io.buffers import from_strings, to_numpy
from invert.io.graphs.node_index import MISSING
from invert.io.table import excerpt
from invert.mining.job import Answer, Job, distribution
from invert.model.errors import InputError


def run(job: Job, source: object = None) -> Answer:
    database, start = job.database, _start(job, source)
    database.store("distance", "paths.start", source=start)
    database.store("frontier", "paths.first_frontier", source=start)
    while database.store("frontier", "paths.relax"):
        job.progress("relaxing edges", 0, 0)
        database.run("paths.improve")
    rows = job.with_ids(database.table("paths.distances"), "id")
    distances = to_numpy(rows["distance"], np.float64)
    reached = distances[np.isfinite(distances)]
    summary = {"source": job.ids[start].as_py(), "reached": len(reached), "max_distance": float(reached.max())}
    return Answer(summary, rows, {"distance": distribution(rows, "distance")})


def _start(job: Job, source: object) -> int:
    first = excerpt(job.ids[0].as_py())
    if source is None:
        job.notes.append(f"Paths start at the first node, {first}. Choose another with --source.")
        return 0
    position = int(job.index.positions(from_strings([str(source)]))[0])
    if position == MISSING:
        raise InputError(f"--source {excerpt(source)} is not a node of the graph. Name one, such as {first}.")
    return position
