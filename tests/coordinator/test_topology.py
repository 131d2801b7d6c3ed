"""Weights on given edges: they give the scores, are the closest that do, and are refused only where none exist."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import oracle
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog, minimize

import invert
from invert.cli import main


def weighted(n, edges, seed, sigma=1.0):
    """With loops, sinks and nodes without in-edges."""
    rng = np.random.default_rng(seed)
    ends = rng.integers(n, size=edges), (n * rng.random(edges) ** 2).astype(int)
    return sp.csr_array((rng.lognormal(0, sigma, edges), ends), shape=(n, n))


def pattern(matrix):
    return (matrix > 0).astype(float)


def equations(matrix, scores):
    """On the edges' odds: each node's sum to 1, and each node receives its need."""
    (sources, targets), nodes = matrix.nonzero(), np.arange(len(scores))[:, None]
    sends = np.isin(nodes.ravel(), sources)
    need = (scores - (0.15 + 0.85 * scores[~sends].sum()) / len(scores)) / 0.85
    return np.vstack([(sources == nodes)[sends], (targets == nodes) * scores[sources]]), np.r_[sends[sends], need]


@pytest.mark.parametrize("seed", range(12))
def test_any_weights_scores_are_recovered(seed):
    n = 2 + 2 * seed**2
    matrix = weighted(n, (1 + seed % 4) * n, seed, sigma=1 + seed % 3)
    result = invert.solve(oracle.pagerank(matrix), topology=pattern(matrix), tolerance=1e-10)
    found = result.to_scipy()
    assert oracle.error(result) <= 1e-10 and result.method == "topology"
    assert (pattern(found) != pattern(matrix)).nnz == 0
    assert found.sum(axis=1) == pytest.approx(pattern(matrix).sum(axis=1))


def test_weights_that_fit_are_kept_unless_they_are_ignored():
    matrix = weighted(200, 1200, 0)
    scores = oracle.pagerank(matrix)
    assert invert.solve(scores, topology=matrix).to_scipy().data == pytest.approx(matrix.data, rel=1e-8)
    ignored = invert.solve(scores, topology=matrix, unweighted=True).to_scipy()
    assert ignored.data == pytest.approx(invert.solve(scores, topology=pattern(matrix)).to_scipy().data)


def test_no_weights_are_closer_in_relative_entropy():
    own = weighted(8, 40, 1)
    other = own.copy()
    other.data = np.random.default_rng(2).lognormal(size=own.nnz)
    scores, sources = oracle.pagerank(other), own.nonzero()[0]
    rows, right = equations(own, scores)

    def odds(matrix):
        return matrix.data / matrix.sum(axis=1)[sources]

    best = minimize(
        lambda p: scores[sources] @ (p * np.log(p / odds(own))),
        odds(other),
        bounds=[(1e-9, 1)] * own.nnz,
        constraints={"type": "eq", "fun": lambda p: (rows @ p - right)[:-1]},  # the last follows from the others
        tol=1e-14,
    )
    assert odds(invert.solve(scores, topology=own).to_scipy()) == pytest.approx(best.x, abs=1e-4)


def test_scores_are_refused_just_where_a_linear_program_finds_no_weights():
    outcomes = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        matrix = pattern(weighted(14, 14, seed) + sum(sp.eye_array(14, k=k) for k in (1, -13, -1, 13)))
        scores = oracle.pagerank(matrix) * rng.lognormal(0, 0.3, 14)
        rows, right = equations(matrix, scores / scores.sum())
        try:
            outcome = "solved" if oracle.error(invert.solve(scores, topology=matrix, tolerance=1e-9)) <= 1e-9 else None
        except invert.ImpossibleScoresError as refusal:
            outcome = "a set" if "Together" in str(refusal) else "a node"
        assert (outcome == "solved") == linprog(np.zeros(matrix.nnz), A_eq=rows, b_eq=right).success, seed
        outcomes.append(outcome)
    assert set(outcomes) == {"solved", "a set", "a node"}


def test_a_refusal_names_the_nodes_that_share_too_small_a_giver():
    graph = nx.complete_graph("uvwxyz", nx.DiGraph)
    graph.add_edges_from((node, other) for node in "ab" for other in "uvwxyz")
    graph.add_edges_from(["ua", "ub"])
    with pytest.raises(invert.ImpossibleScoresError) as refusal:
        invert.solve(dict.fromkeys(graph, 1), topology=graph)
    assert re.search(r"nodes 'a', 'b' have 0.25 .* in-neighbours \('u'\) can give only 0.14375\.", str(refusal.value))
    assert "Add edges to them, or leave out --topology" in str(refusal.value)


@pytest.mark.parametrize(
    ("edges", "scores", "settings", "message"),
    [
        ("ab bc cb", [1, 2, 2], {}, "Node 'a' has 0.2 of all score, but no edge enters it"),
        ("ab bc cb", [1, 50, 50], {}, "Node 'a' has 0.0099.* teleporting alone"),
        ("ab bc cb", [3, 8, 7], {}, "Pass --damping 0.5, which fits"),
        ("ab bc cb", [1, 2, 2], {"damping": 1}, "2 strong components"),
        ("ab ba bb bc cb cc ac ca ad dc da db", [1, 3, 4, 1], {"method": "smt"}, "--method smt chooses edges"),
        ("ab ba", [1, 1], {"clustering": 0.1}, "--clustering chooses edges"),
        ("ab bx", [1, 1], {}, "'x' is not among the scores' ids"),
    ],
)
def test_refusals(edges, scores, settings, message):
    with pytest.raises(invert.InputError, match=message):
        invert.solve(dict(zip("abcd", scores, strict=False)), topology=nx.DiGraph(edges.split()), **settings)


def test_rounded_scores_are_fitted_as_far_as_they_allow():
    matrix = weighted(300, 700, 3)
    scores = np.array([float(f"{score:.6g}") for score in oracle.pagerank(matrix)])
    assert oracle.error(invert.solve(scores, topology=pattern(matrix))) <= 2e-5
    with pytest.raises(invert.ImpossibleScoresError, match=r"Raise --tolerance .* gap is only [1-9]e-0[67]"):
        invert.solve(scores, topology=pattern(matrix), tolerance=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_personalised_scores_close_the_edges_into_nodes_that_score_0(seed):
    matrix, teleport = weighted(150, 400, seed), np.arange(150) % 50 == 7
    scores = oracle.personalised(matrix, teleport * 1.0)
    more = (
        pattern(matrix + sp.csr_array(([1.0], ([7], [scores.argmin()])), shape=(150, 150)))
        if matrix[[7]].nnz
        else matrix
    )
    result = invert.solve(scores, topology=more, teleport=teleport * 1.0, tolerance=1e-8)
    assert oracle.personalised(result.to_scipy(), teleport * 1.0) == pytest.approx(scores, rel=1e-8, abs=1e-16)
    assert scores.min() == 0 and result.certificate.edges == more.nnz


@pytest.mark.parametrize("seed", range(10))
def test_scores_that_fall_steeply_along_a_tree_are_recovered(seed):
    rng, teleport = np.random.default_rng(seed), np.eye(120)[0]
    own = nx.to_scipy_sparse_array(nx.random_labeled_tree(120, seed=seed), dtype=float)
    hidden, scores = own.copy(), teleport
    own.data, hidden.data = rng.lognormal(0, 3, (2, own.nnz))
    walk = (hidden.toarray() / hidden.sum(axis=1)[:, None]).T
    for _ in range(1500):  # igraph is accurate only in absolute terms
        scores = 0.85 * walk @ scores + 0.15 * teleport
    assert invert.solve(scores, topology=own, teleport=teleport).certificate.max_error <= 1e-10


def test_the_command_reads_any_graph(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    graph = nx.karate_club_graph()
    Path("scores.csv").write_text(
        "".join(f"n{v},{x!r}\n" for v, x in nx.pagerank(graph, tol=1e-15, max_iter=999).items())
    )
    Path("links.csv").write_text("kind,u,v\n" + "".join(f"x,n{u},n{v}\n" for u, v in [*graph.edges, (0, 1)]))
    command = ["--scores", "scores.csv", "--topology", "links.csv", "--graph-columns", "u,v"]
    assert main([*command, "--undirected", "--tolerance", "1e-12", "--report", "r.json"]) == 0
    assert re.search("Repeated edges .* merged.*result is directed", capsys.readouterr().err, re.DOTALL)
    assert main(["verify", "--scores", "scores.csv", "--graph", "graph.csv", "--tolerance", "1e-12"]) == 0
    assert main([*command, "--out", "directed.csv"]) == 2 and not Path("directed.csv").exists()
    assert main([*command, "--out", "links.csv"]) == 2
    assert main(["--scores", "scores.csv", "--unweighted"]) == 2
    assert re.search(
        "links.csv give these.*both --topology and --out.*is for the graph", capsys.readouterr().err, re.DOTALL
    )
