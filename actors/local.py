"""Run work on threads of this process. The functions handed in release the GIL in their hot loops."""

import os
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any

from invert.actors.cgroups import cpu_quota
from invert.actors.engine import Engine, Outcome, Ref, Step


def core_count() -> int:
    """The cores this process may use. A container sees all of its host's, and is throttled to its quota."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(visible, cpu_quota() or visible)


class LocalEngine(Engine):
    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or core_count()

    def stream(
        self, function: Callable[..., Outcome], items: Iterable[Any], *shared: Any, name: str = "work"
    ) -> Generator[tuple[int, Outcome]]:
        waiting = enumerate(items)
        running: dict[Future[Outcome], int] = {}
        with ThreadPoolExecutor(self.workers, name) as pool:
            while True:
                for index, item in islice(waiting, self.workers - len(running)):
                    running[pool.submit(function, item, *shared)] = index
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()

    def unfold(self, step: Step[Outcome], root: Any, name: str = "work") -> Generator[tuple[Outcome, Ref]]:
        waiting = [root]
        running: set[Future[tuple[Outcome, Any, list[Any]]]] = set()
        with ThreadPoolExecutor(self.workers, name) as pool:
            while waiting or running:
                while waiting and len(running) < self.workers:
                    running.add(pool.submit(step, waiting.pop()))
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                for future in finished:
                    summary, bulk, children = future.result()
                    waiting += children
                    yield summary, bulk
