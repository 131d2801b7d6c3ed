"""Scores come from a dense power iteration with planted faults, and must be traced to just those."""

import itertools
import json

import networkx as nx
import numpy as np
import pytest

import invert
from invert.cli import main

FAULTS = {
    "early-stop": {"steps": 5},
    "damping": {"damping": 0.7},
    "reversed": {"reverse": True},
    "undirected": {"undirected": True},
    "weights": {"unweighted": True},
    "loops-or-repeats": {"loops": 0},
    "rounded": {"digits": "%.5f"},
    "personalised": {"teleport": {8: 1, 13: 1, 21: 1}},
    "shifted-ids": {"shift": 1},
}
# Directions that are ignored cannot be seen to be reversed.
PAIRS = [pair for pair in itertools.combinations(FAULTS, 2) if pair != ("reversed", "undirected")]


def random_edges(seed, n=50):
    """Rows of source, target and weight, with loops and sinks. Every node has an edge, and no pair is mutual."""
    rng = np.random.default_rng(seed)
    pairs = {frozenset(pair): pair for pair in zip(rng.integers(5, n, 3 * n), np.arange(3 * n) % n, strict=True)}
    pairs |= {frozenset([node]): (node, node) for node in (6, 7)}
    return np.array([(*pair, rng.integers(1, 6)) for pair in pairs.values()])


def computed(
    edges,
    damping=0.85,
    steps=400,
    start=1.0,
    sinks="spread",
    teleport=None,
    reverse=False,
    undirected=False,
    unweighted=False,
    loops=1,
    digits="%r",
    shift=0,
    total=1,
):
    n = edges[:, :2].max() + 1
    matrix, restart = np.zeros((n, n)), np.ones(n)
    np.add.at(matrix, (edges[:, 0], edges[:, 1]), 1 if unweighted else edges[:, 2])
    matrix = np.maximum(matrix, matrix.T) if undirected else matrix.T if reverse else matrix
    np.fill_diagonal(matrix, loops * matrix.diagonal())
    if teleport:
        restart = np.bincount(list(teleport), list(teleport.values()), n)
    restart, out = restart / restart.sum(), matrix.sum(axis=1, keepdims=True)
    walk = np.where(out > 0, matrix / np.maximum(out, 1), restart * (sinks == "spread"))
    scores = restart if start == "teleport" else np.full(n, start / n)
    for _ in range(steps):
        scores = (1 - damping) * restart + damping * scores @ walk
    return {node + shift: float(digits % score) for node, score in enumerate((total * scores).tolist())}


def saved(folder, edges, header="source,target,weight"):
    np.savetxt(folder / "g.csv", edges, "%d", ",", header=header, comments="")
    return folder / "g.csv"


def causes_of(scores, graph, **options):
    """The causes, once it is seen that any options offered do pass."""
    certificate = invert.certify(scores, graph, **options)
    assert not certificate.passed
    if certificate.passing_options is not None:
        assert invert.certify(scores, graph, **options | certificate.passing_options).passed
    return set(certificate.causes)


@pytest.mark.parametrize("names", [*((name,) for name in FAULTS), *PAIRS], ids="+".join)
def test_planted_faults_are_named(names, tmp_path):
    edges = random_edges(len("".join(names)))
    scores = computed(edges, **{key: value for name in names for key, value in FAULTS[name].items()})
    assert causes_of(scores, saved(tmp_path, edges)) == set(names)


@pytest.mark.parametrize(
    ("fault", "options"),
    [
        ({"steps": 0}, {"steps": 0}),
        ({"steps": 2, "sinks": "dropped", "total": 50}, {"steps": 2, "sinks": "dropped"}),
        ({"steps": 3, "start": 0}, {"steps": 2, "start": 0.15}),
        ({"steps": 20, "start": 50, "sinks": "dropped"}, {"steps": 20, "start": 50, "sinks": "dropped"}),
        ({"steps": 4, "start": 0.25}, {"steps": 4, "start": 0.25}),
        ({"steps": 3, "damping": 0.87}, {"steps": 3, "damping": 0.87}),
        ({"damping": 0.8123}, {"damping": 0.8123}),
        ({"reverse": True}, {"graph_columns": "2,1,3"}),
        ({"unweighted": True, "undirected": True}, {"unweighted": True, "undirected": True}),
        ({"teleport": {9: 4, 20: 1}}, {"teleport": {9: 1, 20: 0.25}}),
    ],
)
def test_the_options_that_pass_are_given(fault, options, tmp_path):
    edges = random_edges(1)
    found = invert.certify(computed(edges, **fault), saved(tmp_path, edges)).passing_options
    assert found == {name: pytest.approx(value) for name, value in options.items()}


