"""Run work on threads of this process. The functions handed in release the GIL in their hot loops."""

import os
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def core_count() -> int:
    """The cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalEngine:
    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or core_count()

    def map(self, function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        with ThreadPoolExecutor(self.workers) as pool:
            return list(pool.map(function, items))

    def unfold(self, function: Callable[[Item], tuple[Outcome, list[Item]]], root: Item) -> Generator[Outcome]:
        """Yield, in any order, the outcomes of a tree of work in which each step names its children.

        Depth first, so that few items wait at once. Closing the generator drops the work not yet begun.
        """
        waiting = [root]
        running: set[Future[tuple[Outcome, list[Item]]]] = set()
        with ThreadPoolExecutor(self.workers) as pool:
            while waiting or running:
                while waiting and len(running) < self.workers:
                    running.add(pool.submit(function, waiting.pop()))
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                for future in finished:
                    outcome, children = future.result()
                    waiting += children
                    yield outcome
