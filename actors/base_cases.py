"""Settle subproblems: from the memo where it can, and else once each, in parallel."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from invert.actors.engine import Engine
from invert.memo.entry import Entry, Part
from invert.memo.store import Store

if TYPE_CHECKING:
    from invert.actors.ray.memo_shards import ShardedMemo


class BaseCases:
    """All requests pass through here, so a part that is wanted many times goes to a solver once."""

    def __init__(
        self, store: Store, engine: Engine, solve: Callable[[Part], Entry], is_answer: Callable[[Entry], bool]
    ) -> None:
        self._engine, self._solve, self._is_answer = engine, solve, is_answer
        self._memo = _memo_for(store, engine)
        self.on_batch: Callable[[int], None] = lambda settled: None
        self.hits = self.solver_calls = 0

    def settle(self, parts: Iterable[Part]) -> list[Entry]:
        parts = list(parts)
        distinct = list(dict.fromkeys(parts))
        known = {part: entry for part, entry in self._memo.look_up(distinct).items() if self._is_answer(entry)}
        missing = [part for part in distinct if part not in known]
        # Stored in the order asked, not the order solved, so that the store is the same on any engine.
        solved = self._engine.map(self._solve, missing, name="solve part")
        self._memo.add(solved)
        self.hits += len(parts) - len(missing)
        self.solver_calls += len(missing)
        known.update(zip(missing, solved, strict=True))
        hit_rate = self.hits / max(self.hits + self.solver_calls, 1)
        self._engine.publish("solving parts", {"blocks_done": self.hits + self.solver_calls, "memo_hit_rate": hit_rate})
        self.on_batch(self.hits + self.solver_calls)
        return [known[part] for part in parts]


def _memo_for(store: Store, engine: Engine) -> "Store | ShardedMemo":
    if engine.remote:
        from invert.actors.ray.engine import RayEngine
        from invert.actors.ray.memo_shards import ShardedMemo

        if isinstance(engine, RayEngine):
            return ShardedMemo(store, engine)
    return store
