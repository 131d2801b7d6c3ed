"""--where and --skip-missing."""

import pickle
import shlex
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from invert.cli import main
from invert.io.scores import read_scores
from invert.io.scores.node_table import choose_matched
from invert.model.errors import InputError

WIDE = pd.DataFrame({"gene": list("abcd"), "degree": [3, 1, 2, 2], "page rank": [0.5, None, 0.3, 0.2]})
LONG = WIDE.melt("gene", var_name="measure")
WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False, na_rep="NA"),
    "json": lambda frame, path: frame.to_json(path, orient="records"),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, engine="xlsxwriter"),
}


def as_dict(scores):
    return dict(zip(scores.ids.to_pylist(), scores.values.tolist(), strict=True))


@pytest.mark.parametrize("form", [*WRITERS, "frame", "records"])
def test_one_measure_without_its_gaps(tmp_path, form):
    source = {"frame": LONG, "records": LONG.to_dict("records")}.get(form, tmp_path / f"s.{form}")
    if form in WRITERS:
        WRITERS[form](LONG, source)
    with pytest.raises(InputError, match=r"long table.*--where 'measure=page rank'"):
        read_scores(source)
    with pytest.raises(InputError, match=r"id 'b'.*--skip-missing"):
        read_scores(source, where="measure=page rank")
    scores = read_scores(source, where={"Measure": "Page Rank"}, skip_missing=True)
    assert as_dict(scores) == {"a": 0.5, "c": 0.3, "d": 0.2}
    assert "kept 4 of 8 rows" in scores.notes[0] and "1 of 4 rows has no score" in scores.notes[-1]


@pytest.mark.parametrize(
    "text",
    [
        "gene,name,value\na,degree,3\na,pagerank,0.75\nb,degree,1\nb,pagerank,0.25\n",
        "degree a 3\npagerank a 0.75\ndegree b 1\npagerank b 0.25\n",
        "id,gene,kind,value\n1,a,katz,0.1\n2,a,pagerank,0.75\n3,b,katz,0.9\n4,b,pagerank,0.25\n",
    ],
)
def test_the_suggested_rows_are_pagerank(read, text):
    with pytest.raises(InputError, match=r"likeliest first: 'pagerank' \(0.75, 0.25\)") as refusal:
        read(text)
    _, where = shlex.split(str(refusal.value).rpartition(" with ")[2])
    assert read(text, where=where).values.tolist() == [0.75, 0.25]


def test_several_conditions_and_numbers(read):
    rows = [f"{node},{year},{d},{node + year + d}\n" for node in (1, 2) for year in (10, 20) for d in (0.5, 0.75)]
    text = "id,year,damping,score\n" + "".join(rows)
    with pytest.raises(InputError, match="--where year=VALUE --where damping=VALUE"):
        read(text)
    assert as_dict(read(text, where=["year=20", "3=.50"])) == {"1": 21.5, "2": 22.5}


@pytest.mark.parametrize(
    ("where", "message"),
    [("kind", "not COLUMN=VALUE"), ("sort=x", "no column 'sort'"), ("kind=z", "no row where 'kind' is 'z'.*'x', 'y'")],
)
def test_bad_conditions(read, where, message):
    with pytest.raises(InputError, match=message):
        read("id,kind,score\na,x,1\na,y,2\n", where=where)


def test_scores_that_were_read_take_no_condition():
    with pytest.raises(InputError, match="read already"):
        read_scores(read_scores([1, 2]), where="a=b")


def test_skipping_keeps_numbers_keys_fractions_and_lines(read):
    values = np.random.default_rng(1).uniform(1, 2, 500)
    values[::7] = np.nan
    scores, kept = read_scores(values, skip_missing=True), np.flatnonzero(values > 0)
    assert (scores.ids.to_pylist(), scores.values.tolist()) == (kept.tolist(), values[kept].tolist())
    assert read_scores({(0, 1): None, (1, 0): 2}, skip_missing=True)._keys == [(1, 0)]
    assert list(read("a,1/3\nb,-\nc,2/3\nd,#N/A\nTotal,1\n", skip_missing=True).fractions) == [
        Fraction(1, 3),
        Fraction(2, 3),
    ]
    for cell in ("0", "inf", "oops"):
        with pytest.raises(InputError, match=r"line 4 \(id 'c'\)"):
            read(f"id,score\na,\nb,1\nc,{cell}\n", skip_missing=True)
    with pytest.raises(InputError, match="no row has a score"):
        read("id,score\na,\nb,NA\n", skip_missing=True)


def test_a_node_table_keeps_its_columns_and_lines(read):
    text = "run,id,score,out_degree\n1,a,0.5,1\n2,a,0.6,1\n2,b,,0\n\n2,c,0.4,x\n"
    scores = read(text, where="run=2", skip_missing=True)
    with pytest.raises(InputError, match=r"s\.csv, line 6, node 'c': out_degree 'x'"):
        choose_matched(scores, "all", undirected=False)[0].read()
    assert as_dict(pickle.loads(pickle.dumps(scores))) == {"a": 0.6, "c": 0.4}


def test_the_flags_reach_a_command(tmp_path, capsys):
    (tmp_path / "s.csv").write_text("id,kind,value\na,x,9\na,pr,1\nb,pr,1\nc,pr,\n")
    (tmp_path / "g.csv").write_text("source,target\na,b\nb,a\n")
    files = ["--scores", str(tmp_path / "s.csv"), "--graph", str(tmp_path / "g.csv")]
    assert main(["verify", *files, "--where", "kind=pr", "--skip-missing"]) == 0
    assert "1 of 3 rows has no score" in capsys.readouterr().err
