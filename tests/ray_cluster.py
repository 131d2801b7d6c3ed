"""A real Ray cluster on loopback, for tests and benchmarks: a head with no CPU, and worker nodes of one each."""

import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import ray
import ray.cluster_utils

from invert.actors.ray.internals import on_loopback
from invert.actors.ray.loopback import environment, loopback_settings

NOTICE_DEATH_QUICKLY = {"RAY_health_check_initial_delay_ms": "0", "RAY_health_check_period_ms": "400"}


class Cluster:
    def __init__(self, nodes: Any, store_bytes: int, dashboard: bool) -> None:
        self._nodes, self._store_bytes, self.workers, port = nodes, store_bytes, list[Any](), _free_port()
        self._add_node(num_cpus=0, include_dashboard=dashboard, dashboard_port=port)
        self.address, self.dashboard = nodes.address, f"http://127.0.0.1:{port}" if dashboard else None

    def add_workers(self, count: int) -> None:
        self.workers += [self._add_node(num_cpus=1) for _ in range(count)]

    def kill_oldest_worker(self) -> None:
        self._nodes.remove_node(self.workers.pop(0), allow_graceful=False)

    def _add_node(self, **options: Any) -> Any:
        return self._nodes.add_node(
            node_ip_address="127.0.0.1",
            object_store_memory=self._store_bytes,
            dashboard_agent_listen_port=_free_port(),
            **options,
        )


@contextmanager
def running_cluster(workers: int, store_bytes: int, *, dashboard: bool = False) -> Iterator[Cluster]:
    """This process joins it, as a caller of the API would. Each node has an object store of ``store_bytes``."""
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(environment({**loopback_settings(home), **NOTICE_DEATH_QUICKLY}))
        stack.enter_context(on_loopback())
        nodes = ray.cluster_utils.Cluster()
        stack.callback(nodes.shutdown)
        cluster = Cluster(nodes, store_bytes, dashboard)
        cluster.add_workers(workers)
        stack.callback(ray.shutdown)
        ray.init(address=cluster.address, log_to_driver=False)
        yield cluster


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
