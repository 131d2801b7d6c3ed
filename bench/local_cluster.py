"""A Ray cluster of several nodes on this machine's loopback: a head with no CPU, and workers of one each."""

import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from time import process_time
from typing import Any

import ray
import ray.cluster_utils
from ray._private import ray_constants

from invert.actors.ray.loopback import environment, loopback_settings

NOTICE_DEATH_QUICKLY = {"RAY_health_check_initial_delay_ms": "0", "RAY_health_check_period_ms": "400"}
NODE = {"node_ip_address": "127.0.0.1", "object_store_memory": 1_500_000_000, "dashboard_agent_listen_port": 0}


class LocalCluster:
    def __init__(self, nodes: Any) -> None:
        self._nodes, self._workers = nodes, list[Any]()

    def add_worker(self) -> None:
        self._workers.append(self._nodes.add_node(num_cpus=1, **NODE))

    def kill_oldest_worker(self) -> None:
        self._nodes.remove_node(self._workers.pop(0), allow_graceful=False)


def metered(function: Callable[..., Any], outputs: int, *arguments: Any) -> Any:
    """Also return a call's actor, CPU seconds and bytes of arguments. The actors import it from here."""
    start = process_time()
    outcome = function(*arguments)
    seconds, buffers = process_time() - start, list[pickle.PickleBuffer]()
    size = len(pickle.dumps(arguments, protocol=5, buffer_callback=buffers.append))
    used = os.getpid(), seconds, size + sum(buffer.raw().nbytes for buffer in buffers)
    return ((outcome[0], used), *outcome[1:]) if outputs else (outcome, used)


@contextmanager
def local_cluster(workers: int) -> Iterator[LocalCluster]:
    """This process joins it, as a caller of the API would."""
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(environment({**loopback_settings(home), **NOTICE_DEATH_QUICKLY}))
        ray_constants.ENABLE_RAY_CLUSTER = False
        nodes = ray.cluster_utils.Cluster()
        stack.callback(nodes.shutdown)
        nodes.add_node(num_cpus=0, include_dashboard=False, **NODE)
        cluster = LocalCluster(nodes)
        for _ in range(workers):
            cluster.add_worker()
        stack.callback(ray.shutdown)
        ray.init(address=nodes.address, log_to_driver=False)
        yield cluster
