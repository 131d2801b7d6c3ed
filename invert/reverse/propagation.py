"""Recognise a merged query as PageRank-style propagation, find its damping, and solve for a graph.

SQL can spell the same step in many ways. So the query runs on a small trial graph, with each way of laying
that graph out in its input tables, and is accepted if it computes

    new[v] = constant + damping * sum(old[u] / out-degree[u] for u -> v)
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import permutations, product

import numpy as np
import pyarrow as pa
from sqlglot import exp

from invert.coordinator.result import Result, ToleranceError
from invert.io.buffers import from_numpy
from invert.io.scores import read_scores
from invert.model import defaults
from invert.model.arrays import Floats
from invert.model.errors import ImpossibleScoresError, InputError
from invert.model.graph import Edges, Graph
from invert.model.scores import Scores
from invert.reverse.forward import Pass, run_pass
from invert.reverse.merge import origins
from invert.reverse.query import FAMILIES, BoundQuery, Step, find_unnested, joins
from invert.reverse.reversal import Request, Reversal, verdict

log = logging.getLogger(__name__)

# What the columns of an input table can hold. Tables with a source have a row an edge, the others a row a node.
_SHAPES = (
    ("node",),
    ("source", "target"),
    ("node", "out-degree"),
    ("source", "target", "share"),
    ("source", "target", "out-degree"),
)
_MOST_TABLES = 3  # the layouts to try multiply with each
_TRIAL_NODES, _TRIAL_DENSITY = 12, 0.3
_TRIAL_TOLERANCE = 1e-6  # loose enough for a query that computes in single precision
_ROUNDING = 1e-9  # a fitted slope this small is 0
_TIGHTEST_SOLVE = 1e-10
_FEW_NODES = 50
Roles = dict[str, dict[str, str]]


@dataclass(frozen=True)
class Propagation:
    """``roles`` says what each column of each input table holds. The table of edges comes first."""

    bound: BoundQuery
    roles: Roles
    damping: float

    def reverse(self, request: Request) -> Reversal:
        query = self.bound.query
        scores = read_scores(request.result, encoding=request.encoding, decimal=request.decimal)
        solved = _solve(self, scores, request)
        request.progress("running the query forward", 0, 0)
        adjacency = solved.to_scipy().tocoo()
        solved.close()
        graph = Graph(scores.ids, Edges(adjacency.row, adjacency.col))
        scale, done = _run_at_its_scale(self, graph, scores.values)
        notes = [*scores.notes, *solved.notes]
        if scale != 1:
            notes.append(f"The query's constant term fixes its scale: it converges to {scale:.9g} times these scores.")
        changes = np.abs(done.values[:, 0] / (scale * scores.values) - 1)
        advice = "Keep nodes without in-edges with LEFT JOIN and coalesce."
        passed, change = verdict(query, done, changes, defaults.TOLERANCE, notes, advice)
        if solved.certificate.max_error > defaults.TOLERANCE:
            few = len(scores) < _FEW_NODES
            advice = "There are too few nodes for a graph to match most scores." if few else "Try more --rows."
            notes.append(f"The best graph's PageRank is {solved.certificate.max_error:.2g} off. {advice}")
            passed = False
        return Reversal(
            tables={
                query.spelled(name): table.rename_columns(list(map(query.spelled_column, table.column_names)))
                for name, table in self.tables(graph).items()
            },
            family="pagerank",
            passed=passed,
            max_change=change,
            tolerance=defaults.TOLERANCE,
            damping=self.damping,
            scale=scale,
            notes=tuple(notes),
        )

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
        log.debug("the layout %s gives the damping %s", roles, damping)
        if damping is None:
            continue
        if not 0 < damping <= 1:
            raise query.refusal(value, f"its damping is {damping:g}. Use one above 0 and at most 1.")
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
    return next(
        (item.unalias() for select in joined for item in select.selects if find_unnested(item, exp.AggFunc)), None
    )


def _layouts(bound: BoundQuery, flat: exp.Select) -> Iterator[Roles]:
    """Yield each way to give the columns a role that has one table of edges."""
    if len(bound.inputs) > _MOST_TABLES:
        return
    used = origins(flat)
    choices = []
    for table, columns in bound.inputs.items():
        # A table that is only counted lists the nodes.
        names = [name for name in columns if (table, name) in used] or ["id"]
        shapes = [shape for shape in _SHAPES if len(shape) == len(names)]
        choices.append([(table, dict(zip(order, s, strict=True))) for s in shapes for order in permutations(names)])
    for layout in product(*choices):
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
    linked = random.random((_TRIAL_NODES, _TRIAL_NODES)) < _TRIAL_DENSITY
    linked[nodes, np.roll(nodes, 1)], linked[nodes, nodes] = True, False
    scores = random.uniform(0.5, 2, _TRIAL_NODES)
    sources, targets = np.nonzero(linked)
    graph = Graph(from_numpy(nodes + 100), Edges(sources, targets))
    done = candidate.run([Step(candidate.bound.query.table, flat)], graph, scores)
    new, inflow = done.values[:, 0], scores / linked.sum(axis=1) @ linked
    if not done.same_keys or not np.isfinite(new).all():
        return None
    damping, constant = np.polyfit(inflow, new, 1)
    fits = np.allclose(constant + damping * inflow, new, rtol=_TRIAL_TOLERANCE, atol=0)
    return float(round(damping, 12)) if fits and abs(damping) > _ROUNDING else None


def _solve(propagation: Propagation, scores: Scores, request: Request) -> Result:
    """Aim as closely as `until` asks. If that is out of reach, settle for what the solver usually gives."""
    from invert.coordinator.solve import solve  # loads numba, which k-means and --explain do without

    degree = request.rows / len(scores) if request.rows else defaults.MEAN_DEGREE
    attempt = partial(solve, scores, damping=propagation.damping, mean_degree=degree, seed=request.seed)
    asked = _asked_tolerance(propagation.bound, scores.values)
    misses, tolerances = [], [asked, None] if asked else [None]
    for tolerance in tolerances:
        log.info("solving at damping %g, with the tolerance %s", propagation.damping, tolerance or "unset")
        try:
            return attempt(tolerance=tolerance, progress=request.progress, **request.where)
        except ToleranceError as miss:
            misses.append(miss.result)
        except ImpossibleScoresError as refusal:  # its way out is a flag of the main command
            damping = refusal.suggested_damping
            advice = f"Put {damping:.15g} for the damping in the query." if damping else ""
            raise ImpossibleScoresError(refusal.cause, advice, damping) from None
    return min(misses, key=lambda result: result.certificate.max_error)


def _asked_tolerance(bound: BoundQuery, scores: Floats) -> float | None:
    """Return the relative error that keeps a pass within `until`, if the usual aim would not."""
    limits = [side for test in bound.query.until.find_all(exp.Predicate) for side in (test.this, test.expression)]
    numbers = [float(side.name) for side in limits if isinstance(side, exp.Literal) and side.is_number]
    relative = bound.query.until.find(exp.Div)
    size = 1.0 if relative else float(scores.sum() if bound.query.until.find(exp.Sum) else scores.max())
    asked = min(numbers, default=np.inf) / (2 * size)
    return max(asked, _TIGHTEST_SOLVE) if asked < defaults.AIM else None


def _run_at_its_scale(propagation: Propagation, graph: Graph, scores: Floats) -> tuple[float, Pass]:
    """Scores may come on any scale, but a query with a fixed constant converges on only one."""
    steps = propagation.bound.all_steps

    def run(scale: float) -> Pass:
        return propagation.run(steps, graph, scale * scores, defaults.TOLERANCE * scale * scores.max())

    first = run(1.0)
    if not first.same_keys or (first.converged and np.allclose(first.values[:, 0], scores, defaults.TOLERANCE, 0)):
        return 1.0, first
    # The total after a pass is linear in the scale, so two passes show where it stays the same.
    gain, gain_doubled = first.values.sum() / scores.sum() - 1, run(2.0).values.sum() / scores.sum() - 2
    scale = 1 + gain / (gain - gain_doubled) if abs(gain - gain_doubled) > _ROUNDING else 0
    return (float(scale), run(scale)) if scale > 1e-300 else (1.0, first)
