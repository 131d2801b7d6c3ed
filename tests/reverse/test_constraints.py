"""What --explain states is read from the query, so a fault that shows only on large data is refused too."""

import re
from pathlib import Path

import pytest

import invert

KMEANS = (Path(__file__).resolve().parents[2] / "examples" / "kmeans.sql").read_text()
INFLOW = "sum(s[u] / out_degree[u] for u -> v)"
DEGREES = "select a, count(*) as k from E group by a"


def ranks(value, degrees=DEGREES, join="left join"):
    return f"""iterate set D = {degrees};
        set R = select me.id, {value} as s from R me {join} E on E.b = me.id {join} R on R.id = E.a
            {join} D on D.a = E.a group by me.id, me.s
        until abs(new.s - old.s) < 1e-4 on R"""


@pytest.mark.parametrize(
    "value",
    [
        "0.25 + 0.75 * coalesce(sum(R.s / D.k), 0)",
        "coalesce((1 + 3 * sum(R.s * pow(D.k, -1))) / 4, 0.25)",
        "1 - 0.75 * (1 - sum(case when D.k > 0 then R.s / D.k else 0 end))",
        "0.25 + coalesce(sum(0.75 * R.s / greatest(D.k, 1)) filter (where R.id is not null), 0)",
        "0.25 + 0.75 * ifnull(count(R.s) * avg(R.s::double / nullif(D.k, 0)), 0)",
    ],
)
def test_spellings_of_one_formula_give_one_constraint(value):
    text = invert.explain_query(ranks(value))
    assert f"s[v] = 0.25 + 0.75 * {INFLOW}." in text and "instead" not in text


@pytest.mark.parametrize(
    "degrees",
    [
        "select a, count(distinct b) as k from E group by all",
        "select distinct a, sum(1) over (partition by a) as k from E",
        "select distinct a, count(*) over w as k from E window w as (partition by a)",
        "select a, fsum(1) as k from E group by a",
        "select R.id as a, count(E.b) as k from E right join R on R.id = E.a group by 1",
        "select distinct x.a, count(*) as k from E x, E y where x.a = y.a group by x.a, x.b",
    ],
)
def test_spellings_of_the_degree_give_one_constraint(degrees):
    assert f"s[v] = 0.5 * {INFLOW}." in invert.explain_query(ranks("sum(R.s / D.k) / 2", degrees))


@pytest.mark.parametrize(
    ("query", "sentence"),
    [
        (ranks("0.1 + sum(R.s / D.k) / 2", join="join"), "A node without in-edges gets no row"),
        (ranks("coalesce(0.1 + sum(R.s / D.k) / 2, me.s)"), "A node without in-edges gets s[v] instead"),
        (ranks("(select 0.5 / count(*) from R) + sum(R.s / D.k) / 2"), "s[v] = 0.5 / node_count + 0.5 * sum("),
        (ranks("(select min(x.s) from R x) + sum(R.s / D.k) / 2"), f"s[v] = 0.5 * {INFLOW} + min(x.s)"),
        (ranks("(select sqrt(count(*)) from R) + sum(R.s / D.k) / 2"), "s[v] = (sqrt(node_count)) + 0.5 * sum("),
        (
            ranks("(select coalesce(sum(x.s), 0) from R x anti join E y on y.a = x.id) + sum(R.s / D.k) / 2"),
            "sum(s[u] for u without out-edges)",
        ),
    ],
)
def test_the_constraint_has_the_querys_own_terms(query, sentence):
    assert sentence in invert.explain_query(query)


def rescaled(constant, value):
    return f"""iterate set D = {DEGREES};
        set Raw = select me.id, {constant} + 0.75 * coalesce(sum(R.s / D.k), 0) as s
            from R me left join E on E.b = me.id left join R on R.id = E.a left join D on D.a = E.a group by me.id;
        set R = select id, {value} as s from Raw
        until abs(new.s - old.s) < 1e-4 on R"""


@pytest.mark.parametrize(
    ("constant", "value", "total"),
    [
        ("(select 0.25 / count(*) from R)", "s / sum(s) over ()", 1),
        ("(select 0.25 / count(*) from R)", "s / (select sum(x.s) from Raw x)", 1),
        ("0.25", "count(*) over () * s / sum(s) over ()", 200),
    ],
)
def test_a_query_may_divide_by_a_total_that_it_keeps(constant, value, total):
    query, scores = rescaled(constant, value), [1 + 50 / (node + 20) for node in range(200)]
    assert f"0.75 * {INFLOW}. " in " ".join(invert.explain_query(query).split())
    reversal = invert.reverse_query(query, scores)
    assert reversal.passed and reversal.damping == 0.75 and reversal.scale * sum(scores) == pytest.approx(total)


def test_a_total_that_makes_the_damping_depend_on_the_graph_is_refused():
    with pytest.raises(invert.InputError, match="not a constant plus a multiple"):
        invert.explain_query(rescaled("0.25", "s / sum(s) over ()"))


@pytest.mark.parametrize("order", ["1 / (1 + D) desc", "log(D), -c.id", "pow(D, 1 / 2)", "c.pos^2 - 2 * p.pos * c.pos"])
def test_any_monotonic_function_of_the_distance_ranks_centroids(order):
    query = KMEANS.replace("distance(p.pos, c.pos)", order.replace("D", "distance(p.pos, c.pos)"))
    assert "by Euclidean distance" in invert.explain_query(query)


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (ranks("sum(R.s / least(D.k, 20))"), "line 2: cannot reverse `least(d.k, 20)`"),
        (ranks("sum(R.s / D.k)", DEGREES.replace("count(*)", "count(*) % 1000")), "`count(*) % 1000`"),
        (ranks("least(sum(R.s / D.k), 1e6)"), "`least(sum("),
        (ranks("sum(case when D.k < 500 then R.s / D.k end)"), "`CASE WHEN d.k < 500"),
        (ranks("sum(R.s / (D.k + 1e-9))"), "`r.s / (d.k + 1e-9)`"),
        (ranks("sum(R.s / D.k) + 1e-12 * me.s"), "it gives s[v] = 1e-12 * s[v] + sum("),
        (ranks("sum(R.s / D.k) + 1e-12 * count(*)"), "1e-12 * in_degree[v]"),
        (ranks("sum(R.s / D.k) / (select sum(s + 1) from R)"), "which is not a constant plus a multiple"),
        (ranks("sum(R.s / D.k)", "select a, tally(*) over (partition by a) as k from E"), "`tally(*)`"),
        (ranks("round(sum(R.s / D.k), 2)"), "`round("),
        (ranks("sum(distinct R.s / D.k)"), "groups by a value"),
        (KMEANS.replace("distance(p.pos, c.pos)", "(distance(p.pos, c.pos) - 1e-9)^2"), "nor the Euclidean"),
        (KMEANS.replace("distance(p.pos, c.pos)", "least(distance(p.pos, c.pos), 99)"), "`least(distance("),
        (KMEANS.replace("distance(p.pos, c.pos)", "(p.pos - c.pos)^2 + 1e-9 * c.id"), "nor the Euclidean distance"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_small_trials_would_miss_is_refused_by_name(query, message):
    with pytest.raises(invert.InputError, match=re.escape(message)):
        invert.explain_query(query)
