"""An iterative query as trees, and helpers to look into them."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, NamedTuple

from sqlglot import exp

from invert.model.errors import InputError

DIALECT = "duckdb"
EPSILON = "epsilon"
FAMILIES = "Only k-means, PageRank and label propagation can be reversed."
ARITHMETIC: dict[type[exp.Expr], Callable[..., Any]] = {
    exp.Add: operator.add,
    exp.Sub: operator.sub,
    exp.Mul: operator.mul,
    exp.Div: operator.truediv,
    exp.Pow: operator.pow,
    exp.Neg: operator.neg,
}
_LONGEST_QUOTE = 160
_FEWEST_PLACES = 6  # coarser rounding would show in the check


class Step(NamedTuple):
    """``set table = select``."""

    table: str
    select: exp.Query


class Start(NamedTuple):
    """A table that a recursive query starts from. ``columns`` has the result's column that each of its own gives."""

    table: str
    columns: dict[str, str]


@dataclass(frozen=True)
class Query:
    """Names are in lower case, and the spellings have them as written. ``table`` is the one that converges.

    In a recursive query, that table may have a ``counter`` column, which ends the recursion after so many ``passes``.
    """

    name: str
    declared: dict[str, list[str]]
    initial: list[Step]
    steps: list[Step]
    until: exp.Expr
    table: str
    table_spellings: dict[str, str]
    column_spellings: dict[str, str]
    counter: str = ""
    passes: int | None = None
    start: Start | None = None
    notes: tuple[str, ...] = ()

    def spelled(self, table: str) -> str:
        return self.table_spellings.get(table, table)

    def spelled_column(self, column: str) -> str:
        return self.column_spellings.get(column, column)

    def refusal(self, clause: exp.Expr | str, reason: str) -> InputError:
        """Return the error that names a clause which cannot be reversed."""
        if isinstance(clause, str):
            return InputError(f"{self.name}: cannot reverse `{clause}`: {reason}")
        lines = [node.meta["line"] for node in clause.walk() if "line" in node.meta]
        place = f"{self.name}, line {min(lines)}" if lines else self.name
        text = sql(clause).strip()
        if len(text) >= _LONGEST_QUOTE:
            text = text[: _LONGEST_QUOTE - 3] + "..."
        return InputError(f"{place}: cannot reverse `{text}`: {reason}")


@dataclass(frozen=True)
class BoundQuery:
    """A query in which every column names its table. Its steps end with the one that sets the result.

    ``inputs`` has the columns of each table that must be made. The result has a ``key`` and ``values``.
    """

    query: Query
    initial: list[Step]
    steps: list[Step]
    inputs: dict[str, list[str]]
    key: str
    values: list[str]

    @property
    def all_steps(self) -> list[Step]:
        return [*self.initial, *self.steps]


def sql(tree: exp.Expr, *, pretty: bool = False) -> str:
    return tree.sql(DIALECT, pretty=pretty, comments=False, normalize_functions="lower")


def joins(select: exp.Expr) -> list[exp.Join]:
    return select.args.get("joins") or []


def sources(select: exp.Expr) -> list[exp.Expr]:
    """Return the tables and subqueries in a select's own FROM clause."""
    first = select.args.get("from_")
    return [clause.this for clause in [first, *joins(select)] if clause]


def enclosing_selects(node: exp.Expr) -> list[exp.Select]:
    """Innermost first."""
    select = node.find_ancestor(exp.Select)
    return [select, *enclosing_selects(select)] if select else []


def listed_before(node: exp.Expr, parts: list[exp.Expr]) -> list[exp.Expr]:
    """A name within a source or an item can mean only an earlier one, so following names always ends."""
    around = set()
    above: exp.Expr | None = node
    while above:
        around.add(id(above))
        above = above.parent
    return list(takewhile(lambda part: id(part) not in around, parts))


def source_named(column: exp.Column) -> exp.Expr | None:
    found = (source for scope in enclosing_selects(column) for source in listed_before(column, sources(scope)))
    return next((source for source in found if source.alias_or_name == column.table), None)


def is_float_cast(node: exp.Expr) -> bool:
    return isinstance(node, exp.Cast) and node.to.is_type("double", "float")


def is_fine_rounding(node: exp.Expr) -> bool:
    places = node.args.get("decimals") if isinstance(node, exp.Round) else None
    if isinstance(node, exp.Cast) and node.to.is_type("decimal") and len(node.to.expressions) == 2:
        places = node.to.expressions[1].this
    return places is not None and places.is_int and int(places.to_py()) >= _FEWEST_PLACES


def find_unnested(tree: exp.Expr, *kinds: type[exp.Expr]) -> list[exp.Expr]:
    """Find nodes without looking into nested queries."""
    nodes = tree.walk(prune=lambda node: node is not tree and isinstance(node, exp.Query))
    return [node for node in nodes if isinstance(node, kinds)]


def may_be_key(item: exp.Expr) -> bool:
    """A key is copied, and a value computed."""
    return not find_unnested(item, exp.AggFunc, exp.Binary)


def conjuncts(condition: exp.Expr) -> list[exp.Expr]:
    condition = condition.unnest() if isinstance(condition, exp.Paren) else condition
    return [*conjuncts(condition.left), *conjuncts(condition.right)] if isinstance(condition, exp.And) else [condition]


def calls(tree: exp.Expr, name: str) -> list[exp.Anonymous]:
    return [call for call in tree.find_all(exp.Anonymous) if call.name.lower() == name]
