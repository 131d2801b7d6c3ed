"""A real Ray cluster on loopback: a head with no CPU, and worker nodes of one each."""

import socket
import time
from contextlib import ExitStack

import pytest

from invert.actors.ray.loopback import environment, loopback_settings

NOTICE_DEATH_QUICKLY = {"RAY_health_check_initial_delay_ms": "0", "RAY_health_check_period_ms": "400"}
NODE = {"node_ip_address": "127.0.0.1", "object_store_memory": 300_000_000}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster:
    def __init__(self, nodes):
        self._nodes, self.workers, port = nodes, [], free_port()
        nodes.add_node(
            num_cpus=0, include_dashboard=True, dashboard_port=port, dashboard_agent_listen_port=free_port(), **NODE
        )
        self.address, self.dashboard = nodes.address, f"http://127.0.0.1:{port}"
        self.add_workers(2)

    def add_workers(self, count):
        for _ in range(count):
            self.workers.append(self._nodes.add_node(num_cpus=1, dashboard_agent_listen_port=free_port(), **NODE))

    def kill_worker(self):
        self._nodes.remove_node(self.workers.pop(0), allow_graceful=False)

    @staticmethod
    def wait_until(condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "timed out"
            time.sleep(0.1)
        return found


@pytest.fixture(scope="module")
def cluster(shared_ray, tmp_path_factory):
    """The cluster, which this process has joined as a caller of the API would."""
    import ray.cluster_utils
    from ray._private import ray_constants

    shared_ray.close()
    with ExitStack() as stack:
        stack.enter_context(environment({**loopback_settings(tmp_path_factory.mktemp("home")), **NOTICE_DEATH_QUICKLY}))
        stack.enter_context(pytest.MonkeyPatch.context()).setattr(ray_constants, "ENABLE_RAY_CLUSTER", False)
        nodes = ray.cluster_utils.Cluster()
        stack.callback(nodes.shutdown)
        running = Cluster(nodes)
        stack.callback(ray.shutdown)
        ray.init(address=running.address, log_to_driver=False)
        yield running
