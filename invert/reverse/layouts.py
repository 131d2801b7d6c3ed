"""The ways in which a graph can lie in a query's input tables."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product

import numpy as np
import pyarrow as pa
from sqlglot import exp

from invert.io.buffers import from_numpy
from invert.model.errors import InputError
from invert.model.graph import Graph
from invert.reverse.lineage import origins
from invert.reverse.query import BoundQuery

# What each column of each input table holds. Tables with a source have a row an edge, the others a row a node.
Roles = dict[str, dict[str, str]]
_MOST_TABLES = 3  # the layouts to try multiply with each


def layouts(bound: BoundQuery, flat: exp.Select, shapes: Sequence[tuple[str, ...]]) -> Iterator[Roles]:
    """Yield each way to give every table one of the shapes. Just one table has the edges, and it comes first."""
    if len(bound.inputs) > _MOST_TABLES:
        return
    used = origins(flat)
    choices = []
    for table, columns in bound.inputs.items():
        # A table that is only counted lists the nodes.
        names = [name for name in columns if (table, name) in used] or ["id"]
        fitting = [shape for shape in shapes if len(shape) == len(names)]
        choices.append([(table, dict(zip(order, s, strict=True))) for s in fitting for order in permutations(names)])
    for layout in product(*choices):
        has_edges = ["source" in roles.values() for _, roles in layout]
        if sum(has_edges) == 1:
            yield dict([layout[has_edges.index(True)], *layout])


def no_layout(bound: BoundQuery) -> InputError:
    query = bound.query
    tables = (f"{query.spelled(table)}({', '.join(names)})" for table, names in bound.inputs.items())
    return query.refusal(
        ", ".join(tables) or f"set {query.spelled(query.table)}",
        "the input must be one table of edges, with a source, a target and perhaps a weight, and up to two of nodes.",
    )


def has_role(roles: Roles, *wanted: str) -> bool:
    return any(role in wanted for columns in roles.values() for role in columns.values())


def role_sentences(bound: BoundQuery, roles: Roles) -> list[str]:
    query = bound.query
    return [
        f"{query.spelled(table)}.{query.spelled_column(name)} holds the {role}."
        for table, columns in roles.items()
        for name, role in columns.items()
    ]


def laid_out(graph: Graph, roles: Roles) -> dict[str, pa.Table]:
    """Return the columns that the result depends on."""
    return {table: _table(graph, columns) for table, columns in roles.items()}


def node_tables(roles: Roles) -> list[str]:
    return [table for table, columns in roles.items() if "source" not in columns.values()]


def with_idle_columns(bound: BoundQuery, graph: Graph, roles: Roles) -> dict[str, pa.Table]:
    """Return all that the steps read, with NULL in the columns that have no effect."""
    tables = laid_out(graph, roles)
    for table, name in _idle_columns(bound, roles):
        tables[table] = tables[table].append_column(name, pa.nulls(len(tables[table]), pa.float64()))
    return tables


def idle_notes(bound: BoundQuery, roles: Roles) -> list[str]:
    query = bound.query
    return [
        f"{query.spelled(table)}.{query.spelled_column(name)} has no effect on the fixpoint, and is left out."
        for table, name in _idle_columns(bound, roles)
    ]


def _idle_columns(bound: BoundQuery, roles: Roles) -> list[tuple[str, str]]:
    return [(table, name) for table, names in bound.inputs.items() for name in names if name not in roles[table]]


def _table(graph: Graph, roles: dict[str, str]) -> pa.Table:
    sources, targets, given = graph.edges
    weights = np.ones(len(sources)) if given is None else given
    nodes = sources if "source" in roles.values() else np.arange(graph.node_count)
    columns = {
        "node": lambda: graph.ids,
        "source": lambda: graph.ids.take(from_numpy(sources)),
        "target": lambda: graph.ids.take(from_numpy(targets)),
        "weight": lambda: from_numpy(weights),
        "out-degree": lambda: from_numpy(np.bincount(sources, minlength=graph.node_count)[nodes]),
        "out-weight": lambda: from_numpy(np.bincount(sources, weights, graph.node_count)[nodes]),
        "share": lambda: from_numpy(weights / np.bincount(sources, weights)[sources]),
    }
    return pa.table({name: columns[role]() for name, role in roles.items()})
