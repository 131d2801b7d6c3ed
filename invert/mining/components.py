"""Weakly connected components, each named by its first id."""

import pyarrow as pa

from invert.mining.database import Database
from invert.mining.job import Answer, Job


def run(job: Job) -> Answer:
    sizes = find_components(job)
    listed = sizes.to_pylist()
    summary = {"components": sum(row["count"] for row in listed), "largest": listed[-1]["size"], "sizes": listed}
    return Answer(summary, job.with_ids(job.database.table("components.roots"), "id", "component"), {"size": sizes})


def find_components(job: Job) -> pa.Table:
    """Fill ``component(node, root)``, and return how many components there are of each size."""
    database = job.database
    database.store("component", "components.singletons")
    crossings = database.store("crossing", "components.first_crossings")
    while crossings:
        job.progress("joining components", 0, 0)
        database.store("hook", "components.hook")
        jump_to_roots(database)
        database.store("component", "components.relabel")
        crossings = database.store("crossing", "components.contract")
    return database.table("components.sizes")


def jump_to_roots(database: Database) -> None:
    """Point each child in the forest ``hook(child, parent)`` at its root."""
    while database.row("components.unfinished")[0]:
        database.store("hook", "components.jump")
