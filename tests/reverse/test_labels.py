import csv
import re
from collections import Counter, defaultdict
from pathlib import Path
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import invert
from invert.cli import main
from invert.io.small_tables.labels import read_labels
from invert.reverse.planted import Plan, plant

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
VOTES = (EXAMPLES / "labels.sql").read_text()
LABELS = {f"0{node}": node % 3 + 4 * (node < 2) * (1 - node) - (node == 1) * 9 for node in range(150)}
# Each spelling, and the rule that it is.
SPELLINGS = {
    "shipped": (VOTES, "most frequent label[u] for u -> v, from `count(*)`"),
    "mode, both ways, keeping lone nodes": (
        """iterate set Both_ways = select source, target from Edge union all select target, source from Edge;
        set L = select me.id, coalesce(mode(l.label), me.label) as label from L me
            left join Both_ways b on b.target = me.id left join L l on l.id = b.source group by me.id, me.label
        until count(*) filter (where new.label <> old.label) = 0 on L""",
        "most frequent label[u] for u -> v or v -> u,",
    ),
    "weights, recursive": (
        """with recursive c(i, id, label) as (select 0, id, label from seed union all
            select i + 1, target, arg_max(label, (pull, -label)) from (
                select c.i, e.target, c.label, sum(e.weight) as pull from c join Edge e on e.source = c.id group by all
            ) t where i < 9 group by i, target) select id, label from c where i = 9""",
        "for u -> v, each counted by its edge's weight",
    ),
    "PostgreSQL's mode": (
        """with recursive c(id, label, i) as (select source, source, 0 from Edge union all
            select e.target, mode() within group (order by c.label), max(c.i) + 1 from c, Edge e
            where e.source = c.id and c.i < 9 group by e.target) select * from c where i = 9""",
        "most frequent label[u] for u -> v,",
    ),
    "components": (
        """iterate set L = select me.id, least(me.label, min(l.label)) as label from L me
            join Edge e on e.target = me.id join L l on l.id = e.source group by me.id, me.label
        until new.label = old.label on L""",
        "least label[u] for u -> v or u = v",
    ),
}


