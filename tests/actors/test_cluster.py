import gc
import json
import os
import signal
import subprocess
import sys
import threading
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import oracle
import pyarrow as pa
import pyarrow.parquet
import pytest
import ray
from ray._private.authentication.http_token_authentication import get_auth_headers_if_auth_enabled
from ray.util import state
from ray_cluster import running_cluster

import invert
from invert.actors.base_cases import BaseCases
from invert.actors.start import start_engine
from invert.cli import main
from invert.memo.entry import Entry, Part, Status
from invert.memo.store import MemoError, Store
from invert.native.calling import Kernel
from invert.solvers.exact.prinv import prinv

SCORES = oracle.with_hub(oracle.heavy_tailed(40_000), 0.04)
SMALL_SCORES = np.random.default_rng(0).integers(1, 7, 2000)
SMT = {"damping": 1, "method": "smt"}
pytestmark = pytest.mark.usefixtures("cluster", "small_stripes")


@pytest.fixture(scope="module")
def cluster(shared_ray):
    shared_ray.close()
    with running_cluster(2, store_bytes=300_000_000, dashboard=True) as running:
        yield running


@pytest.fixture(scope="module")
def local():
    return invert.solve(SCORES, engine="local")


@pytest.fixture(scope="module")
def score_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("scores") / "scores.npy"
    np.save(path, SCORES)
    return path


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return found


def same_edges(one, other):
    return (one.to_scipy() != other.to_scipy()).nnz == 0


def folder_holds(folder, result):
    edges = np.concatenate(
        [np.loadtxt(part, int, delimiter=",", skiprows=1, ndmin=2) for part in folder.glob("part-*")]
    )
    manifest = json.loads((folder / "manifest.json").read_text())
    expected = np.column_stack(result.to_scipy().nonzero())
    return manifest["edges"] == len(edges) and np.array_equal(edges[np.lexsort(edges.T[::-1])], expected)


def live_actors(cluster, role=""):
    actors = state.list_actors(address=cluster.dashboard, filters=[("state", "=", "ALIVE")])
    return [actor for actor in actors if actor.name.startswith(f"invert-{role}")]


def once(when, action):
    """A progress callback that acts the first time its condition holds."""

    def callback(stage, done, total):
        if not callback.fired and when(stage, done, total):
            callback.fired = True
            action()

    callback.fired = False
    return callback


def part_way(stage, done, total):
    return stage == "packing" and 0.3 * total < done < total


def test_one_worker_gives_the_local_graph_and_compiles_nothing_twice(local):
    def compiled_kernels(_):
        return [f.__name__ for f in gc.get_objects() if type(f) is Kernel for _ in f.loaded]

    result = invert.solve(SCORES, engine="ray", workers=1)
    assert same_edges(result, local) and np.array_equal(result.certificate.pagerank, local.certificate.pagerank)
    (kernels,) = result._graph.engine.map(compiled_kernels, [0])
    result.close()
    assert "_settle_from" in kernels and len(set(kernels)) == len(kernels) and ray.is_initialized()


def test_a_killed_actor_costs_time_only(cluster, local):
    progress = once(part_way, lambda: os.kill(live_actors(cluster, "solver")[-1].pid, signal.SIGKILL))
    result = invert.solve(SCORES, engine="ray", progress=progress)
    assert progress.fired and same_edges(result, local)
    result.close()


def test_losing_every_node_costs_time_only_and_actors_keep_off_the_head(cluster, local, tmp_path):
    reached, lost = threading.Event(), threading.Event()
    progress = once(lambda stage, *_: stage == "checking", lambda: (reached.set(), lost.wait()))
    with ThreadPoolExecutor() as pool:  # only the main thread can start nodes
        job = pool.submit(invert.solve, SCORES, engine="ray", progress=progress)
        assert reached.wait(90)
        cluster.kill_oldest_worker()
        cluster.kill_oldest_worker()
        lost.set()
        assert wait([job], timeout=1.5).not_done
        cluster.add_workers(2)
        result = job.result()
    result.write(tmp_path / "graph")
    assert {actor.node_id for actor in live_actors(cluster)} <= {node.node_id for node in cluster.workers}
    result.close()
    assert progress.fired and folder_holds(tmp_path / "graph", local)


def test_a_call_that_always_kills_its_actor_stops_the_job():
    with start_engine("ray", workers=1) as engine, pytest.raises(invert.InvertError, match="died in 'fatal'"):
        engine.map(os._exit, [1], name="fatal")


def test_a_killed_coordinator_resumes_and_refuses_other_input(cluster, score_file, tmp_path, capsys):
    saved, out = tmp_path / "saved", tmp_path / "graph"
    flags = ["--scores", str(score_file), "--out", str(out), "--checkpoint", str(saved), "--address", cluster.address]
    with subprocess.Popen([sys.executable, "-m", "invert", *flags, "--workers", "1"]) as job:
        wait_until(lambda: list(saved.glob("*.block")))
        job.kill()
    assert not out.exists()
    wait_until(lambda: not live_actors(cluster))
    assert main([*flags, "--seed", "1"]) == 2 and "other input (it differs in: seed)" in capsys.readouterr().err
    assert main([*flags, "--report", str(tmp_path / "r.json")]) == 0
    assert json.loads((tmp_path / "r.json").read_text())["counts"]["blocks_resumed"] > 0
    assert main(["verify", "--scores", str(score_file), "--graph", str(out), "--tolerance", "1e-6"]) == 0


