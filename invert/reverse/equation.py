"""Derive the equation that a merged query sets for each node, and match it with PageRank's.

    new[v] = constant + damping * sum(old[u] * share[u -> v] for u -> v)

The constant may be any term that is the same for all nodes. The query is executed symbolically, under each layout
of a graph in its input tables, so the match holds for every graph.
"""

from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum, auto
from fractions import Fraction
from functools import partial
from itertools import product
from typing import NamedTuple

from sqlglot import exp

from invert.reverse import formula
from invert.reverse.formula import KINDS, REACHED, Atom, Id, Kind, Row, Unknown, Value, formula_text, kinds_text
from invert.reverse.layouts import Roles, has_role, layouts, no_layout
from invert.reverse.polynomial import Polynomial
from invert.reverse.query import FAMILIES, BoundQuery, find_unnested, is_fine_rounding, joins, sql
from invert.reverse.relations import NoFormulaError
from invert.reverse.rescaling import LINKED, NODE_COUNT, TOTALS, at_total
from invert.reverse.scalars import MAY_BE_NULL
from invert.reverse.symbolic import Interpreter

_SHAPES = (
    ("node",),
    ("source", "target"),
    ("node", "out-degree"),
    ("node", "out-weight"),
    ("source", "target", "weight"),
    ("source", "target", "share"),
    ("source", "target", "out-degree"),
    ("source", "target", "weight", "out-weight"),
)
_NODE = -2  # the variable of the node v, apart from all others


class Equation(NamedTuple):
    roles: Roles
    damping: float
    sentences: list[str]
    total: Polynomial | None = None  # of the scores, if the equation holds only for one


class _Progress(IntEnum):
    """How far a layout got. Of those that fail, the one that got farthest is most likely the one meant."""

    NO_ROWS = auto()
    WRONG_ROWS = auto()
    NO_FORMULA = auto()
    NO_INFLOW = auto()
    WRONG_INFLOW = auto()
    WRONG_DAMPING = auto()


class _Mismatch(NamedTuple):
    progress: _Progress
    clause: exp.Expr
    reason: str


def derive_equation(bound: BoundQuery, flat: exp.Select) -> Equation:
    mismatches = []
    for roles in layouts(bound, flat, _SHAPES):
        outcome = _under_layout(bound, flat, roles)
        if isinstance(outcome, Equation):
            return outcome
        mismatches.append(outcome)
    if not mismatches:
        raise no_layout(bound)
    _, clause, reason = max(mismatches, key=lambda mismatch: mismatch.progress)
    raise bound.query.refusal(clause, f"{reason} {FAMILIES}")


def _under_layout(bound: BoundQuery, flat: exp.Select, roles: Roles) -> Equation | _Mismatch:
    column, clause = bound.values[0], _along_edges(bound, flat)
    try:
        rows = Interpreter(partial(_scan, bound, roles), column).rows(flat)
    except NoFormulaError as error:
        return _Mismatch(_Progress.NO_ROWS, error.unknown.clause, error.unknown.reason)
    new: dict[Kind, Value] = {}
    for row in rows:
        key = row.cells["", bound.key]
        if not isinstance(key, Id) or len(row.kinds) > 1 or row.kinds[key.node] in new:
            return _Mismatch(
                _Progress.WRONG_ROWS, flat.args.get("group") or flat, "it does not give one row for each node."
            )
        new[row.kinds[key.node]] = formula.renamed(row.cells["", column], {key.node: _NODE})
    value = new.get(LINKED)
    if isinstance(value, Unknown):
        return _Mismatch(_Progress.NO_FORMULA, value.clause, value.reason)
    if not isinstance(value, Polynomial):
        reason = MAY_BE_NULL if isinstance(value, formula.SumOrNull) else "it gives no number for a node with edges."
        return _Mismatch(_Progress.WRONG_ROWS, clause, reason)
    inflow = formula.inflow(_NODE, weighted=has_role(roles, "weight", "share"), normalised=has_role(roles, "share"))
    total = None
    if not _damping_and_constant(value, inflow)[0] and (rescaled := _at_kept_total(value, inflow)):
        total, value = rescaled
    damping, constant = _damping_and_constant(value, inflow)
    stated = f"{column}[v] = {formula_text(value, column)}"
    if not damping or formula.nodes_of(constant):
        wanted = formula_text(inflow, column)
        reason = f"it gives {stated}, which is not a constant plus a multiple of {wanted}."
        has_inflow = any(atom.name == "in" for atom in value.atoms)
        return _Mismatch(_Progress.WRONG_INFLOW if has_inflow else _Progress.NO_INFLOW, clause, reason)
    if not 0 < damping <= 1:
        return _Mismatch(
            _Progress.WRONG_DAMPING, clause, f"its damping is {float(damping):g}. Use one above 0 and at most 1."
        )
    sentences = [f"For each node v, {stated}."]
    if total is None:
        sentences += _exceptions(new, value, constant, column)
    else:
        sentences.append(
            f"The query divides by a total, so that holds only if all nodes have in- and out-edges, and {column} sums "
            f"to {formula_text(total, column)}."
        )
    if has_role(roles, "share"):
        sentences.append("The weights are the shares, which sum to 1 over each node's out-edges.")
    sentences += [f"That holds up to the rounding in `{sql(node)}`." for node in flat.walk() if is_fine_rounding(node)]
    return Equation(roles, float(damping), sentences, total)


