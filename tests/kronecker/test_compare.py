"""Measured against predicted: good graphs pass in every format, and each planted fault is found."""

import gzip
import json
import random

import numpy as np
import pytest
import scipy.sparse as sp

from invert import InputError, design, generate
from invert.cli import main
from invert.kronecker import GENERATED_FORMATS, compare

STARS = design([3, 4, 5], "center", scramble=4)
# With a sink, an isolated node, a loop and weights.
FACTOR = sp.csr_array([[1, 2.5, 0, 0], [0.1, 0, 3, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
DIRECTED = design(product=[FACTOR] * 2)


def saved(path, rows):
    np.savetxt(path, rows, "%.17g")
    return path


def edge_rows(found):
    return np.column_stack(found.to_arrays())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("format", GENERATED_FORMATS)
def test_what_generate_writes_is_as_predicted(tmp_path, format):
    generate(STARS, tmp_path, format=format, parts=None if format == "graphalytics" else 3)
    found = STARS.compare(tmp_path)
    assert found.passed
    assert found.counts["edges"] == found.counts["sampled_edges_right"] == (692, 692)
    assert found.degrees["degree"][1] == STARS.degree_distribution()
    assert not design([3, 4, 5], "leaf", scramble=4).compare(tmp_path).passed


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("format", ["csv", "binary", "parquet", "mtx", "wel"])
def test_directions_weights_loops_and_empty_parts(tmp_path, format):
    generate(DIRECTED, tmp_path, format=format, parts=20)
    found = DIRECTED.compare(tmp_path)
    assert found.passed
    assert (found.counts["self_loops"], found.counts["vertices_with_edges"]) == ((1, 1), (9, 9))
    assert set(found.degrees) == {"out_degree", "in_degree"}
    assert "has the weight 1, not 4" in "".join(design(product=[2 * FACTOR] * 2).compare(tmp_path).faults)


def test_another_writers_file_passes_in_any_order(tmp_path):
    rows = np.random.default_rng(0).permutation(edge_rows(STARS))
    assert STARS.compare(saved(tmp_path / "both.txt", rows)).passed
    once = "".join(f"{source}\t{target}\r\n" for source, target in rows if source < target)
    (tmp_path / "once.tsv.gz").write_bytes(gzip.compress(f"\ufeff# 346 edges\r\n\r\nfrom\tto\r\n{once}".encode()))
    found = STARS.compare(tmp_path / "once.tsv.gz")
    assert found.passed and "both directions" in found.notes[0]


def test_columns_go_by_their_header_and_lines_end_in_any_way(tmp_path):
    rng, matrix = random.Random(0), DIRECTED.to_scipy().tocoo()
    for _ in range(30):
        header = rng.choice([("source", "target", "weight"), ('"From"', '"To"', "w"), ("src_id", "dst_id", "w1")])
        order, separator, end = rng.sample(range(3), 3), rng.choice(",;\t "), rng.choice(["\n", "\r\n", "\r"])
        rows = [header, *zip(matrix.row, matrix.col, matrix.data, strict=True)]
        text = end.join(["# 16 edges", "", *(separator.join(str(row[column]) for column in order) for row in rows)])
        (tmp_path / "g.txt").write_bytes(text.encode())
        assert DIRECTED.compare(tmp_path / "g.txt").passed, text


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("format", ["csv", "binary", "parquet", "mtx", "graph500"])
def test_a_damaged_file_is_measured_or_refused_by_name(tmp_path, format):
    rng, (path,) = random.Random(0), generate(STARS, tmp_path, format=format).paths
    whole = path.read_bytes()
    for _ in range(10):
        at = rng.randrange(len(whole) // 2)
        for damaged in (whole[:at], whole[:at] + rng.randbytes(3) + whole[at + 3 :]):
            path.write_bytes(damaged)
            try:
                assert not STARS.compare(path).passed or len(damaged) == len(whole)
            except InputError as error:
                assert path.name in str(error)


@pytest.mark.parametrize("seed", range(5))
def test_planted_faults_are_found(tmp_path, seed):
    def faults(rows):
        return " ".join(STARS.compare(saved(tmp_path / "g.txt", rows)).faults)

    rows = np.random.default_rng(seed).permutation(edge_rows(STARS))
    assert "692 edges, not 691" in faults(rows[1:])
    assert "comes twice" in faults([rows[1], *rows[1:]])
    assert "0 self loops, not 1" in faults([(7, 7), *rows[1:]])
    assert "from 0 to 120, have an end outside" in faults([(0, 120), *rows[1:]])
    assert "distribution differs" in faults(rows[:0])
    # Trading two targets keeps every degree, so only the sample can show it.
    matrix = STARS.to_scipy()
    other = next(at for at, (_, target) in enumerate(rows) if not matrix[rows[0, 0], target] and target != rows[0, 0])
    rows[[0, other], 1] = rows[[other, 0], 1]
    assert "Vertex" not in faults(rows) and "The edge from" in faults(rows)


def test_a_mismatch_names_the_setting_or_the_damaged_file(tmp_path):
    generate(STARS, tmp_path, parts=2)
    found = design([3, 4, 5], "center").compare(tmp_path)
    assert "made with --scramble 4" in found.faults[-1] and "another order" in found.notes[0]
    (tmp_path / "part-00001.csv").unlink()
    assert "part-00001.csv is missing" in STARS.compare(tmp_path).faults[0]


def test_a_large_graph_is_sampled_and_takes_several_passes(tmp_path, monkeypatch):
    monkeypatch.setattr(compare, "_VERTICES_IN_PASS", 50)
    monkeypatch.setattr(compare, "_SAMPLED_EDGES", 100)
    rows = edge_rows(STARS)
    found = STARS.compare(saved(tmp_path / "g.txt", rows))
    assert found.passed and 60 < found.counts["sampled_edges_right"][0] < 140
    rows[np.flatnonzero(rows[:, 1] == 119)[0], 1] = 118
    assert STARS.compare(saved(tmp_path / "g.txt", rows)).counts["degrees_right"] == (120, 118)
    assert "not measured" in STARS.compare(saved(tmp_path / "g.txt", rows[1:])).notes[0]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.csv", "source,target\n0,1\na,b\n", "Row #3"),
        ("g.csv", "0,1\n2,\n", "two whole numbers"),
        ("g.csv", "0,1\n2,3,4\n", "two whole numbers"),
        ("g.csv", "# one\n7\n", "line 2 is no edge"),
        ("g.bin", "0,1\n", "does not start"),
        ("g.parquet", "0,1\n", "cannot be read"),
        ("g.graphml", "<graphml/>", "cannot be streamed"),
    ],
)
def test_what_cannot_be_streamed_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        STARS.compare(tmp_path / name)


def test_an_unfinished_folder_is_refused(tmp_path):
    generate(STARS, tmp_path, shard=(0, 2))
    with pytest.raises(InputError, match="unfinished"):
        STARS.compare(tmp_path)


@pytest.mark.parametrize(("old", "new"), [(": 120", ': "120"'), (": 692", ": {}"), ("part-0", "\\u0000")])
def test_a_manifest_with_a_wrong_type_is_refused(tmp_path, old, new):
    generate(STARS, tmp_path)
    path = tmp_path / "manifest.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=r"manifest\.json is damaged"):
        STARS.compare(tmp_path)


def test_reports_hold_both_sides(tmp_path):
    path = saved(tmp_path / "g.txt", edge_rows(STARS)[1:])
    STARS.compare(path, report=tmp_path / "report.json")
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["passed"], report["counts"]["edges"]) == (False, {"predicted": 692, "measured": 691})
    STARS.compare(path, report=tmp_path / "report.html")
    assert "Degree distribution" in (tmp_path / "report.html").read_text()


def test_the_command_prints_both_sides(tmp_path, capsys):
    generate(STARS, tmp_path)
    command = ["verify", "--stars", "3,4,5", "--loops", "center", "--graph", str(tmp_path)]
    assert main([*command, "--scramble", "4"]) == 0
    assert ["edges", "692", "692"] in [line.split() for line in capsys.readouterr().out.splitlines()]
    assert main([*command, "--report", "-"]) == 3
    printed = capsys.readouterr()
    assert json.loads(printed.out)["faults"][-1] in printed.err
    assert main([*command, "--scores", "scores.csv"]) == 2
    assert "without --scores" in capsys.readouterr().err
