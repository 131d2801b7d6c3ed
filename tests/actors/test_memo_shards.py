"""The exact method on a cluster."""

import os
import signal
from contextlib import closing
from functools import partial

import numpy as np
import pytest
from ray.util import state

import invert
from invert.actors.base_cases import BaseCases
from invert.actors.start import start_engine
from invert.memo.entry import Entry, Part, Status
from invert.memo.store import MemoError, Store
from invert.solvers.exact.prinv import prinv

SCORES = np.random.default_rng(0).integers(1, 7, 2000)
SMT = {"damping": 1, "method": "smt"}
pytestmark = pytest.mark.usefixtures("cluster")


def entries(path):
    with closing(Store(path)) as store:
        return list(store.entries())


def kill_shards(cluster):
    def live_shards():
        actors = state.list_actors(address=cluster.dashboard, filters=[("state", "=", "ALIVE")])
        return [actor for actor in actors if actor.name.startswith("invert-memo")]

    for actor in cluster.wait_until(live_shards):
        os.kill(actor.pid, signal.SIGKILL)


def test_the_graph_and_the_store_are_the_local_ones_though_the_shards_die(cluster, tmp_path):
    killed = []

    def progress(stage, done, total):
        if stage == "solving parts" and done and not killed:
            kill_shards(cluster)
            killed.append(done)

    for engine in ("local", "ray"):
        invert.solve(SCORES[:30], engine="local", memo=tmp_path / engine, **SMT)
    local = invert.solve(SCORES, engine="local", workers=1, memo=tmp_path / "local", **SMT)
    result = invert.solve(SCORES, engine="ray", workers=3, memo=tmp_path / "ray", progress=progress, **SMT)
    assert killed and (result.to_scipy() != local.to_scipy()).nnz == 0
    assert result.counts == local.counts and entries(tmp_path / "ray") == entries(tmp_path / "local")


def test_shards_load_the_store_and_solver_actors_fill_them(tmp_path):
    old, damaged, new = (Part((score,) * 5, (1, 1)) for score in (1, 2, 3))
    with closing(Store(tmp_path / "m.db")) as store, start_engine("ray", workers=1) as engine:
        store.add([Entry(old, Status.IMPOSSIBLE, "no solver says so"), Entry(damaged, Status.SOLVED, "z3")])
        cases = BaseCases(store, engine, partial(prinv, solver="cvc5", budget=1), lambda entry: True)
        loaded, solved = cases.settle([old, new])
        assert (loaded.origin, solved.origin) == ("no solver says so", "cvc5")
        assert cases._shards.look_up([old, new]) == {old: (loaded, True), new: (solved, False)}
        assert store.look_up([new]) == {new: solved}
        assert cases.settle([new]) == [solved] and (cases.solver_calls, cases.hits) == (1, 2)
        with pytest.raises(MemoError, match=r"m\.db is damaged"):
            cases.settle([damaged])
