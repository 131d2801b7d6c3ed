"""The actor that runs calls. Ray repeats a lost call without limit, so the actor itself stops one that kills it."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ray

from invert.model.errors import EngineError

_MOST_CRASHES = 3  # of one call on one node; a lost node does not count, as the call then moves to another


class Worker:
    def __init__(self) -> None:
        self._restarted = ray.get_runtime_context().was_current_actor_reconstructed

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if not self._restarted:
            return function(*arguments)
        # A file outlives the process. It gains a byte with each try, and goes when a try ends.
        context = ray.get_runtime_context()
        tries = Path(tempfile.gettempdir()) / f"invert-call-{context.get_node_id()}-{context.get_task_id()}"
        try:
            with tries.open("ab", buffering=0) as file:
                crashes = file.tell()
                file.write(b".")
            if crashes >= _MOST_CRASHES:
                raise EngineError(
                    f"A worker died in '{context.get_task_name()}' {crashes} times running. If its node is short of "
                    "memory, pass fewer --workers. Ray's logs have the cause."
                )
            return function(*arguments)
        finally:
            tries.unlink(missing_ok=True)
