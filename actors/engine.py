"""What every engine can do, and how one is chosen."""

import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeAlias, TypeVar

Outcome = TypeVar("Outcome")
# A value that an engine keeps near its workers. Pass it as an item or a shared argument, or `fetch` it.
Held: TypeAlias = Any
# A step in a tree of work returns a small summary, bulk to be held, and at most two children.
Step: TypeAlias = Callable[[Any], tuple[Outcome, Any, list[Any]]]


class EngineError(Exception):
    """The engine could not be started, reached or kept alive."""


class Engine(ABC):
    """Runs functions on items. They must be importable, and safe to run twice, as lost work is redone."""

    workers: int
    remote = False  # whether workers are other processes
    dashboard: str | None = None  # its address

    @abstractmethod
    def stream(
        self, function: Callable[..., Outcome], items: Iterable[Any], *shared: Any, name: str = "work"
    ) -> Generator[tuple[int, Outcome]]:
        """Yield ``(i, function(items[i], *shared))`` as calls finish. Only a few items are taken ahead.

        Closing the generator drops the work not yet begun.
        """

    @abstractmethod
    def unfold(self, step: Step[Outcome], root: Any, name: str = "work") -> Generator[tuple[Outcome, Held]]:
        """Yield, in any order, the summary and held bulk of every step in a tree of work.

        Depth first, so that few items wait at once.
        """

    def map(
        self, function: Callable[..., Outcome], items: Iterable[Any], *shared: Any, name: str = "work"
    ) -> list[Outcome]:
        """Like `stream`, but in order."""
        outcomes = dict(self.stream(function, items, *shared, name=name))
        return [outcomes[index] for index in range(len(outcomes))]

    def hold(self, value: Any) -> Held:
        return value

    def neighbourhoods(self, held: Sequence[Held]) -> list[list[Held]]:
        """Group held values so that each group lies near one worker."""
        return [group for index in range(self.workers) if (group := list(held[index :: self.workers]))]

    def over_groups(
        self, function: Callable[..., Outcome], groups: Sequence[Sequence[Held]], *shared: Any, name: str = "work"
    ) -> Generator[Outcome]:
        """Yield ``function(i, values of groups[i], *shared)``, in any order."""
        for _, outcome in self.stream(lambda index: function(index, groups[index], *shared), range(len(groups))):
            yield outcome

    def on_every_worker(self, function: Callable[[], object]) -> None:
        """Call a function once in each process that takes part, this one included."""
        function()

    def workers_see(self, folder: Path) -> bool:
        """Whether an existing folder is the same folder for every worker."""
        return True

    def fetch(self, held: Held) -> Any:
        return held

    def publish(self, stage: str, figures: Mapping[str, float]) -> None:  # noqa: B027
        """Show progress on the engine's own dashboard, if it has one."""

    def close(self) -> None:  # noqa: B027
        """End what the engine started."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


def caller_runs_ray() -> bool:
    """Whether the program around us has started Ray."""
    ray, session = sys.modules.get("ray"), sys.modules.get("invert.actors.ray_session")
    return bool(ray and ray.is_initialized() and not (session and session.SESSION.is_ours))


def open_engine(
    kind: str = "auto",
    *,
    address: str | None = None,
    workers: int | None = None,
    dashboard: bool = False,
    worth_ray: bool = False,
) -> Engine:
    """``kind`` is auto, local or ray. Ray takes seconds to start, so auto stays in-process without a reason."""
    address = address or os.environ.get("RAY_ADDRESS")
    if kind == "ray" or (kind == "auto" and (address or dashboard or worth_ray)):
        from invert.actors.ray_engine import RayEngine

        return RayEngine(address, workers, dashboard)
    from invert.actors.local import LocalEngine

    return LocalEngine(workers)
