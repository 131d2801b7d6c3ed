"""Recognise a merged query as PageRank-style propagation, and find its damping.

SQL can spell the same step in many ways. So the query runs on a small trial graph, with each way of laying
that graph out in its input tables, and is accepted if it computes

    new[v] = constant + damping * sum(old[u] / out-degree[u] for u -> v)
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
import pyarrow as pa
from sqlglot import exp

from invert.io.buffers import from_numpy
from invert.model.arrays import Floats
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph
from invert.reverse.clauses import FAMILIES
from invert.reverse.forward import Pass, run_pass
from invert.reverse.merge import origins
from invert.reverse.query import BoundQuery, Step, joins, own

# What the columns of an input table can hold. Tables with a source have a row an edge, the others a row a node.
_SHAPES = (
    ("node",),
    ("source", "target"),
    ("node", "out-degree"),
    ("source", "target", "share"),
    ("source", "target", "out-degree"),
)
_MOST_TABLES = 3
_TRIAL_NODES = 12
Roles = dict[str, dict[str, str]]


@dataclass(frozen=True)
class Propagation:
    """``roles`` says what each column of each input table holds. The table of edges comes first."""

    bound: BoundQuery
    roles: Roles
    damping: float

    def tables(self, graph: Graph) -> dict[str, pa.Table]:
        """Return the columns that the result depends on."""
        return {table: _laid_out(graph, roles) for table, roles in self.roles.items()}

    def run(self, steps: list[Step], graph: Graph, scores: Floats, epsilon: float = 0.0) -> Pass:
        inputs = self.tables(graph)
        for table, names in self.bound.inputs.items():
            for name in set(names) - set(self.roles[table]):  # the steps read them, but to no effect
                inputs[table] = inputs[table].append_column(name, pa.nulls(len(inputs[table]), pa.float64()))
        old = pa.table({self.bound.key: graph.ids, self.bound.values[0]: from_numpy(scores)})
        return run_pass(self.bound, steps, inputs, old, epsilon=epsilon)

    def constraints(self) -> list[str]:
        query, value = self.bound.query, self.bound.values[0]
        return [
            *(
                f"{query.spelled(table)}.{query.spelled_column(name)} holds the {role}."
                for table, roles in self.roles.items()
                for name, role in roles.items()
            ),
            f"For each node v, {value}[v] = constant + {self.damping:g} * sum({value}[u] / out-degree[u] for u -> v).",
            f"Edges link these constraints, so all are solved together, as PageRank at damping {self.damping:g}.",
        ]


def recognise_propagation(bound: BoundQuery, flat: exp.Select) -> Propagation:
    query = bound.query
    value, *extra = (item.unalias() for item in flat.selects if item.alias != bound.key)
    if extra:
        raise query.refusal(extra[0], f"no step picks a nearest centroid, and propagation has one value. {FAMILIES}")
    failures, layouts = [], list(_layouts(bound, flat))
    for roles in layouts:
        try:
            damping = _fitted_damping(Propagation(bound, roles, 0.0), flat)
        except InputError as failure:
            failures.append(failure)
            continue
        if damping is not None and not 0 < damping <= 1:
            raise query.refusal(value, f"its damping is {damping:g}. Use one above 0 and at most 1.")
        if damping is not None:
            return Propagation(bound, roles, damping)
    if failures and len(failures) == len(layouts):
        raise failures[0]
    raise query.refusal(
        _along_edges(flat) or value,
        f"it is not a constant plus a multiple of the sum of score / out-degree over a node's in-edges. {FAMILIES}",
    )


def _along_edges(flat: exp.Select) -> exp.Expr | None:
    """Return the expression that gathers values over a join, which may lie in a subquery."""
    joined = (select for select in flat.find_all(exp.Select) if joins(select))
    return next((item.unalias() for select in joined for item in select.selects if own(item, exp.AggFunc)), None)


def _layouts(bound: BoundQuery, flat: exp.Select) -> Iterator[Roles]:
    """Yield each way to give the columns a role that has one table of edges."""
    used = origins(flat)
    choices = []
    for table, columns in bound.inputs.items():
        names = [name for name in columns if (table, name) in used]
        shapes = [shape for shape in _SHAPES if len(shape) == len(names)] or [("node",)] * (not names)
        orders = product(shapes, permutations(names or ["id"])) if shapes else ()
        choices.append([(table, dict(zip(order, shape, strict=True))) for shape, order in orders])
    for layout in product(*choices) if len(choices) <= _MOST_TABLES else ():
        has_edges = ["source" in roles.values() for _, roles in layout]
        if sum(has_edges) == 1:
            yield dict([layout[has_edges.index(True)], *layout])


def _laid_out(graph: Graph, roles: dict[str, str]) -> pa.Table:
    sources, targets, _ = graph.edges
    degrees = np.bincount(sources, minlength=graph.node_count)
    nodes = sources if "source" in roles.values() else np.arange(graph.node_count)
    columns = {
        "node": lambda: graph.ids,
        "source": lambda: graph.ids.take(from_numpy(sources)),
        "target": lambda: graph.ids.take(from_numpy(targets)),
        "out-degree": lambda: from_numpy(degrees[nodes]),
        "share": lambda: from_numpy(1 / degrees[nodes]),
    }
    return pa.table({name: columns[role]() for name, role in roles.items()})


def _fitted_damping(candidate: Propagation, flat: exp.Select) -> float | None:
    random, nodes = np.random.default_rng(0), np.arange(_TRIAL_NODES)
    linked = random.random((_TRIAL_NODES, _TRIAL_NODES)) < 0.3
    linked[nodes, np.roll(nodes, 1)], linked[nodes, nodes] = True, False
    scores = random.uniform(0.5, 2, _TRIAL_NODES)
    sources, targets = np.nonzero(linked)
    graph = Graph(from_numpy(nodes + 100), Edges(sources, targets))
    done = candidate.run([Step(candidate.bound.query.table, flat)], graph, scores)
    new, inflow = done.values[:, 0], scores / linked.sum(axis=1) @ linked
    if not done.same_keys or not np.isfinite(new).all():
        return None
    damping, constant = np.polyfit(inflow, new, 1)
    # Loose enough for a query that computes in single precision.
    fits = np.allclose(constant + damping * inflow, new, rtol=1e-6, atol=0)
    return float(round(damping, 12)) if fits and abs(damping) > 1e-9 else None
