import doctest
import gzip
import io
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from invert.io.scores import checks, read, read_scores
from invert.model.errors import InputError

ABC = {"a": 0.5, "b": 0.3, "c": 0.2}
NUMBERED = {0: 0.5, 1: 0.3, 2: 0.2}
FRAME = pd.DataFrame({"id": list(ABC), "score": list(ABC.values())})


def as_dict(source, **options):
    scores = read_scores(source, **options)
    assert isinstance(scores.ids, pa.Array) and scores.ids.type in (pa.large_string(), pa.int64())
    return dict(zip(scores.ids.to_pylist(), scores.values.tolist(), strict=True))


def saved(folder, content, name="s"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize(
    "text",
    [
        '{"a": 0.5, "b": "0.3", "c": "1/5"}',
        '// by hand\n{"a": 0.5, "b": 0.3, "c": 0.2,}',
        '```json\n{"a": 0.5, "b": 0.3, "c": 0.2}\n```\n',
        '[["a", 0.5], ["b", 0.3], ["c", 0.2]]',
        '[["id", "score"], ["a", 0.5], ["b", 0.3], ["c", 0.2]]',
        '["a", 0.5]\n["b", 0.3]\n["c", 0.2]\n',
        '{"a": 0.5}\n{"b": 0.3}\n{"c": 0.2}\n',
        '{"id": ["a", "b", "c"], "score": [0.5, 0.3, 0.2]}',
        '{"damping": 0.85, "scores": {"a": 0.5, "b": 0.3, "c": 0.2}}',
        '{"nodes": [{"id": "a", "pr": 0.5}, {"id": "b", "pr": 0.3}, {"pr": 0.2, "id": "c"}], "links": []}',
        '{"names": ["x", "y"], "edges": [[1, 2], [2, 1]], "pagerank": {"a": 0.5, "b": 0.3, "c": 0.2}}',
        FRAME.to_json(orient="records", lines=True),
        *(FRAME.to_json(orient=o) for o in ("split", "records", "index", "columns", "values", "table")),
        *(FRAME.set_index("id").to_json(orient=o) for o in ("split", "index", "columns", "table")),
        *(pd.Series(ABC).to_json(orient=o) for o in ("split", "index", "table")),
    ],
)
def test_json_shapes(tmp_path, text):
    assert as_dict(saved(tmp_path, text)) == ABC


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": 1,\n "b": 2,\n "a": 3}', "line 3, entry 3: the id 'a' is repeated"),
        ('{"a": 1,\n "b": null}', "line 2.*empty"),
        ('{"a": 1, "b": true}', "not a number"),
        ("[1, NaN]", "entry 2.*not finite"),
        ('{"id": "a", "score": 1}\n\n{"id": "b"}\n', "line 3.*empty"),
        ('{"a": 1, "b": 2', "not valid JSON"),
        ('{"id": ["a"], "score": [1],}', "a comma stands before"),
        ("[0.5, 0.3, 0.", "not valid JSON"),
        ('[["a", 1], ["b"]]', "entry 2 has 1 values"),
        ('{"x": [1, 2], "y": [1]}', "unclear"),
        ("{}", "no scores"),
        ("[]", "no scores"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_json_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_scores(saved(tmp_path, text))


def test_parquet_whole_gzipped_or_cut_off(tmp_path):
    FRAME.set_index("id").rename_axis(None).to_parquet(tmp_path / "s")
    data = (tmp_path / "s").read_bytes()
    assert as_dict(tmp_path / "s") == as_dict(saved(tmp_path, gzip.compress(data))) == ABC
    with pytest.raises(InputError, match="damaged"):
        read_scores(saved(tmp_path, data[:-20]))


def test_npy(tmp_path):
    path = tmp_path / "s.npy"
    np.save(path, np.array([[0.5], [0.3], [0.2]], ">f8"))
    assert as_dict(path) == NUMBERED
    np.save(path, np.array([[7, 0.5], [9, 0.3]]))
    assert as_dict(path) == {7: 0.5, 9: 0.3}
    np.save(path, np.array(list(ABC.items()), [("id", "U1"), ("score", "f8")]))
    assert as_dict(path) == ABC
    with pytest.raises(InputError, match="cut-off"):
        read_scores(saved(tmp_path, path.read_bytes()[:-4]))
    np.save(path, np.array([{}, 1], object))
    with pytest.raises(InputError, match="pickled"):
        read_scores(path)


def test_npy_with_a_damaged_character(tmp_path):
    np.save(path := tmp_path / "s.npy", np.array([("ab", 0.5), ("Z", 0.5)], [("id", "<U2"), ("score", "f8")]))
    path.write_bytes(path.read_bytes().replace(b"b\0\0\0", b"b\0\0\xff"))
    with pytest.raises(InputError, match=r"s\.npy is a damaged"):
        read_scores(path)


def test_folder_of_text_parts(tmp_path):
    saved(tmp_path, "id,score\na,0.5", "part-0.csv")
    saved(tmp_path, "", "part-1.csv")
    saved(tmp_path, gzip.compress(b"id,score\nb,0.3\nc,0.2\n"), "part-2.csv.gz")
    saved(tmp_path, "", "_SUCCESS")
    assert as_dict(tmp_path) == ABC
    saved(tmp_path, "id,score\nb,1\n", "part-3.csv")
    with pytest.raises(InputError, match=r"part-3.csv, line 2.*part-2.csv.gz, line 2"):
        read_scores(tmp_path)


def test_folder_of_parquet_parts(tmp_path):
    for number, rows in enumerate((FRAME[:1], FRAME[:0], FRAME[1:])):
        rows.to_parquet(tmp_path / f"part-{number}", index=False)
    assert as_dict(tmp_path) == ABC
    FRAME[:1].to_parquet(tmp_path / "part-3", index=False)
    with pytest.raises(InputError, match=r"part-3, row 1.*part-0, row 1"):
        read_scores(tmp_path)
    FRAME[["score"]].to_parquet(tmp_path / "part-3", index=False)
    with pytest.raises(InputError, match="other columns"):
        read_scores(tmp_path)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"[0.5, 0.3, 0.2]")))
    assert as_dict("-") == NUMBERED


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (ABC, ABC),
        (ABC.items(), ABC),
        ({"a": Fraction(1, 2), "b": "3/10", "c": Decimal("0.2")}, ABC),
        ({np.int32(7): 1, 9: 2.5}, {7: 1, 9: 2.5}),
        ([0.5, 0.3, 0.2], NUMBERED),
        (np.array([0.5, 9, 0.3, 9, 0.2])[::2], NUMBERED),
        (pa.chunked_array([[0.5], [0.3, 0.2]]), NUMBERED),
        (FRAME.to_dict("records"), ABC),
        (pd.Series(ABC), ABC),
        (pd.Series(NUMBERED, dtype="Float64"), NUMBERED),
        (FRAME, ABC),
        (FRAME[::-1], ABC),
        (FRAME.set_index("id"), ABC),
        (FRAME[["score"]], NUMBERED),
        (pa.table({"id": pa.array(ABC).dictionary_encode(), "score": ABC.values(), "x": [[1]] * 3}), ABC),
        (pa.table({"id": pa.array([2**63, 1], pa.uint64()), "score": [1, 2]}), {str(2**63): 1, "1": 2}),
    ],
)
def test_objects_in_memory(source, expected):
    assert as_dict(source) == expected


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([], "no scores"),
        ({}, "no scores"),
        (3.5, "type float"),
        ({0.5, 0.3}, "type set"),
        ([1, None], "index 1.*empty"),
        ([True, True], "not a number"),
        ([1j, 2j], "not a number"),
        (np.ones((2, 2, 2)), "shape"),
        (np.ma.array([1, 2], mask=[0, 1]), "empty"),
        ({1: 1, "1": 2}, "both print as"),
        ({None: 1, "a": 2}, "missing value"),
        ({"a": 1, "b": -1}, r"id 'b'.*negative"),
        (pd.Series([1, 2], ["a", "a"]), "repeated"),
        (pa.table({"id": [1, None, 3], "score": [1, 2, 3]}), "row 2: the id is empty"),
        (pa.table({"id": [1, 2], "score": [1, None]}), "row 2.*empty"),
    ],
)
def test_objects_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_scores(source)


