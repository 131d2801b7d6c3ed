import re
from pathlib import Path
from random import Random

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import invert
from invert.cli import main
from invert.io.duck import open_duckdb

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
KMEANS, PAGERANK, RECURSIVE, VOTES = (
    (EXAMPLES / f"{name}.sql").read_text() for name in ("kmeans", "pagerank", "pagerank_recursive", "labels")
)
LABELS = """iterate
set Label = select e.b as id, median(l.label) as label from Edge e join Label l on l.id = e.a group by e.b;
until new.label = old.label on Label"""
DRIFT = KMEANS.replace("iterate\n", "iterate set Point = select id, pos + 1 as pos from Point;\n")
COOLING = (
    PAGERANK.replace("initialize", "initialize set D = select 0.85 as d;")
    .replace("0.85 * sum", "(select d from D) * sum")
    .replace("until", "set D = select 0.9 * d as d from D; until")
)
FIRST_TOTAL = PAGERANK.replace(
    "initialize", "initialize set Rank = select id, 1 as score from Node; set T = select sum(score) as t from Rank;"
).replace("(sum(score) -", "((select t from T) -")


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (KMEANS.replace("avg(pos)", "median(pos)"), "line 8: cannot reverse `median(pos)`"),
        (KMEANS.replace("avg(pos)", "2 * avg(pos)"), "cannot reverse `2 * avg(p.pos)`"),
        (
            KMEANS.replace("c.pos) limit", "c.pos) desc limit"),
            "line 5: cannot reverse `ORDER BY distance(p.pos, c.pos) DESC`",
        ),
        (KMEANS.replace("limit 1", "limit 2"), "`LIMIT 2`"),
        (KMEANS.replace("from Member", "from Member where id > 5"), "line 9: cannot reverse `WHERE id > 5`"),
        (KMEANS.replace("by cluster", "by cluster having count(*) > 3"), "`HAVING count(*) > 3`"),
        (KMEANS.replace("from Point", "from read_csv('points.csv')"), "not files"),
        (KMEANS.replace("distance(new.pos, old.pos) < 1e-9", "iterations > 9"), "`until iterations > 9`"),
        (KMEANS.replace("distance(new.pos, old.pos) < 1e-9", "distance(new.pos, old.pos) > 1"), "`until distance("),
        (KMEANS.replace("on Centroid", "on Nothing"), "no step after `iterate` sets Nothing"),
        (KMEANS.replace("from Member", "from Member )"), "line 9: the SQL cannot be read"),
        (KMEANS.replace("distance(p.", "no_such(p."), "`no_such(p.pos, c.pos)`"),
        (KMEANS.replace("group by cluster", ""), "DuckDB cannot run"),
        (DRIFT, "point.pos + 1"),
        (COOLING, "it changes D in every pass"),
        (FIRST_TOTAL, "`sum(rank.score) AS t`: it makes the fixpoint depend on the start"),
        (RECURSIVE.replace("links", "\udc80"), "which is not text"),
        (KMEANS + "/*", "must end with `on`"),
        (PAGERANK.replace("r.score / d.links", "r.score"), "not a constant plus a multiple"),
        (PAGERANK.replace("r.score / d.links", "sqrt(r.score) / d.links"), "line 6: cannot reverse `sqrt(r.score)`"),
        (PAGERANK.replace("0.85 *", "1.5 *"), "its damping is 1.5"),
        (PAGERANK.replace("0.85 *", "random() *"), "depends on chance"),
        (LABELS, "line 2: cannot reverse `median(l.label)`"),
        (KMEANS.replace("avg(pos) as pos", "avg(pos) as pos, 1 + 1"), "cannot reverse `1 + 1`"),
        ("select 1\n", "has no `iterate`"),
        ("iterate set T = drop table T; until 1 on T", "must be set to a SELECT"),
    ],
    ids=lambda value: value[:30],
)
def test_a_refusal_names_the_clause(query, message):
    with pytest.raises(invert.InputError, match=re.escape(message)):
        invert.explain_query(query)


COMMENTS = ["/* a /* b */ 0.5 * -- */\n", "-- it's; until /*\n", '/* " iterate -- */', "/**/", "\u00a0", "\r\n"]
NAMES = ["\u03c4\u03b5\u03bb\u03bf\u03c2", '"a""b"', '"x\u00a0\u2212 --y"', '"until; /*"', "\u00c9nd"]


