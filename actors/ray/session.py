"""This process's one connection to Ray: borrowed from the caller, joined by address, or started on loopback."""

import atexit
import logging
import signal
import tempfile
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import RayError

from invert.actors.local import core_count
from invert.actors.ray.address import check_connected_to, head_address
from invert.actors.ray.caller import uses_ray_client
from invert.actors.ray.internals import faults_on_standard_error, lean_start, on_loopback
from invert.actors.ray.loopback import environment, loopback_settings, real_home_settings
from invert.model.errors import EngineError

_NO_ADDRESS = {"RAY_ADDRESS": None}  # Ray prefers it to "auto", and its processes would inherit it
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
        with self._lock, ExitStack() as undo:
            _refuse_client()
            if self._users == 0:
                undo.enter_context(faults_on_standard_error())
            if not ray.is_initialized():
                if address and address != "local":
                    _join(address, undo)
                else:
                    _start(workers, dashboard, undo)
                self.is_ours = True
                undo.callback(setattr, self, "is_ours", False)
            elif address:
                check_connected_to(address)
            self._undo.enter_context(undo.pop_all())
            self._users += 1

    def keep_until_exit(self) -> None:
        _refuse_client()
        if self.is_ours or not ray.is_initialized():
            self.enter(None, None, False)
            atexit.register(self.leave)

    def leave(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._undo.close()


SESSION = Session()


def _refuse_client() -> None:
    if uses_ray_client():
        raise EngineError(
            "This process is connected to Ray by a ray:// address, over which invert cannot run. Run it on the "
            'cluster, with `ray job submit` or inside a Ray task, or here with engine="local".'
        )


def _start(workers: int | None, dashboard: bool, undo: ExitStack) -> None:
    home = Path(undo.enter_context(tempfile.TemporaryDirectory(prefix="invert-ray-")))
    undo.enter_context(on_loopback())
    for_tasks = real_home_settings(home)
    with environment({**loopback_settings(home), **_FREE_AT_ONCE, **_NO_ADDRESS}), lean_start(dashboard, for_tasks):
        # On finding a TPU, Ray would ask a metadata address for its kind.
        resources = {"num_cpus": workers or core_count(), "num_gpus": 0, "resources": {"TPU": 0}}
        _connect(undo, address="local", include_dashboard=dashboard, **resources)


def _join(address: str, undo: ExitStack) -> None:
    with environment(_NO_ADDRESS):
        address = head_address(address)
    try:
        _connect(undo, address=address)
    except (ConnectionError, RuntimeError, ValueError, RayError) as error:
        raise EngineError(f"Could not join the Ray cluster at {address}: {error}") from error


def _connect(undo: ExitStack, **options: Any) -> None:
    handler = signal.getsignal(signal.SIGTERM)
    undo.callback(ray.shutdown)
    try:
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)  # Ray replaces it
