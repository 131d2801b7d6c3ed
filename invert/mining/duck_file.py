"""Mine a table in a DuckDB file. The file is attached to an embedded database, which holds the scratch tables."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from invert.io.duck import open_duckdb
from invert.mining.catalog import Catalog, Relation, refused_table
from invert.mining.database import DuckDatabase, Sql, identifier
from invert.model.errors import InputError, OutputError

_TAKEN_NAMES = ("memory", "system", "temp", "main", "scratch", "information_schema", "pg_catalog")


class DuckFile(DuckDatabase, Catalog):
    def __init__(self, connection: duckdb.DuckDBPyConnection, path: Path, *, writable: bool) -> None:
        super().__init__(connection)
        # A view may name its own database, which DuckDB calls after the file.
        stem = path.name.lstrip(".").partition(".")[0]
        self._alias = stem if stem and stem.lower() not in _TAKEN_NAMES else f"{stem}_db"
        self._writable = writable
        literal, mode = str(path.absolute()).replace("'", "''"), "READ_WRITE" if writable else "READ_ONLY"
        try:
            self.execute(f"ATTACH '{literal}' AS {identifier(self._alias)} (TYPE duckdb, {mode})")
        except duckdb.Error as error:
            raise _cannot_open(path, _reason(error)) from None

    def relations(self) -> list[Relation]:
        query = "SELECT table_schema, table_name, table_schema = 'main' FROM information_schema.tables"
        found = self.connection.execute(f"{query} WHERE table_catalog = ?", [self._alias]).fetchall()
        return [Relation(*row) for row in found]

    def columns(self, relation: Relation) -> list[tuple[str, str]]:
        with _reading(relation):
            return [row[:2] for row in self.execute(f"DESCRIBE SELECT * FROM {self._address(relation)}")]

    def default_schema(self) -> str:
        return "main"

    def plain_text(self, column: Sql) -> Sql:
        return Sql(f"decode(encode(CAST({column} AS text)))")

    def copy_from(self, relation: Relation, table: str, selected: str) -> int:
        with _reading(relation):
            rows = self.replace(table, f"SELECT {selected} FROM {self._address(relation)}")
        if not self._writable:  # others may have the file back
            self.execute(f"DETACH {identifier(self._alias)}")
        return rows

    def publish(self, relation: Relation, query: str, *, trial: bool = False) -> None:
        create = f"CREATE TABLE {self._address(relation)} AS {query}"
        try:
            self.execute(f"BEGIN; {create}; ROLLBACK" if trial else create)
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            raise refused_table(relation, _reason(error)) from None
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise OutputError(f"Cannot write the table {relation}: {_reason(error)}.") from None

    def _address(self, relation: Relation) -> Sql:
        return identifier(self._alias, relation.schema, relation.name)


@contextmanager
def open_duck_file(path: Path, *, writable: bool) -> Iterator[DuckFile]:
    if not _is_file(path):  # DuckDB would make one
        # Text with these signs may be a connection string that holds a password.
        shown = "--database" if {*str(path)} & {*"=@"} else str(path)
        raise InputError(f"{shown} is not a file. Give the path of a DuckDB file, or a postgresql:// URL.")
    if writable and not os.access(path, os.W_OK):
        raise InputError(f"{path} is read-only, so --out-table cannot add to it. Write a file with --out instead.")
    with open_duckdb(files=True) as connection:
        try:
            yield DuckFile(connection, path, writable=writable)
        except duckdb.ConversionException as error:
            advice = "Cast both ends to one type in a view."
            raise InputError(f"{path}: the ids cannot be compared: {_reason(error)}. {advice}") from None


def duck_path(database: str | os.PathLike[str]) -> Path | None:
    """Return the file that a path or a ``duckdb://`` URL names, or None for any other URL."""
    text = os.fspath(database)
    if not text.startswith("duckdb://"):
        return None if "://" in text else Path(os.path.expanduser(text))  # noqa: PTH111 (pathlib raises)
    # After three slashes SQLAlchemy means a relative path, and most other programs an absolute one.
    rest = text.removeprefix("duckdb://")
    plain, relative = Path(rest), Path(rest.removeprefix("/"))
    if _is_file(plain) and _is_file(relative) and not plain.samefile(relative):
        raise InputError(f"{text} could be {plain} or ./{relative}. Give --database just the path.")
    return relative if _is_file(relative) else plain


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a name that is too long
        return False


@contextmanager
def _reading(relation: Relation) -> Iterator[None]:
    try:
        yield
    except duckdb.OutOfMemoryException:
        raise
    except duckdb.Error as error:
        raise InputError(f"Cannot read {relation}: {_reason(error)}. Check that DuckDB can select its rows.") from None


def _cannot_open(path: Path, reason: str) -> InputError:
    """DuckDB has no class of error for a lock, so only its wording tells."""
    if re.search("Conflicting lock|Could not set lock|file handle conflict|used by another process", reason):
        holder = re.search(r"PID \d+", reason)
        return InputError(
            f"{path} is open elsewhere{f' ({holder[0]})' if holder else ''}. Close that connection, or mine a copy. "
            "Programs can share a DuckDB file only if none of them writes to it."
        )
    return InputError(f"Cannot open {path}: {reason}. --database takes a DuckDB file; --graph reads other files.")


def _reason(error: duckdb.Error) -> str:
    return str(error).partition("\n")[0].partition(" Error: ")[2].rstrip(".! ") or str(error)
