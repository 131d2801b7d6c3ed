"""Run the same statements on PostgreSQL, in a schema of their own that is removed afterwards."""

from __future__ import annotations

import io
import secrets
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
from pyarrow import csv

from invert.io.buffers import arrow_source
from invert.mining.database import Database
from invert.model.errors import InputError, InvertError, install_hint

try:
    import psycopg
except ImportError as missing:
    raise InputError(f"--database needs psycopg. {install_hint('postgres')}") from missing

_SQL_TYPES = {pa.int32(): "int4", pa.int64(): "int8", pa.float64(): "float8"}
_ARROW_TYPES = {psycopg.postgres.types[name].oid: kind for kind, name in _SQL_TYPES.items()}
# Compiling and starting workers cost more than they save on statements that run once.
_SETTINGS = "SET jit = off; SET work_mem = '256MB'; SET synchronous_commit = off; SET extra_float_digits = 3"
_CONNECT_SECONDS = 10


class PostgresDatabase(Database):
    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self._connection = connection

    def execute(self, sql: str) -> list[tuple[Any, ...]]:
        cursor = self._connection.execute(sql)
        return cursor.fetchall() if cursor.description else []

    def replace(self, table: str, query: str) -> int:
        return self._connection.execute(
            f"CREATE UNLOGGED TABLE draft AS {query}; DROP TABLE IF EXISTS {table}; "
            f"ALTER TABLE draft RENAME TO {table}; ANALYZE {table}"
        ).rowcount

    def fetch(self, query: str) -> pa.Table:
        columns = self._connection.execute(f"SELECT * FROM ({query}) AS shape LIMIT 0").description or []
        types = {column.name: _ARROW_TYPES[column.type_code] for column in columns}
        with self._connection.cursor().copy(f"COPY ({query}) TO STDOUT (FORMAT csv, HEADER)") as copy:
            text = b"".join(copy)
        return csv.read_csv(arrow_source(text), convert_options=csv.ConvertOptions(column_types=types))

    def load(self, table: str, rows: pa.Table) -> None:
        columns = ", ".join(f"{field.name} {_SQL_TYPES[field.type]}" for field in rows.schema)
        self.execute(f"DROP TABLE IF EXISTS {table}; CREATE UNLOGGED TABLE {table} ({columns})")
        with self._connection.cursor().copy(f"COPY {table} FROM STDIN (FORMAT csv)") as copy:
            for batch in rows.to_batches(1 << 16):
                text = io.BytesIO()
                csv.write_csv(batch, text, csv.WriteOptions(include_header=False))
                copy.write(text.getvalue())
        self.execute(f"ANALYZE {table}")


@contextmanager
def open_postgres(url: str) -> Iterator[PostgresDatabase]:
    settings, schema = _parsed(url), f"invert_{secrets.token_hex(8)}"
    try:
        connection = psycopg.connect(**settings, autocommit=True, prepare_threshold=None)
    except psycopg.Error as error:
        advice = "Check that the server runs, and the host, port, user and password in --database."
        raise InputError(f"Cannot connect to PostgreSQL: {_reason(error, settings)}. {advice}") from None
    try:
        # With nothing else on the path, no statement can touch a table of the user's.
        connection.execute(f"CREATE SCHEMA {schema}; SET search_path = {schema}; {_SETTINGS}")
        yield PostgresDatabase(connection)
    except (psycopg.errors.InsufficientPrivilege, psycopg.errors.ReadOnlySqlTransaction) as error:
        advice = "Name a database in which this user may create a schema."
        raise InputError(f"PostgreSQL refused: {_reason(error, settings)}. {advice}") from None
    except psycopg.Error as error:
        raise InvertError(f"PostgreSQL failed: {_reason(error, settings)}.") from None
    finally:
        connection.close()
        _remove(schema, settings)


def _remove(schema: str, settings: dict[str, Any]) -> None:
    """Use a new connection, as an interrupt can leave the old one in the middle of a statement."""
    try:
        with psycopg.connect(**settings, autocommit=True) as connection:
            if connection.execute("SELECT 1 FROM pg_namespace WHERE nspname = %s", [schema]).fetchone():
                connection.execute(f"DROP SCHEMA {schema} CASCADE")
    except psycopg.Error:
        warnings.warn(f"The scratch schema may be left. Remove it with: DROP SCHEMA {schema} CASCADE", stacklevel=2)


def _parsed(url: str) -> dict[str, Any]:
    """No message repeats the URL. One that is badly escaped has part of its password in another field."""
    unreadable = InputError(
        "--database must look like postgresql://USER:PASSWORD@HOST:PORT/NAME. "
        "Percent-encode signs such as @, / and % in the password, or set PGPASSWORD."
    )
    address = url.partition("://")[2]
    user = address.rpartition("@")[0]
    if not url.startswith(("postgresql://", "postgres://")) or "@" in user or "/" in user:
        raise unreadable
    try:
        return {"connect_timeout": _CONNECT_SECONDS, **psycopg.conninfo.conninfo_to_dict(url)}
    except (psycopg.Error, UnicodeError):
        raise unreadable from None


def _reason(error: psycopg.Error, settings: dict[str, Any]) -> str:
    reason = str(error).partition("\n")[0].rstrip(". ")
    return reason.replace(settings["password"], "***") if settings.get("password") else reason
