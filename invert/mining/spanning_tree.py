"""A minimum spanning tree of each component, whatever the edges' direction."""

import numpy as np

from invert.io.buffers import to_numpy
from invert.mining.components import jump_to_roots
from invert.mining.job import Answer, Job, distribution


def run(job: Job) -> Answer:
    database = job.database
    database.store("candidate", "spanning_tree.candidates")
    database.store("tree_edge", "spanning_tree.no_edges")
    crossings, joined = database.store("crossing", "spanning_tree.first_crossings"), 0
    while crossings:
        job.progress("joining trees", joined, job.node_count)
        joined += database.store("hook", "spanning_tree.hook")
        database.run("spanning_tree.take")
        jump_to_roots(database)
        crossings = database.store("crossing", "spanning_tree.contract")
    rows = job.with_ids(database.table("spanning_tree.edges"), "source", "target")
    weight = float(to_numpy(rows["weight"], np.float64).sum())
    summary = {"weight": weight, "tree_edges": joined, "components": job.node_count - joined}
    return Answer(summary, rows, {"weight": distribution(rows, "weight")})
