"""How work on other threads is told to stop: when its result is no longer wanted, or the user interrupts.

Threads cannot be stopped from outside, so long work asks. Every call of a kernel does, and other loops call
`raise_if_cancelled`.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")


class Cancelled(BaseException):
    """Unwinds work whose result nobody will ask for."""


class Scope:
    """Calls that are cancelled together."""

    def __init__(self) -> None:
        self.cancelled = False
        self._lock = threading.Lock()
        self._callbacks: list[Callable[[], object]] = []

    def run(self, function: Callable[..., Outcome], *arguments: Any) -> Outcome:
        token = _CURRENT.set(self)
        try:
            raise_if_cancelled()
            return function(*arguments)
        finally:
            _CURRENT.reset(token)

    def cancel(self) -> None:
        with self._lock:
            self.cancelled = True
            for callback in self._callbacks:
                callback()

    @contextmanager
    def calling(self, callback: Callable[[], object]) -> Iterator[None]:
        """Have `cancel` call this meanwhile, to end a wait or a library's search."""
        with self._lock:
            if self.cancelled:
                raise Cancelled
            self._callbacks.append(callback)
        try:
            yield
        finally:
            with self._lock:
                self._callbacks.remove(callback)


_NEVER_CANCELLED = Scope()
_CURRENT = ContextVar("scope", default=_NEVER_CANCELLED)


def current_scope() -> Scope:
    return _CURRENT.get()


def raise_if_cancelled() -> None:
    if _CURRENT.get().cancelled:
        raise Cancelled
