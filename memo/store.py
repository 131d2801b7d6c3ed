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
from typing import Any

from invert.memo.entry import Entry, Part, Status, solves

VERSION = 1
_APPLICATION_ID = int.from_bytes(b"invm")
_SECONDS_TO_WAIT_FOR_A_LOCK = 120
_KEYS_PER_QUERY = 500  # older SQLite allows 999 parameters
_HEADER_BYTES = 100  # of an SQLite file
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


class Store:
    """A store in a file or, without a path, in memory."""

    def __init__(self, path: Path | None = None) -> None:
        self._name = str(path or "the memo")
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
            for row in self._rows(f"SELECT {_COLUMNS} FROM entry WHERE key IN ({','.join('?' * len(keys))})", keys):
                entry = self._checked(row)
                found[entry.part] = entry
        return found

    def entries(self) -> Iterator[Entry]:
        """Every entry, checked, oldest first."""
        return map(self._checked, self._rows(f"SELECT {_COLUMNS} FROM entry ORDER BY arrival"))

    def solved_parts(self) -> list[Part]:
        """Oldest first. Their graphs are checked when they are looked up."""
        rows = self._rows("SELECT key FROM entry WHERE status = ? ORDER BY arrival", [Status.SOLVED.value])
        try:
            return [Part.from_key(key) for (key,) in rows]
        except (ValueError, ZeroDivisionError, AttributeError) as error:
            raise self._damaged("a key cannot be read") from error

    def add(self, entries: Iterable[Entry]) -> None:
        """Add entries in one transaction. A part that is already settled keeps its entry."""
        rows = [_row(entry) for entry in entries]
        if not rows:
            return
        with self._explained(), self._transaction():
            unsettled = [(row[0], Status.UNKNOWN.value) for row in rows]
            self._database.executemany("DELETE FROM entry WHERE key = ? AND status = ?", unsettled)
            self._database.executemany(f"INSERT OR IGNORE INTO entry ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?)", rows)

    def _create_or_check(self, path: Path | None) -> None:
        if path and 0 < path.stat().st_size < _HEADER_BYTES:  # SQLite takes a file of one byte for an empty database
            raise self._damaged("it is too short to be a database")
        if self._pragma("page_count") == 0:
            with self._transaction():
                if not self._rows("SELECT 1 FROM sqlite_master"):  # another process may have been quicker
                    self._database.execute(_SCHEMA)
                    self._database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                    self._database.execute(f"PRAGMA user_version = {VERSION}")
        if self._pragma("application_id") != _APPLICATION_ID:
            raise MemoError(f"{self._name} is a database, but not a memo store. Give --memo another path.")
        if (version := self._pragma("user_version")) != VERSION:
            raise MemoError(f"{self._name} has format {version}, and this release reads {VERSION}. Upgrade invert.")
        if (verdict := self._pragma("quick_check(1)")) != "ok":
            raise self._damaged(" ".join(verdict.split()))

    def _checked(self, row: tuple[Any, ...]) -> Entry:
        key, status, origin, edges, budget, checksum = row
        try:
            links = tuple((int(source), int(target)) for source, target in json.loads(edges))
            entry = Entry(Part.from_key(key), Status(status), origin, links, budget)
            if _row(entry)[-1] == checksum and (entry.status != Status.SOLVED or solves(entry.part, entry.edges)):
                return entry
        except (ValueError, TypeError, ZeroDivisionError, AttributeError):
            pass
        raise self._damaged(f"the entry for {key!r} fails its check")

    def _pragma(self, name: str) -> Any:
        return self._rows(f"PRAGMA {name}")[0][0]

    def _rows(self, query: str, values: Sequence[str] = ()) -> list[Any]:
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
        except sqlite3.DatabaseError as error:
            name = getattr(error, "sqlite_errorname", "SQLITE_ERROR")
            if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")):
                raise self._damaged(str(error)) from error
            raise MemoError(
                f"{self._name} cannot be used: {error}. Check that its folder exists, is writable and has room."
            ) from error

    def _damaged(self, cause: str) -> MemoError:
        return MemoError(
            f"{self._name} is damaged or not a memo store: {cause}. It was left as it is. Restore it from a copy, "
            "or give --memo another path."
        )


def _row(entry: Entry) -> tuple[str, str, str, str, float, int]:
    fields = (entry.part.key, entry.status.value, entry.origin, json.dumps(entry.edges, separators=(",", ":")))
    return *fields, float(entry.budget), zlib.crc32("\n".join([*fields, repr(float(entry.budget))]).encode())
