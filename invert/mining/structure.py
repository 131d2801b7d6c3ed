"""Tasks with an exact answer in few rounds: degrees, components, a spanning forest and triangles."""

import pyarrow as pa

from invert.mining.database import Database, Sql
from invert.mining.distributions import distributions
from invert.mining.spectral import estimate_triangles
from invert.mining.workspace import Answer, Workspace, check_total_weight


def degrees(work: Workspace) -> Answer:
    database = work.database
    database.store("result", "degrees.directed" if work.directed else "degrees.undirected")
    names = ["in_degree", "out_degree"] if work.directed else ["degree"]
    curves = distributions(work, *names)
    listed = {name: curves[name].to_pylist() for name in names}
    summary = {
        "mean_degree": sum(row[names[0]] * row["count"] for row in listed[names[0]]) / work.node_count,
        "isolated": database.row("degrees.isolated", total=Sql(" + ".join(names)))[0],
        **{f"max_{name}": rows[-1][name] for name, rows in listed.items()},
        **{f"{name}_distribution": rows for name, rows in listed.items()},
    }
    return Answer(summary, curves)


def components(work: Workspace) -> Answer:
    """Weakly connected components, each named by its first id."""
    sizes = find_components(work)
    listed = sizes.to_pylist()
    summary = {"components": sum(row["count"] for row in listed), "largest": listed[-1]["size"], "sizes": listed}
    work.database.store("result", "components.roots")
    return Answer(summary, {"size": sizes})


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
    database.store("result", "spanning_tree.edges")
    (weight,) = database.row("spanning_tree.weight")
    check_total_weight(weight)
    summary = {"weight": weight, "tree_edges": joined, "components": work.node_count - joined}
    return Answer(summary, distributions(work, "weight"))


def _jump_to_roots(database: Database) -> None:
    """Pointer jumping: point each child in the forest ``hook(child, parent)`` at its root."""
    while database.row("components.unfinished")[0]:
        database.store("hook", "components.jump")


def triangles(
    work: Workspace, estimate: bool = False, count: int | None = None, tolerance: float | None = None
) -> Answer:
    """Triangles in all and at each node, by joining edges that are oriented by degree."""
    if estimate:
        return estimate_triangles(work, count, tolerance)
    database = work.database
    work.progress("counting triangles", 0, 0)
    database.store("simple_edge", "triangles.pairs")
    database.store("degree", "triangles.degrees")
    database.store("oriented_edge", "triangles.orient")
    database.store("triangle_count", "triangles.count")
    database.store("result", "triangles.per_node")
    (corners,) = database.row("triangles.corners")
    (wedges,) = database.row("triangles.wedges")
    summary = {"triangles": corners // 3, "exact": True, "transitivity": corners / wedges if wedges else 0.0}
    return Answer(summary, distributions(work, "triangles"))
