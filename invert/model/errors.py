"""The errors a caller may want to catch. Each message names the cause and the way out."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from invert.actors.engine import EngineError

if TYPE_CHECKING:
    from invert.model.result import Result


class InvertError(Exception):
    """Base of every error that invert raises on purpose."""


def install_hint(extra: str) -> str:
    return f'In a checkout of invert, install it with: pip install ".[{extra}]"'


@contextmanager
def engine_failures() -> Iterator[None]:
    """Engines sit below this package and have an error of their own, which callers should not need to know."""
    try:
        yield
    except EngineError as error:
        raise InvertError(str(error)) from error


class InputError(InvertError, ValueError):
    """A file, value or option cannot be used. Nothing was written."""


class ImpossibleScoresError(InputError):
    """No graph has these scores at this damping."""


class SearchError(InvertError):
    """The exact method found no graph within its budget. That is no proof that there is none."""


class OutputError(InvertError):
    """An output could not be written, say on a full disk. Nothing partial was left."""


class ToleranceError(InvertError):
    """The best graph found misses the tolerance. It is in ``result``."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message, result)
        self.result = result

    def __str__(self) -> str:
        return str(self.args[0])
