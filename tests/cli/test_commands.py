import json
import signal
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import oracle
import pytest

from invert.cli import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "scores.csv"
FIVE = "a,0.41\nb,0.23\nc,0.19\nd,0.11\ne,0.06\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run


def test_the_example_inverts_and_verifies(run):
    code, out, _ = run("--scores", EXAMPLE, "--report", "r.json")
    assert code == 0
    assert all(label in out for label in ("nodes", "edges", "largest error", "median error", "time"))
    header, *lines = Path("graph.csv").read_text().splitlines()
    assert header == "source,target"
    scores = {row.split(",")[0]: float(row.split(",")[1]) for row in EXAMPLE.read_text().splitlines()[1:]}
    graph = nx.DiGraph(line.split(",") for line in lines)
    assert nx.pagerank(graph, tol=1e-15, max_iter=1000) == pytest.approx(scores, rel=1e-6)
    report = json.loads(Path("r.json").read_text())
    assert report["edges"] == len(lines) and set(report["seconds"]) == {
        "start",
        "read",
        "plan",
        "solve",
        "verify",
        "write",
    }
    assert run("verify", "--scores", EXAMPLE, "--graph", "graph.csv", "--tolerance", 1e-6)[0] == 0
    code, out, _ = run("verify", "--scores", EXAMPLE, "--graph", "graph.csv", "--damping", 0.9)
    assert code == 3 and "MISMATCH" in out and "page-" in out and "Pass --damping 0.85" in out


def test_five_typed_scores_get_the_best_graph_and_advice_that_works(run):
    Path("s.csv").write_text(FIVE)
    code, out, err = run("--scores", "s.csv", "--report", "r.json")
    assert code == 3 and "TOLERANCE MISSED" in out and "--weighted" in err
    assert Path("graph.csv").exists() and not json.loads(Path("r.json").read_text())["passed"]
    assert run("--scores", "s.csv", "--tolerance", err.split("--tolerance ")[1].rstrip(".\n"))[0] == 0
    assert run("--scores", "s.csv", "--weighted", "--tolerance", 1e-12)[0] == 0
    assert Path("graph.csv").read_text().startswith("source,target,weight\n")


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("id,score\na,1\nb,-2\n", [], "line 3"),
        ("id,score\na,1\nb,1\nc,0.001\n", [], "smallest damping"),
        ("source,target\n1,2\n2,3\n", [], "looks like a graph"),
        (FIVE, ["--damping", "2"], "--damping"),
        (FIVE, ["--out", "missing/g.csv"], "does not exist"),
        (FIVE, ["--out", "s.csv"], "both --scores and --out"),
        (FIVE, ["--report", "r.txt"], ".json"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run, tmp_path, text, flags, cause):
    Path("s.csv").write_text(text)
    code, out, err = run("--scores", "s.csv", *flags)
    assert (code, out) == (2, "") and cause in err
    assert [path.name for path in tmp_path.iterdir()] == ["s.csv"] and Path("s.csv").read_text() == text


def test_ids_cannot_drive_the_terminal_and_formulas_are_flagged(run):
    Path("s.json").write_text(json.dumps({"\x1b[2Jx": 1, "=1+1": 1, "c": 1}))
    assert "--escape-formulas" in run("--scores", "s.json")[2]
    out = run("verify", "--scores", "s.json", "--graph", "graph.csv")[1]
    assert "\x1b" not in out and "\\x1b[2Jx" in out


def test_a_pipeline_keeps_the_graph_apart_from_the_summary():
    command = [sys.executable, "-m", "invert", "--scores", "-", "--out", "-", "--weighted"]
    done = subprocess.run(command, input=FIVE, capture_output=True, text=True, check=True)
    assert all(line.count(",") == 2 for line in done.stdout.splitlines())
    assert "certified" in done.stderr


def test_long_work_shows_progress_and_an_interrupt_leaves_nothing(tmp_path):
    np.save(tmp_path / "s.npy", oracle.heavy_tailed(1_000_000))
    command = [sys.executable, "-m", "invert", "--scores", "s.npy", "--tolerance", "1e-9", "--workers", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as job:
        assert " s] " in job.stderr.readline()
        job.send_signal(signal.SIGTERM)
        assert job.stderr.read().endswith("interrupted\n")
    assert job.returncode == 1 and [path.name for path in tmp_path.iterdir()] == ["s.npy"]


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "invert", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--scores" in done.stdout
    assert not any(library in done.stderr for library in ("numpy", "pyarrow", "numba"))


def test_mistaken_files_and_flags_are_explained(run):
    code, _, err = run("mine", "degrees", "--graph", EXAMPLE)
    assert code == 2 and "looks like scores" in err
    assert run("generate", "--stars", "3,4", "--out", "stars")[0] == 0
    assert run("--scores", EXAMPLE, "--out", "stars")[0] == 2
    Path("s.csv").write_text("id,x,y\na,40,1\nb,30,2\nc,20,3\nd,9,4\ne,1,5\n")
    reverse = ["reverse", "--query", EXAMPLE.with_name("pagerank.sql"), "--result", "s.csv", "--out", "q.csv"]
    code, _, err = run(*reverse, "--id-column", "id", "--score-column", "x")
    assert code == 2 and "for the damping in the query" in err and "--damping" not in err


def test_the_kronecker_method_is_approximate_unless_promised_otherwise(run):
    Path("s.csv").write_text(FIVE)
    flags = ["--scores", "s.csv", "--method", "kronecker"]
    code, out, _ = run(*flags, "--factors", "f.json", "--report", "r.json")
    report = json.loads(Path("r.json").read_text())
    assert code == 0 and "approximate by design" in out
    assert report["approximate"] and 0 < report["norm_error"] < report["max_error"]
    assert run("generate", "--factors", "f.json", "--out", "parts")[0] == 0
    parts = [line for part in Path("parts").glob("part-*") for line in part.read_text().splitlines()[1:]]
    assert sorted(parts) == sorted(Path("graph.csv").read_text().splitlines()[1:])
    assert run(*flags, "--tolerance", 1e-3)[0] == 3


def test_a_users_own_actors_and_memo_modules_are_not_imported(tmp_path):
    for name in ("actors.py", "memo.py"):
        (tmp_path / name).write_text("raise SystemExit('a module of the user was imported')")
    (tmp_path / "five.csv").write_text("id,score\na,3\nb,3\nc,2\nd,1\ne,1\n")
    command = [sys.executable, "-m", "invert", "--scores", "five.csv", "--damping", "1", "--method", "smt"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "exact" in done.stdout, done.stderr


def test_verbose_says_why_a_plan_failed(run):
    rows = "".join(f"{node},{score}\n" for node, score in enumerate(1 + np.random.default_rng(0).random(20)))
    Path("few.csv").write_text(rows)
    code, _, err = run("--scores", "few.csv", "--tolerance", "1e-6", "--verbose")
    assert code == 3 and "attempt 1: " in err and "failed: a bin was left" in err
    assert "attempt 1: " not in run("--scores", EXAMPLE)[2]


def test_a_plain_run_loads_only_what_it_needs(tmp_path):
    np.save(tmp_path / "s.npy", oracle.heavy_tailed(2000))
    program = "import sys; from invert.cli import main; main(['--scores', 's.npy']); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "certified" in done.stdout
    assert not {"numba", "scipy", "invert.kronecker", "invert.solvers.kronecker"} & set(done.stdout.split())