def test_other_keys_are_kept_and_scores_pass_through():
    scores = read_scores({(0, 1): 1, (1, 0): 2})
    assert (scores.ids.to_pylist(), scores._keys) == (["(0, 1)", "(1, 0)"], [(0, 1), (1, 0)])
    assert read_scores(scores) is scores
    assert read_scores(ABC)._keys is None


def test_values_do_not_alias_the_callers_array():
    values = np.ones(3)
    assert not np.shares_memory(read_scores(values).values, values)


def test_node_limit(monkeypatch):
    monkeypatch.setattr(checks, "MAX_NODES", 2)
    with pytest.raises(InputError, match="limit is 2"):
        read_scores(ABC)


def test_docstring_example():
    outcome = doctest.testmod(read)
    assert outcome.attempted and not outcome.failed


def test_pandas_is_never_imported(tmp_path):
    parquet.write_table(pa.table({"id": ["a", "b"], "x": [None, "y"], "score": [1, 2]}), tmp_path / "p")
    for name, text in enumerate(["a,1\nb,2\nTotal,3", "a 1/2\nb 0,5", "(a,1)\n(b,2)", '"a", 1,\nb,2', "[1]"]):
        saved(tmp_path, text, str(name))
    code = (
        "import sys; from invert.io.scores import read_scores;"
        "[read_scores(source) for source in [*sys.argv[1:], {1: 2}]]; print('pandas' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code, *tmp_path.iterdir()], capture_output=True, text=True)
    assert run.stdout == "False\n", run.stderr


@pytest.mark.parametrize(
    ("name", "count", "first_id"),
    [
        ("graphframes_cit_hepth.csv", 27770, "0111249"),
        ("hadoop_epinions.part-r-00000", 75879, "0"),
        ("json_dict_wiki_vote.json", 7115, "30"),
        ("neo4j_browser_bus_stops.csv", 167, '"Halte Kertajaya Indah"'),
        ("neo4j_gds_java_types.csv", 1423, "org.axonframework.serialization.SerializedType"),
        ("optd_airports_caret.csv", 8984, "IST-A-11838481"),
        ("pandas_index_wiki_vote.csv", 7115, "3"),
        ("r_write_csv_worldcup.csv", 32, "Costa Rica"),
        ("spark_tuples_shard.part-00000", 2581, "0"),
    ],
)
def test_published_files(public_data, name, count, first_id):
    scores = read_scores(public_data / "scores" / name)
    assert (len(scores), scores.ids[0].as_py()) == (count, first_id)
    assert (scores.values % 1).any()
