"""From a query's text to the family it belongs to, and an account of the way there."""

from textwrap import indent
from typing import NamedTuple

from invert.model.errors import InputError
from invert.reverse.binding import bind
from invert.reverse.clauses import check_steps, check_until, seeks_nearest
from invert.reverse.kmeans import KMeans, recognise_kmeans
from invert.reverse.merge import Merged, fixpoint_test, merge, with_convergence
from invert.reverse.parse import parse_query
from invert.reverse.propagation import Propagation, recognise_propagation
from invert.reverse.query import BoundQuery, Step, sql


class Plan(NamedTuple):
    family: KMeans | Propagation
    explanation: str


def plan_query(text: str, name: str) -> Plan:
    try:
        query = parse_query(text, name)
        check_steps(query)
        check_until(query)
        bound = bind(query)
        merged = merge(bound)
        family = (recognise_kmeans if seeks_nearest(merged.flat) else recognise_propagation)(bound, merged.flat)
        return Plan(family, _explanation(bound, merged, family.constraints()))
    except RecursionError:
        raise InputError(f"{name} is nested too deeply. Split it into steps, or use distance(a, b).") from None


def _explanation(bound: BoundQuery, merged: Merged, constraints: list[str]) -> str:
    query = bound.query
    initial = f"initialize\n{indent(_listed(query.initial), '  ')}\n" if query.initial else ""
    stages = {
        "Parsed": f"{initial}iterate\n{indent(_listed(query.steps), '  ')}\nuntil {sql(query.until)} on {query.table}",
        "Fixpoint: one pass must leave the result as it is": (
            f"{_listed(bound.all_steps)}\n{sql(fixpoint_test(bound), pretty=True)};"
        ),
        "Steps put in place of their tables": _listed([Step(query.table, merged.inlined)]),
        "Merged: subqueries lifted, unused columns dropped": (
            f"{_listed([Step(query.table, merged.flat)])}\n"
            f"-- where, with old as the row of the same {bound.key}:\n{sql(with_convergence(bound, merged.flat))}"
        ),
        "Constraints": "\n".join(f"- {constraint}" for constraint in constraints),
    }
    return "\n\n".join(f"{at}. {title}\n{indent(text, '   ')}" for at, (title, text) in enumerate(stages.items(), 1))


def _listed(steps: list[Step]) -> str:
    return "\n".join(f"set {step.table} =\n{indent(sql(step.select, pretty=True), '  ')};" for step in steps)
