"""Run the named statements in ``sql/``: what a task needs of a database, and DuckDB's way of doing it.

A statement follows a line ``-- name: NAME``. ``$name`` stands for a number or a piece of `Sql`. ``{, text}`` repeats
the text for each column from ``first`` (or 0) up to ``columns``, with ``#`` as its index. ``+``, ``OR`` or
``UNION ALL`` may stand for the comma.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from string import Template
from typing import Any

import duckdb
import pyarrow as pa


class Sql(str):
    """Text that goes into a statement as it is. A user's text gets there only through `identifier`."""


Parameter = float | Sequence[float] | Sql

FLOOR = 1e-200  # smaller values head for an underflow, which PostgreSQL refuses
_NAME = re.compile(r"^-- name: (\w+)\n", re.MULTILINE)
_REPEAT = re.compile(r"\{(,|\+|OR|UNION ALL) ([^{}]*)\}")


def identifier(*parts: str) -> Sql:
    """Quote a name, which may have its schema before it."""
    return Sql(".".join('"' + part.replace('"', '""') + '"' for part in parts))


def statement(name: str, **numbers: Parameter) -> str:
    """Return ``FILE.NAME``. A sequence called ``w`` gives ``$w0``, ``$w1`` and so on."""
    file, _, step = name.partition(".")
    literals: dict[str, str] = {}
    for key, value in numbers.items():
        if isinstance(value, Sql):
            literals[key] = value
        elif isinstance(value, Sequence):
            literals.update({f"{key}{at}": _literal(item) for at, item in enumerate(value)})
        else:
            literals[key] = _literal(value)

    def repeated(match: re.Match[str]) -> str:
        columns = range(int(literals.get("first", 0)), int(literals["columns"]))
        return f" {match[1]} ".join(match[2].replace("#", str(at)) for at in columns)

    return Template(_REPEAT.sub(repeated, _statements(file)[step])).substitute(literals)


@cache
def _statements(file: str) -> dict[str, str]:
    _, *pieces = _NAME.split((files(__package__) / "sql" / f"{file}.sql").read_text(encoding="utf-8"))
    return {name: text.strip().removesuffix(";") for name, text in zip(pieces[::2], pieces[1::2], strict=True)}


def _literal(value: Any) -> str:
    # A bare 0.85 is a decimal in both databases, which is slower and rounds differently.
    return str(value) if isinstance(value, int) else f"CAST('{float(value)!r}' AS float8)"


class Database(ABC):
    """``name`` is that of a statement, and ``table`` a bare name in the scratch schema."""

    def store(self, table: str, name: str, **numbers: Parameter) -> int:
        """Make a query's rows the new content of ``table``, which it may read, and return their count."""
        return self.replace(table, statement(name, **numbers))

    def row(self, name: str, **numbers: Parameter) -> tuple[Any, ...]:
        """Return a query's only row."""
        return self.rows(name, **numbers)[0]

    def rows(self, name: str, **numbers: Parameter) -> list[tuple[Any, ...]]:
        return self.execute(statement(name, **numbers))

    def run(self, name: str, **numbers: Parameter) -> None:
        self.execute(statement(name, **numbers))

    def table(self, name: str, **numbers: Parameter) -> pa.Table:
        return self.fetch(statement(name, **numbers))

    def column_names(self, table: str) -> list[str]:
        return list(self.fetch(f"SELECT * FROM scratch.{table} LIMIT 0").column_names)

    def drop(self, table: str) -> None:
        self.execute(f"DROP TABLE scratch.{table}")

    def expect_dense_sums(self, dense: bool = True) -> None:  # noqa: B027
        """Prepare for many products of the matrix with a vector that has most of its entries, or else few."""

    @abstractmethod
    def execute(self, sql: str) -> list[tuple[Any, ...]]: ...

    @abstractmethod
    def replace(self, table: str, query: str) -> int: ...

    @abstractmethod
    def fetch(self, query: str) -> pa.Table: ...

    @abstractmethod
    def load(self, table: str, rows: pa.Table) -> None:
        """Make ``table`` from columns of numbers or text."""


class DuckDatabase(Database):
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self.execute("CREATE SCHEMA scratch")

    def expect_dense_sums(self, dense: bool = True) -> None:
        # Grouping in an array is a third quicker for a sum at every node, but slower for few or wide rows.
        self.execute("SET perfect_ht_threshold = 22" if dense else "RESET perfect_ht_threshold")

    def execute(self, sql: str) -> list[tuple[Any, ...]]:
        return self.connection.execute(sql).fetchall()

    def replace(self, table: str, query: str) -> int:
        return int(self.execute(f"CREATE OR REPLACE TABLE scratch.{table} AS {query}")[0][0])

    def fetch(self, query: str) -> pa.Table:
        return pa.table(self.connection.sql(query))

    def load(self, table: str, rows: pa.Table) -> None:
        self.connection.register("incoming", rows)
        self.replace(table, "SELECT * FROM incoming")
        self.connection.unregister("incoming")
