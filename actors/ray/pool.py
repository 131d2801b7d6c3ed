"""Where the actors live: one for each CPU of the cluster, kept so as nodes come and go."""

import logging
import os
import sys
from collections import Counter
from collections.abc import Collection
from itertools import count, cycle, islice
from time import monotonic
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from invert.actors.ray.worker import Worker
from invert.model.errors import EngineError

log = logging.getLogger(__name__)

SECONDS_BETWEEN_LOOKS = 1.0
_RETRIES = 5
_SECONDS_FOR_A_NODE, _SECONDS_IN_SILENCE = 600, 5  # a cloud takes minutes to start a machine


class Pool:
    """``active`` workers take calls. One whose node is lost is retired: Ray restarts it, to remake what it had made."""

    def __init__(self, job: str, size: int | None) -> None:
        self._job, self._size, self._numbers, self._turns = job, size, count(), count()
        self.everyone: list[Any] = []
        self.active: list[Any] = []
        self._starting: dict[Any, Any] = {}  # by the call that shows it to be up
        self._node_of: dict[Any, str] = {}  # of those active or starting
        self._cpus: dict[str, int] = {}  # of each live node, in the order in which they were first seen
        self._looked = 0.0

    def fill(self) -> None:
        """Start the workers, and wait until all are up."""
        self._look()
        while self._starting:
            ray.wait(list(self._starting), num_returns=len(self._starting), timeout=SECONDS_BETWEEN_LOOKS)
            self.refresh()

    def refresh(self) -> None:
        """Follow the cluster's nodes, and let workers that have come up take calls."""
        if monotonic() - self._looked >= SECONDS_BETWEEN_LOOKS:
            self._look()
        for call in finished(self._starting):
            ray.get(call)
            self.active.append(self._starting.pop(call))

    def start_actor(self, kind: type, name: str, *arguments: Any, node: str | None = None) -> Any:
        """Start an actor that is restarted if it dies. By default the nodes take turns."""
        places = self._places()
        node = node or places[next(self._turns) % len(places)]
        without_cpus = [node for node, cpus in self._cpus.items() if not cpus]
        options = {
            "name": f"invert-{name}-{self._job}",
            # A claim on a CPU would keep actors from restarting on a shrunken cluster, and block Ray Data.
            "num_cpus": 0,
            "memory": 1,  # Ray ignores the affinity of an actor that asks for nothing
            "max_restarts": -1,
            # Remaking a lost value counts as a retry, so a `Worker` has a limit of its own.
            "max_task_retries": -1 if kind is Worker else _RETRIES,
            # A call that waits for a lost value must not hold up the call that makes it again.
            "allow_out_of_order_execution": True,
            "scheduling_strategy": NodeAffinitySchedulingStrategy(node, soft=True),
            "label_selector": {"ray.io/node-id": f"!in({','.join(without_cpus)})"} if without_cpus else {},
        }
        self.everyone.append(ray.remote(kind).options(**options).remote(*arguments))
        return self.everyone[-1]

    def _look(self) -> None:
        self._count_cpus()
        if not any(self._cpus.values()):
            self._wait_for_a_node()
        places = self._places()
        lacking = Counter(islice(cycle(places), self._size or len(places)))
        for worker, node in list(self._node_of.items()):
            lacking[node] -= 1
            if lacking[node] < 0:
                self._retire(worker)
        for node in lacking.elements():
            worker = self.start_actor(Worker, f"solver-{next(self._numbers)}", node=node)
            self._node_of[worker] = node
            self._starting[worker.call.options(name="start", max_task_retries=_RETRIES).remote(os.getpid)] = worker

    def _retire(self, worker: Any) -> None:
        log.info("a worker leaves node %s", self._node_of.pop(worker)[:8])
        self.active = [other for other in self.active if other is not worker]
        self._starting = {call: other for call, other in self._starting.items() if other is not worker}

    def _count_cpus(self) -> None:
        cpus = {node["NodeID"]: int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]}
        self._cpus = {node: cpus[node] for node in (*self._cpus, *cpus) if node in cpus}
        self._looked = monotonic()

    def _places(self) -> list[str]:
        """A node for each CPU, ordered so that any number of actors spreads over the nodes."""
        return [node for cpu in range(max(self._cpus.values())) for node, cpus in self._cpus.items() if cpu < cpus]

    def _wait_for_a_node(self) -> None:
        """Tasks that wait for a CPU are what an autoscaler acts on."""
        demand = [ray.remote(_nothing).options(name="wait for a node").remote() for _ in range(self._size or 1)]
        start, told = monotonic(), False
        try:
            while not any(self._cpus.values()):
                if monotonic() - start > _SECONDS_FOR_A_NODE:
                    raise EngineError(
                        f"The Ray cluster has had no node with a CPU for {_SECONDS_FOR_A_NODE // 60} minutes. "
                        "Add a worker node, or pass --engine local."
                    )
                if not told and monotonic() - start > _SECONDS_IN_SILENCE:
                    print("Waiting for the Ray cluster to get a node with a CPU.", file=sys.stderr, flush=True)
                    told = True
                ray.wait(demand, timeout=SECONDS_BETWEEN_LOOKS)
                self._count_cpus()
        finally:
            for task in demand:
                ray.cancel(task)


def finished(calls: Collection[Any]) -> list[Any]:
    """Those that are done by now."""
    return ray.wait(list(calls), num_returns=len(calls), timeout=0)[0] if calls else []


def _nothing() -> None:
    pass
