"""SQL's scalar operators on the values of `formula`. What has no formula gives `Unknown`."""

from collections.abc import Callable
from typing import Any

from sqlglot import exp

from invert.reverse.formula import Atom, SumOrNull, Unknown, Value, formula_text, nodes_of, signs
from invert.reverse.polynomial import Polynomial, parse_number
from invert.reverse.query import ARITHMETIC, is_fine_rounding, is_float_cast, sql

NO_FORMULA = "PageRank only adds, multiplies and divides scores, degrees and weights."
MAY_BE_NULL = "a sum in it is NULL if there is no such node. Put coalesce(..., 0) around that sum."
UNEVEN = "it treats some nodes or edges differently from the others."
_SIGNS: dict[type, set[int]] = {
    exp.EQ: {0},
    exp.NEQ: {-1, 1},
    exp.LT: {-1},
    exp.LTE: {-1, 0},
    exp.GT: {1},
    exp.GTE: {0, 1},
}
_ZERO = Polynomial()


def scalar(node: exp.Expr, value_of: Callable[[exp.Expr], Value], column: str) -> Value:
    """``value_of`` evaluates the operands. ``column`` names the old values in a term that is kept as text."""
    match node:
        case exp.Paren() | exp.Alias():
            return value_of(node.this)
        case exp.Null():
            return None
        case exp.Boolean():
            return bool(node.this)
        case exp.Coalesce():
            return _first_not_null(node, [value_of(part) for part in (node.this, *node.expressions)])
        case exp.Case() | exp.If():
            return _branch(node, value_of)
    parts = [part for part in node.iter_expressions() if not isinstance(part, exp.DataType)]
    if isinstance(node, exp.Binary):
        parts = [node.left, node.right]
    values = [value_of(part) for part in parts]
    if isinstance(node, exp.Connector) and any(value is isinstance(node, exp.Or) for value in values):
        return isinstance(node, exp.Or)
    if unknown := next((value for value in values if isinstance(value, Unknown)), None):
        return unknown
    try:
        return _apply(node, values)
    except ArithmeticError:
        if any(isinstance(value, SumOrNull) for value in values):
            return Unknown(node, MAY_BE_NULL)
        above, below = values if isinstance(node, exp.Div) else (None, None)
        is_of_node = bool(nodes_of(above) and not nodes_of(below))
        if is_of_node and isinstance(above, Polynomial) and isinstance(below, Polynomial) and below.atoms:
            return above / Polynomial.atom(Atom(f"({formula_text(below, column)})", stands_for=below))
        numbers = [value for value in values if isinstance(value, Polynomial) and not nodes_of(value)]
        if not values or len(numbers) < len(values) or isinstance(node, exp.Predicate):
            return Unknown(node, NO_FORMULA)
        shown = node.copy()  # it is the same for all nodes, so its form does not matter
        for part, number in zip(parts, numbers, strict=True):
            text = formula_text(number, column)
            shown.set(part.arg_key or "this", exp.var(f"({text})" if " " in text else text), part.index)
        return Polynomial.atom(Atom(f"({sql(shown)})"))


def _apply(node: exp.Expr, values: list[Any]) -> Value:
    first = values[0] if values else None
    if isinstance(node, exp.Literal) and node.is_number:
        return parse_number(node.name)
    if isinstance(node, exp.Is) and values[1] is None and not isinstance(first, SumOrNull):
        return (first is None) != bool(node.args.get("negate"))
    if isinstance(node, exp.Greatest | exp.Least):
        values = [value for value in values if value is not None] or [None]
    if any(value is None for value in values):
        return first if isinstance(node, exp.Nullif) else None
    if isinstance(node, exp.Not | exp.Connector) and all(isinstance(value, bool) for value in values):
        return not first if isinstance(node, exp.Not) else bool(first)
    if is_float_cast(node) or is_fine_rounding(node):
        return Polynomial.number(first) if isinstance(first, bool) else first
    if isinstance(node, exp.Mul | exp.Div) and sum(isinstance(value, SumOrNull) for value in values) == 1:
        scaled = _apply(node, [value.total if isinstance(value, SumOrNull) else value for value in values])
        if isinstance(scaled, Polynomial) and (isinstance(node, exp.Mul) or isinstance(first, SumOrNull)):
            return SumOrNull(scaled)
    if not values or not all(isinstance(value, Polynomial) for value in values):
        raise ArithmeticError
    return _on_numbers(node, values)


def _on_numbers(node: exp.Expr, values: list[Polynomial]) -> Value:
    first = values[0]
    if type(node) in ARITHMETIC:
        return ARITHMETIC[type(node)](*values)  # type: ignore[no-any-return]
    if type(node) in _SIGNS:
        possible, wanted = signs(first - values[1]), _SIGNS[type(node)]
        if possible <= wanted or possible.isdisjoint(wanted):
            return possible <= wanted
    match node:
        case exp.Abs() if -1 not in signs(first):
            return first
        case exp.Nullif() if first == values[1] or 0 not in signs(first - values[1]):
            return None if first == values[1] else first
        case exp.Greatest() | exp.Least():
            beaten = -1 if isinstance(node, exp.Greatest) else 1
            for value in values:
                if all(beaten not in signs(value - other) for other in values):
                    return value
        case exp.Cast() if node.to.is_type(*exp.DataType.NUMERIC_TYPES) and _is_whole(first):
            return first
    raise ArithmeticError


def _is_whole(value: Polynomial) -> bool:
    counts = all(atom.summand == frozenset() and power > 0 for monomial in value.terms for atom, power in monomial)
    return counts and all(coefficient.denominator == 1 for coefficient in value.terms.values())


def _first_not_null(node: exp.Expr, values: list[Value]) -> Value:
    first, second, *_ = [*(value for value in values if value is not None), None, None]
    if isinstance(first, SumOrNull) and second is not None:
        return first.total if second == _ZERO else Unknown(node, "a sum without terms must count as 0.")
    return first


def _branch(node: exp.Expr, value_of: Callable[[exp.Expr], Value]) -> Value:
    for branch in node.args.get("ifs") or [node]:
        test = branch.this
        if isinstance(node, exp.Case) and node.this:
            holds = scalar(exp.EQ(this=exp.var("a"), expression=exp.var("b")), _operands(node, test, value_of), "")
        else:
            holds = value_of(test)
        if holds is True:
            return value_of(branch.args["true"])
        if holds is not None and holds is not False:
            return Unknown(node, UNEVEN)
    otherwise = node.args.get("default") or node.args.get("false")
    return value_of(otherwise) if otherwise else None


def _operands(case: exp.Case, when: exp.Expr, value_of: Callable[[exp.Expr], Value]) -> Callable[[exp.Expr], Value]:
    """For ``CASE a WHEN b``. A copy of either would lose its place in the tree."""
    return lambda side: value_of(case.this if side.name == "a" else when)
