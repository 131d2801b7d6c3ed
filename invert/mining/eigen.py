"""The largest eigenvalues of the simple undirected graph, and their vectors."""

import numpy as np
import pyarrow as pa

from invert.io.buffers import from_numpy, numpy_table, to_numpy
from invert.mining.job import Answer, Job
from invert.mining.lanczos import top_eigenpairs

COUNT = 10


def run(job: Job, count: int = COUNT) -> Answer:
    values, converged = top_eigenpairs(job, count, by_magnitude=False)
    found = job.with_ids(job.database.table("eigen.vectors", columns=len(values)), "id")
    vectors = [to_numpy(column, np.float64) for column in found.columns[1:]]
    signed = [from_numpy(vector * np.sign(vector[np.abs(vector).argmax()])) for vector in vectors]
    rows = pa.Table.from_arrays([found["id"], *signed], ["id", *(f"vector_{at + 1}" for at in range(len(values)))])
    spectrum = numpy_table({"rank": np.arange(len(values)) + 1, "eigenvalue": np.array(values)})
    return Answer({"eigenvalues": values, "converged": converged}, rows, {"eigenvalue": spectrum})