@pytest.mark.parametrize("seed", range(5))
def test_comments_case_and_quotes_leave_the_meaning(seed):
    random = Random(seed)
    words = re.findall(r"1e-\d|\d\.\d+|[\w.]+|::|\S", re.sub("--.*", "", [PAGERANK, RECURSIVE][seed % 2]))
    spelled = (random.choice([word, word.upper()]) + " " + random.choice(COMMENTS) for word in words)
    text = invert.explain_query(re.sub("(?i)target", NAMES[seed], "".join(spelled)))
    name = NAMES[seed].strip('"').replace('""', '"')
    assert f".{name} holds the target" in text and "damping 0.85." in text


def test_a_query_file_is_decoded_or_refused(tmp_path):
    path = tmp_path / "query.sql"
    path.write_text(VOTES.replace("target", "arriv\u00e9e"), encoding="utf-16")
    assert "Edge.arriv\u00e9e holds the target" in invert.explain_query(path)
    path.write_bytes(VOTES.encode("utf-16")[:-1])
    with pytest.raises(invert.InputError, match=r"query\.sql cannot be read .* UTF-8"):
        invert.explain_query(path)


def test_merging_leaves_one_query_over_the_input():
    merged = invert.explain_query(KMEANS).partition("4. Merged")[2].partition("5. Constraints")[0]
    assert "member" not in merged and "FROM point AS p" in merged
    assert "distance(avg(p.pos), old.pos) < 1e-9" in merged


def test_a_query_cannot_reach_files(tmp_path):
    (tmp_path / "a.csv").write_text("1\n")
    with open_duckdb(files=False) as connection:
        for statement in (f"FROM '{tmp_path}/a.csv'", "SET enable_external_access = true"):
            with pytest.raises(duckdb.Error):
                connection.execute(statement)


WORDS = re.findall(r"\w+|\S", re.sub("--.*", "", KMEANS + PAGERANK + RECURSIVE))
PIECES = st.sampled_from([*sorted(set(WORDS)), "", "'", '"', "|", "/*", "union", "with", "closest(p, Centroid)", "\0"])


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([KMEANS, PAGERANK, RECURSIVE, VOTES]), st.lists(st.tuples(st.integers(0, 200), PIECES), max_size=2)
)
def test_a_mangled_query_is_explained_or_refused(query, edits):
    words = re.findall(r"1e-\d|\d\.\d+|\w+|::|\S", re.sub("--.*", "", query))
    for at, piece in edits:
        words[at % len(words)] = piece
    try:
        assert "Constraints" in invert.explain_query(" ".join(words) + "\n")
    except invert.InputError as refusal:
        assert str(refusal).startswith("The query")


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.text(), st.text())
def test_any_text_is_refused_cleanly(step, condition):
    with pytest.raises(invert.InputError):
        invert.explain_query(f"iterate set T = select {step}\nuntil {condition} on T")


def run(query, *flags):
    return main(["reverse", "--query", str(query), *map(str, flags)])


def test_the_command_writes_points_and_explains(tmp_path, capsys):
    out = tmp_path / "points.csv"
    assert run(EXAMPLES / "kmeans.sql", "--result", EXAMPLES / "centroids.csv", "--out", out, "--explain") == 0
    assert out.read_text().startswith("id,x,y\n0,") and len(out.read_text().splitlines()) == 501
    assert re.search("(?s)1. Parsed.*Voronoi.*a fixpoint within 1e-09", capsys.readouterr().out)


def test_the_command_writes_a_graph_that_verify_accepts(tmp_path):
    scores, out = str(EXAMPLES / "scores.csv"), str(tmp_path / "graph.csv")
    assert run(EXAMPLES / "pagerank.sql", "--result", scores, "--out", out) == 0
    assert main(["verify", "--scores", scores, "--graph", out]) == 0


def test_exit_codes_tell_a_refusal_from_a_failed_check(tmp_path, capsys):
    query, out = tmp_path / "query.sql", tmp_path / "points.csv"
    query.write_text(LABELS)
    assert run(query, "--result", EXAMPLES / "centroids.csv", "--out", out) == 2 and not out.exists()
    assert run(query) == 2
    query.write_text(KMEANS.replace("1e-9", "0"))
    assert run(query, "--result", EXAMPLES / "centroids.csv", "--out", out) == 3 and out.exists()
    assert "CHECK FAILED" in capsys.readouterr().out
