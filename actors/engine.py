"""What every engine can do, and how long work tells its caller where it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeAlias, TypeVar

Outcome = TypeVar("Outcome")
# A value that an engine keeps near its workers. Pass it as an item or a shared argument, or `fetch` it.
Ref: TypeAlias = Any
# A step in a tree of work returns a small summary, bulk to be held, and at most two children.
Step: TypeAlias = Callable[[Any], tuple[Outcome, Any, list[Any]]]
# Called with what is going on, the units done and their total, which is 0 where it is not known.
Progress: TypeAlias = Callable[[str, int, int], None]


def no_progress(stage: str, done: int, total: int) -> None:
    """Tell nobody."""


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
    def unfold(self, step: Step[Outcome], root: Any, name: str = "work") -> Generator[tuple[Outcome, Ref]]:
        """Yield, in any order, the summary and held bulk of every step in a tree of work.

        Depth first, so that few items wait at once.
        """

    def map(
        self, function: Callable[..., Outcome], items: Iterable[Any], *shared: Any, name: str = "work"
    ) -> list[Outcome]:
        """Like `stream`, but in order."""
        outcomes = dict(self.stream(function, items, *shared, name=name))
        return [outcomes[index] for index in range(len(outcomes))]

    def hold(self, value: Any) -> Ref:
        return value

    def neighbourhoods(self, held: Sequence[Ref]) -> list[list[Ref]]:
        """Group held values so that each group lies near one worker."""
        return [group for index in range(self.workers) if (group := list(held[index :: self.workers]))]

    def over_groups(
        self, function: Callable[..., Outcome], groups: Sequence[Sequence[Ref]], *shared: Any, name: str = "work"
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

    def fetch(self, held: Ref) -> Any:
        return held

    def publish(self, stage: str, figures: Mapping[str, float]) -> None:  # noqa: B027
        """Show progress on the engine's own dashboard, if it has one."""

    def close(self) -> None:  # noqa: B027
        """End what the engine started."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()
