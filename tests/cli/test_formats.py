"""The main job writes for other systems, and refuses before solving what they could not hold."""

import networkx as nx
import oracle
import pytest

import invert
from invert.cli import main


@pytest.fixture
def scores(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (f"page/{at},{score}\n" for at, score in enumerate(oracle.heavy_tailed(500)))
    (tmp_path / "scores.csv").write_text("id,score\n" + "".join(rows))
    return ["--scores", "scores.csv"]


@pytest.mark.parametrize(
    ("flags", "graph", "beside"),
    [
        ("--format el", "graph.el", "graph.el.ids.csv"),
        ("--format neo4j", "graph.csv", "graph.nodes.csv"),
        ("--format wel --out parts", "parts", "parts/nodes.ids.csv"),
        ("--out g.e --references all", "g.e", "g-SSSP"),
    ],
)
def test_verify_passes_on_what_was_written(scores, tmp_path, flags, graph, beside):
    assert main([*scores, *flags.split()]) == 0 and (tmp_path / beside).exists()
    assert main(["verify", *scores, "--graph", graph]) == 0


def test_graphml_can_number_its_nodes(scores):
    assert main([*scores, "--out", "g.graphml", "--numbered-ids"]) == 0
    assert nx.read_graphml("g.graphml").nodes["n7"] == {"name": "page/7"}
    assert main(["verify", *scores, "--graph", "g.graphml"]) == 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--scores scores.csv --out g.graph", "with --undirected"),
        ("--scores scores.csv --out parts --format graph500", "with --undirected"),
        ("--like directed.txt --out g.graph", "with --undirected"),
        ("--scores scores.csv --out parts --format el --weighted", "Write wel"),
        ("--scores scores.csv --out parts --format metis --undirected", "name a file"),
        ("--scores scores.csv --out parts --numbered-ids", "for GraphML"),
        ("--scores scores.csv --out g.e --references bc", "some of"),
    ],
)
def test_refusals_come_before_solving(scores, tmp_path, monkeypatch, capsys, flags, cause):
    (tmp_path / "directed.txt").write_text("0 1\n1 2\n2 0\n0 2\n")
    monkeypatch.setattr(invert, "solve", None)
    assert main(flags.split()) == 2 and cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--out g.el", "--out g.wel"),
        ("--out parts --format el", "--format wel"),
        ("--format graphalytics", "--out graph.wel --format wel"),
    ],
)
def test_the_advice_to_weight_names_a_format_that_can(tmp_path, monkeypatch, capsys, flags, advice):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "few.csv").write_text("a,0.41\nb,0.33\nc,0.26\n")
    command = ["--scores", "few.csv", *flags.split()]
    assert main(command) == 3 and f"With --weighted, also pass {advice}, as" in capsys.readouterr().err
    assert main([*command, "--weighted", *advice.split()]) == 0


@pytest.mark.parametrize(
    "flags",
    ["--format neo4j --out-scores graph.nodes.csv", "--out g.el --out-scores g.el.ids.csv", "--out g.e --smtlib g-PR"],
)
def test_no_output_replaces_a_file_that_belongs_to_the_graph(scores, capsys, flags):
    assert main([*scores, *flags.split()]) == 2 and "writes it beside" in capsys.readouterr().err


def test_scores_of_a_system_that_loaded_the_numbered_file_are_certified(scores):
    assert main([*scores, "--out", "g.el"]) == 0
    loaded = nx.read_edgelist("g.el", nodetype=int, create_using=nx.DiGraph)
    certificate = invert.certify(nx.pagerank(loaded, tol=1e-12, max_iter=999), "g.el")
    assert certificate.passed and "by their numbers in the file" in certificate.notes[-1]


def test_a_graphalytics_data_set_goes_in_an_existing_folder(scores, tmp_path):
    (tmp_path / "set").mkdir()
    assert main([*scores, "--format", "graphalytics", "--out", "set"]) == 0
    assert main(["verify", *scores, "--graph", "set/set.e"]) == 0
