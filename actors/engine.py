"""What every engine can do, and how long work tells its caller where it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from os import PathLike
from typing import Any, Self, TypeAlias, TypeVar

from invert.model.options import refusal

Outcome = TypeVar("Outcome")
# A value that an engine keeps near its workers. Pass it as an item or a shared argument, or `fetch` it.
Ref: TypeAlias = Any
# A step in a tree of work returns a small summary, bulk to be held, and at most two children.
Step: TypeAlias = Callable[[Any], tuple[Outcome, Any, list[Any]]]
# Called with what is going on, the units done and their total, which is 0 where it is not known.
Progress: TypeAlias = Callable[[str, int, int], None]


def no_progress(stage: str, done: int, total: int) -> None:
    """Tell nobody."""


def checked_progress(given: Progress | None) -> Progress:
    if given is not None and not callable(given):
        raise refusal("progress", "a function of (stage, done, total)", given)
    return given or no_progress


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

    def spread(
        self, function: Callable[..., Any], calls: Iterable[Sequence[Any]], outputs: int = 0, name: str = "work"
    ) -> Generator[tuple[int, Any, list[Ref]]]:
        """Yield ``(i, summary, held outputs)`` for ``summary, *outputs = function(*calls[i])``, as calls finish.

        Held arguments pass from worker to worker, and a call runs near its first argument where it can. A function
        must not change its arguments. With no ``outputs`` it returns the bare summary.
        """
        with closing(self.stream(lambda arguments: function(*arguments), calls, name=name)) as outcomes:
            for index, outcome in outcomes:
                yield (index, outcome[0], list(outcome[1:])) if outputs else (index, outcome, [])

    def spread_in_order(
        self, function: Callable[..., Any], calls: Iterable[Sequence[Any]], outputs: int = 0, name: str = "work"
    ) -> list[list[Any]]:
        """Like `spread`, but return the list of all summaries, and then such a list for each output."""
        rows = {index: (summary, *held) for index, summary, held in self.spread(function, calls, outputs, name)}
        return [[rows[index][column] for index in range(len(rows))] for column in range(1 + outputs)]

    def hold(self, value: Any) -> Ref:
        return value

    def on_every_worker(self, function: Callable[[], object]) -> None:  # noqa: B027
        """Have every other process that takes part call a function, ahead of its work."""

    def workers_see(self, folder: PathLike[str]) -> bool:
        """Whether a folder, which may not exist yet, is the same folder for every worker."""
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
