"""An iterative query as trees, and helpers to look into them."""

from dataclasses import dataclass
from typing import NamedTuple

from sqlglot import exp

from invert.model.errors import InputError

DIALECT = "duckdb"
EPSILON = "epsilon"
FAMILIES = "Only k-means and PageRank-style propagation can be reversed."
_LONGEST_QUOTE = 160


class Step(NamedTuple):
    """``set table = select``."""

    table: str
    select: exp.Query


@dataclass(frozen=True)
class Query:
    """Names are in lower case, and the spellings have them as written. ``table`` is the one that converges."""

    name: str
    declared: dict[str, list[str]]
    initial: list[Step]
    steps: list[Step]
    until: exp.Expr
    table: str
    table_spellings: dict[str, str]
    column_spellings: dict[str, str]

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
    first = select.args.get("from_") or select.args.get("from")
    return [clause.this for clause in [first, *joins(select)] if clause]


def find_unnested(tree: exp.Expr, *kinds: type[exp.Expr]) -> list[exp.Expr]:
    """Find nodes without looking into nested queries."""
    nodes = tree.walk(prune=lambda node: node is not tree and isinstance(node, exp.Query))
    return [node for node in nodes if isinstance(node, kinds)]


def conjuncts(condition: exp.Expr) -> list[exp.Expr]:
    condition = condition.unnest() if isinstance(condition, exp.Paren) else condition
    return [*conjuncts(condition.left), *conjuncts(condition.right)] if isinstance(condition, exp.And) else [condition]


def calls(tree: exp.Expr, name: str) -> list[exp.Anonymous]:
    return [call for call in tree.find_all(exp.Anonymous) if call.name.lower() == name]
