"""Tasks with an exact answer in few rounds: degrees, components, a spanning forest and triangles."""

import numpy as np
import pyarrow as pa

from invert.io.buffers import to_numpy
from invert.mining.database import Database
from invert.mining.spectral import EIGENVALUES, estimate_triangles
from invert.mining.workspace import Answer, Workspace, distributions


def degrees(work: Workspace) -> Answer:
    rows = work.result("degrees.directed" if work.directed else "degrees.undirected")
    names = rows.column_names[1:]
    columns = [to_numpy(rows[name], np.int64) for name in names]
    counts = distributions(rows, *names)
    summary = {
        "mean_degree": float(columns[0].mean()),
        "isolated": int(np.count_nonzero(sum(columns) == 0)),
        **{f"max_{name}": int(column.max()) for name, column in zip(names, columns, strict=True)},
        **{f"{name}_distribution": table.to_pylist() for name, table in counts.items()},
    }
    return Answer(summary, rows, counts)


def components(work: Workspace) -> Answer:
    """Weakly connected components, each named by its first id."""
    sizes = find_components(work)
    listed = sizes.to_pylist()
    summary = {"components": sum(row["count"] for row in listed), "largest": listed[-1]["size"], "sizes": listed}
    return Answer(summary, work.result("components.roots"), {"size": sizes})


def find_components(work: Workspace) -> pa.Table:
    """Fill ``component(node, root)`` by hooking and contraction, and return how many there are of each size."""
    database = work.database
    database.store("component", "components.singletons")
    crossings = database.store("crossing", "components.first_crossings")
    while crossings:
        work.progress("joining components", 0, 0)
        database.store("hook", "components.hook")
        _jump_to_roots(database)
        database.store("component", "components.relabel")
        crossings = database.store("crossing", "components.contract")
    return database.table("components.sizes")


def spanning_tree(work: Workspace) -> Answer:
    """A minimum spanning tree of each component, whatever the edges' direction, by Boruvka's method."""
    database, joined = work.database, 0
    database.store("candidate", "spanning_tree.candidates")
    database.store("tree_edge", "spanning_tree.no_edges")
    crossings = database.store("crossing", "spanning_tree.first_crossings")
    while crossings:
        work.progress("joining trees", joined, work.node_count)
        joined += database.store("hook", "spanning_tree.hook")
        database.run("spanning_tree.take")
        _jump_to_roots(database)
        crossings = database.store("crossing", "spanning_tree.contract")
    rows = work.result("spanning_tree.edges")
    weight = float(to_numpy(rows["weight"], np.float64).sum())
    summary = {"weight": weight, "tree_edges": joined, "components": work.node_count - joined}
    return Answer(summary, rows, distributions(rows, "weight"))


def _jump_to_roots(database: Database) -> None:
    """Pointer jumping: point each child in the forest ``hook(child, parent)`` at its root."""
    while database.row("components.unfinished")[0]:
        database.store("hook", "components.jump")


def triangles(work: Workspace, estimate: bool = False, count: int = EIGENVALUES) -> Answer:
    """Triangles in all and at each node, by joining edges that are oriented by degree."""
    if estimate:
        return estimate_triangles(work, count)
    database = work.database
    work.progress("counting triangles", 0, 0)
    database.store("simple_edge", "triangles.pairs")
    database.store("degree", "triangles.degrees")
    database.store("oriented_edge", "triangles.orient")
    database.store("triangle_count", "triangles.count")
    rows = work.result("triangles.per_node")
    corners = int(to_numpy(rows["triangles"], np.int64).sum())
    (wedges,) = database.row("triangles.wedges")
    summary = {"triangles": corners // 3, "exact": True, "transitivity": corners / wedges if wedges else 0.0}
    return Answer(summary, rows, distributions(rows, "triangles"))