@pytest.mark.parametrize(
    ("fault", "options", "cause"),
    [
        ({}, {"unweighted": True}, "weights"),
        ({}, {"undirected": True}, "undirected"),
        ({}, {"teleport": {9: 1}}, "personalised"),
        ({}, {"steps": 3}, "early-stop"),
        ({"steps": 4}, {"steps": 3}, "early-stop"),
        ({"steps": 3, "damping": 0.625}, {"steps": 3}, "damping"),
        ({"steps": 3, "reverse": True}, {"steps": 3}, "reversed"),
        ({"steps": 3, "start": "teleport", "teleport": {9: 1}}, {"teleport": {9: 1}}, "early-stop"),
        ({"undirected": True, "loops": 2}, {"undirected": True}, "loops-or-repeats"),
        ({"teleport": dict.fromkeys(range(50), 1) | {11: 9, 30: 4}}, {}, "personalised"),
        ({"teleport": {node: 1 + node % 3 for node in range(50)}}, {}, "personalised"),
        ({"digits": "%.2e"}, {}, "rounded"),
        ({"digits": "%.2f"}, {}, "rounded"),
        ({"digits": "%d", "total": 10_000}, {}, "rounded"),
        ({"shift": 1000}, {}, "shifted-ids"),
    ],
)
def test_other_forms_of_each_cause(fault, options, cause, tmp_path):
    edges = random_edges(2)
    assert causes_of(computed(edges, **fault), saved(tmp_path, edges), **options) == {cause}


def test_repeats_that_networkx_merges(tmp_path):
    edges = np.vstack([random_edges(3), random_edges(3)[:9] + np.array([0, 0, 2])])
    graph = nx.DiGraph((u, v, {"weight": w}) for u, v, w in edges.tolist())
    assert causes_of(nx.pagerank(graph, tol=1e-13, max_iter=999), saved(tmp_path, edges)) == {"loops-or-repeats"}
    assert causes_of(nx.pagerank(nx.Graph(graph), tol=1e-13, max_iter=999), saved(tmp_path, edges)) == {"undirected"}


def test_nodes_that_were_numbered_anew(tmp_path):
    edges = random_edges(4)
    scores, graph = computed(edges), saved(tmp_path, edges * [7, 7, 1])
    assert causes_of(list(scores.values()), graph) == {"shifted-ids"}
    as_met = [scores[node] for node in dict.fromkeys(edges[:, :2].ravel().tolist())]
    assert causes_of(as_met, graph) == {"shifted-ids"}


