"""Every use of Ray's private interfaces, each for something that has no public one.

pyproject.toml bounds Ray's version for their sake. Before raising it, read these in Ray's source, and run tests/actors.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from ray._private import ray_constants, services, utils, worker
from ray._private.node import Node

from invert.actors.ray.loopback import environment

# Each is a Python process that takes about a second to start. The first two feed the dashboard and the autoscaler,
# and the last, without a dashboard, only gathers usage statistics.
_ONLY_FOR_THE_DASHBOARD = ("start_log_monitor", "start_monitor", "start_api_server")


def dashboard_url() -> str | None:
    url = worker.get_dashboard_url()
    return f"http://{url}" if url else None


def running_address() -> str:
    """The address that "auto" stands for. Raises ConnectionError if this machine runs no Ray."""
    return str(services.get_ray_address_from_environment("auto", None))


def channel_to(address: str) -> Any:
    """A gRPC channel with Ray's token and TLS settings. Like Ray's own, it ignores any HTTP proxy."""
    from ray._private.grpc_utils import init_grpc_channel

    return init_grpc_channel(address, [("grpc.enable_http_proxy", 0)])


@contextmanager
def faults_on_standard_error() -> Iterator[None]:
    """Ray reports a dead worker or node on standard output, where the graph may be going, whatever its settings."""
    show = worker.print_to_stdstream

    def show_as_error(data: dict[str, Any], *arguments: Any, **options: Any) -> None:
        show({**data, "is_err": True}, *arguments, **options)

    with _replaced(worker, "print_to_stdstream", show_as_error):
        yield


@contextmanager
def lean_start(dashboard: bool, for_tasks: Mapping[str, str | None]) -> Iterator[None]:
    """Make ``ray.init`` start only what is used, and give tasks the environment ``for_tasks``.

    A ``runtime_env`` could do the last, but each worker would then start Python and import Ray twice.
    """
    start_raylet: Callable[..., None] = Node.start_raylet

    def start_raylet_for_tasks(*arguments: Any, **options: Any) -> None:
        with environment(for_tasks):  # workers inherit the raylet's
            start_raylet(*arguments, **options)

    with ExitStack() as stack:
        stack.enter_context(_replaced(Node, "start_raylet", start_raylet_for_tasks))
        if not dashboard:
            for name in _ONLY_FOR_THE_DASHBOARD:
                stack.enter_context(_replaced(Node, name, lambda *_, **__: None))
            # The raylet waits for the dashboard's agent. This gets the minimal one of a plain `pip install ray`.
            stack.enter_context(_replaced(utils, "get_dashboard_dependency_error", lambda: ImportError("not used")))
        yield


@contextmanager
def on_loopback() -> Iterator[None]:
    """Ray read this setting from the environment when it was imported."""
    with _replaced(ray_constants, "ENABLE_RAY_CLUSTER", False):
        yield


@contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)