def test_the_dashboard_shows_progress(cluster):
    invert.solve(SMALL_SCORES, engine="ray", **SMT)
    result = invert.solve(SCORES, engine="ray")  # keeps its actors until it is closed
    (monitor,) = live_actors(cluster, "progress")
    assert len(live_actors(cluster, "solver")) == 2

    def task_names():
        return " ".join(task.name for task in state.list_tasks(address=cluster.dashboard, limit=10_000))

    def metrics():
        (port,) = [node["MetricsExportPort"] for node in ray.nodes() if node["NodeID"] == monitor.node_id]
        request = urllib.request.Request(
            f"http://127.0.0.1:{port}/metrics", headers=get_auth_headers_if_auth_enabled({})
        )
        with urllib.request.urlopen(request) as page:
            return page.read().decode()

    words = ("split and fill", "forward check", "solve part", "blocks done", "edges/s", "memo hit rate")
    wait_until(lambda: (names := task_names()) and all(word in names for word in words))
    assert "blocks done" in "".join(state.get_log(address=cluster.address, actor_id=monitor.actor_id))
    wait_until(lambda: "ray_invert_blocks_done" in (text := metrics()) and "invert_edges_per_second" in text)
    result.close()
    wait_until(lambda: not live_actors(cluster))


def test_ray_job_submit(cluster, score_file, tmp_path):
    job = f"{sys.executable} -m invert --scores {score_file} --out {tmp_path / 'graph'}"
    command = [
        Path(sys.executable).with_name("ray"),
        "job",
        "submit",
        "--address",
        cluster.dashboard,
        "--",
        *job.split(),
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "certified" in done.stdout, done.stdout + done.stderr
    assert invert.certify(score_file, tmp_path / "graph", tolerance=1e-6).passed


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_workers_that_share_no_file_system(local, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    only_here = Path("/proc/self/cwd")  # another folder in every worker
    result = invert.solve(SCORES, engine="ray")
    with pytest.warns(UserWarning, match="passed through this process"):
        result.write(only_here / "graph")
    result.close()
    assert folder_holds(tmp_path / "graph", local)
    with pytest.raises(invert.InputError, match="Not every worker sees"):
        invert.solve(SCORES, engine="ray", checkpoint=only_here / "saved")
    with pytest.raises(invert.InvertError, match="before closing"):
        result.to_scipy()


def test_datasets_in_and_out():
    import ray.data

    order = [("source", "ascending"), ("target", "ascending")]
    for rows in (3000, 9000):  # with one plan, and in stripes
        table = pa.table({"id": [f"n{i}" for i in range(rows)], "score": SCORES[:rows]})
        expected = invert.solve(table, engine="local").to_arrow().sort_by(order)
        result = invert.solve(ray.data.from_arrow([table.slice(start, 1500) for start in range(0, rows, 1500)]))
        dataset = result.to_ray_dataset()
        result.close()
        assert result.scores.ids.to_pylist() == table["id"].to_pylist()
        assert pa.concat_tables(ray.get(dataset.to_arrow_refs())).sort_by(order).equals(expected)


def test_the_actors_read_a_folder_and_the_coordinator_keeps_no_vector(local, tmp_path):
    table = pa.table({"id": np.arange(len(SCORES)), "score": SCORES})
    (tmp_path / "in").mkdir()
    for start in range(0, len(SCORES), 5000):
        pyarrow.parquet.write_table(table.slice(start, 5000), tmp_path / "in" / f"part-{start:05}.parquet")
    result = invert.solve(tmp_path / "in", engine="ray", gather=False)
    result.write(tmp_path / "graph")
    assert len(result.scores) == len(result.certificate.pagerank) == 0 and folder_holds(tmp_path / "graph", local)
    assert result.to_node_table().equals(local.to_node_table())
    result.close()
    assert main(["--scores", str(tmp_path / "in"), "--out", str(tmp_path / "again"), "--engine", "ray"]) == 0
    assert folder_holds(tmp_path / "again", local)


def entries(path):
    with closing(Store(path)) as store:
        return list(store.entries())


def kill_shards(cluster):
    for actor in wait_until(lambda: live_actors(cluster, "memo")):
        os.kill(actor.pid, signal.SIGKILL)


def test_the_graph_and_the_store_are_the_local_ones_though_the_shards_die(cluster, tmp_path):
    killed = []

    def progress(stage, done, total):
        if stage == "solving parts" and done and not killed:
            kill_shards(cluster)
            killed.append(done)

    for engine in ("local", "ray"):
        invert.solve(SMALL_SCORES[:30], engine="local", memo=tmp_path / engine, **SMT)
    local = invert.solve(SMALL_SCORES, engine="local", workers=1, memo=tmp_path / "local", **SMT)
    result = invert.solve(SMALL_SCORES, engine="ray", workers=3, memo=tmp_path / "ray", progress=progress, **SMT)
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
