"""The memo on Ray: spread over actors by key, and asked in batches.

The coordinator's store stays the record. A shard is a copy of its part of it, so one that restarts empty is
filled again and nothing is lost.
"""

import zlib
from collections.abc import Iterable, Sequence

from invert.actors.ray.engine import RayEngine
from invert.memo.entry import Entry, Part, Status
from invert.memo.store import Store

_WORKERS_PER_SHARD = 16


class Shard:
    def __init__(self) -> None:
        self._entries: dict[Part, Entry] = {}

    def look_up(self, parts: list[Part]) -> list[Entry]:
        return [self._entries[part] for part in parts if part in self._entries]

    def add(self, entries: list[Entry]) -> None:
        for entry in entries:
            if self._entries.setdefault(entry.part, entry).status == Status.UNKNOWN:
                self._entries[entry.part] = entry


class ShardedMemo:
    def __init__(self, store: Store, engine: RayEngine) -> None:
        self._store, self._engine = store, engine
        count = max(2, engine.workers // _WORKERS_PER_SHARD)
        self._shards = [engine.start_actor(Shard, f"memo-{index}") for index in range(count)]

    def look_up(self, parts: Sequence[Part]) -> dict[Part, Entry]:
        asked = [
            shard.look_up.options(name="memo look-up").remote(batch)
            for index, shard in enumerate(self._shards)
            if (batch := [part for part in parts if self._home(part) == index])
        ]
        found = {entry.part: entry for batch in self._engine.fetch(asked) for entry in batch}
        stored = self._store.look_up([part for part in parts if part not in found])
        self._spread(stored.values())
        return found | stored

    def add(self, entries: Sequence[Entry]) -> None:
        self._store.add(entries)
        self._spread(entries)

    def _spread(self, entries: Iterable[Entry]) -> None:
        batches: list[list[Entry]] = [[] for _ in self._shards]
        for entry in entries:
            batches[self._home(entry.part)].append(entry)
        pairs = zip(self._shards, batches, strict=True)
        self._engine.fetch([shard.add.options(name="memo add").remote(batch) for shard, batch in pairs if batch])

    def _home(self, part: Part) -> int:
        return zlib.crc32(part.key.encode()) % len(self._shards)
