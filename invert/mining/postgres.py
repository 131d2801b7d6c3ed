"""Run the same statements on PostgreSQL, in a schema of their own that is removed afterwards.

A pooler may give each transaction another server connection, and share that with other clients. So nothing here
outlives a transaction but the schema: every table is qualified, and every setting is local. A user who may not
create a schema works in temporary tables instead, and then the whole run is one transaction.
"""

import io
import logging
import re
import secrets
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import pyarrow as pa
from pyarrow import csv

from invert.io.buffers import arrow_source
from invert.mining.catalog import Catalog, Relation, refused_table
from invert.mining.database import Sql, identifier
from invert.model.errors import InputError, InvertError, install_hint

try:
    import psycopg
except ImportError as missing:
    raise InputError(f"--database needs psycopg. {install_hint('postgres')}") from missing

log = logging.getLogger(__name__)

_Shape = tuple[tuple[str, int], ...]  # each column's name and type

_SQL_TYPES = {pa.int32(): "int4", pa.int64(): "int8", pa.float64(): "float8", pa.large_string(): "text"}
_ARROW_TYPES = {psycopg.postgres.types[name].oid: kind for kind, name in _SQL_TYPES.items()}
_LOCAL_SETTINGS = (
    "SET LOCAL search_path = ''",  # a name without a schema fails, and cannot find a table of the user's
    "SET LOCAL jit = off",  # compiling costs more than it saves on statements that run once
    "SET LOCAL work_mem = '256MB'",
    "SET LOCAL synchronous_commit = off",
    "SET LOCAL extra_float_digits = 3",  # floats come back with every digit
)
# The functions in a user's view may need their search path, and a user's new table must survive a crash.
_USERS_SETTINGS = (*_LOCAL_SETTINGS, "SET LOCAL search_path TO DEFAULT", "SET LOCAL synchronous_commit TO DEFAULT")
# Quoted names and comments are matched only to be passed over.
_SCRATCH = re.compile(r'"[^"]*"|--.*|\b(scratch)(?=\.)')
_SPILLED = re.compile(r"[@/]|[?&]\w*password=")  # before a URL's last @, these show that it is part of a password
_CONNECT_SECONDS = 10
_COPY_ROWS = 1 << 16
_LONGEST_NAME = 63  # bytes; PostgreSQL cuts a longer one short without an error
_RELATIONS = """
    SELECT nspname, relname, pg_catalog.pg_table_is_visible(class.oid)
    FROM pg_catalog.pg_class AS class JOIN pg_catalog.pg_namespace AS schema ON schema.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname !~ '^(pg_|information_schema$|invert_[0-9a-f]{16}$)'
"""
# The catalog also answers a user who may select only some of the columns. A domain counts as its base type.
_COLUMNS = """
    SELECT attname, pg_catalog.format_type(coalesce(nullif(typbasetype, 0), atttypid), NULL)
    FROM pg_catalog.pg_attribute
    JOIN pg_catalog.pg_type AS type ON type.oid = atttypid
    JOIN pg_catalog.pg_class AS class ON class.oid = attrelid
    JOIN pg_catalog.pg_namespace AS schema ON schema.oid = relnamespace
    WHERE nspname = %s AND relname = %s AND attnum > 0 AND NOT attisdropped
    ORDER BY attnum
"""


