import itertools
import json
import re
from fractions import Fraction
from functools import cache

import cvc5
import networkx as nx
import numpy as np
import oracle
import pytest
import z3
from hypothesis import given, settings
from hypothesis import strategies as st

import invert
from invert.cli import main

both_solvers = pytest.mark.parametrize("solver", ["z3", "cvc5"])
KARATE = [degree for _, degree in nx.karate_club_graph().degree]


def smt(scores, **settings):
    return invert.solve(scores, **{"damping": 1, "method": "smt", **settings})


@cache
def scores_of_all_four_node_graphs():
    pairs, found = list(itertools.permutations(range(4), 2)), set()
    for chosen in itertools.product([False, True], repeat=len(pairs)):
        graph = nx.DiGraph(itertools.compress(pairs, chosen))
        if len(graph) == 4 and nx.is_strongly_connected(graph):
            scores = np.sort(oracle.scores_of(graph, 1))
            found.add(tuple(np.round(scores / scores[0], 6)))
    return found


@both_solvers
def test_graphs_and_proofs_agree_with_exhaustive_search(solver):
    for scores in itertools.combinations_with_replacement(range(1, 7), 4):
        if tuple(np.round(np.array(scores) / scores[0], 6)) in scores_of_all_four_node_graphs():
            assert oracle.has_scores_exactly(oracle.edge_list(smt(scores, solver=solver)), scores)
        else:
            with pytest.raises(invert.ImpossibleScoresError):
                smt(scores, solver=solver)


@both_solvers
def test_the_karate_clubs_degrees(solver):
    assert oracle.has_scores_exactly(oracle.edge_list(smt(KARATE, solver=solver)), KARATE)


@both_solvers
def test_thousands_of_small_scores_and_a_second_run_from_the_memo(solver, tmp_path):
    scores = np.random.default_rng(1).integers(1, 7, 3000)
    cold = smt(scores, solver=solver, memo=tmp_path / "memo.db")
    assert oracle.has_scores_exactly(oracle.edge_list(cold), scores.tolist())
    assert cold.counts["parts"] > 100 > cold.counts["solver_calls"] > 0
    warm = smt(scores[::-1] * 7, solver=solver, memo=tmp_path / "memo.db")
    assert warm.counts["solver_calls"] == 0
    assert oracle.has_scores_exactly(oracle.edge_list(warm), scores[::-1].tolist())
    assert invert.certify(scores, cold, damping=1, tolerance=1e-12).passed


@settings(max_examples=12, deadline=None, derandomize=True)
@given(values=st.sets(st.integers(1, 9), min_size=1, max_size=5), n=st.integers(60, 900), seed=st.integers(0, 99))
def test_any_mix_of_small_scores(values, n, seed):
    scores = np.random.default_rng(seed).choice(sorted(values), n).tolist()
    assert oracle.has_scores_exactly(oracle.edge_list(smt(scores, seed=seed)), scores)


@both_solvers
def test_a_rational_damping_below_one(solver):
    scores, damping = [19, 36, 19], Fraction(17, 20)
    assert oracle.has_scores_exactly(oracle.edge_list(smt(scores, damping=0.85, solver=solver)), scores, damping)
    with pytest.raises(invert.InputError, match="--damping 1"):
        smt([1] * 50, damping=0.85)


def test_scores_that_are_no_degree_sequence_are_split_by_search():
    scores = [64, 64, 32, 16, 8, 4, 4, 2, 2] + [1] * 35
    result = smt(scores)
    assert result.counts["parts"] > 1 and oracle.has_scores_exactly(oracle.edge_list(result), scores)


def test_no_graph_differs_from_none_found():
    with pytest.raises(invert.ImpossibleScoresError, match=r"no graph exists.*proven"):
        smt([6, 6, 5, 5])
    with pytest.raises(invert.SearchError, match="within the budget"):
        smt(KARATE, budget=1e-6)


