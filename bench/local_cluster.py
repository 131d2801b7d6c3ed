"""The tests' Ray cluster on loopback, with room for large jobs, and a meter for the calls that run on it."""

import os
import pickle
from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any

from tests.ray_cluster import running_cluster

local_cluster = partial(running_cluster, store_bytes=1_500_000_000)


def metered(function: Callable[..., Any], outputs: int, *arguments: Any) -> Any:
    """Also return a call's actor, CPU seconds and bytes of arguments. The actors import it from here."""
    start = process_time()
    outcome = function(*arguments)
    seconds, buffers = process_time() - start, list[pickle.PickleBuffer]()
    size = len(pickle.dumps(arguments, protocol=5, buffer_callback=buffers.append))
    used = os.getpid(), seconds, size + sum(buffer.raw().nbytes for buffer in buffers)
    return ((outcome[0], used), *outcome[1:]) if outputs else (outcome, used)