class PostgresDatabase(Catalog):
    def __init__(self, connection: psycopg.Connection[Any], schema: str) -> None:
        self._connection, self._schema = connection, schema

    def execute(self, sql: str) -> list[tuple[Any, ...]]:
        cursor = self._send(sql)
        return cursor.fetchall() if cursor.description else []

    def replace(self, table: str, query: str, settings: tuple[str, ...] = _LOCAL_SETTINGS) -> int:
        return self._send(
            f"CREATE UNLOGGED TABLE scratch.draft AS {query}; DROP TABLE IF EXISTS scratch.{table}; "
            f"ALTER TABLE scratch.draft RENAME TO {table}; ANALYZE scratch.{table}",
            settings,
        ).rowcount

    def fetch(self, query: str) -> pa.Table:
        types = {name: _ARROW_TYPES[kind] for name, kind in self._shape(query)}
        with self._copy(f"COPY ({query}) TO STDOUT (FORMAT csv, HEADER)") as copy:
            text = b"".join(copy)
        parsing = csv.ParseOptions(newlines_in_values=True)
        return csv.read_csv(arrow_source(text), None, parsing, csv.ConvertOptions(column_types=types))

    def load(self, table: str, rows: pa.Table) -> None:
        columns = ", ".join(f"NULL::{_SQL_TYPES[field.type]} AS {field.name}" for field in rows.schema)
        self.replace(table, f"SELECT {columns} WHERE false")
        with self._copy(f"COPY scratch.{table} FROM STDIN (FORMAT csv)") as copy:
            for batch in rows.to_batches(_COPY_ROWS):
                text = io.BytesIO()
                csv.write_csv(batch, text, csv.WriteOptions(include_header=False))
                copy.write(text.getvalue())
        self.execute(f"ANALYZE scratch.{table}")

    def relations(self) -> list[Relation]:
        return [Relation(*row) for row in self._send(_RELATIONS, _USERS_SETTINGS)]

    def columns(self, relation: Relation) -> list[tuple[str, str]]:
        return self._connection.execute(_COLUMNS, relation[:2]).fetchall()

    def default_schema(self) -> str | None:
        schema: str | None = self._send("SELECT pg_catalog.current_schema()", _USERS_SETTINGS).fetchall()[0][0]
        return schema

    def plain_text(self, column: Sql) -> Sql:
        return Sql(f'CAST({column} AS text) COLLATE "default"')  # a database's own collation is deterministic

    def copy_from(self, relation: Relation, table: str, selected: str) -> int:
        try:
            return self.replace(table, f"SELECT {selected} FROM {identifier(*relation[:2])}", _USERS_SETTINGS)
        except (psycopg.ProgrammingError, psycopg.DataError, psycopg.errors.ObjectNotInPrerequisiteState) as error:
            advice = "Check that this user can select its rows."
            raise InputError(f"Cannot read {relation}: {error.diag.message_primary}. {advice}") from None

    def publish(self, relation: Relation, query: str, *, trial: bool = False) -> None:
        if max(len(relation.schema.encode()), len(relation.name.encode())) > _LONGEST_NAME:
            raise InputError(f"PostgreSQL's names have at most {_LONGEST_NAME} bytes. Give --out-table a shorter one.")
        if relation.schema.startswith("pg_"):
            raise refused_table(relation, "the schema is PostgreSQL's own")
        try:
            with self._connection.transaction(force_rollback=trial):
                self._send(f"CREATE TABLE {identifier(*relation[:2])} AS {query}", _USERS_SETTINGS)
        except (psycopg.ProgrammingError, psycopg.IntegrityError) as error:
            raise refused_table(relation, str(error.diag.message_primary)) from None

    def _shape(self, query: str, settings: tuple[str, ...] = _LOCAL_SETTINGS) -> _Shape:
        columns = self._send(f"SELECT * FROM ({query}) AS shape LIMIT 0", settings).description or []
        return tuple((column.name, column.type_code) for column in columns)

    def _send(self, sql: str, settings: tuple[str, ...] = _LOCAL_SETTINGS) -> psycopg.Cursor[Any]:
        """Run ``sql`` after the settings in one message, which is one transaction. Return its first result."""
        cursor = self._connection.execute("; ".join([*settings, self._qualified(sql)]))
        for _ in settings:
            cursor.nextset()
        return cursor

    @contextmanager
    def _copy(self, sql: str) -> Iterator[psycopg.Copy]:
        """COPY needs a message to itself, so an explicit transaction joins it to the settings."""
        with self._connection.transaction():
            self._connection.execute("; ".join(_LOCAL_SETTINGS))
            with self._connection.cursor().copy(self._qualified(sql)) as copy:
                yield copy

    def _qualified(self, sql: str) -> str:
        return _SCRATCH.sub(lambda match: self._schema if match[1] else match[0], sql)


