"""The main job with a shape, end to end. Weights let any scores be met, so these hold however well the shape is."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import invert
from invert.cli import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "scores.csv"


@pytest.fixture
def original(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph = nx.planted_partition_graph(4, 50, 0.2, 0.01, seed=1, directed=True)
    nx.write_edgelist(graph, "g.txt", data=False)
    return graph


def made_graph(nodes):
    graph = nx.from_pandas_edgelist(pd.read_csv("graph.csv"), create_using=nx.DiGraph)
    graph.add_nodes_from(nodes)
    return graph


def test_like_reports_what_networkx_measures(original, capsys):
    assert main(["--like", "g.txt", "--weighted", "--report", "r.json", "--out-scores", "t.csv"]) == 0
    made, table = made_graph(original), pd.read_csv("t.csv")
    shape, groups = json.loads(Path("r.json").read_text())["shape"], table.groupby("community").id.agg(set).tolist()
    for key, graph in (("asked", original), ("achieved", made)):
        assert shape["reciprocity"][key] == pytest.approx(nx.reciprocity(graph))
        assert shape["clustering"][key] == pytest.approx(nx.average_clustering(graph.to_undirected()))
        assert shape["modularity"][key] == pytest.approx(nx.community.modularity(graph, groups))
    assert shape["shared_edges"] == len(made.edges & original.edges)
    assert table.equals(invert.profile("g.txt").to_pandas())
    out = capsys.readouterr().out
    assert all(label in out for label in ("out-degrees", "in-degrees", "modularity", "(asked 0.", "shared edges"))


def test_like_is_profile_and_match_in_one_step(original):
    assert main(["profile", "--graph", "g.txt"]) == 0
    assert main(["--scores", "nodes.csv", "--match", "all", "--weighted", "--out", "two.csv"]) == 0
    assert main(["--like", "g.txt", "--weighted", "--out", "one.csv"]) == 0
    assert Path("one.csv").read_text() == Path("two.csv").read_text()


def test_a_result_keeps_the_users_own_nodes_and_labels(original):
    named = nx.relabel_nodes(original, lambda v: (v // 50, v))
    assert set(invert.solve(like=named, weighted=True).to_networkx()) == set(named)
    table = invert.profile(original).to_pandas().assign(community=lambda frame: "club " + frame.community.astype(str))
    result = invert.solve(table, match=["community"], weighted=True, out_scores="t.parquet")
    assert pd.read_parquet("t.parquet").to_dict("list") == table[["id", "score", "community"]].to_dict("list")
    assert pickle.loads(pickle.dumps(result)).certificate.shape.communities == (4, 4)


def test_a_shape_that_falls_short_gets_a_note(original):
    result = invert.solve(invert.profile(original), clustering=1, mean_degree=3, weighted=True)
    asked, achieved = result.certificate.shape.clustering
    assert result.certificate.passed and asked == 1
    assert any(f"clustering is {achieved:.2f} where 1.00 was asked" in note for note in result.notes)


def test_a_checkpoint_belongs_to_one_shape(original):
    table = invert.profile(original)
    invert.solve(table, match="all", weighted=True, checkpoint="c")
    invert.solve(table, match="all", weighted=True, checkpoint="c")
    degree = table["out_degree"].to_numpy().mean()
    for other in ({"match": "out_degree"}, {"mean_degree": degree}):
        with pytest.raises(invert.InputError, match=r"differs in: .*shape"):
            invert.solve(table, weighted=True, checkpoint="c", **other)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--like g.txt --scores g.txt", "--scores does not go with --like"),
        ("--like g.txt --out g.txt --format csv", "both --like and --out"),
        ("--like g.txt --out-scores graph.csv", "both --out and --out-scores"),
        ("--like g.txt --out - --out-scores -", "Standard output is taken"),
        ("--like g.txt --out-scores t.mtx", ".parquet"),
        ("--like g.txt --smtlib p.smt2", "Leave out --smtlib or --like"),
        ("--like g.txt --method smt", "Leave out --like"),
        ("--scores g.txt --no-graph-header", "--graph-header is for the graph of --like"),
    ],
)
def test_refusals_write_nothing(flags, message, original, capsys):
    assert main(flags.split()) == 2
    assert message in capsys.readouterr().err and [path.name for path in Path().iterdir()] == ["g.txt"]


def test_the_plain_job_loads_nothing_for_shapes(tmp_path):
    code = f"import sys, invert.cli; invert.cli.main(['--scores', {str(EXAMPLE)!r}, '--weighted']); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    unwanted = {"igraph", "invert.verify.shape", "invert.coordinator.shaping", "invert.coordinator.profile"}
    assert "certified" in done.stdout and unwanted.isdisjoint(done.stdout.split())
