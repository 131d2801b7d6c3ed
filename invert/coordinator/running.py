"""The engine of one job. It starts when it is first needed: to read, or else once the size of the job is known."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Self

from invert.actors.engine import Engine, Progress, checked_progress
from invert.actors.ray.caller import caller_runs_ray
from invert.actors.start import asks_for_ray, check_engine_options, start_engine
from invert.coordinator.job import Stopwatch
from invert.coordinator.warm_up import warm_up

_NODES_WORTH_RAY = 2_000_000  # below this, threads finish before actors have started


@dataclass
class Running:
    kind: str
    address: str | None
    workers: int | None
    dashboard: bool
    progress: Progress
    packs: bool  # so the workers' compiled code is worth loading at the start
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    _started: Engine | None = None
    _cleanup: ExitStack = field(default_factory=ExitStack)

    @classmethod
    def of(cls, given: SimpleNamespace, *, packs: bool) -> Self:
        """From the arguments of `invert.solve`, which are checked before any input is read."""
        where = given.engine, given.address, given.workers, given.dashboard
        check_engine_options(*where)
        return cls(*where, checked_progress(given.progress), packs)

    @property
    def asks_for_ray(self) -> bool:
        return asks_for_ray(self.kind, self.address, self.dashboard)

    @property
    def may_borrow_ray(self) -> bool:
        return self.kind == "auto" and caller_runs_ray()

    def is_worth_ray(self, node_count: float) -> bool:
        return self.may_borrow_ray and node_count >= _NODES_WORTH_RAY

    def engine(self, *, worth_ray: bool) -> Engine:
        if self._started is None:
            self.progress("starting", 0, 0)
            with self.stopwatch.timing("start"):
                started = start_engine(self.kind, self.address, self.workers, self.dashboard, worth_ray=worth_ray)
                self._started = self._cleanup.enter_context(started)
                if self.packs:
                    started.on_every_worker(warm_up)
        return self._started

    def keep(self) -> None:
        """Leave the engine running, for a result to close."""
        self._cleanup.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._cleanup.close()
