"""Start the engine that a public function's ``engine``, ``address``, ``workers`` and ``dashboard`` ask for."""

import logging
import os
import sys
import warnings

from invert.actors.engine import Engine
from invert.actors.local import LocalEngine
from invert.actors.ray.caller import caller_runs_ray, uses_ray_client
from invert.model import defaults, options
from invert.model.errors import EngineError, InputError

log = logging.getLogger(__name__)


def start_engine(
    engine: str,
    address: str | None = None,
    workers: int | None = None,
    dashboard: bool = False,
    *,
    worth_ray: bool = False,
) -> Engine:
    workers = check_engine_options(engine, address, workers, dashboard)
    if asks_for_ray(engine, address, dashboard) or (engine == "auto" and worth_ray and not uses_ray_client()):
        running = _start_ray(address, workers, dashboard)
    else:
        running = LocalEngine(workers)
    log.info("running on %d %s", running.workers, "Ray actors" if running.remote else "threads")
    return running


def check_engine_options(engine: str, address: object, workers: object, dashboard: object) -> int | None:
    """Return the workers as a plain integer, as Ray takes none of numpy's."""
    options.one_of("--engine", engine, defaults.ENGINES)
    count = options.checked_workers(workers)
    if not isinstance(address, str | None):
        raise options.refusal("--address", 'text, such as "10.0.0.1:6379" or "auto"', address)
    if (options.switch("--dashboard", dashboard) or address) and engine == "local":
        raise InputError("--address and --dashboard are for Ray. Leave them out, or pass --engine ray.")
    return count


def asks_for_ray(engine: str, address: str | None, dashboard: bool) -> bool:
    """Ray takes seconds to start, so auto stays in-process without a reason."""
    return engine == "ray" or (engine == "auto" and bool(address or _default_address() or dashboard))


def joins_cluster(engine: str, address: str | None) -> bool:
    return engine != "local" and (address or _default_address()) not in (None, "local")


def _default_address() -> str | None:
    """RAY_ADDRESS, unless it is a URL. That is for `ray job submit`, which gives the job itself the head's address."""
    address = os.environ.get("RAY_ADDRESS", "")
    return None if "://" in address or uses_ray_client() else address or None


def _start_ray(address: str | None, workers: int | None, dashboard: bool) -> Engine:
    from invert.actors.ray.engine import RayEngine

    if not (address or caller_runs_ray() or uses_ray_client()):  # a caller's ray.init overrides RAY_ADDRESS
        address = _default_address()
        if address is None and os.environ.get("RAY_ADDRESS"):
            warnings.warn(
                "RAY_ADDRESS is a URL, so Ray runs on this machine alone. For that cluster, use `ray job submit`.",
                stacklevel=4,
            )
    try:
        running = RayEngine(address, workers, dashboard)
    except EngineError as error:
        raise InputError(str(error)) from error
    if dashboard and running.dashboard:
        print(f"dashboard: {running.dashboard} (its token is in ~/.ray/auth_token)", file=sys.stderr, flush=True)
    elif dashboard:
        print("dashboard: off on this cluster", file=sys.stderr, flush=True)
    return running
