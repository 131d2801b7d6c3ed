"""WITH RECURSIVE. The query's own text is run whole on the tables that were made, from its own start."""

import re
from pathlib import Path

import duckdb
import numpy as np
import pytest

import invert

RANKS = (Path(__file__).resolve().parents[2] / "examples" / "pagerank_recursive.sql").read_text()
_WEIGHTS = 1 + 300 / (np.arange(200) + 40)
SCORES = dict(enumerate(_WEIGHTS / _WEIGHTS.sum()))
CENTRES = {"id": [3, 4, 8], "a": [0.0, 4, -3], "b": [1.0, 2, 9]}
PAGERANKS = {
    "shipped": RANKS,
    "PostgreSQL's, with a window and settings": """-- ranks
        with recursive settings(d, rounds) as (values (0.5::numeric, 40)),
        walk as (
            select distinct f as page, 1::float8 as mass, 1 as round from link
            union all
            select distinct l.t, (1 - s.d) / (select count(distinct f) from link)
                + s.d * sum(w.mass / l.fan) over (partition by l.t), w.round + 1
            from walk w join (select f, t, count(*) over (partition by f) as fan from link) l on l.f = w.page
            cross join settings s where w.round < s.rounds
        ) select page, round(mass, 12) from walk where round = (select max(round) from walk) order by mass desc;""",
    "a key, and only the rows that change": """
        WITH RECURSIVE r(v, p) USING KEY (v) AS (
            SELECT v, 1e0 FROM node
            UNION ALL
            SELECT me.v, 0.002 + 0.6 * sum(u.p / (SELECT count(*) FROM arc o WHERE o.a = u.v)) AS fresh
            FROM recurring.r me JOIN arc ON arc.b = me.v JOIN recurring.r u ON u.v = arc.a
            GROUP BY me.v, me.p HAVING abs(fresh - me.p) > 1e-8
        ) FROM r""",
    "counting down, in a subquery, with weights": """
        WITH RECURSIVE sent AS (SELECT a, sum(w) AS w FROM arc GROUP BY 1), r(v, p, todo) AS (
            SELECT a, 1e0, 50 FROM sent UNION ALL
            SELECT * FROM (SELECT arc.b, 0.002 + 0.6 * sum(r.p * arc.w / sent.w), r.todo - 1 AS todo
                FROM r, arc, sent WHERE r.v = arc.a AND sent.a = arc.a AND r.todo > 0 GROUP BY 1, 3) x
        ) SELECT v, p FROM r WHERE todo = 0""",
}
KMEANS = {
    "lateral": """WITH RECURSIVE m(id, a, b, n) AS (
        SELECT id, a, b, 0 FROM seeds UNION ALL (
          WITH prev AS (SELECT * FROM m WHERE n < 5)
          SELECT near.id, avg(s.a), avg(s.b), max(near.n) + 1 FROM spots s CROSS JOIN LATERAL (
            SELECT prev.id, prev.n FROM prev ORDER BY power(s.a - prev.a, 2) + power(s.b - prev.b, 2) LIMIT 1) near
          GROUP BY near.id))
        SELECT id, a, b FROM m WHERE n = 5""",
    "a window, and empty clusters kept": """WITH RECURSIVE m AS (
        SELECT 1 AS n, id, a::DOUBLE AS a, b::DOUBLE AS b FROM seeds UNION ALL
        SELECT m.n + 1, m.id, coalesce(g.a, m.a), coalesce(g.b, m.b) FROM m LEFT JOIN (
          SELECT id, sum(a) / count(*) AS a, avg(b) AS b FROM (
            SELECT m.id, s.a, s.b, rank() OVER (PARTITION BY s.k ORDER BY list_distance([s.a, s.b], [m.a, m.b])) AS at1
            FROM spots s, m) d WHERE at1 = 1 GROUP BY id) g ON g.id = m.id WHERE m.n <= 3)
        SELECT id, a, b FROM m QUALIFY row_number() OVER (PARTITION BY id ORDER BY n DESC) = 1""",
}


def run_whole(query, made):
    with duckdb.connect() as connection:
        for name, table in made.tables.items():
            connection.register(name, table)
        return connection.sql(query).fetchall()


@pytest.mark.parametrize("style", PAGERANKS)
def test_a_recursive_pagerank_ends_at_the_scores(style):
    made = invert.reverse_query(PAGERANKS[style], SCORES)
    assert made.passed, made.notes
    found = {int(node): score / made.scale for node, score in run_whole(PAGERANKS[style], made)}
    assert found == pytest.approx(SCORES, rel=1e-4)


