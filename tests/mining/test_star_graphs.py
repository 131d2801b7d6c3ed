import numpy as np
import pytest

import invert


def column(findings, name):
    return findings.table[name].to_numpy()


@pytest.mark.parametrize("loops", ["none", "center", "leaf"])
def test_mining_agrees_with_design_and_truth(tmp_path, database, loops):
    design = invert.design([3, 4, 5], loops)
    invert.generate(design, tmp_path, parts=3)
    triangles = invert.mine("triangles", tmp_path, database=database)
    counts = [triangles.summary[key] for key in ("vertices", "edges", "triangles")]
    assert counts == [design.vertices, design.edges, design.triangles]
    assert np.array_equal(column(triangles, "triangles"), invert.truth(design, "triangles"))
    degrees = invert.mine("degrees", tmp_path, database=database)
    assert np.array_equal(column(degrees, "out_degree"), invert.truth(design, "degree"))
    assert dict(map(dict.values, degrees.distributions["in_degree"].to_pylist())) == design.degree_distribution()
    if loops == "leaf":
        scores = column(invert.mine("pagerank", tmp_path, database=database), "score")
        assert scores == pytest.approx(invert.truth(design, "pagerank"), rel=1e-8)


@pytest.mark.parametrize("format", ["csv", "tsv", "binary", "parquet", "mtx", "graphalytics"])
def test_shard_folders_in_every_format(tmp_path, format):
    design = invert.design([3, 4, 5], "center")
    invert.generate(design, tmp_path / "graph", format=format, parts=None if format == "graphalytics" else 3)
    found = invert.mine("degrees", tmp_path / "graph", undirected=True)
    assert found.table["id"].to_pylist() == list(map(str, range(design.vertices)))
    assert np.array_equal(column(found, "degree"), invert.truth(design, "degree"))


def test_a_folder_that_lacks_a_part_is_refused(tmp_path):
    invert.generate(invert.design([3, 4]), tmp_path, parts=2)
    (tmp_path / "part-00001.csv").unlink()
    with pytest.raises(invert.InputError, match="is missing"):
        invert.mine("degrees", tmp_path)