def test_rounded_fractions_are_recognised_but_not_called_exact():
    result = smt(np.array(KARATE) / sum(KARATE))
    assert oracle.has_scores_exactly(oracle.edge_list(result), KARATE)
    assert not result.certificate.exact and result.certificate.max_error < 1e-14 and "rounded" in result.notes[0]


@pytest.mark.parametrize(
    ("scores", "damping", "method"),
    [
        (KARATE, 1, "direct"),
        ([1] * 500, 1, "direct"),
        ([6, 6, 3, 2, 1], 1, "smt"),
        ([19, 36, 19], 0.85, "smt"),
        (oracle.heavy_tailed(200), 1, "packing"),
    ],
)
def test_auto_takes_the_cheapest_route_and_names_it(scores, damping, method):
    result = invert.solve(scores, damping=damping)
    assert (result.method, result.certificate.exact) == (method, method != "packing")


@settings(max_examples=40, deadline=None, derandomize=True)
@given(n=st.integers(3, 200), links=st.integers(1, 2), mean_degree=st.integers(1, 12), seed=st.integers(0, 99))
def test_the_degrees_of_any_connected_graph_are_built_directly(n, links, mean_degree, seed):
    scores = [degree for _, degree in nx.barabasi_albert_graph(n, links, seed=seed).degree]
    result = invert.solve(scores, damping=1, mean_degree=mean_degree, seed=seed)
    assert result.method == "direct" and oracle.has_scores_exactly(oracle.edge_list(result), scores)


@pytest.mark.parametrize("name", ["us-power-grid", "email-Enron"])
def test_real_degrees_invert_exactly(public_data, name):
    graph = nx.read_edgelist(public_data / "graphs" / f"{name}.txt.gz")
    scores = [graph.degree[node] for node in sorted(max(nx.connected_components(graph), key=len))]
    result = invert.solve(scores, damping=1)
    matrix = result.to_scipy()
    assert result.certificate.exact and oracle.is_simple(result) and oracle.components(result, "strong") == 1
    assert np.array_equal(matrix.sum(axis=0), matrix.sum(axis=1))
    assert np.array_equal(matrix.sum(axis=0) * sum(scores), np.array(scores) * matrix.nnz)


def printed_by(solver, text):
    """What the solver's own interpreter prints for a script."""
    if solver == "z3":
        context = z3.Context()
        try:
            return z3.Z3_eval_smtlib2_string(context.ref(), text)
        except z3.Z3Exception as error:  # it carries all that was printed
            return error.value.decode()
    session, printed = cvc5.Solver(cvc5.TermManager()), ""
    parser = cvc5.InputParser(session)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, "export")
    while not (command := parser.nextCommand()).isNull():
        printed += command.invoke(session, parser.getSymbolManager())
    return printed


@both_solvers
@pytest.mark.parametrize(("scores", "exists"), [([1, 3, 2, 3, 1], True), ([1, 1, 1, 1], True), ([6, 6, 5, 5], False)])
def test_exported_problems_stand_alone_and_print_their_graph(solver, scores, exists):
    printed = printed_by(solver, invert.to_smtlib(scores, damping=1))
    assert re.findall(r"\w*sat\b", printed) == ["sat" if exists else "unsat"]
    edges = [(int(u), int(v)) for u, v in re.findall(r"e_(\d+)_(\d+)_\d+ \(\) Int\s+1\)", printed)]
    if exists:
        assert oracle.has_scores_exactly(edges, scores) and "error" not in printed
    else:
        assert not edges and "there is no model" in printed


def test_the_command_says_exact_and_exports(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.csv").write_text("id,score\na,3/13\nb,3/13\nc,3/13\nd,2/13\ne,1/13\nf,1/13\n")
    flags = "--scores s.csv --method smt --damping 1 --solver cvc5 --smtlib p.smt2 --report r.json"
    assert main(flags.split()) == 0
    assert "exact, checked in rational arithmetic" in capsys.readouterr().out
    assert json.loads((tmp_path / "r.json").read_text())["exact"] and "(check-sat)" in (tmp_path / "p.smt2").read_text()
