"""What a task needs of a database, and DuckDB's way of doing it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import duckdb
import pyarrow as pa

from invert.mining.statements import statement


class Database(ABC):
    """Runs the statements in ``sql/``, by name. An argument ``table`` is a bare name in the scratch schema."""

    def store(self, table: str, name: str, **numbers: float | Sequence[float]) -> int:
        """Make a query's rows the new content of ``table``, which it may read, and return their count."""
        return self.replace(table, statement(name, **numbers))

    def row(self, name: str, **numbers: float | Sequence[float]) -> tuple[Any, ...]:
        """Return a query's only row."""
        return self.execute(statement(name, **numbers))[0]

    def run(self, name: str, **numbers: float | Sequence[float]) -> None:
        self.execute(statement(name, **numbers))

    def table(self, name: str, **numbers: float | Sequence[float]) -> pa.Table:
        return self.fetch(statement(name, **numbers))

    def expect_dense_sums(self) -> None:  # noqa: B027
        """Prepare for many products of the whole matrix with a vector."""

    @abstractmethod
    def execute(self, sql: str) -> list[tuple[Any, ...]]: ...

    @abstractmethod
    def replace(self, table: str, query: str) -> int: ...

    @abstractmethod
    def fetch(self, query: str) -> pa.Table: ...

    @abstractmethod
    def load(self, table: str, rows: pa.Table) -> None:
        """Make ``table`` from columns of numbers."""


class DuckDatabase(Database):
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self.execute("CREATE SCHEMA scratch")

    def expect_dense_sums(self) -> None:
        # Grouping in an array is a third quicker for a sum at every node, but slower for few or wide rows.
        self.execute("SET perfect_ht_threshold = 20")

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
