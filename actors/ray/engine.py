"""Run work on a pool of named Ray actors.

Faults are left to Ray: a dead actor is restarted, on another node if need be, its calls are repeated, and held
values that were lost with a node are made again from the calls that first made them.
"""

import atexit
import os
import secrets
import tempfile
import weakref
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle, islice
from pathlib import Path
from time import monotonic
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from invert.actors.engine import Engine, Outcome, Ref, Step
from invert.actors.ray.monitor import Monitor, progress_line
from invert.actors.ray.session import SESSION, dashboard_url
from invert.model.errors import EngineError

_RETRIES = 5
_SECONDS_BETWEEN_UPDATES = 2.0
_CALLS_QUEUED = 2  # for each actor, so that it does not idle while the next call travels


class Worker:
    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return function(*arguments)

    def call_on_group(self, function: Callable[..., Any], index: int, size: int, *arguments: Any) -> Any:
        return function(index, arguments[:size], *arguments[size:])

    def step(self, step: Step[Any], item: Any) -> tuple[Any, ...]:
        summary, bulk, children = step(item)
        return (summary, len(children)), bulk, *children, *[None] * (2 - len(children))


class RayEngine(Engine):
    remote = True

    def __init__(self, address: str | None, workers: int | None, dashboard: bool) -> None:
        SESSION.enter(address, workers, dashboard)
        self._actors: list[Any] = []
        # Results may keep an engine for their edges, so it also ends when nothing refers to it.
        self._end = weakref.finalize(self, _end, self._actors)
        atexit.register(self._end)  # ahead of Ray's own exit handler
        self._job = secrets.token_hex(3)
        self._maker: dict[bytes, int] = {}
        self._monitor: Any = None
        self._published = ("", 0.0)
        self._figures: dict[str, float] = {}
        try:
            places = _places()
            self._places = cycle(places)
            self.workers = workers or len(places)
            self._pool = [self.start_actor(Worker, f"solver-{index}") for index in range(self.workers)]
            self.dashboard = dashboard_url()
            if self.dashboard:
                self._monitor = self.start_actor(Monitor, "progress", self._job)
            self.fetch([actor.call.options(name="start").remote(os.getpid) for actor in self._pool])
        except BaseException:
            self.close()
            raise

    def start_actor(self, kind: type, name: str, *arguments: Any) -> Any:
        """Start an actor that is restarted if it dies, and ended with the engine."""
        actor = (
            ray.remote(kind)
            .options(
                name=f"invert-{name}-{self._job}",
                # A claim would keep actors from restarting on a shrunken cluster, and block Ray Data.
                num_cpus=0,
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
        held = [self.hold(value) for value in shared]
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

    def unfold(self, step: Step[Outcome], root: Any, name: str = "work") -> Generator[tuple[Outcome, Ref]]:
        # One call an actor: each more opens another path down the tree, with its blocks in the object store.
        waiting, free = [self.hold(root)], list(self._pool)
        running: dict[Any, tuple[Ref, list[Ref], Any]] = {}
        with ray_failures(), _cancelling(running):
            while waiting or running:
                while waiting and free:
                    actor = free.pop()
                    head, bulk, *children = actor.step.options(name=name, num_returns=4).remote(step, waiting.pop())
                    running[head] = bulk, children, actor
                finished = ray.wait(list(running))[0][0]
                bulk, children, actor = running.pop(finished)
                free.append(actor)
                summary, child_count = ray.get(finished)
                self._maker[bulk.binary()] = self._pool.index(actor)
                waiting += children[:child_count]
                yield summary, bulk

    def hold(self, value: Any) -> Ref:
        self._check_open()
        return value if isinstance(value, ray.ObjectRef) else ray.put(value)

    def neighbourhoods(self, held: Sequence[Ref]) -> list[list[Ref]]:
        groups: list[list[Ref]] = [[] for _ in self._pool]
        for value in held:
            groups[self._maker.get(value.binary(), 0)].append(value)
        return groups

    def over_groups(
        self, function: Callable[..., Outcome], groups: Sequence[Sequence[Ref]], *shared: Any, name: str = "work"
    ) -> Generator[Outcome]:
        held = [self.hold(value) for value in shared]
        running = {
            actor.call_on_group.options(name=name).remote(function, index, len(group), *group, *held)
            for index, (actor, group) in enumerate(zip(cycle(self._pool), groups, strict=False))
            if group
        }
        with ray_failures(), _cancelling(running):
            while running:
                finished = ray.wait(list(running))[0][0]
                running.remove(finished)
                yield ray.get(finished)

    def convert(self, function: Callable[..., Any], held: Sequence[Ref], *shared: Any, name: str) -> list[Ref]:
        """Hold ``function(value, *shared)`` for each held value."""
        extra = [self.hold(value) for value in shared]
        made = [
            self._pool[self._maker.get(value.binary(), 0)].call.options(name=name).remote(function, value, *extra)
            for value in held
        ]
        ray.wait(made, num_returns=len(made), fetch_local=False)
        return made

    def on_every_worker(self, function: Callable[[], object]) -> None:
        calls = [actor.call.options(name="start").remote(function) for actor in self._pool]
        function()
        self.fetch(calls)

    def workers_see(self, folder: Path) -> bool:
        self._check_open()
        with tempfile.NamedTemporaryFile(dir=folder, prefix=".invert-probe-") as probe:
            calls = [actor.call.options(name="probe").remote(os.path.exists, probe.name) for actor in self._pool]
            return all(self.fetch(calls))

    def fetch(self, held: Ref) -> Any:
        self._check_open()
        with ray_failures():
            return ray.get(held)

    def publish(self, stage: str, figures: Mapping[str, float]) -> None:
        self._figures.update(figures)
        last_stage, last_time = self._published
        if self._monitor and (stage != last_stage or monotonic() - last_time > _SECONDS_BETWEEN_UPDATES):
            self._published = stage, monotonic()
            line = progress_line(stage, self._figures)
            self._monitor.update.options(name=line).remote(line, self._figures)

    def close(self) -> None:
        self._end()
        atexit.unregister(self._end)

    def _check_open(self) -> None:
        # Ray would answer a call after shutdown by starting itself anew, with none of our settings.
        if not self._end.alive or not ray.is_initialized():
            raise EngineError("The Ray that held these edges has been left. Use a result before closing it.")


def _end(actors: list[Any]) -> None:
    try:
        if ray.is_initialized():
            for actor in actors:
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
def _cancelling(running: Iterable[Any]) -> Iterator[None]:
    try:
        yield
    finally:
        if ray.is_initialized():
            for call in running:
                ray.cancel(call)