def _damping_and_constant(value: Polynomial, inflow: Polynomial) -> tuple[Fraction, Polynomial]:
    damping = value.terms.get(next(iter(inflow.terms)), Fraction(0))
    return damping, value - Polynomial.number(damping) * inflow


def _at_kept_total(value: Polynomial, inflow: Polynomial) -> tuple[Polynomial, Polynomial] | None:
    """Return a total of the scores that a pass keeps, and the value at that total."""
    flow = inflow.with_atoms(lambda atom: atom._replace(nodes=(formula.SUMMED,)))
    for total in TOTALS:
        with suppress(ArithmeticError):
            damping, constant = _damping_and_constant(simpler := at_total(value, total, flow), inflow)
            if damping and NODE_COUNT * constant + Polynomial.number(damping) * total == total:
                return total, simpler
    return None


def _exceptions(new: dict[Kind, Value], value: Polynomial, constant: Polynomial, column: str) -> Iterator[str]:
    """Name the kinds of node that do not get the equation's value."""
    outcomes: dict[str, list[Kind]] = {}
    for kind in sorted(KINDS):
        found = new.get(kind)
        if found != (value if kind.has_in else constant):
            other = formula_text(found, column) if isinstance(found, Polynomial) else "no usable value"
            outcomes.setdefault(other if kind in new else "no row", []).append(kind)
    for outcome, kinds in outcomes.items():
        yield f"A node {kinds_text(kinds)} gets {outcome} instead, so the graph should have none."


def _scan(bound: BoundQuery, roles: Roles, table: str, fresh: Iterator[int]) -> list[Row]:
    node, target = next(fresh), next(fresh)
    columns = roles.get(table) or {bound.key: "node", bound.values[0]: "value", bound.query.counter: "counter"}

    def cells(kind: Kind) -> dict[tuple[str, str], Value]:
        held: dict[str, Value] = {
            "node": Id(node),
            "source": Id(node),
            "target": Id(target),
            "value": formula.old_value(node),
            "counter": Polynomial.atom(Atom(bound.query.counter)),
            "weight": formula.weight(node, target),
            "share": formula.weight(node, target),
            "out-degree": formula.out_total(node, weighted=False) if kind.has_out else Polynomial(),
            "out-weight": formula.out_total(node, weighted=True) if kind.has_out else Polynomial(),
        }
        return {("", name): held[role] for name, role in columns.items()}

    if "source" not in columns.values():
        return [Row({node: kind}, frozenset(), cells(kind)) for kind in sorted(KINDS)]
    ends = product(sorted(REACHED["in"]), sorted(REACHED["out"]))
    return [Row({node: first, target: last}, frozenset({(node, target)}), cells(first)) for first, last in ends]


def _along_edges(bound: BoundQuery, flat: exp.Select) -> exp.Expr:
    """Return the expression that gathers values over a join, which may lie in a subquery."""
    items = [item for select in flat.find_all(exp.Select) if joins(select) for item in select.selects]
    value = next(item for item in flat.selects if item.alias != bound.key)
    return next((item for item in items if find_unnested(item, exp.Sum, exp.Avg)), value).unalias()
