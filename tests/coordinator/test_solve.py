import doctest
import json
import pickle

import networkx as nx
import numpy as np
import oracle
import pandas as pd
import pyarrow as pa
import pytest

import invert

VALUES = oracle.heavy_tailed(200)
NAMES = [f"n{i:03}" for i in range(200)]


@pytest.fixture(scope="module")
def result():
    return invert.solve(dict(zip(NAMES, VALUES, strict=True)))


@pytest.mark.parametrize(
    "scores",
    [VALUES, VALUES.tolist(), pd.Series(VALUES, index=NAMES), pa.table({"id": NAMES, "score": VALUES})],
    ids=["array", "list", "series", "table"],
)
def test_every_kind_of_input_gives_the_same_graph(scores, result):
    assert (invert.solve(scores).to_scipy() != result.to_scipy()).nnz == 0


def test_networkx_agrees_under_the_callers_own_keys():
    scores = {(i // 20, i % 20): value / VALUES.sum() for i, value in enumerate(VALUES)}
    for weighted in (False, True):
        graph = invert.solve(scores, weighted=weighted).to_networkx()
        assert nx.pagerank(graph, tol=1e-14, max_iter=1000) == pytest.approx(scores, rel=1e-4)


def test_arrow_holds_the_same_edges(result):
    table = result.to_arrow()
    assert table.column_names == ["source", "target"]
    assert set(zip(*table.to_pydict().values(), strict=True)) == set(result.to_networkx().edges)


@pytest.mark.parametrize("name", ["g.csv", "g.tsv", "g.parquet", "g.graphml", "g.mtx", "g.e"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_is_written_passes_the_check(result, tmp_path, name):
    paths = result.write(tmp_path / name)
    assert invert.certify(result.scores, paths[0]).max_error == pytest.approx(result.certificate.max_error, rel=1e-3)


def test_a_result_can_be_checked_again(result):
    assert invert.certify(result.scores, result).passed


def test_the_report_is_versioned(result, tmp_path):
    result.write_report(tmp_path / "r.json")
    report = json.loads((tmp_path / "r.json").read_text())
    assert (report["format"], report["version"], report["passed"]) == ("invert-report", 1, True)
    assert report["max_error"] == report["worst"][0]["error"] == result.certificate.max_error


def test_progress_reaches_its_total():
    calls = []
    result = invert.solve(oracle.heavy_tailed(70_000), progress=lambda *call: calls.append(call))
    placed = [done for stage, done, _ in calls if stage == "packing"]
    assert len(placed) > 3 and placed == sorted(placed) and placed[-1] == result.certificate.edges


def test_a_miss_survives_pickling_as_between_workers():
    with pytest.raises(invert.ToleranceError) as miss:
        invert.solve([0.41, 0.23, 0.19, 0.11, 0.06])
    copy = pickle.loads(pickle.dumps(miss.value))
    assert str(copy) == str(miss.value)
    assert np.array_equal(copy.result.certificate.pagerank, miss.value.result.certificate.pagerank)


@pytest.mark.parametrize("name", invert.__all__)
def test_public_names_are_documented_with_examples_that_run(name):
    public = getattr(invert, name)
    assert public.__doc__
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(public, name, globs={}):
        assert runner.run(example).failed == 0
