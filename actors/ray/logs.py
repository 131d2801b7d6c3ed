"""Carry what a call logs on an actor back to the coordinator, with the call's result."""

import logging
from collections.abc import Callable
from typing import Any, TypeAlias

Lines: TypeAlias = list[tuple[str, int, str]]  # the logger's name, the level and the message
_PACKAGE = logging.getLogger("invert")


def wanted_level() -> int:
    return _PACKAGE.getEffectiveLevel()


def with_log(level: int, outputs: int, function: Callable[..., Any], *arguments: Any) -> Any:
    """Runs on an actor. Return what the function does, but its summary paired with the lines logged."""
    kept = _Keeper()
    _PACKAGE.setLevel(level)
    _PACKAGE.addHandler(kept)
    try:
        outcome = function(*arguments)
    finally:
        _PACKAGE.removeHandler(kept)
    return ((outcome[0], kept.lines), *outcome[1:]) if outputs else (outcome, kept.lines)


def log_here(lines: Lines) -> None:
    for name, level, message in lines:
        logging.getLogger(name).log(level, "%s", message)


class _Keeper(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: Lines = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append((record.name, record.levelno, record.getMessage()))
