"""Run work on threads of this process. The functions handed in release the GIL in their hot loops."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any

from invert.actors.cgroups import cpu_quota
from invert.actors.engine import Engine, Outcome, Ref, Step
from invert.model.cancellation import Scope, current_scope


def core_count() -> int:
    """The cores this process may use. A container sees all of its host's, and is throttled to its quota."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(visible, cpu_quota() or visible)


def memory_bytes() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


@contextmanager
def threads(count: int, name: str) -> Iterator[Callable[..., Future[Any]]]:
    """Yield a function that submits a call. On leaving, calls that still run are cancelled, and then waited for."""
    scope = Scope()
    with ThreadPoolExecutor(count, name) as pool, current_scope().calling(scope.cancel):
        try:
            yield lambda *call: pool.submit(scope.run, *call)
        finally:
            scope.cancel()


class LocalEngine(Engine):
    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or core_count()

    def stream(
        self, function: Callable[..., Outcome], items: Iterable[Any], *shared: Any, name: str = "work"
    ) -> Generator[tuple[int, Outcome]]:
        waiting = enumerate(items)
        running: dict[Future[Outcome], int] = {}
        with threads(self.workers, name) as submit:
            while True:
                for index, item in islice(waiting, self.workers - len(running)):
                    running[submit(function, item, *shared)] = index
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()

    def unfold(self, step: Step[Outcome], root: Any, name: str = "work") -> Generator[tuple[Outcome, Ref]]:
        waiting = [root]
        running: set[Future[tuple[Outcome, Any, list[Any]]]] = set()
        with threads(self.workers, name) as submit:
            while waiting or running:
                while waiting and len(running) < self.workers:
                    running.add(submit(step, waiting.pop()))
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                for future in finished:
                    summary, bulk, children = future.result()
                    waiting += children
                    yield summary, bulk
