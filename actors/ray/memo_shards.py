"""The memo on Ray: spread over actors by key, and asked and filled by the solver actors.

Each shard loads its share of the store's rows from Ray's object store, so the file need not be on its node. An entry
added since then is marked in every answer, and the coordinator, as the store's one writer, writes it back. A shard
that dies loads again, and what it had gained is in the store or on its way there.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import ray
from ray.exceptions import RayActorError

from invert.actors.ray.engine import RayEngine, ray_failures
from invert.memo.entry import Entry, Part, Status
from invert.memo.store import Answer, Row, Store, entry_of, row_of

_WORKERS_PER_SHARD = 16  # a look-up takes far less than a sixteenth of a solver call


class Shard:
    """Every call names the rows to load, in a list so that Ray does not fetch them. Any call may follow a restart."""

    def __init__(self) -> None:
        self._rows: dict[str, tuple[Row, bool]] | None = None

    def look_up(self, source: list[Any], keys: list[str]) -> list[tuple[Row, bool]]:
        """The rows that exist, each with whether it came from the store."""
        rows = self._loaded(source)
        return [rows[key] for key in keys if key in rows]

    def add(self, source: list[Any], added: list[Row]) -> None:
        rows = self._loaded(source)
        for row in added:
            if row.key not in rows or rows[row.key][0].status == Status.UNKNOWN:
                rows[row.key] = row, False

    def _loaded(self, source: list[Any]) -> dict[str, tuple[Row, bool]]:
        if self._rows is None:
            self._rows = {row.key: (row, True) for row in ray.get(source[0])}
        return self._rows


class ShardedMemo:
    """Made on the coordinator, and sent to the solver actors. A shard that stays dead answers nothing."""

    def __init__(self, store: Store, engine: RayEngine) -> None:
        self._name = store.name
        count = max(2, engine.workers // _WORKERS_PER_SHARD)
        self._shards = [engine.start_actor(Shard, f"memo-{index}") for index in range(count)]
        shares: list[list[Row]] = [[] for _ in self._shards]
        for row in store.rows():
            shares[self._home(row.key)].append(row)
        with ray_failures():
            self._sources = [[ray.put(share)] for share in shares]

    def look_up(self, parts: Sequence[Part]) -> dict[Part, Answer]:
        replies = self._call("look_up", ((part.key, part.key) for part in parts))
        answers = [Answer(entry_of(row, self._name), stored) for reply in replies for row, stored in reply]
        return {answer.entry.part: answer for answer in answers}

    def add(self, entries: Sequence[Entry]) -> None:
        self._call("add", ((entry.part.key, row_of(entry)) for entry in entries))

    def _call(self, method: str, keyed: Iterable[tuple[str, object]]) -> list[Any]:
        """Send each shard the items whose keys it holds, in one call."""
        batches = defaultdict(list)
        for key, item in keyed:
            batches[self._home(key)].append(item)
        calls = [
            getattr(self._shards[home], method).options(name=f"memo {method}").remote(self._sources[home], batch)
            for home, batch in batches.items()
        ]
        replies = []
        for call in calls:
            with suppress(RayActorError):
                replies.append(ray.get(call))
        return replies

    def _home(self, key: object) -> int:
        return zlib.crc32(str(key).encode()) % len(self._shards)  # a damaged store's key may be no text
