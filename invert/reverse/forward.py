"""Run one pass of a query in a DuckDB that can reach nothing but the tables it is given.

`Vectors` writes out the shorthands that DuckDB lacks: ``distance(a, b)``, and one column that stands for a vector.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from invert.io.buffers import to_flags, to_numpy, whole
from invert.io.duck import open_duckdb
from invert.model.arrays import Floats
from invert.model.errors import InputError
from invert.reverse.merge import fixpoint_test
from invert.reverse.query import DIALECT, EPSILON, BoundQuery, Step, calls, find_unnested

_LONGEST_CHAIN = 8  # a sum of hundreds of terms in one chain is too deep for both sqlglot and DuckDB


class Pass(NamedTuple):
    """``values`` has a row for each row of the old result, NaN where the pass lost it."""

    values: Floats
    same_keys: bool
    converged: bool


def run_pass(
    bound: BoundQuery,
    steps: Sequence[Step],
    inputs: Mapping[str, pa.Table],
    old: pa.Table,
    vectors: Vectors | None = None,
    epsilon: float = 0.0,
    labels: pa.Array | None = None,
) -> Pass:
    """``old`` is the result before the pass: its key, then its values. ``epsilon`` is what `until` leaves open.

    With ``labels``, the pass gives each value as its place among them, or -1.
    """
    vectors, table = vectors or Vectors((), 0), bound.query.table
    with open_duckdb(files=False) as connection:
        try:
            for name, rows in {**inputs, table: old}.items():
                connection.register("invert rows", rows)
                connection.execute(f'CREATE TABLE {_quoted(name)} AS FROM "invert rows"')
            if counter := bound.query.counter:
                connection.execute(f"ALTER TABLE {_quoted(table)} ADD COLUMN {_quoted(counter)} INTEGER DEFAULT 0")
            for step in steps:
                select = _runnable(vectors.expand(step.select))
                connection.execute(f"CREATE OR REPLACE TABLE {_quoted(step.table)} AS {select}")
            new = pa.table(connection.sql(f"SELECT {', '.join(map(_quoted, old.column_names))} FROM {_quoted(table)}"))
            return Pass(*_aligned(new, old, labels), _converged(bound, new, old, vectors, epsilon))
        except duckdb.OutOfMemoryException:
            raise
        except (duckdb.Error, pa.ArrowException) as error:
            reason = str(error).partition("\n")[0]
            raise InputError(f"{bound.query.name}: DuckDB cannot run the query. Correct this: {reason}") from None


def _converged(bound: BoundQuery, new: pa.Table, old: pa.Table, vectors: Vectors, epsilon: float) -> bool:
    test = fixpoint_test(bound)
    for column in list(test.find_all(exp.Column)):
        if column.name == EPSILON and not column.table:
            column.replace(exp.cast(exp.Literal.string(epsilon), "double"))
    with open_duckdb(files=False) as connection:
        connection.register("new", new)
        connection.register("old", old)
        return bool(connection.execute(_runnable(vectors.expand(test))).fetchall()[0][0])


def _aligned(new: pa.Table, old: pa.Table, labels: pa.Array | None) -> tuple[Floats, bool]:
    rows = pc.index_in(old.column(0), value_set=whole(new.column(0).cast(old.column(0).type)))
    columns = new.columns[1:]
    if labels is not None:
        places = [pc.index_in(column.cast(labels.type), value_set=labels).fill_null(-1) for column in columns]
        columns = [pc.if_else(column.is_valid(), at, None) for column, at in zip(columns, places, strict=True)]
    columns = [column.cast(pa.float64()).take(rows) for column in columns]
    values = [np.where(to_flags(column.is_valid()), to_numpy(column, np.float64), np.nan) for column in columns]
    return np.column_stack(values), len(new) == len(old) and not rows.null_count


def _runnable(select: exp.Expr) -> str:
    return select.sql(DIALECT, identify=True, comments=False)


def _quoted(name: str) -> str:
    return exp.to_identifier(name, quoted=True).sql(DIALECT)


def axis_name(name: str, axis: int) -> str:
    return f"{name}#{axis}"


class Vectors:
    """Turns each column in ``names`` into ``size`` columns. An alias of a vector becomes one too.

    Of a vector, ``abs`` is the length and the square is the squared length. All else goes axis by axis.
    """

    def __init__(self, names: Sequence[str], size: int) -> None:
        self._names, self._size = set(names), size

    def expand(self, tree: exp.Expr) -> exp.Expr:
        holder = exp.paren(tree)
        for call in calls(holder, "distance"):
            if len(call.expressions) == 2:
                call.replace(self._distance(call))
        for select in reversed(list(holder.find_all(exp.Select))):
            self._reduce_to_scalars(select)
            for clause in filter(None, [select, select.args.get("group")]):
                clause.set("expressions", [axis for item in clause.expressions for axis in self._axes(item)])
        return holder.this  # type: ignore[no-any-return]

    def _distance(self, call: exp.Anonymous) -> exp.Expr:
        gaps = [exp.Sub(this=a, expression=b) for a, b in zip(*map(self._coordinates, call.expressions), strict=False)]
        squares = _total([_square(gap) for gap in gaps])
        # A root can round two distances to one, and does not change their order.
        return exp.paren(squares) if isinstance(call.parent, exp.Ordered) else exp.Sqrt(this=squares)

    def _coordinates(self, point: exp.Expr) -> list[exp.Expr]:
        parts = point.expressions if isinstance(point, exp.Tuple | exp.Array) else [point]
        return [exp.paren(axis) for part in parts for axis in self._axes(part)]

    def _reduce_to_scalars(self, select: exp.Select) -> None:
        for node in reversed(find_unnested(select, exp.Abs, exp.Pow, exp.Mul, exp.Predicate)):
            if not self._vectors_in(node):
                continue
            if isinstance(node, exp.Abs):
                node.replace(exp.Sqrt(this=_total([_square(axis) for axis in self._axes(node.this)])))
            elif isinstance(node, exp.Predicate):
                node.replace(exp.paren(exp.and_(*self._axes(node))))
            elif isinstance(node, exp.Pow) or (self._vectors_in(node.this) and self._vectors_in(node.expression)):
                node.replace(exp.paren(_total(self._axes(node))))

    def _axes(self, item: exp.Expr) -> list[exp.Expr]:
        if not self._vectors_in(item):
            return [item]
        if isinstance(item, exp.Alias):
            self._names.add(item.alias)
        return [self._axis(item.copy(), axis) for axis in range(self._size)]

    def _axis(self, item: exp.Expr, axis: int) -> exp.Expr:
        for column in self._vectors_in(item):
            column.set("this", exp.to_identifier(axis_name(column.name, axis)))
        if isinstance(item, exp.Alias):
            item.set("alias", exp.to_identifier(axis_name(item.alias, axis)))
        return item

    def _vectors_in(self, item: exp.Expr) -> list[exp.Expr]:
        columns = [] if isinstance(item, exp.Query) else find_unnested(item, exp.Column)
        return [column for column in columns if column.name in self._names]


def _square(term: exp.Expr) -> exp.Expr:
    return exp.Mul(this=exp.paren(term), expression=exp.paren(term))  # three times as quick as pow


def _total(terms: list[exp.Expr]) -> exp.Expr:
    if len(terms) <= _LONGEST_CHAIN:
        return reduce(lambda left, right: exp.Add(this=left, expression=right), terms)
    halves = terms[: len(terms) // 2], terms[len(terms) // 2 :]
    return _total([exp.Paren(this=_total(half)) for half in halves])
