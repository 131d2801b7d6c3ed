"""Run work on a pool of named Ray actors.

Faults are left to Ray: a dead actor is restarted, on another node if need be, its calls are repeated, and held
values that were lost with a node are made again from the calls that first made them.
"""

import secrets
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle, islice
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from actors.engine import Engine, EngineError, Held, Outcome, Step
from actors.ray_session import SESSION

# Actors claim next to no CPU. With whole ones they could neither restart on a shrunken cluster, nor start at all
# beside a caller that holds every CPU.
_CPU_CLAIM = 0.001
_RETRIES = 5
_CALLS_QUEUED = 2  # for each actor, so that it does not idle while the next call travels


class Worker:
    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return function(*arguments)

    def step(self, step: Step[Any], item: Any) -> tuple[Any, ...]:
        summary, bulk, children = step(item)
        return (summary, len(children)), bulk, *children, *[None] * (2 - len(children))


class RayEngine(Engine):
    remote = True

    def __init__(self, address: str | None, workers: int | None, dashboard: bool) -> None:
        SESSION.enter(address, workers, dashboard)
        self._open = True
        self._actors: list[Any] = []
        self._job = secrets.token_hex(3)
        try:
            places = _places()
            self._places = cycle(places)
            self.workers = workers or len(places)
            self._pool = [self.start_actor(Worker, f"solver-{index}") for index in range(self.workers)]
        except BaseException:
            self.close()
            raise

    def start_actor(self, kind: type, name: str, *arguments: Any) -> Any:
        """Start an actor that is restarted if it dies, and ended with the engine."""
        actor = (
            ray.remote(kind)
            .options(
                name=f"invert-{name}-{self._job}",
                num_cpus=_CPU_CLAIM,
                max_restarts=-1,
                max_task_retries=_RETRIES,
                # A call that waits for a lost value must not hold up the call that makes it again.
                allow_out_of_order_execution=True,
                scheduling_strategy=NodeAffinitySchedulingStrategy(next(self._places), soft=True),
            )
            .remote(*arguments)
        )
        self._actors.append(actor)
        return actor

    def stream(
        self, function: Callable[..., Outcome], items: Iterable[Any], *shared: Any, name: str = "work"
    ) -> Generator[tuple[int, Outcome]]:
        waiting, free = enumerate(items), self._pool * _CALLS_QUEUED
        held = [value if isinstance(value, ray.ObjectRef) else ray.put(value) for value in shared]
        running: dict[Any, tuple[int, Any]] = {}
        with ray_failures(), _cancelling(running):
            while True:
                for index, item in islice(waiting, len(free)):
                    actor = free.pop(0)
                    running[actor.call.options(name=name).remote(function, item, *held)] = index, actor
                if not running:
                    return
                finished = ray.wait(list(running))[0][0]
                index, actor = running.pop(finished)
                free.append(actor)
                yield index, ray.get(finished)

    def unfold(self, step: Step[Outcome], root: Any, name: str = "work") -> Generator[tuple[Outcome, Held]]:
        waiting, free = [ray.put(root)], self._pool * _CALLS_QUEUED
        running: dict[Any, tuple[Held, list[Held], Any]] = {}
        with ray_failures(), _cancelling(running):
            while waiting or running:
                while waiting and free:
                    actor = max(free, key=free.count)
                    free.remove(actor)
                    head, bulk, *children = actor.step.options(name=name, num_returns=4).remote(step, waiting.pop())
                    running[head] = bulk, children, actor
                finished = ray.wait(list(running))[0][0]
                bulk, children, actor = running.pop(finished)
                free.append(actor)
                summary, child_count = ray.get(finished)
                waiting += children[:child_count]
                yield summary, bulk

    def fetch(self, held: Held) -> Any:
        with ray_failures():
            return ray.get(held)

    def close(self) -> None:
        if not self._open:
            return
        self._open = False
        try:
            for actor in self._actors if ray.is_initialized() else ():
                ray.kill(actor)
        finally:
            SESSION.leave()


def _places() -> list[str]:
    """A node id for each CPU of the cluster, ordered so that any number of actors spreads over the nodes."""
    nodes = [(node["NodeID"], int(node["Resources"].get("CPU", 0))) for node in ray.nodes() if node["Alive"]]
    places = [node for _, node in sorted((cpu, node) for node, cpus in nodes for cpu in range(cpus))]
    if not places:
        raise EngineError("The Ray cluster has no node with a CPU. Add a worker node, or pass --engine local.")
    return places


@contextmanager
def ray_failures() -> Iterator[None]:
    """Raise a function's own error as itself, and Ray's as an `EngineError`."""
    try:
        yield
    except RayTaskError as error:
        if isinstance(error.cause, RayError | ImportError):
            raise _engine_error(error.cause) from error
        raise error.cause from error
    except RayError as error:
        raise _engine_error(error) from error


def _engine_error(error: BaseException) -> EngineError:
    last_line = str(error).strip().rsplit("\n", 1)[-1]
    return EngineError(
        f"Ray could not finish the work ({type(error).__name__}: {last_line}). Check that every node has the same "
        "version of invert installed, and enough memory."
    )


@contextmanager
def _cancelling(running: dict[Any, Any]) -> Iterator[None]:
    try:
        yield
    finally:
        for call in running if ray.is_initialized() else ():
            ray.cancel(call)
