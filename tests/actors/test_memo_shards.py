"""The exact method on a cluster."""

import os
import signal

import numpy as np
import pytest
from ray.util import state

import invert

SCORES = np.random.default_rng(0).integers(1, 7, 2000)
SMT = {"damping": 1, "method": "smt"}
pytestmark = pytest.mark.usefixtures("cluster")


@pytest.fixture(scope="module")
def local():
    return invert.solve(SCORES, engine="local", **SMT)


def same_edges(one, other):
    return (one.to_scipy() != other.to_scipy()).nnz == 0


def live_shards(cluster):
    actors = state.list_actors(address=cluster.dashboard, filters=[("state", "=", "ALIVE")])
    return [actor for actor in actors if actor.name.startswith("invert-memo")]


@pytest.mark.parametrize("workers", [1, 3])
def test_any_number_of_workers_gives_the_local_edges(local, workers):
    assert same_edges(invert.solve(SCORES, engine="ray", workers=workers, **SMT), local)


def test_killing_the_memo_actors_costs_time_only(cluster, local):
    killed = []

    def kill_shards(stage, done, total):
        if stage == "solving parts" and done and not killed:
            for actor in cluster.wait_until(lambda: live_shards(cluster)):
                os.kill(actor.pid, signal.SIGKILL)
                killed.append(actor.name)

    assert same_edges(invert.solve(SCORES, engine="ray", progress=kill_shards, **SMT), local) and killed
