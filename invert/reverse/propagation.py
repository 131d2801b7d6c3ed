"""Reverse a query whose `equation` is PageRank's: solve for a graph, and run the query on it."""

import logging
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
from sqlglot import exp

from invert.coordinator.result import Result, ToleranceError
from invert.io.buffers import from_numpy
from invert.io.scores import read_scores
from invert.model import defaults, options
from invert.model.arrays import Floats
from invert.model.errors import ImpossibleScoresError
from invert.model.graph import Edges, Graph
from invert.model.scores import Scores
from invert.report.likeness import likeness_rows
from invert.reverse.equation import Equation, derive_equation
from invert.reverse.forward import Pass, run_pass
from invert.reverse.layouts import has_role, idle_notes, laid_out, node_tables, role_sentences, with_idle_columns
from invert.reverse.lineage import resolved
from invert.reverse.query import FAMILIES, BoundQuery, Step
from invert.reverse.reversal import Request, Reversal, as_spelled, verdict

log = logging.getLogger(__name__)

_TRIAL_NODES, _TRIAL_DENSITY = 12, 0.3  # enough for degrees to differ
_TRIAL_TOLERANCE = 1e-5  # loose enough for a query that computes in single precision
_ROUNDING = 1e-9  # a difference of gains this small is 0
_LEAST_SCALE = 1e-300  # below it, scaled scores underflow
_TIGHTEST_SOLVE = 1e-10
_FEW_NODES = 50  # below it, more edges seldom help


@dataclass(frozen=True)
class Propagation:
    bound: BoundQuery
    equation: Equation

    @property
    def damping(self) -> float:
        return self.equation.damping

    @property
    def weighted(self) -> bool:
        return has_role(self.equation.roles, "weight", "share")

    def reverse(self, request: Request) -> Reversal:
        query, roles = self.bound.query, self.equation.roles
        scores = read_scores(request.result, encoding=request.encoding, decimal=request.decimal)
        solved = _solve(self, scores, request)
        request.progress("running the query forward", 0, 0)
        adjacency = solved.to_scipy().tocoo()
        solved.close()
        graph = Graph(scores.ids, Edges(adjacency.row, adjacency.col, adjacency.data))
        scale, done = _run_at_its_scale(self, graph, scores.values)
        notes = [*scores.notes, *solved.notes, *idle_notes(self.bound, roles)]
        if self.weighted and (adjacency.data == 1).all():
            notes.append(f"The {solved.method} method gave all edges the same weight.")
        notes += [f"{name.capitalize()}: {text}." for name, text in likeness_rows(solved.certificate).items()]
        if query.passes and self.damping**query.passes > defaults.TOLERANCE:
            notes.append(
                f"The query stops after {query.passes:,} passes, which may leave it short of the fixpoint: "
                f"up to {self.damping**query.passes:.2g} of its start's total error remains."
            )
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
        result = self._old(graph, scale * scores.values)
        return Reversal(
            tables=as_spelled(self.bound, laid_out(graph, roles), result, node_tables(roles)),
            family="pagerank",
            passed=passed,
            max_change=change,
            tolerance=defaults.TOLERANCE,
            damping=self.damping,
            scale=scale,
            notes=tuple(notes),
        )

    def run(self, steps: list[Step], graph: Graph, scores: Floats, epsilon: float = 0.0) -> Pass:
        inputs = with_idle_columns(self.bound, graph, self.equation.roles)
        return run_pass(self.bound, steps, inputs, self._old(graph, scores), epsilon=epsilon)

    def _old(self, graph: Graph, scores: Floats) -> pa.Table:
        return pa.table({self.bound.key: graph.ids, self.bound.values[0]: from_numpy(scores)})

    def constraints(self) -> list[str]:
        kind = "weighted PageRank" if self.weighted else "PageRank"
        return [
            *role_sentences(self.bound, self.equation.roles),
            *self.equation.sentences,
            f"Edges link these constraints, so all are solved together, as {kind} at damping {self.damping:g}.",
        ]


def recognise_propagation(bound: BoundQuery, flat: exp.Select) -> Propagation:
    query = bound.query
    value, *extra = (resolved(item) for item in flat.selects if item.alias != bound.key)
    if extra:
        raise query.refusal(extra[0], f"no step picks a nearest centroid, and propagation has one value. {FAMILIES}")
    propagation = Propagation(bound, derive_equation(bound, flat))
    if not _duckdb_agrees(propagation, flat):
        raise query.refusal(value, "DuckDB does not compute what it says, on a graph in which all nodes have edges.")
    return propagation


def _duckdb_agrees(propagation: Propagation, flat: exp.Select) -> bool:
    """The derivation knows nothing of types, so try the equation before solving for it."""
    random, nodes = np.random.default_rng(0), np.arange(_TRIAL_NODES)
    linked = random.random((_TRIAL_NODES, _TRIAL_NODES)) < _TRIAL_DENSITY
    linked[nodes, np.roll(nodes, 1)], linked[nodes, nodes] = True, False
    scores = random.uniform(0.5, 2, _TRIAL_NODES)
    if (total := propagation.equation.total) is not None:
        scores *= float(total.constant or _TRIAL_NODES) / scores.sum()
    weights = linked * (random.uniform(0.5, 2, linked.shape) if propagation.weighted else 1.0)
    sources, targets = np.nonzero(linked)
    graph = Graph(from_numpy(nodes), Edges(sources, targets, weights[linked].astype(np.float64)))
    done = propagation.run([Step(propagation.bound.query.table, flat)], graph, scores)
    constants = done.values[:, 0] - propagation.damping * (scores / weights.sum(axis=1) @ weights)
    return done.same_keys and bool(np.isfinite(constants).all() and np.ptp(constants) < _TRIAL_TOLERANCE)


def _solve(propagation: Propagation, scores: Scores, request: Request) -> Result:
    """Aim as closely as `until` asks. If that is out of reach, settle for what the solver usually gives."""
    # These load the solvers, which k-means and --explain do without.
    from invert.coordinator.methods import METHODS
    from invert.coordinator.solve import solve

    degree = request.rows / len(scores) if request.rows else defaults.MEAN_DEGREE
    method = options.one_of("--method", request.graph_options.get("method", "auto"), tuple(METHODS))
    weighted = propagation.weighted and METHODS[method].makes_weights
    settings = {"seed": request.seed, **request.graph_options, **request.where}
    attempt = partial(solve, scores, damping=propagation.damping, mean_degree=degree, weighted=weighted, **settings)
    asked = None if weighted else _asked_tolerance(propagation.bound, scores.values)  # weights aim closer anyway
    misses, tolerances = [], [asked, None] if asked else [None]
    for tolerance in tolerances:
        log.info("solving at damping %g, with the tolerance %s", propagation.damping, tolerance or "unset")
        try:
            return attempt(tolerance=tolerance, progress=request.progress)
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
    return (float(scale), run(scale)) if scale > _LEAST_SCALE else (1.0, first)
