"""How long work tells its caller where it is."""

from collections.abc import Callable
from typing import TypeAlias

# Called with what is going on, the units done and their total, which is 0 where it is not known.
Progress: TypeAlias = Callable[[str, int, int], None]


def no_progress(stage: str, done: int, total: int) -> None:
    """Tell nobody."""
