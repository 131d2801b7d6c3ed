"""Entries in SQLite, in the order they arrived.

Every batch is one transaction, so a kill loses at most that batch, and SQLite's locks let several processes
write. A store that looks wrong in any way is never written to.
"""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from invert.memo.entry import Entry, Part, Status, solves

VERSION = 1
_APPLICATION_ID = int.from_bytes(b"invm")
_SECONDS_TO_WAIT_FOR_A_LOCK = 120
_KEYS_PER_QUERY = 500  # older SQLite allows 999 parameters
_HEADER_BYTES = 100  # of an SQLite file
# What parsing a row can raise. A column of SQLite holds values of any type.
_UNREADABLE = (ValueError, TypeError, ArithmeticError, AttributeError, RecursionError)
_COLUMNS = "key, status, origin, edges, budget, checksum"
_SCHEMA = """
    CREATE TABLE entry (
        arrival INTEGER PRIMARY KEY,
        key TEXT NOT NULL UNIQUE,
        status TEXT NOT NULL,
        origin TEXT NOT NULL,
        edges TEXT NOT NULL,
        budget REAL NOT NULL,
        checksum INTEGER NOT NULL
    )
"""


class MemoError(Exception):
    """A store cannot be used."""


class Row(NamedTuple):
    """An entry as the store keeps it."""

    key: str
    status: str
    origin: str
    edges: str
    budget: float
    checksum: int


class Answer(NamedTuple):
    entry: Entry
    stored: bool  # False if it may still have to be written to the store


class Store:
    """A store in a file or, without a path, in memory."""

    def __init__(self, path: Path | None = None) -> None:
        self.name = str(path or "the memo")
        with self._explained():
            target = path.absolute() if path else ":memory:"
            self._database = sqlite3.connect(target, _SECONDS_TO_WAIT_FOR_A_LOCK, isolation_level=None)
            try:
                self._create_or_check(path)
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self._database.close()

    def look_up(self, parts: Sequence[Part]) -> dict[Part, Entry]:
        """The entries that exist for these parts, each checked."""
        found = {}
        for start in range(0, len(parts), _KEYS_PER_QUERY):
            keys = [part.key for part in parts[start : start + _KEYS_PER_QUERY]]
            for row in self._select(f"SELECT {_COLUMNS} FROM entry WHERE key IN ({','.join('?' * len(keys))})", keys):
                entry = entry_of(Row(*row), self.name)
                found[entry.part] = entry
        return found

    def entries(self) -> Iterator[Entry]:
        """Every entry, checked, oldest first."""
        return (entry_of(row, self.name) for row in self.rows())

    def rows(self) -> Iterator[Row]:
        """Every row, not yet checked, oldest first."""
        return map(Row._make, self._select(f"SELECT {_COLUMNS} FROM entry ORDER BY arrival"))

    def solved_parts(self) -> list[Part]:
        """Oldest first. Their graphs are checked when they are looked up."""
        rows = self._select("SELECT key FROM entry WHERE status = ? ORDER BY arrival", [Status.SOLVED.value])
        try:
            return [Part.from_key(key) for (key,) in rows]
        except _UNREADABLE as error:
            raise _damaged(self.name, "a key cannot be read") from error

    def add(self, entries: Iterable[Entry]) -> None:
        """Add entries in one transaction. A part that is already settled keeps its entry."""
        rows = [row_of(entry) for entry in entries]
        if not rows:
            return
        with self._explained(), self._transaction():
            unsettled = [(row.key, Status.UNKNOWN.value) for row in rows]
            self._database.executemany("DELETE FROM entry WHERE key = ? AND status = ?", unsettled)
            self._database.executemany(f"INSERT OR IGNORE INTO entry ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?)", rows)

    def _create_or_check(self, path: Path | None) -> None:
        if path and 0 < path.stat().st_size < _HEADER_BYTES:  # SQLite takes a file of one byte for an empty database
            raise _damaged(self.name, "it is too short to be a database")
        if self._pragma("page_count") == 0:
            with self._transaction():
                if not self._select("SELECT 1 FROM sqlite_master"):  # another process may have been quicker
                    self._database.execute(_SCHEMA)
                    self._database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                    self._database.execute(f"PRAGMA user_version = {VERSION}")
        if self._pragma("application_id") != _APPLICATION_ID:
            raise MemoError(f"{self.name} is a database, but not a memo store. Give --memo another path.")
        if (version := self._pragma("user_version")) > VERSION:
            raise MemoError(f"{self.name} has format {version}, and this release reads {VERSION}. Upgrade invert.")
        if version != VERSION:
            raise _damaged(self.name, f"there is no format {version}")
        if (verdict := self._pragma("quick_check(1)")) != "ok":
            raise _damaged(self.name, " ".join(verdict.split()))

    def _pragma(self, name: str) -> Any:
        return self._select(f"PRAGMA {name}")[0][0]

    def _select(self, query: str, values: Sequence[str] = ()) -> list[Any]:
        with self._explained():
            return self._database.execute(query, values).fetchall()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._database.execute("BEGIN IMMEDIATE")
        with self._database:
            yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except UnicodeDecodeError as error:  # in SQLite's own message, which quotes the damage
            raise _damaged(self.name, "its schema cannot be read") from error
        except sqlite3.DatabaseError as error:
            name = getattr(error, "sqlite_errorname", "SQLITE_ERROR")
            if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
                raise _damaged(self.name, str(error)) from error
            raise MemoError(
                f"{self.name} cannot be used: {error}. Name a file in a folder that exists, is writable and has room."
            ) from error


def row_of(entry: Entry) -> Row:
    fields = (entry.part.key, entry.status.value, entry.origin, json.dumps(entry.edges, separators=(",", ":")))
    return Row(*fields, float(entry.budget), zlib.crc32("\n".join([*fields, repr(float(entry.budget))]).encode()))


def entry_of(row: Row, store_name: str) -> Entry:
    """Read a row, and check its checksum and its graph."""
    try:
        links = tuple((int(source), int(target)) for source, target in json.loads(row.edges))
        entry = Entry(Part.from_key(row.key), Status(row.status), row.origin, links, row.budget)
        if row_of(entry).checksum == row.checksum and (entry.status != Status.SOLVED or solves(entry.part, links)):
            return entry
    except _UNREADABLE:
        pass
    raise _damaged(store_name, f"the entry for {row.key!r:.80} fails its check")


def _damaged(store_name: str, cause: str) -> MemoError:
    return MemoError(
        f"{store_name} is damaged or not a memo store: {cause}. It was left as it is. Restore it from a copy, "
        "or give --memo another path."
    )
