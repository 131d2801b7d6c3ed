"""Settle subproblems: from the memo where it can, and else once each, in parallel."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

from invert.actors.engine import Engine
from invert.memo.entry import Entry, Part
from invert.memo.store import Answer, Store

if TYPE_CHECKING:
    from invert.actors.ray.memo_shards import ShardedMemo

Solve = Callable[[Part], Entry]
# The parts of one call to a worker, and what the coordinator has looked up for it.
_Request = tuple[list[Part], dict[Part, Answer]]


class BaseCases:
    """Workers get parts as fast as they take them. Entries reach the store in the order asked, not the order solved,
    so that the store and the counts are the same on any engine.
    """

    def __init__(self, store: Store, engine: Engine, solve: Solve, is_answer: Callable[[Entry], bool]) -> None:
        self._store, self._engine, self._solve, self._is_answer = store, engine, solve, is_answer
        self.on_progress: Callable[[int], None] = lambda settled: None
        self.hits = self.solver_calls = 0

    def settle(self, parts: Iterable[Part]) -> list[Entry]:
        """A part that is wanted many times goes to a solver once."""
        parts = list(parts)
        distinct = dict.fromkeys(parts)
        self.hits += len(parts) - len(distinct)
        entries = {entry.part: entry for entry in self.stream(distinct, 1)}
        return [entries[part] for part in parts]

    def stream(self, parts: Iterable[Part], per_call: int) -> Iterator[Entry]:
        """Yield each part's entry, in order, once it is in the store."""
        requests, shared = self._requests(iter(parts), per_call), (self._shards, self._solve, self._is_answer)
        early: dict[int, list[Answer]] = {}
        turn = 0
        with closing(self._engine.stream(_answer, requests, *shared, name="solve part")) as calls:
            for index, answers in calls:
                early[index] = answers
                ready: list[Answer] = []
                while turn in early:
                    ready += early.pop(turn)
                    turn += 1
                if ready:
                    yield from self._write_back(ready)

    @cached_property
    def _shards(self) -> "ShardedMemo | None":
        """Started at the first request, so that they hold what was added to the store until then."""
        if self._engine.remote:
            from invert.actors.ray.engine import RayEngine
            from invert.actors.ray.memo_shards import ShardedMemo

            if isinstance(self._engine, RayEngine):
                return ShardedMemo(self._store, self._engine)
        return None

    def _requests(self, parts: Iterator[Part], per_call: int) -> Iterator[_Request]:
        while batch := list(islice(parts, per_call)):
            # Threads cannot share the store's connection, so this one looks up for them.
            stored = {} if self._shards else self._store.look_up(batch)
            yield batch, {part: Answer(entry, stored=True) for part, entry in stored.items()}

    def _write_back(self, answers: list[Answer]) -> list[Entry]:
        fresh = {entry.part: entry for entry, stored in answers if not stored}
        # A part may have been solved twice, as when its shard died. The store's entry stands.
        kept = {part: entry for part, entry in self._store.look_up(list(fresh)).items() if self._is_answer(entry)}
        new = [entry for part, entry in fresh.items() if part not in kept]
        self._store.add(new)
        self.solver_calls += len(new)
        self.hits += len(answers) - len(new)
        settled = self.hits + self.solver_calls
        self._engine.publish("solving parts", {"blocks_done": settled, "memo_hit_rate": self.hits / settled})
        self.on_progress(settled)
        return [kept.get(entry.part, entry) for entry, _ in answers]


def _answer(
    request: _Request, shards: "ShardedMemo | None", solve: Solve, is_answer: Callable[[Entry], bool]
) -> list[Answer]:
    """Runs on a worker: ask the memo, solve what it lacks, and tell it."""
    parts, found = request
    if shards:
        found = shards.look_up(parts)
    missing = [part for part in dict.fromkeys(parts) if part not in found or not is_answer(found[part].entry)]
    solved = [solve(part) for part in missing]
    if shards:
        shards.add(solved)
    found = found | {entry.part: Answer(entry, stored=False) for entry in solved}
    return [found[part] for part in parts]
