import json
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import oracle
import pytest

import invert
from invert.actors.base_cases import BaseCases
from invert.actors.start import start_engine
from invert.cli import main
from invert.coordinator.methods.exact import open_store
from invert.memo.entry import Part, Status
from invert.memo.store import Store
from invert.solvers.exact import operations
from invert.solvers.exact.prinv import prinv

STORED = Path(__file__).parents[1] / "stored"
SCORES = np.random.default_rng(0).integers(1, 5, 600)


def smt(scores, memo, **settings):
    return invert.solve(scores, damping=1, method="smt", memo=memo, **settings)


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def precompute_command(path, *flags):
    return [sys.executable, "-m", "invert", "memo", "precompute", "--memo", path, "--by", "smt", *flags]


def test_proven_failures_are_kept_and_exhausted_budgets_are_retried(tmp_path):
    memo = tmp_path / "m.db"
    with pytest.raises(invert.ImpossibleScoresError):
        smt([6, 6, 5, 5], memo)
    with pytest.raises(invert.SearchError):
        smt([3, 3, 2, 1, 1], memo, budget=1e-9)
    assert invert.describe_memo(memo)["impossible"] >= 1 <= invert.describe_memo(memo)["unknown"]
    assert smt([3, 3, 2, 1, 1], memo).counts["solver_calls"] == 1


def test_operations_alone_give_valid_parts(tmp_path):
    facts = invert.precompute_memo(tmp_path / "m.db", max_nodes=4, max_score=4, by="operations")
    assert facts["solver_calls"] == 0
    assert facts["solved"] > 50
    with closing(Store(tmp_path / "m.db")) as store:
        assert all(oracle.has_scores_exactly(entry.edges, entry.part.values) for entry in store.entries())


def test_each_operation_conserves_flow():
    hub = {(-1, 0): 1, (0, -1): 1, (-2, 0): 1, (0, -2): 1}
    assert {(-1, 1): 1, (1, -2): 1, (-2, 0): 1, (0, -1): 1} in operations.split_node(hub, 1)
    assert list(operations.superimpose_cycle(hub, 2)) == [hub | {(0, 1): 1, (1, 0): 1}]
    assert {(-1, 1): 1, (1, 0): 1, (0, -1): 1, (-2, 0): 1, (0, -2): 1} in operations.shift_flow(hub, 2)
    assert list(operations.chain(hub, hub, 1)) == [
        {(-1, 0): 1, (0, -1): 1, (0, 1): 1, (1, 0): 1, (-2, 1): 1, (1, -2): 1}
    ]


def test_the_splitter_prefers_precomputed_parts(tmp_path):
    invert.precompute_memo(tmp_path / "m.db", max_nodes=5, max_score=4)
    warm, cold = smt(SCORES, tmp_path / "m.db"), smt(SCORES, None)
    assert oracle.has_scores_exactly(oracle.edge_list(warm), SCORES.tolist())
    assert warm.counts["solver_calls"] < cold.counts["solver_calls"]
    assert smt(SCORES, tmp_path / "m.db").counts["solver_calls"] == 0


def test_a_killed_run_keeps_its_parts_and_ends_with_the_same_graph(tmp_path):
    def stop(stage, done, total):
        if stage == "solving parts" and done >= 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        smt(SCORES, tmp_path / "m.db", workers=1, progress=stop)
    resumed, whole = smt(SCORES, tmp_path / "m.db"), smt(SCORES, None)
    assert resumed.counts["solver_calls"] == whole.counts["solver_calls"] - 3
    assert oracle.edge_list(resumed) == oracle.edge_list(whole)


@pytest.mark.parametrize("seed", range(3))
def test_parts_from_other_scores_are_reused_and_a_second_run_calls_no_solver(tmp_path, seed):
    rng = np.random.default_rng(seed)
    smt(rng.integers(1, 7, 400), tmp_path / "m.db")
    scores = rng.integers(1, 9, 700)
    first, second = (smt(scores, tmp_path / "m.db") for _ in range(2))
    assert second.counts["solver_calls"] == 0 < first.counts["memo_hits"]
    assert all(oracle.has_scores_exactly(oracle.edge_list(result), scores.tolist()) for result in (first, second))


