"""Run work on a pool of named Ray actors.

Faults are left to Ray: a dead actor is restarted, on another node if need be, its calls are repeated, and held
values that were lost with a node are made again from the calls that first made them.
"""

import atexit
import os
import secrets
import tempfile
import weakref
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError, RayTaskError

from invert.actors.engine import Engine, Outcome, Ref, Step
from invert.actors.ray.internals import dashboard_url
from invert.actors.ray.logs import log_here, wanted_level, with_log
from invert.actors.ray.monitor import Monitor, progress_line
from invert.actors.ray.pool import SECONDS_BETWEEN_LOOKS, Pool, finished
from invert.actors.ray.session import SESSION
from invert.model.errors import EngineError

_SECONDS_BETWEEN_UPDATES = 2.0
_MOST_CHILDREN = 2  # of a `Step`; Ray must know the number of a call's outputs in advance
_CALLS_QUEUED = 2  # for each actor, so that it does not idle while the next call travels


class _Call(NamedTuple):
    number: int
    arguments: Sequence[Any]


class RayEngine(Engine):
    remote = True

    def __init__(self, address: str | None, workers: int | None, dashboard: bool) -> None:
        SESSION.enter(address, workers, dashboard)
        job = secrets.token_hex(3)
        self._pool = Pool(job, workers)
        # Results may keep an engine for their edges, so it also ends when nothing refers to it.
        self._end = weakref.finalize(self, _end, self._pool.everyone)
        atexit.register(self._end)  # ahead of Ray's own exit handler
        self._maker: dict[bytes, Any] = {}
        self._monitor: Any = None
        self._published = ("", 0.0)
        self._figures: dict[str, float] = {}
        try:
            with ray_failures():
                self._pool.fill()
            self.workers = len(self._pool.active)
            self.dashboard = dashboard_url()
            if self.dashboard:
                self._monitor = self.start_actor(Monitor, "progress", job)
        except BaseException:
            self.close()
            raise

    def start_actor(self, kind: type, name: str, *arguments: Any) -> Any:
        """Start an actor that is restarted if it dies, and ended with the engine."""
        return self._pool.start_actor(kind, name, *arguments)

    def stream(
        self, function: Callable[..., Outcome], items: Iterable[Any], *shared: Any, name: str = "work"
    ) -> Generator[tuple[int, Outcome]]:
        held = [self.hold(value) for value in shared]
        calls = (_Call(index, (item, *held)) for index, item in enumerate(items))
        with closing(self._run(function, lambda worker, queued: next(calls, None), 0, name)) as outcomes:
            for index, outcome, _ in outcomes:
                yield index, outcome

    def unfold(self, step: Step[Outcome], root: Any, name: str = "work") -> Generator[tuple[Outcome, Ref]]:
        waiting = [self.hold(root)]

        def next_call(worker: Any, queued: int) -> _Call | None:
            # One call an actor: each more opens another path down the tree, with its blocks in the object store.
            return _Call(0, (step, waiting.pop())) if waiting and not queued else None

        with closing(self._run(_take_step, next_call, 1 + _MOST_CHILDREN, name)) as outcomes:
            for _, (summary, child_count), (bulk, *children) in outcomes:
                waiting += children[:child_count]
                yield summary, bulk

    def spread(
        self, function: Callable[..., Any], calls: Iterable[Sequence[Any]], outputs: int = 0, name: str = "work"
    ) -> Generator[tuple[int, Any, list[Ref]]]:
        near: dict[Any, deque[_Call]] = defaultdict(deque)
        for index, arguments in enumerate(calls):
            maker = self._maker.get(arguments[0].binary()) if isinstance(arguments[0], ray.ObjectRef) else None
            near[maker].append(_Call(index, arguments))
        left = sum(map(len, near.values()))

        def next_call(worker: Any, queued: int) -> _Call | None:
            """A worker with nothing of its own helps another. The last calls go to whoever is free first."""
            nonlocal left
            if not left or (queued and left < self.workers):
                return None
            left -= 1
            owner = worker if worker in near else None if None in near else next(iter(near))
            call = near[owner].popleft() if owner in (worker, None) else near[owner].pop()
            if not near[owner]:
                del near[owner]
            return call

        return self._run(function, next_call, outputs, name)

    def _run(
        self, function: Callable[..., Any], next_call: Callable[[Any, int], _Call | None], outputs: int, name: str
    ) -> Generator[tuple[int, Any, list[Ref]]]:
        """Keep the workers busy. ``next_call`` is told a worker and how many calls it has, and may give it another."""
        self._check_open()
        running: dict[Any, tuple[int, list[Ref], Any]] = {}
        queued: Counter[Any] = Counter()
        with ray_failures(), _cancelling(running):
            while True:
                self._pool.refresh()
                self.workers = max(len(self._pool.active), 1)
                for depth in range(_CALLS_QUEUED):
                    for worker in self._pool.active:
                        if queued[worker] == depth and (call := next_call(worker, depth)):
                            method = worker.call.options(name=name, num_returns=1 + outputs)
                            made = method.remote(with_log, wanted_level(), outputs, function, *call.arguments)
                            head, *held = made if outputs else [made]
                            running[head] = call.number, held, worker
                            queued[worker] += 1
                if not running:
                    if self._pool.active:
                        return
                    self._pool.fill()
                    continue
                ray.wait(list(running), timeout=SECONDS_BETWEEN_LOOKS)
                for head in finished(running):
                    number, held, worker = running.pop(head)
                    queued[worker] -= 1
                    self._maker.update((value.binary(), worker) for value in held)
                    summary, lines = ray.get(head)
                    log_here(lines)
                    yield number, summary, held

    def hold(self, value: Any) -> Ref:
        self._check_open()
        return value if isinstance(value, ray.ObjectRef) else ray.put(value)

    def on_every_worker(self, function: Callable[[], object]) -> None:
        for worker in self._pool.active:
            worker.call.options(name="start").remote(function)

    def workers_see(self, folder: os.PathLike[str]) -> bool:
        if not isinstance(folder, Path):  # it is in an object store
            return True
        self._check_open()
        existing = folder if folder.is_dir() else folder.parent
        with tempfile.NamedTemporaryFile(dir=existing, prefix=".invert-probe-") as probe:
            calls = [actor.call.options(name="probe").remote(os.path.exists, probe.name) for actor in self._pool.active]
            return all(self.fetch(calls))

    def fetch(self, held: Ref) -> Any:
        self._check_open()
        with ray_failures():
            return ray.get(held) if isinstance(held, ray.ObjectRef | list) else held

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


def _take_step(step: Step[Any], item: Any) -> tuple[Any, ...]:
    summary, bulk, children = step(item)
    return (summary, len(children)), bulk, *children, *[None] * (_MOST_CHILDREN - len(children))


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
