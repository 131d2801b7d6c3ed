"""A small system with planted bugs, each of which must be caught and named."""

import json
import os
import random
import shlex
import signal
import sys
import time
from contextlib import suppress
from importlib import import_module
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import psutil
import pytest

import invert
from invert.cli import main
from invert.conformance import LIBRARIES, TASKS
from invert.conformance.answers import known_answer
from invert.conformance.judge import judge
from invert.conformance.ladder import Case, ladder
from invert.conformance.libraries import ADAPTERS
from invert.conformance.systems import Command
from invert.model.graph import Edges

CASES = {case.name: case for case in ladder("pagerank", "small")}


@pytest.fixture
def only(monkeypatch, tmp_path):
    """Shorten the ladder to some of its graphs, to save time."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))

    def choose(*names):
        monkeypatch.setattr(import_module("invert.conformance.conform"), "ladder", lambda *_: [CASES[n] for n in names])

    return choose


def graph_of(ids, edges, kind=nx.DiGraph):
    graph = nx.empty_graph(ids.tolist(), kind)
    graph.add_edges_from(edges.tolist())
    return graph


def pagerank(ids, edges, **options):
    return nx.pagerank(graph_of(ids, edges), **{"tol": 1e-12, "max_iter": 999} | options)


def components(ids, edges, parts=nx.weakly_connected_components):
    return {node: f"part, {min(part)}" for part in parts(graph_of(ids, edges)) for node in part}


def distance(ids, edges, cutoff=None, unreached=np.inf):
    found = nx.single_source_shortest_path_length(graph_of(ids, edges), ids[0], cutoff)
    return [found.get(node, unreached) for node in ids]


def triangles(ids, edges):
    return nx.triangles(graph_of(ids, edges, nx.Graph))


def clustering(ids, edges, kind=nx.Graph):
    return nx.clustering(graph_of(ids, edges, kind))


def closed_walks(ids, edges):
    return np.linalg.matrix_power(nx.to_numpy_array(graph_of(ids, edges, nx.MultiGraph)), 3).diagonal()


@pytest.mark.parametrize("system", [pagerank, components, distance, triangles, clustering])
def test_a_right_system_passes(system, only):
    only(*(name for name, case in CASES.items() if (system is distance) <= len(case.ids) <= 100))
    found = invert.conform(system.__name__, system)
    assert [case for case in found.cases if case.status != "passed"] == []
    assert found.passed and found.kept is None and len(found.cases) > 20


BUGS = [
    ("pagerank", "random", "early-stop", lambda i, e: pagerank(i, e, tol=1e-4)),
    ("pagerank", "sinks", "damping", lambda i, e: pagerank(i, e, alpha=0.8)),
    ("pagerank", "sinks", "reversed", lambda i, e: pagerank(i, e[:, ::-1])),
    ("pagerank", "some-mutual", "undirected", lambda i, e: pagerank(i, np.vstack([e, e[:, ::-1]]))),
    ("pagerank", "random", "rounded", lambda i, e: [round(value, 4) for value in pagerank(i, e).values()]),
    ("pagerank", "isolated-last", "missing-nodes", lambda i, e: pagerank(np.unique(e), e)),
    ("pagerank", "ids-with-gaps", "extra-nodes", lambda i, e: pagerank(np.arange(i.max() + 1), e)),
    ("pagerank", "ids-with-gaps", "shifted-ids", lambda i, e: dict(enumerate(pagerank(i, e).values()))),
    ("pagerank", "ids-past-2^32", "truncated-ids", lambda i, e: pagerank(i.astype(np.int32), e.astype(np.int32))),
    ("pagerank", "path", None, lambda i, e: [np.nan] * len(i)),
    ("pagerank", "path", "bad-output", lambda i, e: ["high"] * len(i)),
    ("triangles", "ids-past-2^53", "truncated-ids", lambda i, e: {int(float(n)): 0 for n in i}),
    ("components", "path", "directed", lambda i, e: components(i, e, nx.strongly_connected_components)),
    ("components", "chain", "early-stop", lambda i, e: np.maximum(i - 20, 0)),
    ("components", "three-parts", None, lambda i, e: i // 3),
    ("distance", "sinks", "undirected", lambda i, e: distance(i, np.vstack([e, e[:, ::-1]]))),
    ("distance", "chain", "early-stop", lambda i, e: distance(i, e, cutoff=100)),
    ("distance", "chain", "overflow", lambda i, e: np.array(distance(i, e)).astype(np.uint8)),
    ("distance", "three-parts", "undefined", lambda i, e: distance(i, e, unreached=0)),
    ("triangles", "clique", "scaled", lambda i, e: [2 * value for value in triangles(i, e).values()]),
    ("triangles", "dense", "loops-or-repeats", lambda i, e: closed_walks(i, e) // 2),
    ("clustering", "random", "directed", lambda i, e: clustering(i, e, nx.DiGraph)),
    ("clustering", "random", "rounded", lambda i, e: [round(value, 2) for value in clustering(i, e).values()]),
    ("clustering", "random", None, lambda i, e: np.random.default_rng(0).random(len(i))),
]


@pytest.mark.parametrize(("task", "graph", "cause", "system"), BUGS)
def test_a_planted_bug_is_caught(task, graph, cause, system, only):
    only(graph)
    (case,) = invert.conform(task, system).cases
    assert (case.status, case.causes) == ("wrong", (cause,) if cause else ())


def test_crashes_and_hangs_do_not_end_the_run(only, tmp_path):
    def fragile(ids, edges):
        if len(ids) == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        if len(ids) == 4:
            time.sleep(60)
        if not len(ids):
            raise ValueError("no <nodes> \x01")
        return triangles(ids, edges) if len(ids) != 6 else dict.fromkeys(ids.tolist(), 1)

    only("empty", "one-edge", "path", "sinks", "clique")
    found = invert.conform("triangles", fragile, timeout=1, keep=tmp_path / "kept")
    assert [case.status for case in found.cases] == ["crashed", "crashed", "timed out", "passed", "wrong"]
    assert "signal 9" in found.cases[1].detail
    assert found.smallest_failure == "empty" and (found.kept / "graph.csv").read_text() == "source,target\n"
    for name in ("r.json", "r.xml", "r.html"):
        found.write_report(tmp_path / name)
    assert [case["status"] for case in json.loads((tmp_path / "r.json").read_text())["cases"]][3] == "passed"
    suite = ElementTree.parse(tmp_path / "r.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["5", "1", "3"]
    assert "no <nodes>" in suite.find("testcase/error").text
    assert "no &lt;nodes&gt;" in (tmp_path / "r.html").read_text()


def script(folder, body):
    (folder / "system.py").write_text(f"import sys\nnodes, graph, out = sys.argv[1:]\n{body}")
    return [sys.executable, "-S", folder / "system.py", "{nodes}", "{graph}", "{out}"]


def test_a_command_gets_file_names_as_they_are(only, tmp_path, monkeypatch, capsys):
    only("one-edge", "no-edges", "path")
    (odd := tmp_path / "a b; $(c) '{out}").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(odd))
    body = "open(out, 'w').write('id,value\\n' + ''.join(f'{n},{n}\\n' for n in open(nodes).read().split()[1:]))"
    command = " ".join(map(str, script(tmp_path, body)))
    assert main(["conform", "components", "--run", command, "--keep", str(tmp_path / "kept")]) == 3
    assert "1 passed, 2 wrong" in capsys.readouterr().out
    kept = {path.stem: path.read_text().split()[1:] for path in (tmp_path / "kept").iterdir()}
    assert kept == {"nodes": ["0", "1"], "graph": ["0,1"], "expected": ["0,0", "1,0"], "out": ["0,0", "1,1"]}


@pytest.mark.parametrize(
    ("body", "status", "detail"),
    [
        ("open(out, 'w').write('\"id\",\"v\"\\r\\n1.0, 0\\r\\n0,0')", "passed", ""),
        ("open(out, 'w').write('0,0\\n1,0\\n')", "wrong", "no header"),
        ("open(out, 'w').write('id,value\\n0,0\\n1,0\\n1,0\\n')", "wrong", "2 rows"),
        ("open(out, 'w').write('id value\\n0 0\\n1 0\\n')", "wrong", "2 columns"),
        ("open(out, 'wb').write(b'id,value\\n0,\\xff\\n1,0\\n')", "wrong", "UTF8"),
        ("sys.exit('out of luck')", "crashed", "Exit code 1. out of luck"),
        ("", "crashed", "wrote no {out}"),
    ],
)
def test_what_a_command_leaves(body, status, detail, only, tmp_path):
    only("one-edge")
    (case,) = invert.conform("triangles", script(tmp_path, body)).cases
    assert case.status == status and detail in case.detail


def test_quoted_text_stays_text():
    rng, pieces = random.Random(0), ["|", ">", "&&", "'", '"', "\\", " ", "\n", "$a", "#", "é"]
    for _ in range(200):
        words = ["true", "{graph}", "{out}", *("".join(rng.choices(pieces, k=rng.randrange(3))) for _ in range(2))]
        assert Command(shlex.join(words)).words == Command(words).words == words
    assert Command(r"""true {graph} {out} \| "a \" > b" """).words[3:] == ["|", 'a " > b']


@pytest.mark.parametrize("task", ["distance", "triangles", "clustering"])
def test_a_spoilt_answer_fails_and_raises_nothing(task, tmp_path):
    rng, case, out = random.Random(0), CASES["some-mutual"], tmp_path / "out.csv"
    right = known_answer(task, case, 1e-4)
    for _ in range(30):
        rows = [[b"%d" % node, b"%r" % value] for node, value in rng.sample(list(enumerate(right.tolist())), 5)]
        end = rng.choice([b"\n", b"\r\n", b"\r"])
        out.write_bytes(end.join([b"id,value", *map(b",".join, rows)]))
        assert judge(task, case, right, out, 1e-4).passed
        rng.choice(rows)[rng.randrange(2)] = rng.choice([b"", b"-7", b"9" * 30, b"1e999", b"\xff", b"\0", b"1,1"])
        out.write_bytes(end.join([b"id,value", *map(b",".join, rows)]))
        verdict = judge(task, case, right, out, 1e-4)
        assert not verdict.passed and verdict.detail


def test_a_timeout_ends_the_commands_children(only, tmp_path):
    only("one-edge")
    body = f"import os, time\nif pid := os.fork(): open({str(tmp_path / 'pid')!r}, 'w').write(str(pid))\ntime.sleep(60)"
    assert invert.conform("triangles", script(tmp_path, body), timeout=1).cases[0].status == "timed out"
    with suppress(psutil.NoSuchProcess):
        child = psutil.Process(int((tmp_path / "pid").read_text()))
        for _ in range(500):
            if child.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.01)
        assert child.status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either --run"),
        ({"run": "true {graph} {out}", "library": "igraph"}, "either --run"),
        ({"run": "true {graph}"}, "no {out}"),
        ({"run": "true {graph} > {out}"}, "no shell"),
        ({"run": "true '{graph} {out}"}, "split into words"),
        ({"run": ["true", "{graph}", "{out}", "\0"]}, "NUL"),
        ({"run": "./absent {graph} {out}"}, "not a program"),
        ({"library": "rustworkx"}, "does not give triangles"),
        ({"library": "igraph", "report": "r.txt"}, ".xml"),
        ({"library": "igraph", "timeout": 0}, "--timeout"),
        ({"library": "igraph", "keep": "."}, "overwritten"),
    ],
)
def test_bad_requests_are_refused(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "graph.csv").touch()
    with pytest.raises(invert.InputError, match=message):
        invert.conform("triangles", **options)


def test_a_library_runs_at_its_defaults_and_tightened(only):
    only("path")
    cases = invert.conform("clustering", library="igraph").cases
    assert [(case.setting, case.causes) for case in cases] == [("defaults", ("undefined",)), ("tightened", ())]


@pytest.mark.parametrize("name", LIBRARIES)
def test_each_adapter_asks_its_library_the_right_question(name):
    case, library = CASES["random"], ADAPTERS[name]
    pytest.importorskip(library.module)
    for task in library.tasks:
        given = np.array(library.adapter(task, len(case.ids), np.column_stack(case.edges[:2]), True), float)
        right = known_answer(task, case, 1e-9)
        if task == "components":
            given, right = (np.equal.outer(parts, parts) * 1 for parts in (given, right))
        assert np.where(given > 1e9, -1, given) == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize("task", TASKS)
def test_formulas_agree_with_the_graph(task):
    design = invert.design([3, 4, 5], "leaf", scramble=0)
    ids, edges = np.arange(design.vertices), Edges(*design.to_arrays())
    by_formula, measured = (known_answer(task, Case("", ids, edges, known), 1e-9) for known in (design, None))
    assert by_formula == pytest.approx(measured, rel=1e-8)
