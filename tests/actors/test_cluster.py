import json
import os
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import numpy as np
import oracle
import pyarrow as pa
import pyarrow.parquet
import pytest
import ray
from ray._private.authentication.http_token_authentication import get_auth_headers_if_auth_enabled
from ray.util import state

import invert
from invert.cli import main

SCORES = oracle.with_hub(oracle.heavy_tailed(120_000), 0.04)
SMALL_SCORES = np.random.default_rng(0).integers(1, 7, 2000)
SMT = {"damping": 1, "method": "smt"}
pytestmark = pytest.mark.usefixtures("cluster")


@pytest.fixture(scope="module")
def local():
    return invert.solve(SCORES, engine="local")


@pytest.fixture(scope="module")
def score_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("scores") / "scores.npy"
    np.save(path, SCORES)
    return path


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


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_any_number_of_workers_gives_the_local_edges(local, workers):
    result = invert.solve(SCORES, engine="ray", workers=workers)
    assert same_edges(result, local)
    assert result.certificate.max_error == pytest.approx(local.certificate.max_error, rel=1e-3)
    result.close()
    assert ray.is_initialized()


def test_the_check_on_the_actors_finds_what_the_local_one_does():
    from invert.actors.scattered import ScatteredGraph
    from invert.actors.start import start_engine
    from invert.model.graph import Edges, Graph
    from invert.verify.check import check

    # Node 4 is a sink, 5 is alone, and there is a loop and a repeat.
    sources, targets = np.array([[1, 0, 0, 1, 2, 3, 2], [0, 1, 1, 2, 3, 3, 4]], np.int32)
    with start_engine("ray", workers=2) as engine:
        for n, damping in [(6, 0.85), (5, 1)]:
            ids, scores = pa.array(range(n)), np.full(n, 1 / n)
            pieces = [engine.hold(Edges(sources[cut], targets[cut])) for cut in (slice(3), slice(3, None))]
            whole = check(Graph(ids, Edges(sources, targets)), scores, damping, 1e-4, engine)
            scattered = check(ScatteredGraph(ids, engine, pieces, 7), scores, damping, 1e-4, engine)
            assert scattered.pagerank == pytest.approx(whole.pagerank)
            assert (scattered.sinks, scattered.components) == (n - 4, 2)
            assert (scattered.self_loops, scattered.repeated_edges) == (1, 1)


@pytest.mark.parametrize(("fault", "when"), [("solver", part_way), ("node", lambda stage, *_: stage == "checking")])
def test_a_death_costs_time_only(cluster, local, tmp_path, fault, when):
    def kill_solver():
        os.kill(live_actors(cluster, "solver")[-1].pid, signal.SIGKILL)

    progress = once(when, kill_solver if fault == "solver" else cluster.kill_worker)
    result = invert.solve(SCORES, engine="ray", progress=progress)
    result.write(tmp_path / "graph")
    result.close()
    cluster.add_workers(2 - len(cluster.workers))
    assert progress.fired and folder_holds(tmp_path / "graph", local)


def test_a_killed_coordinator_resumes_and_refuses_other_input(cluster, local, score_file, tmp_path, capsys):
    saved, out = tmp_path / "saved", tmp_path / "graph"
    flags = ["--scores", str(score_file), "--out", str(out), "--checkpoint", str(saved), "--address", cluster.address]
    with subprocess.Popen([sys.executable, "-m", "invert", *flags, "--workers", "1"]) as job:
        cluster.wait_until(lambda: list(saved.glob("*.block")))
        job.kill()
    assert not out.exists()
    cluster.wait_until(lambda: not live_actors(cluster))
    assert main([*flags, "--seed", "1"]) == 2 and "other input (it differs in: seed)" in capsys.readouterr().err
    assert main([*flags, "--report", str(tmp_path / "r.json")]) == 0
    assert json.loads((tmp_path / "r.json").read_text())["counts"]["blocks_resumed"] > 0
    assert folder_holds(out, local)
    assert main(["verify", "--scores", str(score_file), "--graph", str(out), "--tolerance", "1e-6"]) == 0


def test_the_dashboard_shows_progress(cluster):
    result = invert.solve(SMALL_SCORES, engine="ray", **SMT)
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
    cluster.wait_until(lambda: (names := task_names()) and all(word in names for word in words))
    assert "blocks done" in "".join(state.get_log(address=cluster.address, actor_id=monitor.actor_id))
    cluster.wait_until(lambda: "ray_invert_blocks_done" in (text := metrics()) and "invert_edges_per_second" in text)
    result.close()
    cluster.wait_until(lambda: not live_actors(cluster))


def test_ray_job_submit(cluster, local, score_file, tmp_path):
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
    assert len(list((tmp_path / "graph").glob("part-*"))) == 2 and folder_holds(tmp_path / "graph", local)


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


def test_datasets_in_and_out(tmp_path):
    import ray.data

    table = pa.table({"id": [f"n{i}" for i in range(3000)], "score": SCORES[:3000]})
    (tmp_path / "in").mkdir()
    for part in range(3):
        pyarrow.parquet.write_table(table.slice(1000 * part, 1000), tmp_path / "in" / f"part-{part}.parquet")
    expected = invert.solve(tmp_path / "in", engine="local")
    result = invert.solve(ray.data.from_arrow([table.slice(1000 * part, 1000) for part in range(3)]))
    datasets = [result.to_ray_dataset(), expected.to_ray_dataset()]
    result.close()
    for dataset in datasets:
        edges = pa.concat_tables(ray.get(dataset.to_arrow_refs()))
        assert edges.sort_by([("source", "ascending"), ("target", "ascending")]).equals(
            expected.to_arrow().sort_by([("source", "ascending"), ("target", "ascending")])
        )