def test_a_killed_precompute_resumes(tmp_path, capsys):
    memo = tmp_path / "m.db"
    with subprocess.Popen(precompute_command(memo, "--max-nodes", "4", "--workers", "1")) as job:
        while job.poll() is None and not (
            memo.exists() and memo.stat().st_size and invert.describe_memo(memo)["entries"]
        ):
            time.sleep(0.02)
        job.kill()
    kept = invert.describe_memo(memo)["entries"]
    facts = invert.precompute_memo(memo, max_nodes=4, by="smt")
    assert 0 < kept < facts["entries"] == kept + facts["solver_calls"]
    assert main(["memo", "stats", "--memo", str(memo), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["entries"] == facts["entries"]


def test_two_writers_share_a_new_store(tmp_path):
    jobs = [
        subprocess.Popen(precompute_command(tmp_path / "m.db", "--max-nodes", "3", "--flows", flows))
        for flows in ("1", "1,2")
    ]
    assert [job.wait() for job in jobs] == [0, 0]
    assert invert.precompute_memo(tmp_path / "m.db", max_nodes=3, flows=[1, 2], by="smt")["solver_calls"] == 0


def overwrite(path, start, data):
    with path.open("r+b") as file:
        file.seek(start)
        file.write(data)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_text("id,score\n" * 50), "not a memo store"),
        (lambda path: path.write_text("x"), "not a memo store"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: overwrite(path, 4096, b"\xff" * 64), "damaged"),
        (lambda path: run_sql(path, "UPDATE entry SET edges = '[[0,1],[1,0]]'"), "fails its check"),
        (lambda path: run_sql(path, "UPDATE entry SET status = 'impossible'"), "fails its check"),
        (lambda path: run_sql(path, "UPDATE entry SET edges = '[[0,Infinity]]'"), "fails its check"),
        (lambda path: run_sql(path, f"UPDATE entry SET edges = '{'[' * 50_000}'"), "fails its check"),
        (lambda path: path.write_bytes(path.read_bytes().replace(b"CREATE TABLE", b"CREATE T\x91BLE")), "damaged"),
        (lambda path: run_sql(path, "PRAGMA user_version = 99"), "Upgrade"),
        (lambda path: run_sql(path, "PRAGMA user_version = 0"), "no format 0"),
        (lambda path: run_sql(path, "PRAGMA application_id = 0"), "not a memo store"),
    ],
)
def test_a_damaged_store_is_named_and_left_alone(tmp_path, damage, message):
    memo = tmp_path / "m.db"
    smt([3, 3, 2, 1, 1], memo)
    damage(memo)
    before = memo.read_bytes()
    with pytest.raises(invert.InputError, match=message) as refusal:
        smt([3, 3, 2, 1, 1], memo)
    assert "m.db" in str(refusal.value) and memo.read_bytes() == before


def test_a_store_with_any_byte_changed_is_refused_or_gives_only_its_own_entries(tmp_path):
    def entries():
        with open_store(path) as store:
            store.solved_parts()
            return set(store.entries())

    run_sql(path := tmp_path / "m.db", (STORED / "memo-1.sql").read_text())
    whole, data, rng = entries(), path.read_bytes(), np.random.default_rng(0)
    for place in rng.choice(np.flatnonzero(np.frombuffer(data, np.uint8)), 200):
        path.write_bytes(data[:place] + rng.bytes(1) + data[place + 1 :])
        try:
            assert entries() == whole
        except invert.InputError as refusal:
            assert "m.db" in str(refusal)
    path.write_bytes(data)
    run_sql(path, "UPDATE entry SET key = '1 1||1e99999999' WHERE arrival = 1")
    with pytest.raises(invert.InputError, match="damaged"):
        entries()


def test_a_version_1_store_opens_whole(tmp_path):
    run_sql(tmp_path / "m.db", (STORED / "memo-1.sql").read_text())
    facts = invert.describe_memo(tmp_path / "m.db")
    assert (facts["solved"], facts["impossible"], facts["unknown"]) == (2, 1, 1)
    assert smt([1, 2, 3, 1, 3], tmp_path / "m.db").counts["solver_calls"] == 0


@pytest.mark.usefixtures("ray_session")
def test_on_ray_a_part_wanted_by_many_is_solved_once():
    wanted = [Part.of([3 * scale, scale, 2 * scale], [2 * scale]) for scale in range(1, 30)] + [Part((1, 1))]
    with start_engine("ray", workers=2) as engine:
        cases = BaseCases(Store(), engine, partial(prinv, solver="cvc5", budget=1), lambda entry: True)
        assert all(entry.status == Status.SOLVED for entry in cases.settle(wanted) + cases.settle(wanted))
    assert (cases.solver_calls, cases.hits) == (2, 58)


@pytest.mark.usefixtures("ray_session")
def test_precompute_gives_the_same_store_on_ray(tmp_path):
    stores = []
    for engine in ("local", "ray"):
        invert.precompute_memo(tmp_path / engine, max_nodes=3, max_score=4, engine=engine)
        with closing(Store(tmp_path / engine)) as store:
            stores.append(list(store.entries()))
    assert stores[0] == stores[1] != []
