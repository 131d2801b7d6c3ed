"""Each node's degree, and how many nodes have each degree."""

import numpy as np

from invert.io.buffers import to_numpy
from invert.mining.job import Answer, Job, distribution


def run(job: Job) -> Answer:
    rows = job.with_ids(job.database.table("degrees.directed" if job.directed else "degrees.undirected"), "id")
    degrees = {name: to_numpy(rows[name], np.int64) for name in rows.column_names[1:]}
    counts = {name: distribution(rows, name) for name in degrees}
    summary = {
        "mean_degree": float(next(iter(degrees.values())).mean()),
        "isolated": int(np.count_nonzero(sum(degrees.values()) == 0)),
        **{f"max_{name}": int(values.max()) for name, values in degrees.items()},
        **{f"{name}_distribution": table.to_pylist() for name, table in counts.items()},
    }
    return Answer(summary, rows, counts)
