"""Run one pass of a query in a DuckDB that can reach nothing but the tables it is given."""

from collections.abc import Mapping, Sequence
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
from invert.reverse.query import DIALECT, EPSILON, BoundQuery, Step
from invert.reverse.vectors import Vectors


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
) -> Pass:
    """``old`` is the result before the pass: its key, then its values. ``epsilon`` is what `until` leaves open."""
    vectors, table = vectors or Vectors((), 0), bound.query.table
    with open_duckdb(files=False) as connection:
        try:
            for name, rows in {**inputs, table: old}.items():
                connection.register("invert rows", rows)
                connection.execute(f'CREATE TABLE {_quoted(name)} AS FROM "invert rows"')
            for step in steps:
                select = _runnable(vectors.expand(step.select))
                connection.execute(f"CREATE OR REPLACE TABLE {_quoted(step.table)} AS {select}")
            new = pa.table(connection.sql(f"SELECT {', '.join(map(_quoted, old.column_names))} FROM {_quoted(table)}"))
            return Pass(*_aligned(new, old), _converged(bound, new, old, vectors, epsilon))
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


def _aligned(new: pa.Table, old: pa.Table) -> tuple[Floats, bool]:
    rows = pc.index_in(old.column(0), value_set=whole(new.column(0).cast(old.column(0).type)))
    columns = [column.cast(pa.float64()).take(rows) for column in new.columns[1:]]
    values = [np.where(to_flags(column.is_valid()), to_numpy(column, np.float64), np.nan) for column in columns]
    return np.column_stack(values), len(new) == len(old) and not rows.null_count


def _runnable(select: exp.Expr) -> str:
    return select.sql(DIALECT, identify=True, comments=False)


def _quoted(name: str) -> str:
    return exp.to_identifier(name, quoted=True).sql(DIALECT)
