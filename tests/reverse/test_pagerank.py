from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import invert

PAGERANK = Path(__file__).resolve().parents[2] / "examples" / "pagerank.sql"
_WEIGHTS = 1 + 300 / (np.arange(300) + 40)
SCORES = {f"0{node}": score for node, score in enumerate(_WEIGHTS / _WEIGHTS.mean())}
# Each spelling, its damping, and its columns for source and target.
SPELLINGS = {
    "shipped": (PAGERANK, 0.85, "source", "target"),
    "target first": (
        """iterate set Fame = select l.cited as paper, (1 - 0.6) + sum(0.6 * f.fame / n.refs) as fame
        from Cites l join Fame f on f.paper = l.citing
        join (select citing, count(*) as refs from Cites group by citing) n using (citing) group by l.cited;
        until abs(new.fame - old.fame) < 1e-4 on Fame""",
        *(0.6, "citing", "cited"),
    ),
    "scores carried on the edges, a table of degrees, no damping": (
        """iterate
        set Mass = select w.b, sum(w.m / Fan.width) from Web as w, Fan where Fan.a = w.a group by w.b;
        set Web = select v.a, v.b, Mass.m from Web as v, Mass where Mass.b = v.a;
        until |new.m - old.m| < epsilon on Mass""",
        *(1, "a", "b"),
    ),
    "a table of nodes, and sinks": (
        """iterate
        set Fan = select u, count(*) as k from Link group by u;
        set Lost = select coalesce(sum(p), 0) as p from P where v not in (select u from Link);
        set P = select n.v, 0.1 + 0.9 * (coalesce(sum(P.p / Fan.k), 0) + max(Lost.p) / (select count(*) from Node)) as p
            from Node n cross join Lost left join Link l on l.w = n.v left join P on P.v = l.u
            left join Fan on Fan.u = l.u group by n.v;
        until sum(abs(new.p - old.p)) < 0.01 on P""",
        *(0.9, "u", "w"),
    ),
    "shares on the edges": (
        """iterate set R = select e.t as id, 0.2 + 0.8 * sum(R.s * e.p) as s from E e join R on R.id = e.f group by 1
        until abs(new.s - old.s) < 1e-6 on R""",
        *(0.8, "f", "t"),
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_spelling_of_pagerank_is_reversed(spelling):
    query, damping, source, target = SPELLINGS[spelling]
    made = invert.reverse_query(query, SCORES)
    assert (made.family, made.damping, made.passed, made.scale) == ("pagerank", damping, True, 1), made.notes
    edges = next(iter(made.tables.values())).to_pydict()
    graph, weights = nx.DiGraph(), edges.get("p", [1] * len(edges[source]))
    graph.add_weighted_edges_from(zip(edges[source], edges[target], weights, strict=True))
    assert ("p" in edges) == any(len({w for *_, w in graph.out_edges(node, "weight")}) > 1 for node in graph)
    ranks = nx.pagerank(graph, damping, tol=1e-13)
    assert {node: 300 * rank for node, rank in ranks.items()} == pytest.approx(SCORES, rel=1e-4)


def test_a_query_with_its_own_scale_says_so():
    made = invert.reverse_query(SPELLINGS["target first"][0], {node: score / 300 for node, score in SCORES.items()})
    assert made.passed and made.scale == pytest.approx(300) and "times these scores" in made.notes[-1]


def test_a_column_without_effect_is_named():
    query = SPELLINGS["shares on the edges"][0].replace("from E e", "from (select f, t, p, day from E) e")
    assert "E.day has no effect on the fixpoint, and is left out." in invert.reverse_query(query, SCORES).notes


def test_rows_asks_for_edges():
    assert 4000 < len(invert.reverse_query(PAGERANK, SCORES, rows=6000).tables["Edge"]) < 8000


def test_shape_and_method_reach_the_solver():
    made = invert.reverse_query(PAGERANK, SCORES, reciprocity=0.5, max_degree=30)
    graph = nx.DiGraph(list(zip(*made.tables["Edge"].to_pydict().values(), strict=True)))
    assert made.passed and nx.reciprocity(graph) == pytest.approx(0.5, abs=0.1)
    assert max(degree for _, degree in graph.out_degree) <= 30
    undamped = PAGERANK.read_text().replace("0.85 *", "")
    made = invert.reverse_query(undamped, [3, 3, 3, 2, 1, 1], method="smt")
    assert made.passed and made.max_change < 1e-14
    with pytest.raises(invert.InputError, match="--factor-nodes"):
        invert.reverse_query(PAGERANK, SCORES, factor_nodes=100)


def test_further_tables_are_written_beside_the_edges(tmp_path):
    made = invert.reverse_query(SPELLINGS["a table of nodes, and sinks"][0], SCORES)
    assert [path.name for path in made.write(tmp_path / "g.csv.gz")] == ["g.csv.gz", "g.Node.csv.gz"]


def test_a_query_that_loses_nodes_without_in_edges_fails_its_check():
    graph = nx.gnp_random_graph(300, 0.03, seed=1, directed=True)
    graph.add_edges_from((300, node) for node in range(5))
    scores = {node: 301 * rank for node, rank in nx.pagerank(graph, 0.6, tol=1e-14).items()}
    made = invert.reverse_query(SPELLINGS["target first"][0], scores)
    assert not made.passed and "it loses 1." in made.notes[-1]
