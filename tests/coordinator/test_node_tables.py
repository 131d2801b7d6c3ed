"""From a node table and the flags to the shape that a solver is given."""

import itertools
import re
import shlex

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import invert
from invert.coordinator.contradictions import _short_of_partners
from invert.coordinator.shape_options import ShapeOptions
from invert.coordinator.shaping import with_shape
from invert.io.scores.shape_names import COLUMNS
from invert.model.problem import PageRank, Problem


def asked(table, match="all", damping=0.85, tolerance=None, mean_degree=10.0, **options):
    scores = invert.read_scores(table)
    problem = Problem(scores=scores, pagerank=PageRank(damping), promised=tolerance, mean_degree=mean_degree)
    return with_shape(problem, ShapeOptions(match, **options).checked())


def present(shaping):
    return [name for name in COLUMNS if getattr(shaping.shape.columns, name) is not None]


def ways_out(error):
    """The settings that a message offers, one at a time."""
    advice = str(error).rstrip(".")
    ways = [{name: float(value)} for name, value in re.findall(r"ass --(damping|tolerance) ([\d.e-]+)", advice)]
    ways += [{"match": shlex.split(names)[0]} for names in re.findall(r"with --match (.*)$", advice)]
    return ways + ([{"match": None}] if "eave out --match" in advice else [])


def profiled(graph, **options):
    return invert.profile(graph, **options).to_pandas()


def web(nodes=300, seed=0):
    graph = nx.DiGraph(nx.scale_free_graph(nodes, 0.3, 0.6, 0.1, seed=seed))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


@pytest.fixture
def table():
    return profiled(web())


@pytest.fixture
def friends():
    return profiled(nx.powerlaw_cluster_graph(100, 3, 0.5, seed=0))


@pytest.mark.parametrize("seed", range(40))
def test_no_real_graph_contradicts_itself(seed):
    rng = np.random.default_rng(seed)
    directed, damping = bool(seed % 2), rng.choice([0.5, 0.85, 0.99])
    graph = nx.gnp_random_graph(int(rng.integers(3, 40)), rng.choice([0.03, 0.1, 0.5, 1]), seed, directed)
    graph.add_edge(0, 1)
    table = invert.profile(graph, damping=damping)
    subsets = ["all", *(rng.choice(COLUMNS, size, replace=False).tolist() for size in range(1, 6))]
    for match in subsets:
        shaping = asked(table, match, damping, 1e-12, undirected=not directed)
        for name in set(present(shaping)) - {"community"}:
            assert np.array_equal(getattr(shaping.shape.columns, name), table[name])
        assert set(COLUMNS if match == "all" else match) <= set(present(shaping))


def test_the_test_for_partners_is_exact():
    sequences = [np.array(degrees) for degrees in itertools.product(range(4), repeat=4)]
    for leaving, entering in itertools.product(sequences[::3], sequences):
        if leaving.sum() == entering.sum():
            possible = igraph.is_graphical(leaving.tolist(), entering.tolist())
            assert (_short_of_partners(leaving, entering) is None) == possible