def assert_own_labels_win(edges, labels):
    votes = defaultdict(Counter)
    for source, target, weight in edges:
        votes[target][labels[source]] += weight
    for node, tally in votes.items():
        assert tally.pop(labels[node]) > max(tally.values(), default=0)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_spelling_of_label_propagation_is_reversed(spelling):
    query, rule = SPELLINGS[spelling]
    assert rule in invert.explain_query(query)
    made = invert.reverse_query(query, LABELS)
    assert (made.family, made.passed, made.max_change) == ("label propagation", True, 0), made.notes
    rows = made.tables["Edge"].to_pylist()
    edges = [(row["source"], row["target"], row.get("weight", 1)) for row in rows]
    assert_own_labels_win(edges + [(b, a, weight) for a, b, weight in edges if "both ways" in spelling], LABELS)
    mixing = np.mean([LABELS[row["source"]] != LABELS[row["target"]] for row in rows])
    assert mixing == pytest.approx(0 if spelling == "components" else 0.2, abs=0.03)
    assert any(row["source"] == row["target"] for row in rows) == ("lone" not in spelling)


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.integers(0, 6), min_size=1, max_size=60),
    st.builds(
        Plan,
        st.integers(1, 600),
        st.floats(0, 1),
        st.sampled_from([0, 0.5, 1]),
        st.sampled_from([None, 2, 5]),
        st.booleans(),
        st.booleans(),
    ),
)
def test_planted_labels_win_outright(drawn, plan):
    labels = np.unique(drawn, return_inverse=True)[1]
    sources, targets, weights = plant(labels, plan, 0)
    edges = list(zip(sources, targets, np.ones(len(sources)) if weights is None else weights, strict=True))
    assert_own_labels_win(edges + [(b, a, weight) for a, b, weight in edges if plan.both_ways], labels)
    pairs = {(a, b) for a, b, _ in edges if a != b}
    assert len(pairs) == len(edges) and set(targets) == set(np.flatnonzero(np.bincount(labels)[labels] > 1))
    assert plan.reciprocity < 1 or pairs == {(b, a) for a, b in pairs}
    assert np.bincount(sources, minlength=1).max() <= (plan.max_degree or len(labels))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("count(*)", "least(count(*), 20)", "`least(count(*), 20)`"),
        ("count(*)", "count(*) % 50", "`count(*) % 50`"),
        ("votes desc", "votes", "does not give each node the most frequent"),
    ],
)
def test_other_tallies_are_refused(old, new, message):
    with pytest.raises(invert.InputError, match=re.escape(message)):
        invert.explain_query(VOTES.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        "id,label\na,x\nb,x\nc,y\nd,y\n",
        "community;node\n7;a\n7;b\n07;c\n07;d\n",
        "id\tlabel\na\tgroup 1\nb\tgroup 1\nc\tgroup 2\nd\tgroup 2\n",
        "a 1\nb 1\nc 2\nd 2\n",
        "a,x\nb,x\nc,y\nd,y\n",
        "id,score,community\na,0.1,1\nb,0.2,1\nc,0.3,2\nd,0.4,2\n",
    ],
)
def test_label_files_as_people_save_them(tmp_path, text):
    (tmp_path / "labels.csv").write_text(text)
    edges = invert.reverse_query(VOTES, tmp_path / "labels.csv").tables["Edge"].to_pylist()
    assert {edge["source"] + edge["target"] for edge in edges} == {"ab", "ba", "cd", "dc"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("who,party\na,x\nb,x\n", "line 1 may be a header or a node"),
        ("id,label\na,1\nb,\n", "line 3: the label is missing"),
        ("id,label\na,1\na,2\n", "line 3: the id 'a' comes again"),
        ("id,p,q\na,1,2\nb,1,2\n", "Name two of them id and label"),
    ],
)
def test_unusable_labels_are_refused(tmp_path, text, message):
    (tmp_path / "labels.csv").write_text(text)
    with pytest.raises(invert.InputError, match=message):
        invert.reverse_query(VOTES, tmp_path / "labels.csv")


@pytest.mark.parametrize("seed", range(20))
def test_no_row_of_words_is_dropped(tmp_path, seed):
    random = Random(seed)
    words = ["a", "New York", "x,y", "Total", "NA", "007", "1.5", "3 4", 'say "x"', "mean", "A|B", "node 1"]
    rows = [[node, random.choice(words)] for node in random.sample(words, 6)]
    with (tmp_path / "labels.csv").open("w", newline="") as file:
        csv.writer(file, delimiter=random.choice(",;\t")).writerows([["id", "label"], *rows])
    ids, labels, _ = read_labels(tmp_path / "labels.csv", "id", "label")
    assert [list(row) for row in zip(ids.to_pylist(), labels.to_pylist(), strict=True)] == rows


def test_labels_in_a_list_are_those_of_nodes_numbered_from_0():
    edges = invert.reverse_query(VOTES, ["x", "y", "x", "y"]).tables["Edge"].to_pylist()
    assert {edge["source"] + edge["target"] for edge in edges} == {"02", "20", "13", "31"}


def test_the_command_takes_the_shape_flags_that_apply(tmp_path, capsys):
    files = {"--query": EXAMPLES / "labels.sql", "--result": EXAMPLES / "labels.csv", "--out": tmp_path / "g.csv"}
    command = ["reverse", *(str(word) for pair in files.items() for word in pair), "--rows", "300"]
    assert main([*command, "--undirected", "--mixing", "0.1", "--max-degree", "9"]) == 0
    assert re.search(
        r"(?s)reciprocity 1.00, and the largest out-degree 9.*changes 0 labels", "".join(capsys.readouterr()[::-1])
    )
    assert main([*command, "--method", "smt"]) == 2 and "--method has no effect" in capsys.readouterr().err
