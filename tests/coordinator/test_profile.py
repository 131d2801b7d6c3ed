import random

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

import invert
from invert.cli import main


def test_the_table_agrees_with_networkx():
    graph = nx.relabel_nodes(nx.gnp_random_graph(80, 0.05, seed=1, directed=True), lambda v: f"n{v}")
    state = random.getstate()
    table = invert.profile(graph, damping=0.7).to_pydict()
    assert random.getstate() == state
    pagerank, clustering = nx.pagerank(graph, 0.7, tol=1e-16, max_iter=999), nx.clustering(graph.to_undirected())
    community = dict(zip(table["id"], table["community"], strict=True))
    assert table["score"] == pytest.approx([pagerank[v] for v in table["id"]], rel=1e-12)
    assert table["clustering"] == pytest.approx([clustering[v] for v in table["id"]])
    assert table["out_degree"] == [graph.out_degree(v) for v in table["id"]]
    assert table["in_degree"] == [graph.in_degree(v) for v in table["id"]]
    assert table["community_degree"] == [sum(community[u] == community[v] for u in graph[v]) for v in table["id"]]


@pytest.mark.parametrize("name", ["n.csv", "n.tsv.gz", "n.parquet"])
def test_every_digit_is_written_and_the_columns_need_no_flags(name, tmp_path):
    table = invert.profile(nx.gnp_random_graph(200, 0.03, seed=2, directed=True), out=tmp_path / name)
    scores = invert.read_scores(tmp_path / name)
    assert np.array_equal(scores.values, table["score"].to_numpy()) and scores.notes == ()
    assert list(map(int, scores.ids.to_pylist())) == list(range(200))


def test_the_command_drops_what_a_stand_in_cannot_have(tmp_path, capsys):
    (tmp_path / "g.csv").write_text("source,target,weight\na,b,-2\na,b,1\nb,b,1\nb,c,1\nc,a,3\nc,d,1\n")
    assert main(["profile", "--graph", str(tmp_path / "g.csv"), "--out", str(tmp_path / "n.parquet")]) == 0
    out, err = capsys.readouterr()
    assert "Dropped 1 self-loop and 1 repeated edge and the weights" in err and "clustering" in out
    assert pq.read_table(tmp_path / "n.parquet")["out_degree"].to_pylist() == [1, 1, 2, 0]
    assert main(["profile", "--graph", str(tmp_path / "g.csv"), "--undirected", "--out", "-"]) == 0
    out, err = capsys.readouterr()
    assert out.startswith("id,score,out_degree,") and len(out.splitlines()) == 5 and "4 (undirected)" in err


def test_the_function_warns_of_what_it_drops():
    with pytest.warns(UserWarning, match="Dropped the weights"):
        table = invert.profile(nx.karate_club_graph(), damping=1)
    assert table["score"].to_numpy() * 156 == pytest.approx(table["out_degree"].to_numpy(), rel=1e-13)


@pytest.mark.parametrize(
    ("edges", "flags", "message"),
    [
        ("a,a\n", [], "no edge between two nodes"),
        ("a,b\nb,c\n", ["--damping", "1"], "3 strong components"),
        ("a,b\n", ["--out", "g.csv"], "both --graph and --out"),
        ("a,b\n", ["--out", "n.mtx"], ".parquet"),
    ],
)
def test_refusals_write_nothing(edges, flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.csv").write_text(f"source,target\n{edges}")
    assert main(["profile", "--graph", "g.csv", *flags]) == 2
    assert message in capsys.readouterr().err and [path.name for path in tmp_path.iterdir()] == ["g.csv"]