@pytest.mark.parametrize("seed", range(12))
def test_noise_has_no_cause(seed, tmp_path):
    rng, edges = np.random.default_rng(seed), random_edges(seed, n=(8, 50)[seed % 2])
    true = np.array(list(computed(edges).values()))
    one = np.arange(len(true)) == seed // 2  # the first five are sinks
    noisy = [
        true * (1 + 10.0 ** -(1 + seed % 3) * rng.normal(size=len(true))),
        true * (1 + 1.5e-4 * rng.choice([-1, 1], len(true))),
        true * (1 + one * (0.5, 2e-4)[seed % 2]),
        np.round(true * rng.uniform(0.9, 1.1, len(true)), 4),
        rng.permutation(true),
        rng.random(len(true)),
    ][seed // 2]
    assert causes_of(noisy, saved(tmp_path, edges)) == set()


def test_a_raised_sink_is_not_personalised(tmp_path):
    edges = random_edges(5)
    scores = computed(edges)
    assert causes_of(scores | {0: 2 * scores[0]}, saved(tmp_path, edges)) == set()


def test_two_distinct_scores_take_the_likelier_cause_or_none():
    graph = nx.DiGraph([("a", "b"), ("b", "a")])
    certificate = invert.certify({"a": 1.425, "b": 1.425, "c": 0.575, "d": 0.575}, graph)
    assert (certificate.causes, certificate.passing_options) == (("early-stop",), {"steps": 1})
    assert invert.certify({"a": 1.4371, "b": 1.4371, "c": 0.575, "d": 0.575}, graph).causes == ()


@pytest.mark.parametrize("reverse", [False, True])
def test_a_stop_that_shows_at_few_nodes(reverse, tmp_path):
    chain = np.array([(node + reverse, node + 1 - reverse, 1) for node in range(300)])
    scores = computed(chain, steps=20, sinks="dropped")
    assert invert.certify(scores, saved(tmp_path, chain)).passing_options == {"steps": 20, "sinks": "dropped"}


def test_samples(tmp_path):
    edges = random_edges(6)
    graph = saved(tmp_path, edges)

    def top(**fault):
        return dict(sorted(computed(edges, **fault).items(), key=lambda row: -row[1])[:10])

    with pytest.raises(invert.InputError, match="pass --sample"):
        invert.certify(top(), graph)
    with pytest.raises(invert.InputError, match="same ids"):
        invert.certify({"x": 1, "y": 1}, graph, sample=True)
    with pytest.raises(invert.InputError, match="two or more"):
        invert.certify({7: 1}, graph, sample=True)
    assert invert.certify(top(), graph, sample=True, tolerance=1e-12).passed
    assert invert.certify(top(teleport={9: 1}), graph, sample=True, teleport={9: 1}, tolerance=1e-9).passed
    for name in FAULTS.keys() - {"personalised"}:
        assert causes_of(top(**FAULTS[name]), graph, sample=True) == {name}


@pytest.mark.parametrize(
    ("options", "message"),
    [({"steps": -1}, "--steps"), ({"sinks": "dropped"}, "give --steps"), ({"steps": 1, "start": "x"}, "--start")],
)
def test_bad_iterations_are_refused(options, message):
    with pytest.raises(invert.InputError, match=message):
        invert.certify([1, 1], nx.path_graph(2), **options)


def test_the_command_explains_and_reports(tmp_path, capsys):
    edges = random_edges(7)
    command = ["verify", "--scores", str(tmp_path / "s.csv"), "--graph", str(saved(tmp_path, edges))]

    def run(scores, *flags):
        rows = "".join(f"{node},{score},{node % 7 + 2}\n" for node, score in scores.items())
        (tmp_path / "s.csv").write_text(f"id,x,y\n{rows}")
        return main([*command, "--score-column", "x", *map(str, flags)]), capsys.readouterr().out

    stopped = computed(edges, steps=2, sinks="dropped")
    code, shown = run(stopped, "--report", tmp_path / "r.json")
    report = json.loads((tmp_path / "r.json").read_text())
    assert (code, report["causes"], report["passed"]) == (3, ["early-stop"], False)
    assert report["score_sum"] == pytest.approx(sum(stopped.values()))
    assert "scores from 'x'" in shown
    assert run(stopped, *shown.split("Pass ")[1].split(" to ")[0].split())[0] == 0
    assert run(stopped, "--report", tmp_path / "r.html")[0] == 3
    assert "Cause: early-stop" in (tmp_path / "r.html").read_text()
    assert json.loads(run(stopped, "--report", "-")[1]) == report
    code, shown = run(computed(edges, sinks="dropped", total=50))
    assert code == 0 and "not 50, as the score of the sinks was dropped" in shown
    assert "dropped" not in run(computed(edges, total=37))[1]


def test_the_readers_doubt_follows_a_mismatch_without_a_cause(tmp_path, capsys):
    rows = "".join(f"n{node},{0.5 / (node + 2)},{node % 3 + 2}\n" for node in range(6))
    (tmp_path / "s.csv").write_text(f"page,x,y\n{rows}")
    (tmp_path / "g.csv").write_text("source,target\nn0,n1\nn1,n2\nn3,n4\nn5,n4\n")
    assert main(["verify", "--scores", str(tmp_path / "s.csv"), "--graph", str(tmp_path / "g.csv")]) == 3
    assert invert.read_scores(tmp_path / "s.csv")._doubt in capsys.readouterr().out.splitlines()


@pytest.mark.parametrize(
    ("scores", "graph", "options"),
    [
        ("scores/hadoop_epinions.part-r-00000", "graphs/soc-Epinions1.txt.gz", {"steps": 2, "sinks": "dropped"}),
        ("scores/pandas_index_wiki_vote.csv", "graphs/wiki-Vote.txt.gz", {"steps": 5}),
        ("graphalytics/example/example-directed-PR", "graphalytics/example/example-directed.e", {"steps": 2}),
    ],
)
def test_published_scores(scores, graph, options, public_data):
    assert invert.certify(public_data / scores, public_data / graph).passing_options == options


@pytest.mark.parametrize(
    "design",
    [
        lambda: invert.design([3, 4, 5], "center"),
        lambda: invert.design(product=[nx.gnm_random_graph(n, 2 * n, seed=1, directed=True) for n in (7, 9)]),
    ],
    ids=["stars", "any graphs"],
)
def test_a_design_has_the_same_causes(design):
    found = design()
    edges = np.column_stack([*found.to_arrays(), np.ones(found.edges, int)])
    for names in [("early-stop",), ("damping",), ("rounded",), ("early-stop", "damping")]:
        scores = computed(edges, **{key: value for name in names for key, value in FAULTS[name].items()})
        certificate = found.certify(scores)
        assert found.certify(scores, **certificate.passing_options).passed
        assert set(certificate.causes) == set(names)
    assert found.certify(np.ones(found.vertices)).causes == ("uniform",)
    assert found.certify(np.random.default_rng(0).random(found.vertices)).causes == ()


@pytest.mark.parametrize(("undirected", "cause"), [(False, "undirected"), (True, "loops-or-repeats")])
def test_a_multigraph_counts_a_mutual_pair_twice_and_a_loop_once(tmp_path, undirected, cause):
    edges = random_edges(0)[:, :2]
    edges = np.vstack([edges, edges[:9, ::-1]])
    scores = nx.pagerank(nx.MultiGraph(list(map(tuple, edges.tolist()))), tol=1e-14, max_iter=999)
    assert invert.certify(scores, saved(tmp_path, edges, "source,target"), undirected=undirected).causes == (cause,)


def test_the_limit_at_another_damping_is_not_called_a_late_stop(tmp_path):
    edges = random_edges(0)
    certificate = invert.certify(computed(edges, damping=0.9), saved(tmp_path, edges), steps=3)
    assert certificate.passing_options == {"damping": 0.9, "steps": None}
