import json
from pathlib import Path

import igraph
import numpy as np
import pytest
import scipy.sparse as sp
from graph_samples import read_over

import invert
from invert.actors.local import LocalEngine
from invert.cli import main
from invert.coordinator.job import Job
from invert.coordinator.methods import METHODS
from invert.io.store.factors import read_factors
from invert.kronecker.generate import generate
from invert.model import defaults
from invert.model.problem import PageRank, Problem
from invert.solvers.kronecker.fit import nearest_pair, product_of

STORED = Path(__file__).parents[1] / "stored" / "factors-1.json"


def approximated(values, damping=0.85, weighted=False):
    problem = Problem(scores=invert.read_scores(values), pagerank=PageRank(damping), weighted=weighted)
    return METHODS["kronecker"].solve(Job(problem=problem, engine=LocalEngine(1)))


def errors(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted), np.abs(found / wanted - 1).max()


def matrix(graph):
    sources, targets, weights = graph.edges
    values = np.ones(len(sources)) if weights is None else weights
    return sp.csr_array((values, (sources, targets)), shape=(graph.node_count,) * 2)


def shuffled_product(seed, *lengths):
    rng = np.random.default_rng(seed)
    return rng.permutation(product_of([rng.random(length) + 0.5 for length in lengths]))


def test_the_papers_vectors():
    assert approximated([1, 2, 4, 2], damping=1).certified.certificate.max_error < 1e-12
    assert approximated([1, 2, 3, 4], damping=1).certified.certificate.components == 1


def test_at_damping_1_an_exact_product_is_matched_and_connected():
    found = approximated(shuffled_product(1, 40, 50), damping=1)
    assert sorted(graph.node_count for graph in found.factors.graphs) == [40, 50]
    assert found.certified.certificate.passed
    assert approximated(np.ones(64), damping=1).certified.certificate.components == 1


@pytest.mark.parametrize(("weighted", "format"), [(False, "csv"), (False, "binary"), (True, "mtx"), (True, "parquet")])
def test_errors_are_true_and_the_factor_file_expands_to_the_graph(tmp_path, weighted, format):
    values = np.random.default_rng(0).pareto(2.5, 29 * 31) + 1
    found = approximated({f"n{at}": value for at, value in enumerate(values)}, weighted=weighted)
    graph, certificate = found.certified
    pagerank = igraph.Graph.Weighted_Adjacency(matrix(graph).toarray()).pagerank(weights="weight")
    assert (found.certified.certificate.norm_error, certificate.max_error) == pytest.approx(
        errors(pagerank, values / values.sum())
    )
    assert (certificate.self_loops, certificate.repeated_edges, certificate.nodes) == (0, 0, len(values))
    assert certificate.edges < 30 * len(values)
    assert "approximate by design" in found.notes[-1]
    found.factors.write(tmp_path / "factors.json")
    generate(tmp_path / "factors.json", tmp_path / "g", format=format, parts=2)
    assert (matrix(read_over(tmp_path / "g", graph.ids)[0]) != matrix(graph)).nnz == 0


def test_three_factors_too_large_to_hold_are_saved_and_then_generated(tmp_path, monkeypatch, capsys):
    values = np.random.default_rng(0).random(9 * 10 * 11) + 4
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(defaults, "MOST_EXPANDED_EDGES", 1000)
    np.save("scores.npy", values)
    command = ["--scores", "scores.npy", "--method", "kronecker", "--weighted", "--factor-nodes", "11"]
    assert main([*command, "--factors", "f.json"]) == 0
    assert "generate --factors f.json" in capsys.readouterr().out
    factors = read_factors(Path("f.json"))
    assert sorted(graph.node_count for graph in factors.graphs) == [9, 10, 11]
    generate("f.json", "g")
    pagerank = igraph.Graph.Weighted_Adjacency(matrix(read_over(Path("g"), factors.ids)[0]).toarray()).pagerank(
        weights="weight"
    )
    measured = factors.measured["norm_error"], factors.measured["max_error"]
    assert measured == pytest.approx(errors(pagerank, values / values.sum()), rel=1e-4)
    assert measured[1] < 0.1
    assert main([*command, "--factors", "again.json", "--out", "graph.csv"]) == 2
    assert "--factors FILE and no --out" in capsys.readouterr().err
    assert not Path("again.json").exists()
    assert not Path("graph.csv").exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"factor_nodes": 64}, "Only --method"), ({"method": "kronecker", "factor_nodes": 7}, "8")],
)
def test_factor_nodes_is_checked(settings, message):
    with pytest.raises(invert.InputError, match=message):
        invert.solve(np.ones(64), **settings)


def test_a_length_that_does_not_factor_is_solved_whole():
    found = approximated(1 + 100 / (np.arange(211) + 20))
    assert (found.certified.certificate.passed, found.certified.graph.node_count) == (True, 211)
    assert "211 is no product" in found.notes[0]


def test_enron_scores_fit_within_the_first_trials_errors(public_data):
    edges = np.loadtxt(public_data / "graphs" / "email-Enron.txt.gz", int)
    graph = igraph.Graph(edges=np.unique(edges, return_inverse=True)[1].reshape(-1, 2))
    values = np.array(graph.pagerank()[: 191 * 192])
    in_norm, worst = errors(np.sort(product_of(list(nearest_pair(values, 191)))), np.sort(values))
    assert (in_norm <= 0.027, worst <= 0.31) == (True, True)
    found = approximated(values)
    assert (found.certified.certificate.norm_error <= 0.027, found.certified.certificate.max_error <= 0.31) == (
        True,
        True,
    )


def test_a_stored_version_1_file_expands(tmp_path):
    generate(STORED, tmp_path)
    assert (tmp_path / "part-00000.csv").read_text().split()[1:] == ["b,d", "a,c", "a,d", "c,a", "d,b", "d,a"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "Upgrade"),
        ({"format": "other"}, "not a factor file"),
        ({"ids": ["a", "a", "b", "c"]}, "id of its own"),
        ({"ids": ["a", 1, "b", "c"]}, "all text"),
        ({"permutation": [0, 0, 1, 2]}, "every node once"),
        ({"factors": [{"nodes": 4, "sources": [0], "targets": [4]}]}, "factor 1 must list nodes"),
        ({"factors": [{"nodes": 4, "sources": [0], "targets": [1, 2]}]}, "differ in length"),
        ({"factors": [{"nodes": 4}]}, "no 'sources'"),
        ({"factors": 3}, "damaged"),
    ],
)
def test_a_damaged_factor_file_is_refused(tmp_path, change, message):
    (tmp_path / "f.json").write_text(json.dumps(json.loads(STORED.read_text()) | change))
    with pytest.raises(invert.InputError, match=message):
        read_factors(tmp_path / "f.json")
