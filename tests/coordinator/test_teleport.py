"""Personalised PageRank: solving, checking and mining agree with igraph and NetworkX."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import oracle
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse as sp

import invert
from invert.cli import main


def sample(n, seeds, seed=0, damping=0.85):
    """A graph with hubs, sinks and nodes that nothing reaches, a teleport vector, and its scores."""
    rng = np.random.default_rng(seed)
    sources, targets = rng.integers(n // 10, n, 5 * n), (0.9 * n * rng.random(5 * n) ** 3).astype(int)
    matrix = (sp.csr_array((sources != targets, (sources, targets)), shape=(n, n)) > 0).astype(float)
    teleport = np.zeros(n)
    teleport[n - 1 - rng.choice(n, seeds, replace=False) * (seeds > 1)] = rng.uniform(1, 3, seeds)
    return matrix, teleport, oracle.personalised(matrix, teleport, damping)


def error(result, teleport, damping=0.85):
    wanted, found = result.scores.normalised(), oracle.personalised(result.to_scipy(), teleport, damping)
    assert not found[wanted == 0].any()
    return np.abs(found[wanted > 0] / wanted[wanted > 0] - 1).max()


@pytest.mark.parametrize(("seeds", "damping"), [(1, 0.85), (10, 0.85), (10, 0.95), (300, 0.5), (1500, 0.85)])
def test_scores_invert(seeds, damping):
    _, teleport, scores = sample(1500, seeds, seeds, damping)
    result = invert.solve(scores, teleport=teleport, damping=damping, tolerance=1e-4)
    assert error(result, teleport, damping) <= 1e-4 and oracle.is_simple(result)
    assert (result.certificate.teleport_nodes, result.certificate.components) == (seeds, 1)


@pytest.mark.parametrize("seed", range(12))
def test_weights_fit_any_size(seed):
    n = 3 + seed**2
    _, teleport, scores = sample(n, 1 + seed % 3, seed)
    result = invert.solve(scores, teleport=teleport, weighted=True)
    assert result.certificate.max_error <= 1e-10 and error(result, teleport) <= 1e-7 and oracle.is_simple(result)


@pytest.mark.parametrize("graph", [nx.path_graph(4, nx.DiGraph), nx.star_graph(200), nx.empty_graph(50)])
def test_the_scores_of_simple_shapes_invert(graph):
    teleport = np.eye(len(graph))[0]
    scores = oracle.personalised(nx.to_scipy_sparse_array(graph), teleport)
    result = invert.solve(scores, teleport={0: 1})
    assert error(result, teleport) <= 1e-6 and result.certificate.components == 1


def test_scores_over_forty_orders_of_magnitude_invert_in_several_leaves():
    scores = 10 ** (-40 * np.random.default_rng(0).random(9000))
    teleport = scores * (scores > 0.5)
    result = invert.solve(scores, teleport=teleport, tolerance=1e-4)
    walk, found = sp.csr_array(result.to_scipy() / result.to_scipy().sum(axis=1)[:, None]).T, 0 * scores
    for _ in range(800):  # igraph is accurate only in absolute terms
        found = 0.85 * walk @ found + 0.15 * teleport / teleport.sum()
    assert found == pytest.approx(scores / scores.sum(), rel=1e-4, abs=0) and oracle.is_simple(result)


def test_a_miss_names_the_node_that_calls_for_weights():
    _, teleport, scores = sample(400, 10)
    scores[node := int(scores.argmin())] = 1e-30
    with pytest.raises(invert.ToleranceError, match=rf"Node {node} has 1e-30 .* equal shares .* --weighted"):
        invert.solve(scores, teleport=teleport, tolerance=1e-4)
    assert invert.solve(scores, teleport=teleport, weighted=True).certificate.max_error <= 1e-10


@pytest.mark.parametrize("seed", range(6))
def test_the_check_measures_any_claim(seed):
    matrix, teleport, true = sample(60, 1 + seed, seed)
    claimed = np.random.default_rng(seed).random(60) * (np.arange(60) % 7 > 0)
    claimed /= claimed.sum()
    certificate = invert.certify(claimed, matrix, teleport=teleport)
    scale = np.where(claimed > 0, claimed, claimed[claimed > 0].min())
    assert certificate.max_error == pytest.approx((np.abs(true - claimed) / scale).max(), rel=1e-6)
    assert certificate.pagerank == pytest.approx(true, abs=1e-7) and not certificate.passed
    assert invert.certify(true, matrix, teleport=teleport, tolerance=1e-9).passed
    assert invert.certify(true, matrix, teleport=teleport, damping=0.6).fitting_damping == 0.85


def test_the_check_resolves_tiny_scores():
    scores = 0.5 ** np.arange(1.0, 301)
    path = nx.path_graph(300, nx.DiGraph)
    assert invert.certify(scores, path, teleport={0: 1}, damping=0.5, tolerance=1e-12).passed
    scores[-1] *= 1.01
    assert invert.certify(scores, path, teleport={0: 1}, damping=0.5).worst[0].id == 299


def test_too_low_a_damping_is_refused_with_one_that_works():
    _, teleport, scores = sample(300, 5)
    with pytest.raises(invert.ImpossibleScoresError, match=r"under the floor.*--teleport") as refusal:
        invert.solve(scores, teleport=teleport, damping=0.2)
    damping = refusal.value.suggested_damping
    assert error(invert.solve(scores, teleport=teleport, damping=damping, weighted=True), teleport, damping) <= 1e-7


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"teleport": {"c": 1}}, "'c' scores 0, but the walk restarts there"),
        ({"teleport": {"a": 1, "x": 1}}, "entry 2: 'x' is not among the nodes"),
        ({"teleport": {"a": -1}}, "--teleport.*negative"),
        ({"teleport": [0, 1]}, "2 numbers without ids, for 3 nodes"),
        ({"damping": 1}, "never restarts"),
        ({"method": "smt"}, "Leave out --method, or --teleport"),
        ({"method": "kronecker"}, "Leave out --method, or --teleport"),
        ({"clustering": 0.2}, "Leave out --clustering, or --teleport"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(invert.InputError, match=message):
        invert.solve({"a": 20, "b": 17, "c": 0}, **{"teleport": {"a": 1}, **settings})


def test_an_unknown_id_is_named_with_its_line(tmp_path):
    (tmp_path / "seeds.csv").write_text("# seeds\nid,weight\n1,1\n\n9,2\n")
    with pytest.raises(invert.InputError, match=r"seeds\.csv, line 5: '9' is not among the nodes"):
        invert.certify([1, 1, 1], nx.cycle_graph(3), teleport=tmp_path / "seeds.csv")


@pytest.mark.parametrize("seeds", [pd.Series([3, 4]), pa.array([3, 4]), pd.DataFrame({"seed": [3, 4]})])
def test_a_list_of_seeds_is_not_taken_for_the_weights_of_the_first_nodes(seeds):
    with pytest.raises(invert.InputError, match="2 numbers without ids"):
        invert.certify([1] * 5, nx.cycle_graph(5), teleport=seeds)


@pytest.mark.parametrize("seeds", [[(0, 1), (1, 2)], pd.Series([1, 2]).rename_axis("id"), [{"id": 0, "weight": 0.5}]])
def test_the_first_nodes_can_be_named_as_seeds(seeds):
    assert invert.certify([1] * 5, nx.cycle_graph(5), teleport=seeds).teleport_nodes == len(seeds)


def test_ray_and_checkpoints_give_the_same_graph(ray_session, tmp_path):
    _, teleport, scores = sample(1500, 10)
    settings = {"teleport": teleport, "tolerance": 1e-4, "checkpoint": tmp_path}
    on_ray, resumed = (invert.solve(scores, engine=engine, **settings) for engine in ("ray", "local"))
    fresh = invert.solve(scores, teleport=teleport, tolerance=1e-4)
    assert oracle.edge_list(on_ray) == oracle.edge_list(resumed) == oracle.edge_list(fresh)
    assert resumed.counts["blocks_resumed"] == resumed.counts["blocks"] > 0
    with pytest.raises(invert.InputError, match="differs in: teleport"):
        invert.solve(scores, **{**settings, "teleport": teleport**2})


def test_the_commands_agree(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nx.write_edgelist(nx.DiGraph(sample(500, 1)[0]), "real.txt", data=False)
    Path("seeds.csv").write_text("499,1\n250,3\n7,0\n")
    Path("bare.txt").write_text("499\n250\n")

    def run(command, teleport="seeds.csv"):
        return main([*command.split(), "--teleport", teleport])

    assert run("mine pagerank --graph real.txt --out scores.csv") == 0
    assert run("--scores scores.csv --report report.json --out-scores again.csv") == 0
    assert run("--scores scores.csv --report report.html") == 0
    assert run("verify --scores scores.csv --graph graph.csv") == 0
    assert json.loads(Path("report.json").read_text())["teleport_nodes"] == 2
    mined = dict(np.loadtxt("scores.csv", delimiter=",", skiprows=1))
    graph = nx.parse_edgelist(Path("graph.csv").read_text().split()[1:], None, ",", nx.DiGraph, int)
    found = nx.pagerank(graph, personalization={499: 1, 250: 3}, tol=1e-17, max_iter=999)
    assert found == pytest.approx(mined, rel=1e-4, abs=1e-13) and 0 in mined.values()
    capsys.readouterr()
    for command, teleport, message in [
        ("--scores scores.csv", "bare.txt", "bare.txt has 2 numbers without ids"),
        ("--scores scores.csv --out graph.e", "seeds.csv", "teleports uniformly"),
        ("--scores scores.csv --smtlib x.smt2", "seeds.csv", "has no --teleport"),
        ("--scores scores.csv --out seeds.csv", "seeds.csv", "both --teleport and --out"),
        ("verify --scores scores.csv --stars 3,4", "seeds.csv", "not personalised"),
        ("mine degrees --graph real.txt", "seeds.csv", "--teleport is for pagerank"),
    ]:
        assert run(command, teleport) == 2 and message in capsys.readouterr().err
