"""The errors a caller may want to catch. Each message names the cause and the way out."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from invert.model.result import Result


class InvertError(Exception):
    """Base of every error that invert raises on purpose."""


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
