"""Start the engine that a public function's ``engine``, ``address``, ``workers`` and ``dashboard`` ask for."""

import logging
import os
import sys

from invert.actors.engine import Engine
from invert.actors.local import LocalEngine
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
    options.one_of("--engine", engine, defaults.ENGINES)
    if engine == "local" and (address or dashboard):
        raise InputError("--address and --dashboard are for Ray. Leave them out, or pass --engine ray.")
    workers = options.checked_workers(workers)
    if asks_for_ray(engine, address, dashboard) or (engine == "auto" and worth_ray):
        running = _start_ray(address or os.environ.get("RAY_ADDRESS"), workers, dashboard)
    else:
        running = LocalEngine(workers)
    log.info("running on %d %s", running.workers, "Ray actors" if running.remote else "threads")
    return running


def asks_for_ray(engine: str, address: str | None, dashboard: bool) -> bool:
    """Ray takes seconds to start, so auto stays in-process without a reason."""
    return engine == "ray" or (engine == "auto" and bool(address or os.environ.get("RAY_ADDRESS") or dashboard))


def caller_runs_ray() -> bool:
    """Whether the program around us has started Ray."""
    ray, session = sys.modules.get("ray"), sys.modules.get("invert.actors.ray.session")
    return bool(ray and ray.is_initialized() and not (session and session.SESSION.is_ours))


def _start_ray(address: str | None, workers: int | None, dashboard: bool) -> Engine:
    from invert.actors.ray.engine import RayEngine

    try:
        running = RayEngine(address, workers, dashboard)
    except EngineError as error:
        raise InputError(str(error)) from error
    if dashboard and running.dashboard:
        print(f"dashboard: {running.dashboard} (its token is in ~/.ray/auth_token)", file=sys.stderr, flush=True)
    elif dashboard:
        print("dashboard: off on this cluster", file=sys.stderr, flush=True)
    return running
