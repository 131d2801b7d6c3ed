"""This process's one connection to Ray: borrowed from the caller, joined by address, or started on loopback."""

import atexit
import logging
import signal
import socket
import tempfile
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import ray
from ray._private import ray_constants

from invert.actors.local import core_count
from invert.actors.ray.loopback import environment, loopback_settings
from invert.model.errors import EngineError

_SECONDS_TO_CONNECT = 3
# Ray frees objects in batches a second apart, in which time the first splits pile up gigabytes.
_FREE_AT_ONCE = {"RAY_free_objects_period_milliseconds": "0"}


class Session:
    """Engines share the connection, and the last to leave ends it, unless it was the caller's."""

    def __init__(self) -> None:
        self._users = 0
        self._undo = ExitStack()
        self._lock = threading.RLock()
        self.is_ours = False

    def enter(self, address: str | None, workers: int | None, dashboard: bool) -> None:
        with self._lock:
            if not ray.is_initialized():
                with ExitStack() as undo:
                    if address and address != "local":
                        _join(address, undo)
                    else:
                        _start(workers, dashboard, undo)
                    self.is_ours = True
                    undo.callback(setattr, self, "is_ours", False)
                    self._undo = undo.pop_all()
            self._users += 1

    def keep_until_exit(self) -> None:
        if self.is_ours or not ray.is_initialized():
            self.enter(None, None, False)
            atexit.register(self.leave)

    def leave(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._undo.close()


SESSION = Session()


def dashboard_url() -> str | None:
    url = ray._private.worker.get_dashboard_url()
    return f"http://{url}" if url else None


def _start(workers: int | None, dashboard: bool, undo: ExitStack) -> None:
    home = Path(undo.enter_context(tempfile.TemporaryDirectory(prefix="invert-ray-")))
    # Ray read this from the environment when it was imported.
    undo.callback(setattr, ray_constants, "ENABLE_RAY_CLUSTER", ray_constants.ENABLE_RAY_CLUSTER)
    ray_constants.ENABLE_RAY_CLUSTER = False
    with environment({**loopback_settings(home), **_FREE_AT_ONCE}):
        _connect(undo, address="local", num_cpus=workers or core_count(), num_gpus=0, include_dashboard=dashboard)


def _join(address: str, undo: ExitStack) -> None:
    if "://" in address:
        raise EngineError(
            f"{address} is not the head node's own address. Give that, such as 10.0.0.1:6379, from a machine of "
            "the cluster; from elsewhere use `ray job submit`."
        )
    if address != "auto":
        _knock(address)
    try:
        _connect(undo, address=address)
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise EngineError(f"Could not join the Ray cluster at {address}: {error}") from error


def _knock(address: str) -> None:
    """Ray would keep trying a dead address for minutes."""
    try:
        parts = urlsplit(f"//{address}")
        if not parts.hostname or not parts.port:
            raise ValueError("it must be HOST:PORT")
        socket.create_connection((parts.hostname, parts.port), _SECONDS_TO_CONNECT).close()
    except (OSError, ValueError) as error:
        raise EngineError(
            f"No Ray cluster answers at {address}: {getattr(error, 'strerror', None) or error}. Check --address "
            "and RAY_ADDRESS, or pass --engine local."
        ) from error


def _connect(undo: ExitStack, **options: Any) -> None:
    handler = signal.getsignal(signal.SIGTERM)
    undo.callback(ray.shutdown)
    ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, handler)  # Ray replaces it
