"""Advice leads to the right column, or to none."""

import itertools
import json
import shlex

import numpy as np
import pytest
from scipy.stats import rankdata

from invert.io.scores import read_scores
from invert.model.errors import InputError

COLUMNS = {"Load Time": (0.7, 0.2, 0.4), "Spam Score": (3, 1, 9), "Size": (20, 10, 30), "URL Rating": (90, 41, 12)}


def table(columns):
    return "".join(",".join(map(str, row)) + "\n" for row in [columns, *zip(*columns.values(), strict=True)])


def refusal(read, text, **options):
    with pytest.raises(InputError) as raised:
        read(text, **options)
    return str(raised.value)


def follow(read, text):
    _, id_column, _, score_column = shlex.split(refusal(read, text).rpartition(" with ")[2])
    scores = read(text, id_column=id_column, score_column=score_column)
    return dict(zip(scores.ids.to_pylist(), scores.values.tolist(), strict=True))


def test_the_likeliest_comes_first_in_any_order_of_columns(read):
    for names in itertools.permutations(COLUMNS):
        text = table({"page": "abc"} | {name: COLUMNS[name] for name in names})
        assert follow(read, text) == {"a": 90, "b": 41, "c": 12}
    message = refusal(read, text)
    assert "likeliest first: 'URL Rating' (90, 41, 12), 'Load Time' (0.7, 0.2, 0.4)" in message


@pytest.mark.parametrize(
    "text",
    [
        "from,to,score\na,x,0.75\nb,y,0.25\n",
        "id,it's this,it's that\na,0.5,0.75\nb,0.3,0.25\n",
        "a,0.5,0.75\nb,0.3,0.25\n",
        "x,x,x\na,0.75,0.1\nb,0.25,0.2\n",
        "score,id\na,0.75\nb,0.25\n",
    ],
)
def test_evidence_gives_flags(read, text):
    assert follow(read, text) == {"a": 0.75, "b": 0.25}


@pytest.mark.parametrize(
    "text",
    ["a,0.5,0.1\nb,0.3,0.2\n", "id,betweenness,closeness\na,0.5,0.75\nb,0.3,0.25\n", "id,ratio,x\na,0.5,7\nb,0.3,2\n"],
)
def test_without_evidence_no_column_is_recommended(read, text):
    message = refusal(read, text)
    assert "(0.5, 0.3)" in message and "Nothing shows which" in message


@pytest.mark.parametrize("header", ["pagerank,id", "score,stop", "PR Node"])
def test_a_swapped_header(read, header):
    text = f"{header}\n" + "31,0.5\n7,0.3\n12,0.2\n".replace(",", "," if "," in header else " ")
    assert follow(read, text) == {"31": 0.5, "7": 0.3, "12": 0.2}
    assert read(text, id_column=2, score_column=1).values.tolist() == [31, 7, 12]


@pytest.mark.parametrize("ties", ["ordinal", "min", "max", "dense", "average"])
def test_places_are_not_scores(read, ties):
    places = [f"{place:g}" for place in rankdata(np.random.default_rng(3).integers(0, 20, 30), ties)]
    text = table({"name": [f"n{row}" for row in range(30)], "Position": places})
    assert "places in a ranking, not scores" in refusal(read, text)
    insisted = read(text, score_column="Position")
    assert "places in a ranking" in insisted.notes[-1] and "places in a ranking" in insisted._doubt


@pytest.mark.parametrize(
    "text",
    [
        "rank,stop\n1,40\n2,95\n3,7\n",
        "name,closeness,rank\na,0.2,1\nb,0.5,2\nc,0.3,3\n",
        "name,rank\na,4\nb,9\nc,10\nd,31\ne,77\n",
        "page,x\n" + "".join(f"n{row},{row * 5 % 12 + 1}\n" for row in range(12)),
    ],
)
def test_other_tables_of_places(read, text):
    assert "places in a ranking, not scores" in refusal(read, text)


def test_one_to_n_without_a_header_is_read_with_a_note(read):
    scores = read("".join(f"n{score},{score}\n" for score in range(1, 21)))
    assert scores.values.tolist() == list(range(1, 21)) and "places in a ranking" in scores.notes[-1]


def test_whole_scores_are_still_read(read):
    assert read("rank,word,count\n1,a,9\n2,b,4\n3,c,4\n").values.tolist() == [9, 4, 4]
    assert read(table({"id": "abcdefghijkl", "score": range(1, 13)})).values.sum() == 78
    assert read_scores(range(1, 13)).notes == ()


def test_an_empty_column_of_scores_is_not_replaced(read):
    assert "'pagerank' is empty" in refusal(read, "id,pagerank,x\na,,0.5\nb,,0.2\n")


def test_the_columns_used_and_the_others_are_kept(read):
    scores = read(table({"page": "abc", "x": (0.5, 0.1, 0.3), "y": (4, 9, 2)}))
    assert scores._origin == "scores from 'x', ids from 'page'"
    assert "read from 'x' (0.5, 0.1, 0.3)" in scores._doubt and "'y' (4, 9, 2)" in scores._doubt
    assert read_scores({"a": 1})._origin == read("id,pagerank,y\na,0.5,3\nb,0.2,1\n")._doubt == ""


@pytest.mark.parametrize("twin", [" b", "b ", "  b"])
def test_ids_that_differ_by_a_space(read, twin):
    message = refusal(read, f"id,score\nb,0.5\nc,0.3\n{twin},0.2\n")
    assert f"line 4: the id {twin!r} differs only by a space from 'b'" in message
    assert len(read(f'id,score\n"b",0.5\nc,0.3\n"{twin}",0.2\n')) == 3


def test_a_repeated_id_shows_the_other_columns(read):
    assert "likeliest first: 'path' ('/x', '/y', '/z')" in refusal(read, "name,path,pr\na,/x,0.5\na,/y,0.3\nb,/z,0.2\n")


HEADER, ROWS = ["harmonic", "pr_pos", "pr", "host"], [[9.5, 1, 0.75, "a"], [7.5, 2, 0.25, "b"]]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"headers": HEADER, "values": ROWS, "count": 2}),
        json.dumps({"result": {"rows": ROWS, "fields": [{"name": name} for name in HEADER]}}),
        json.dumps({"results": [{"columns": HEADER, "data": [{"row": row} for row in ROWS]}]}),
        "#harmonic\t#place\t#pr\t#host\n9.5\t1\t0.75\ta\n7.5\t2\t0.25\tb\n",
    ],
)
def test_a_header_apart_from_its_rows(read, text):
    scores = read(text)
    assert (scores.ids.to_pylist(), scores.values.tolist()) == (["a", "b"], [0.75, 0.25])