@pytest.mark.parametrize("style", KMEANS)
def test_a_recursive_kmeans_ends_at_the_centroids(style):
    made = invert.reverse_query(KMEANS[style], CENTRES)
    assert made.passed and list(made.tables) == ["spots", "seeds"]
    found = np.array(sorted(run_whole(KMEANS[style], made)), float)
    assert np.allclose(found, np.array(list(CENTRES.values())).T, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("WHERE r.pass < 100", "", "nothing ends the recursion"),
        ("r.pass < 100", "r.pass > 100", "`r.pass > 100`: it must allow 1 to"),
        ("r.pass < 100", "r.pass >= 0", "`r.pass >= 0`: it must allow 1 to"),
        ("r.pass < 100", "r.pass < 100 AND r.score > 0.1", "`WHERE r.score > 0.1`"),
        ("0.15 /", "0.15 * r.pass /", "`0.15 * r.pass`: it makes the passes differ"),
        ("WHERE pass = 100", "WHERE pass = 101", "`pass = 101`: the final SELECT"),
        ("WHERE pass = 100", "WHERE pass = 0", "`pass = 0`: the final SELECT"),
        ("WHERE pass = 100", "WHERE pass = 100 AND score > 1", "`score > 1`: the final SELECT"),
        ("SELECT id, score FROM", "SELECT id, 2 * score FROM", "`2 * score`: the final SELECT"),
        ("SELECT id, score FROM", "SELECT id AS score, score AS id FROM", "`id AS score`: the final SELECT"),
        ("SELECT id, score FROM", "SELECT id FROM", "the final SELECT leaves out score"),
        ("WHERE pass = 100", "WHERE pass = 100; DROP TABLE edge", "a second statement"),
        ("rank(pass, id, score)", "rank(pass, id)", "the same, named columns"),
        ("score FROM rank WHERE", "score JOIN rank WHERE", "line 15: DuckDB cannot read the SQL"),
        ("RECURSIVE", "", "no table is recursive"),
        ("r.pass < 100", "r.pass < 0.5", "`pass = 100`: the final SELECT"),
        ("r.pass < 100", "r.pass < NULL", "nothing ends the recursion"),
        ("r.pass < 100", "r.pass > (SELECT count(*) FROM node)", "it must allow 1 to"),
        ("r.pass < 100", "r.pass < 100 AND e.pass < 200", "`WHERE e.pass < 200`"),
        ("u.id = e.source", "u.id = e.source AND u.pass < 5", "`u.pass < 5`: an outer join keeps"),
        ("WHERE r.pass < 100", "AND r.pass < 100", "`r.pass < 100`: an outer join keeps"),
        ("  )\nSELECT", "), node AS (SELECT 1 AS id) SELECT", "`node`: rank reads it before it is defined"),
    ],
)
def test_what_is_no_plain_loop_is_refused(old, new, message):
    assert old in RANKS
    with pytest.raises(invert.InputError, match=re.escape(message)):
        invert.explain_query(RANKS.replace(old, new))


def test_union_does_not_end_a_recursion_that_counts():
    with pytest.raises(invert.InputError, match="nothing ends the recursion"):
        invert.explain_query(RANKS.replace("UNION ALL", "UNION").replace("WHERE r.pass < 100", ""))


# Each shows the last pass of a counter that goes up, or of one that goes down, or of neither.
FINALS = {
    "SELECT id, arg_max(score, pass) FROM rank GROUP BY id": "up",
    "SELECT id, arg_min(score, pass) FROM rank GROUP BY id": "down",
    "SELECT id, score FROM rank QUALIFY row_number() OVER (PARTITION BY id ORDER BY pass DESC) = 1": "up",
    "SELECT id, score FROM (SELECT *, rank() OVER (ORDER BY pass) AS n FROM rank) WHERE n = 1": "down",
    "SELECT DISTINCT ON (id) id, score FROM rank ORDER BY id, pass": "down",
    ", t(n, v, x) AS (FROM rank) SELECT v, x FROM t WHERE n = (SELECT max(n) FROM t)": "up",
    "SELECT id, score FROM rank QUALIFY row_number() OVER (ORDER BY pass DESC) = 1": None,
    "SELECT id, score FROM rank QUALIFY rank() OVER (PARTITION BY pass ORDER BY pass DESC) = 1": None,
    "SELECT a, b FROM (SELECT id AS a, id AS b FROM rank WHERE pass = 100)": None,
    "SELECT id, score FROM rank AS t(id, pass) WHERE pass = 100": None,
    "SELECT id, score FROM rank WHERE pass = 100 USING SAMPLE 10": None,
}


@pytest.mark.parametrize("final", FINALS)
def test_the_final_select_must_show_the_last_pass(final):
    up = RANKS.partition("SELECT id, score FROM")[0] + final
    down = up.replace("SELECT 0,", "SELECT 100,").replace("pass + 1", "pass - 1").replace("pass < 100", "pass > 0")
    for direction, query in (("up", up), ("down", down)):
        if FINALS[final] == direction:
            assert "does not pick a pass" not in invert.explain_query(query)
        else:
            with pytest.raises(invert.InputError, match="the final SELECT"):
                invert.explain_query(query)


def test_the_start_gets_its_columns_and_only_the_counter_counts():
    query = RANKS.replace("0, id, 1::DOUBLE", "0, page, guess").replace("links", "pass").replace("= 100", "= 2")
    made = invert.reverse_query(query, SCORES)
    assert made.passed and "stops after 2 passes" in " ".join(made.notes)
    assert {int(node): score / made.scale for node, score in run_whole(query, made)} == pytest.approx(SCORES, rel=1e-4)


def test_a_subquery_that_reads_its_own_column_is_refused():
    with pytest.raises(invert.InputError, match="near"):
        invert.explain_query(KMEANS["lateral"].replace("SELECT prev.id,", "SELECT near.id,"))


def test_what_keeps_a_whole_run_from_the_result_is_noted():
    query = RANKS.replace("100", "10").replace("1::DOUBLE", "1.0").replace("pass = 10", "pass = 10 LIMIT 3")
    notes = " ".join(invert.reverse_query(query, SCORES).notes)
    assert "stops after 10 passes" in notes and "before `LIMIT 3`" in notes and "Cast it to DOUBLE" in notes
