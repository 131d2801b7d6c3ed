"""Open the engine that a public function's ``engine``, ``address``, ``workers`` and ``dashboard`` ask for."""

import sys

from invert.actors.engine import Engine, EngineError, open_engine
from invert.model import defaults, options
from invert.model.errors import InputError


def start_engine(
    engine: str, address: str | None, workers: int | None, dashboard: bool = False, *, worth_ray: bool = False
) -> Engine:
    options.one_of("--engine", engine, defaults.ENGINES)
    if engine == "local" and (address or dashboard):
        raise InputError("--address and --dashboard are for Ray. Leave them out, or pass --engine ray.")
    workers = options.checked_workers(workers)
    try:
        running = open_engine(engine, address=address, workers=workers, dashboard=dashboard, worth_ray=worth_ray)
    except EngineError as error:
        raise InputError(str(error)) from error
    if dashboard:
        where = (
            f"{running.dashboard} (its token is in ~/.ray/auth_token)" if running.dashboard else "off on this cluster"
        )
        print(f"dashboard: {where}", file=sys.stderr, flush=True)
    return running