class _TemporaryDatabase(PostgresDatabase):
    """A dropped table keeps its lock and its disk until the transaction ends, so tables are emptied and used again."""

    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        super().__init__(connection, "pg_temp")
        self._shapes: dict[str, _Shape] = {}
        self._spares: dict[_Shape, list[str]] = {}
        self._fresh_names = (f"spare{number}" for number in count())

    def replace(self, table: str, query: str, settings: tuple[str, ...] = _LOCAL_SETTINGS) -> int:
        shape = self._shape(query, settings)
        if spares := self._spares.get(shape):
            draft = spares.pop()
            rows = self._send(f"INSERT INTO scratch.{draft} {query}", settings).rowcount
        else:
            draft = next(self._fresh_names)
            rows = self._send(f"CREATE TEMP TABLE scratch.{draft} ON COMMIT DROP AS {query}", settings).rowcount
        if table in self._shapes:
            self.drop(table)
        self.execute(f"ALTER TABLE scratch.{draft} RENAME TO {table}; ANALYZE scratch.{table}")
        self._shapes[table] = shape
        return rows

    def drop(self, table: str) -> None:
        spare = next(self._fresh_names)
        self.execute(f"TRUNCATE scratch.{table}; ALTER TABLE scratch.{table} RENAME TO {spare}")
        self._spares.setdefault(self._shapes.pop(table), []).append(spare)


@contextmanager
def open_postgres(url: str) -> Iterator[PostgresDatabase]:
    settings, schema = _parsed(url), f"invert_{secrets.token_hex(8)}"
    try:
        connection = _connect(settings)
    except (psycopg.Error, UnicodeError) as error:  # the latter for a host name that cannot be encoded
        advice = "Check that the server runs, and the host, port, user and password in --database."
        raise InputError(f"Cannot connect to PostgreSQL: {_reason(error, settings)}. {advice}") from None
    try:
        if _create(schema, connection):
            log.info("working in the schema %s", schema)
            yield PostgresDatabase(connection, schema)
        else:
            log.info("working in temporary tables, as this user may not create a schema")
            # At a stricter level, a long transaction could fail, or make those of others fail.
            connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
            with connection.transaction():
                connection.execute("CREATE TEMP TABLE pg_temp.trial () ON COMMIT DROP")
                yield _TemporaryDatabase(connection)
    except psycopg.errors.InsufficientPrivilege as error:
        advice = "Name a database in which this user may create a schema or temporary tables."
        raise InputError(f"PostgreSQL refused: {_reason(error, settings)}. {advice}") from None
    except psycopg.errors.ReadOnlySqlTransaction:
        raise InputError(
            "This PostgreSQL connection is read-only, which forbids even the temporary tables that mining needs. "
            "Connect to the primary server, as a user whose default_transaction_read_only is off."
        ) from None
    except psycopg.errors.NumericValueOutOfRange as error:
        advice = "Some weights or priors are too large or too small for it. Scale them nearer to 1."
        raise InputError(f"PostgreSQL refused: {_reason(error, settings)}. {advice}") from None
    except psycopg.Error as error:
        raise InvertError(f"PostgreSQL failed: {_reason(error, settings)}.") from None
    finally:
        connection.close()
        _remove(schema, settings)


def _connect(settings: dict[str, Any]) -> psycopg.Connection[Any]:
    """A prepared statement would stay on the server connection, so none is made. Arrow's text is UTF-8."""
    settings = {**settings, "client_encoding": "UTF8"}
    return psycopg.connect(**settings, autocommit=True, prepare_threshold=None)


def _create(schema: str, connection: psycopg.Connection[Any]) -> bool:
    try:
        connection.execute(f"CREATE SCHEMA {schema}")
    except psycopg.errors.InsufficientPrivilege:
        return False
    return True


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
        "--database must look like postgresql://USER:PASSWORD@HOST:PORT/NAME, or with --table be a DuckDB file. "
        "Percent-encode signs such as @, / and % in the password, or set PGPASSWORD."
    )
    user = url.partition("://")[2].rpartition("@")[0]
    if not url.startswith(("postgresql://", "postgres://")) or "\0" in url or _SPILLED.search(user):
        raise unreadable
    try:
        settings = psycopg.conninfo.conninfo_to_dict(url)
    except (psycopg.Error, UnicodeError):
        raise unreadable from None
    if not re.fullmatch(r"[\d,\s]*", str(settings.get("port", ""))):  # USER:PASSWORD, with @HOST left out
        raise unreadable
    return {"connect_timeout": _CONNECT_SECONDS, **settings}


def _reason(error: Exception, settings: dict[str, Any]) -> str:
    reason = str(error).partition("\n")[0].rstrip(". ")
    return reason.replace(settings["password"], "***") if settings.get("password") else reason
