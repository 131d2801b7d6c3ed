"""Recognise a merged query as label propagation, and make a graph on which the given labels stay.

The tree must compute nothing but tallies of votes. What remains only joins, groups and picks, which acts alike on
data of any size, so a trial graph tells whose votes count.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from invert.coordinator.shape_options import ShapeOptions
from invert.io.buffers import from_numpy, to_numpy
from invert.io.small_tables.labels import read_labels
from invert.model import defaults
from invert.model.arrays import Flags, Ints
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph, edge_keys
from invert.model.scores import Scores
from invert.reverse.forward import Pass, run_pass
from invert.reverse.layouts import (
    Roles,
    has_role,
    idle_notes,
    laid_out,
    layouts,
    no_layout,
    node_tables,
    role_sentences,
    with_idle_columns,
)
from invert.reverse.lineage import computations, definitions, is_count, origin, resolved
from invert.reverse.planted import Plan, plant
from invert.reverse.query import FAMILIES, BoundQuery, Step, sql
from invert.reverse.reversal import Request, Reversal, as_spelled, verdict

_SHAPES = (("node",), ("source", "target"), ("source", "target", "weight"))
_TALLIES = (exp.Count, exp.Sum, exp.Mode, exp.Neg, exp.Least, exp.Greatest)
_PICKS = (exp.Mode, exp.ArgMax, exp.ArgMin, exp.Min, exp.Max, exp.First, exp.FirstValue, exp.AnyValue, exp.ArrayAgg)
_WRAPPERS = (exp.Window, exp.Order, exp.Ordered, exp.Bracket, exp.IgnoreNulls, exp.Cast)
_MIXING = 0.2  # near that of public social graphs, and low enough that few votes are close
_SHORTFALL = 0.1  # of the edges, worth a note
_TRIAL_NODES, _TRIAL_LABELS, _TRIAL_EDGES = 200, 4, 1000  # enough for any two rules to differ at many nodes
_MOST_FREQUENT = "most frequent"


class Rule(NamedTuple):
    pick: str
    both_ways: bool
    own_vote: bool


@dataclass(frozen=True)
class LabelPropagation:
    """``keeps_unlinked``: a node without edges keeps its label. ``tally`` is the expression that decides."""

    bound: BoundQuery
    roles: Roles
    rule: Rule
    keeps_unlinked: bool
    tally: str

    def reverse(self, request: Request) -> Reversal:
        bound = self.bound
        request.refuse_graph_options("label propagation", "mixing", "reciprocity", "max_degree", "undirected")
        if isinstance(request.result, Scores):
            raise InputError(
                "Labels are not read as scores. Leave out the flags for score files, and name the columns "
                f"{bound.key} and {bound.values[0]}."
            )
        ids, labels, notes = read_labels(request.result, bound.key, bound.values[0], request.encoding)
        codes = to_numpy(pc.index_in(labels, value_set=labels.unique()), np.int64)
        plan = self._plan(request, len(ids))
        request.progress("making edges", 0, 0)
        edges = plant(codes, plan, request.seed)
        notes += _measured(edges, codes, plan, asked=bool(request.graph_options))
        if len(lone := np.flatnonzero(np.bincount(codes)[codes] == 1)):
            outcome = "no edge" if self.keeps_unlinked else "a self-loop, as the query loses nodes without edges"
            notes.append(f"Each node whose label no other has ({len(lone):,} in all) gets {outcome}.")
            edges = edges if self.keeps_unlinked else _with_loops(edges, lone)
        notes += idle_notes(bound, self.roles)
        graph = Graph(ids, edges)
        request.progress("running the query forward", 0, 0)
        done = _run(bound, self.roles, bound.all_steps, graph, labels)
        changes = np.where(np.isnan(done.values[:, 0]), np.nan, done.values[:, 0] != codes)
        passed, _ = verdict(bound.query, done, changes, 0, notes)
        result = pa.table({bound.key: ids, bound.values[0]: labels})
        return Reversal(
            tables=as_spelled(bound, laid_out(graph, self.roles), result, node_tables(self.roles)),
            family="label propagation",
            passed=passed,
            max_change=float(np.nansum(changes)),
            tolerance=0.0,
            notes=tuple(notes),
        )

    def _plan(self, request: Request, node_count: int) -> Plan:
        asked = ShapeOptions(**request.graph_options).checked()
        votes = self.rule.pick == _MOST_FREQUENT
        if asked.mixing and not votes:
            raise InputError(f"The {self.rule.pick} label would cross any edge between labels. Leave out --mixing.")
        if asked.undirected and asked.reciprocity not in (None, 1):
            raise InputError("Every edge of an undirected graph is mutual. Leave out --reciprocity or --undirected.")
        if asked.max_degree == 1 and (asked.undirected or asked.reciprocity):
            raise InputError("A ring of mutual edges needs two at each node. Give --max-degree 2 or more.")
        edges = request.rows or round(defaults.MEAN_DEGREE * node_count)
        if edges > np.iinfo(np.int32).max:
            raise InputError(f"--rows must be below 2^31 for a graph, not {edges:,}.")
        usual_mixing = _MIXING if votes else 0.0
        return Plan(
            edges=edges,
            mixing=usual_mixing if asked.mixing is None else asked.mixing,
            reciprocity=1.0 if asked.undirected else asked.reciprocity or 0.0,
            max_degree=asked.max_degree,
            both_ways=self.rule.both_ways,
            weighted=has_role(self.roles, "weight"),
        )

    def constraints(self) -> list[str]:
        value, (pick, both_ways, own_vote) = self.bound.values[0], self.rule
        voters = "u -> v or v -> u" if both_ways else "u -> v"
        if own_vote:
            voters += " or u = v"
        weighed = ", each counted by its edge's weight" if has_role(self.roles, "weight") else ""
        made = "wins outright, so ties do not matter" if pick == _MOST_FREQUENT else "is the only one that reaches it"
        return [
            *role_sentences(self.bound, self.roles),
            f"For each node v, {value}[v] is the {pick} {value}[u] for {voters}{weighed}, from `{self.tally}`.",
            *([] if self.keeps_unlinked else ["A node without such an edge loses its label, so each needs one."]),
            f"The graph is made so that each node's own {value} {made}.",
        ]


def copies_labels(bound: BoundQuery, flat: exp.Select) -> bool:
    """Tell label propagation, whose new values are picked from the old, from the families that compute them."""
    picked = [node for item in flat.selects if item.alias != bound.key for node in _picked_from(item)]
    found = {origin(node) for node in picked if not isinstance(node, exp.Literal | exp.Null)}
    return found == {(bound.query.table, bound.values[0])} and len(bound.values) == 1


def _picked_from(node: exp.Expr) -> Iterator[exp.Expr]:
    node = resolved(node)
    parts = definitions(node)
    if isinstance(node, exp.WithinGroup):
        parts = node.expression.expressions
    elif isinstance(node, exp.Coalesce | exp.Least | exp.Greatest):
        parts = [node.this, *node.expressions]
    elif isinstance(node, exp.Case):
        parts = [*(branch.args["true"] for branch in node.args["ifs"]), node.args.get("default") or exp.null()]
    elif isinstance(node, _PICKS + _WRAPPERS) and node.this:
        parts = [node.this]
    if not parts:
        yield node
    for part in parts:
        yield from _picked_from(part)


def recognise_labels(bound: BoundQuery, flat: exp.Select) -> LabelPropagation:
    query = bound.query
    for node in computations(flat, _TALLIES):
        if not is_count(node, query):
            clause = (node.parent or node) if isinstance(node, exp.Literal) else node
            raise query.refusal(clause, f"label propagation only counts votes, or sums their weights. {FAMILIES}")
    tallies = [flat.find(kind) for kind in (exp.WithinGroup, exp.Mode, exp.Sum, exp.Count, exp.Least, exp.Greatest)]
    tally = next(filter(None, tallies), None) or flat.find(*_PICKS, exp.Order) or flat
    failures, tried = [], list(layouts(bound, flat, _SHAPES))
    for roles in tried:
        graph, labels = _trial(weighted=has_role(roles, "weight"))
        try:
            done = _run(bound, roles, [Step(query.table, flat)], graph, from_numpy(labels))
        except InputError as failure:
            failures.append(failure)
            continue
        new = done.values[:, 0]
        for rule in map(Rule._make, product((_MOST_FREQUENT, "least", "greatest"), (False, True), (False, True))):
            expected, clear = _winners(graph.edges, labels, rule)
            if np.array_equal(new[clear], expected[clear]):
                return LabelPropagation(bound, roles, rule, bool(new[-1] == labels[-1]), sql(tally))
    if len(failures) == len(tried):
        raise failures[0] if failures else no_layout(bound)
    reason = "it does not give each node the most frequent, the least or the greatest label of its neighbours."
    raise query.refusal(flat.find(exp.Order, exp.ArgMin, exp.ArgMax) or tally, f"{reason} {FAMILIES}")


def _run(bound: BoundQuery, roles: Roles, steps: list[Step], graph: Graph, labels: pa.Array) -> Pass:
    old = pa.table({bound.key: graph.ids, bound.values[0]: labels})
    return run_pass(bound, steps, with_idle_columns(bound, graph, roles), old, labels=labels.unique())


def _trial(*, weighted: bool) -> tuple[Graph, Ints]:
    """No edge is mutual, and the last node has none. Labels first appear in order, so each is its own code."""
    random = np.random.default_rng(0)
    pairs = np.unique(np.sort(random.integers(_TRIAL_NODES - 1, size=(_TRIAL_EDGES, 2))), axis=0)
    pairs = random.permuted(pairs[pairs[:, 0] != pairs[:, 1]], axis=1)
    labels = np.concatenate(
        [np.arange(_TRIAL_LABELS), random.integers(_TRIAL_LABELS, size=_TRIAL_NODES - _TRIAL_LABELS)]
    )
    edges = Edges(pairs[:, 0].copy(), pairs[:, 1].copy(), random.uniform(0.2, 3, len(pairs)) if weighted else None)
    ids = np.arange(_TRIAL_NODES) + _TRIAL_LABELS  # so that no id can pass for a label
    return Graph(from_numpy(ids), edges), labels


def _winners(edges: Edges, labels: Ints, rule: Rule) -> tuple[Ints, Flags]:
    """Return the label that a rule gives each node, and where neither a tie nor a lack of edges leaves that open."""
    votes = np.zeros((len(labels), _TRIAL_LABELS))
    weights = 1 if edges.weights is None else edges.weights
    np.add.at(votes, (edges.targets, labels[edges.sources]), weights)
    if rule.both_ways:
        np.add.at(votes, (edges.sources, labels[edges.targets]), weights)
    linked = votes.max(axis=1) > 0
    votes[np.arange(len(labels)), labels] += rule.own_vote
    if rule.pick != _MOST_FREQUENT:
        ranks = np.arange(1, _TRIAL_LABELS + 1)
        votes[:] = (votes > 0) * (ranks if rule.pick == "greatest" else ranks[::-1])
    second, best = np.sort(votes)[:, -2:].T
    return votes.argmax(axis=1), linked & (best > second)


def _with_loops(edges: Edges, nodes: Ints) -> Edges:
    weights = None if edges.weights is None else np.concatenate([edges.weights, np.ones(len(nodes))])
    return Edges(np.concatenate([edges.sources, nodes]), np.concatenate([edges.targets, nodes]), weights)


def _measured(edges: Edges, codes: Ints, plan: Plan, *, asked: bool) -> list[str]:
    sources, targets, _ = edges
    notes = []
    if abs(len(sources) - plan.edges) > _SHORTFALL * plan.edges:
        notes.append(
            f"The labels and settings gave {len(sources):,} edges between nodes, where {plan.edges:,} were the aim."
        )
    if asked and len(sources):
        mixing = np.mean(codes[sources] != codes[targets])
        reciprocity = np.isin(edge_keys(targets, sources), edge_keys(sources, targets)).mean()
        most = np.bincount(sources).max()
        notes.append(f"Mixing is {mixing:.2f}, reciprocity {reciprocity:.2f}, and the largest out-degree {most:,}.")
    return notes