SOURCES = {
    "csv": lambda frame, path: frame.to_csv(path, index=False) or path,
    "decimal commas": lambda frame, path: frame.to_csv(path, sep=";", decimal=",", index=False) or path,
    "with an index": lambda frame, path: frame.to_csv(path, sep="\t") or path,
    "parquet": lambda frame, path: frame.to_parquet(path) or path,
    "json": lambda frame, path: frame.to_json(path, orient="records", double_precision=15) or path,
    "frame": lambda frame, path: frame.set_index("id"),
    "no ids": lambda frame, path: frame.drop(columns="id"),
    "dicts": lambda frame, path: frame.to_dict("records"),
    "floats": lambda frame, path: frame.astype(float),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_any_table_of_scores_can_be_a_node_table(kind, table, tmp_path):
    shaping = asked(SOURCES[kind](table, tmp_path / "nodes"))
    assert present(shaping) == list(COLUMNS) and shaping.problem.mean_degree == table.out_degree.mean()
    assert shaping.shape.columns.clustering == pytest.approx(table.clustering.to_numpy())
    assert np.array_equal(shaping.shape.columns.community, pd.factorize(table.community)[0])
    assert list(map(int, shaping.problem.scores.ids.to_pylist())) == table.id.tolist()


EXPORTS = {
    "Gephi": "Id,Label,indegree,outdegree,Degree,pageranks,modularity_class,clustering",
    "Gephi's titles": "Id,Label,In-Degree,Out-Degree,Degree,PageRank,Modularity Class,Clustering Coefficient",
    "Neo4j": "nodeId,timeset,inDegree,outDegree,degree,score,communityId,localClusteringCoefficient",
    "Neo4j by name": "person,timeset,inDegree,outDegree,degree,score,communityId,localClusteringCoefficient",
}


@pytest.mark.parametrize("tool", EXPORTS)
def test_other_tools_names(tool, table, tmp_path):
    table = table.assign(id="n" + table.id.astype(str), label="", degree=table.in_degree + table.out_degree)
    export = table[["id", "label", "in_degree", "out_degree", "degree", "score", "community", "clustering"]]
    export.to_csv(tmp_path / "n.csv", header=EXPORTS[tool].split(","), index=False)
    shaping = asked(tmp_path / "n.csv")
    assert present(shaping) == ["out_degree", "in_degree", "clustering", "community"]
    assert shaping.problem.scores.ids.to_pylist() == table.id.tolist()
    assert np.array_equal(shaping.shape.columns.in_degree, table.in_degree)
    assert present(asked(tmp_path / "n.csv", "Out-Degree, modularity_class")) == ["out_degree", "community"]


def test_a_plain_degree_is_for_undirected_graphs(friends):
    plain = friends[["id", "score", "out_degree"]].rename(columns={"out_degree": "Degree"})
    for given, match in ((plain, "all"), (plain, "degree"), (friends, "degree"), (friends, "in_degree")):
        columns = asked(given, match, undirected=True).shape.columns
        assert all(np.array_equal(getattr(columns, name), friends.out_degree) for name in COLUMNS[:3])
    with pytest.raises(invert.InputError, match="needs --undirected"):
        asked(plain)
    assert "pass --undirected" in asked(friends).notes[0]


def test_community_degree_brings_its_communities(table):
    assert present(asked(table, ["community_degree"])) == ["community", "community_degree"]
    assert "community_degree is not matched" in asked(table.drop(columns="community")).notes[0]


SMALL = """id,score,out_degree,in_degree,mutual_degree,clustering,community,community_degree
a,3,2,2,2,1,x,2
b,3,2,2,2,1,x,2
c,4,3,3,3,0.3,x,2
d,3,2,2,2,0,y,1
e,2,1,1,1,0,y,1
"""


@pytest.mark.parametrize(
    ("changes", "undirected", "message"),
    [
        ({"a out_degree": "1.5"}, False, "node 'a': out_degree '1.5' is not a whole number"),
        ({"b in_degree": "-1"}, False, "node 'b': in_degree '-1' is not a whole number"),
        ({"b in_degree": "many"}, False, "node 'b': in_degree 'many' is not a whole number"),
        ({"b in_degree": ""}, False, "node 'b': in_degree is empty"),
        ({"e community": ""}, False, "node 'e': community is empty"),
        ({"c out_degree": "5"}, False, "node 'c': out_degree '5' is more than the 4 other nodes"),
        ({"c out_degree": "inf"}, False, "node 'c': out_degree 'inf'"),
        ({"a clustering": "1.2"}, False, "node 'a': clustering '1.2' is not a number from 0 to 1"),
        ({"e clustering": "0.5"}, False, "node 'e': clustering is 0.5, but it has under two neighbours"),
        ({"e mutual_degree": "3"}, False, "node 'e': mutual_degree 3 is more than out_degree 1"),
        ({"a in_degree": "1", "b in_degree": "3"}, False, "node 'a': mutual_degree 2 is more than in_degree 1"),
        ({"c mutual_degree": "1"}, False, "node 'c': its degrees take 5 neighbours"),
        ({"a in_degree": "3"}, False, "out_degree sums to 10 and in_degree to 11"),
        ({"a mutual_degree": "1"}, False, "mutual_degree sums to 9, which is odd"),
        ({"e community_degree": "2"}, False, "node 'e': community_degree 2 is more than out_degree 1"),
        ({"d community_degree": "2"}, False, "node 'd': community_degree is 2, but its community has 1 other"),
        ({"c community_degree": "0"}, False, "node 'c': 3 of its edges leave its community, but 2 nodes"),
        ({"a community_degree": "1"}, True, "sums to an odd 5 in its community"),
        ({"a in_degree": "3"}, True, "node 'a': out_degree is 2 and in_degree is 3"),
        ({f"{v} mutual_degree": "0" for v in "abe"} | {"c mutual_degree": "2"}, False, "too few partners"),
    ],
)
def test_a_contradiction_is_named_with_a_way_out_that_works(changes, undirected, message, tmp_path):
    rows = {line[0]: line.split(",") for line in SMALL.splitlines()}
    for cell, value in changes.items():
        node, column = cell.split()
        rows[node][rows["i"].index(column)] = value
    (path := tmp_path / "n.csv").write_text("".join(",".join(row) + "\n" for row in rows.values()))
    with pytest.raises(invert.InputError, match=re.escape(message)) as refusal:
        asked(path, undirected=undirected)
    (way,) = ways_out(refusal.value)
    assert str(refusal.value).startswith(str(path)) and present(asked(path, undirected=undirected, **way))


def test_another_damping_is_named():
    with pytest.raises(invert.ImpossibleScoresError, match=r"what teleporting gives.* Pass --damping 0\.9,") as refusal:
        asked(profiled(web(), damping=0.9))
    assert refusal.value.suggested_damping == 0.9


@pytest.mark.parametrize("match", ["all", "out_degree", "in_degree"])
@pytest.mark.parametrize("flaw", ["six decimals", "stopped early", "noise", "damping"])
def test_each_way_out_of_inexact_scores_works(flaw, match):
    graph = web(1500)
    table, noise = profiled(graph), np.random.default_rng(0).uniform(0.99, 1.01, len(graph))
    table["score"] = {
        "six decimals": table.score.round(6),
        "stopped early": list(nx.pagerank(graph, tol=1e-4).values()),
        "noise": table.score * noise,
        "damping": profiled(graph, damping=0.95).score,
    }[flaw]
    if match == "in_degree" and flaw != "noise":  # without the sinks, any common score of those nodes may be right
        assert present(asked(table, match)) == ["in_degree"]
        return
    try:
        shaping = asked(table, match)
    except invert.ImpossibleScoresError as refusal:
        ways = ways_out(refusal)
        assert len(ways) >= 2 and ("only 6 decimals" in str(refusal)) == (flaw == "six decimals")
        assert all(asked(table, **{"match": match} | way) for way in ways)
    else:  # scores that are all above the teleport term
        assert match == "out_degree" and (flaw != "six decimals" or "pass --tolerance" in shaping.notes[0])


def test_at_damping_1_every_node_needs_edges(table):
    with pytest.raises(invert.ImpossibleScoresError, match="is 0, but at damping 1"):
        asked(table, damping=1)


def test_a_preset_gives_way_to_flags_and_columns(table):
    shape = asked(table, "community", shape="social", clustering=0.1).shape
    assert (shape.reciprocity, shape.clustering, shape.communities, shape.mixing) == (0.24, 0.1, None, 0.28)
    assert asked(table, None, shape="web", undirected=True).shape.reciprocity is None
    few, many = (asked(np.ones(nodes), None, shape="social").shape for nodes in (30, 100_000))
    assert (few.communities, few.max_degree, many.communities) == (2, 29, 35)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"match": "all", "reciprocity": 0.3}, "mutual_degree already fixes --reciprocity"),
        ({"match": "community", "communities": 3}, "community already fixes --communities"),
        ({"match": "out_degree", "max_degree": 9}, "out_degree already fixes --max-degree"),
        ({"match": "in_degree", "mean_degree": 4}, "in_degree already fixes --mean-degree"),
        ({"match": "community_degree", "max_degree": 1}, "more than --max-degree 1"),
        ({"match": "height"}, "cannot match 'height'"),
        ({"match": "degree"}, "Pass --undirected"),
        ({"match": []}, "names no column"),
        ({"match": True}, "--match must be"),
        ({"mixing": 0.2}, "Say how many with --communities"),
        ({"communities": 1, "mixing": 0.2}, "the only community"),
        ({"communities": 301}, "more than the 300 nodes"),
        ({"communities": 0}, "--communities must be a whole number"),
        ({"clustering": 1.5}, "--clustering must be a number from 0 to 1"),
        ({"reciprocity": float("nan")}, "--reciprocity must be"),
        ({"reciprocity": 0.5, "undirected": True}, "has reciprocity 1"),
        ({"max_degree": 5, "mean_degree": 6}, "raise --max-degree"),
        ({"shape": "round"}, "one of social, web"),
        ({"shape": "web", "method": "smt"}, "--method smt cannot give a graph a shape"),
        ({"clustering": 0, "method": "kronecker"}, "Leave out --clustering"),
        ({"like": nx.path_graph(3)}, "Leave out --scores or --like"),
    ],
)
def test_conflicts_are_refused(options, message, table):
    with pytest.raises(invert.InputError, match=message):
        invert.solve(table, **options)


def test_scores_alone_have_nothing_to_match():
    with pytest.raises(invert.InputError, match=r"has no column to match.*profile"):
        invert.solve([1, 2, 3], match="all")
    with pytest.raises(invert.InputError, match="nothing to solve"):
        invert.solve()
