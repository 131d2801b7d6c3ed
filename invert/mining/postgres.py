"""Run the same statements on PostgreSQL, in a schema of their own that is removed afterwards.

A pooler may give each transaction another server connection, and share that with other clients. So nothing here
outlives a transaction but the schema: every table is qualified, and every setting is local.
"""

import io
import logging
import re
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

log = logging.getLogger(__name__)

_SQL_TYPES = {pa.int32(): "int4", pa.int64(): "int8", pa.float64(): "float8"}
_ARROW_TYPES = {psycopg.postgres.types[name].oid: kind for kind, name in _SQL_TYPES.items()}
_LOCAL_SETTINGS = (
    "SET LOCAL search_path = ''",  # a name without a schema fails, and cannot find a table of the user's
    "SET LOCAL jit = off",  # compiling costs more than it saves on statements that run once
    "SET LOCAL work_mem = '256MB'",
    "SET LOCAL synchronous_commit = off",
    "SET LOCAL extra_float_digits = 3",  # floats come back with every digit
)
_SCRATCH = re.compile(r"\bscratch(?=\.)")
_CONNECT_SECONDS = 10
_COPY_ROWS = 1 << 16


class PostgresDatabase(Database):
    def __init__(self, connection: psycopg.Connection[Any], schema: str) -> None:
        self._connection, self._schema = connection, schema

    def execute(self, sql: str) -> list[tuple[Any, ...]]:
        cursor = self._send(sql)
        return cursor.fetchall() if cursor.description else []

    def replace(self, table: str, query: str) -> int:
        return self._send(
            f"CREATE UNLOGGED TABLE scratch.draft AS {query}; DROP TABLE IF EXISTS scratch.{table}; "
            f"ALTER TABLE scratch.draft RENAME TO {table}; ANALYZE scratch.{table}"
        ).rowcount

    def fetch(self, query: str) -> pa.Table:
        columns = self._send(f"SELECT * FROM ({query}) AS shape LIMIT 0").description or []
        types = {column.name: _ARROW_TYPES[column.type_code] for column in columns}
        with self._copy(f"COPY ({query}) TO STDOUT (FORMAT csv, HEADER)") as copy:
            text = b"".join(copy)
        return csv.read_csv(arrow_source(text), convert_options=csv.ConvertOptions(column_types=types))

    def load(self, table: str, rows: pa.Table) -> None:
        columns = ", ".join(f"{field.name} {_SQL_TYPES[field.type]}" for field in rows.schema)
        self.execute(f"DROP TABLE IF EXISTS scratch.{table}; CREATE UNLOGGED TABLE scratch.{table} ({columns})")
        with self._copy(f"COPY scratch.{table} FROM STDIN (FORMAT csv)") as copy:
            for batch in rows.to_batches(_COPY_ROWS):
                text = io.BytesIO()
                csv.write_csv(batch, text, csv.WriteOptions(include_header=False))
                copy.write(text.getvalue())
        self.execute(f"ANALYZE scratch.{table}")

    def _send(self, sql: str) -> psycopg.Cursor[Any]:
        """Run ``sql`` after the settings in one message, which is one transaction. Return its first result."""
        cursor = self._connection.execute("; ".join([*_LOCAL_SETTINGS, _SCRATCH.sub(self._schema, sql)]))
        for _ in _LOCAL_SETTINGS:
            cursor.nextset()
        return cursor

    @contextmanager
    def _copy(self, sql: str) -> Iterator[psycopg.Copy]:
        """COPY needs a message to itself, so an explicit transaction joins it to the settings."""
        with self._connection.transaction():
            self._connection.execute("; ".join(_LOCAL_SETTINGS))
            with self._connection.cursor().copy(_SCRATCH.sub(self._schema, sql)) as copy:
                yield copy


@contextmanager
def open_postgres(url: str) -> Iterator[PostgresDatabase]:
    settings, schema = _parsed(url), f"invert_{secrets.token_hex(8)}"
    try:
        connection = _connect(settings)
    except psycopg.Error as error:
        advice = "Check that the server runs, and the host, port, user and password in --database."
        raise InputError(f"Cannot connect to PostgreSQL: {_reason(error, settings)}. {advice}") from None
    try:
        connection.execute(f"CREATE SCHEMA {schema}")
        log.info("working in the schema %s", schema)
        yield PostgresDatabase(connection, schema)
    except (psycopg.errors.InsufficientPrivilege, psycopg.errors.ReadOnlySqlTransaction) as error:
        advice = "Name a database in which this user may create a schema."
        raise InputError(f"PostgreSQL refused: {_reason(error, settings)}. {advice}") from None
    except psycopg.Error as error:
        raise InvertError(f"PostgreSQL failed: {_reason(error, settings)}.") from None
    finally:
        connection.close()
        _remove(schema, settings)


def _connect(settings: dict[str, Any]) -> psycopg.Connection[Any]:
    """A prepared statement would stay on the server connection, so none is made."""
    return psycopg.connect(**settings, autocommit=True, prepare_threshold=None)


def _remove(schema: str, settings: dict[str, Any]) -> None:
    """Use a new connection, as an interrupt can leave the old one in the middle of a statement."""
    try:
        with _connect(settings) as connection:
            if connection.execute("SELECT 1 FROM pg_catalog.pg_namespace WHERE nspname = %s", [schema]).fetchone():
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
