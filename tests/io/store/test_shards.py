import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from graph_samples import read_over

from invert import InputError
from invert.io.store.shards import PART_FORMATS, ShardFolder
from invert.model.graph import Edges

NAMES = pa.array(["b", "a,1", "c"])
NUMBERS = pa.array([0, 1, 2])


def edges(sources, targets, weighted=False):
    return Edges(np.array(sources, int), np.array(targets, int), np.array(sources) + 0.5 if weighted else None)


def written(path, format="csv", ids=None, weighted=False, finish=True):
    folder = ShardFolder(path, format, 3, {"sizes": (1, 2)}, weighted)
    folder.begin()
    pieces = [[edges([0], [1], weighted), edges([1], [2], weighted)], [], [edges([2], [0], weighted)]]
    parts = [folder.write_part(index, iter(blocks), ids) for index, blocks in enumerate(pieces)]
    if finish:
        folder.finish(parts, ids)
    return folder


@pytest.mark.parametrize("format", [name for name in PART_FORMATS if name not in ("el", "wel", "graph500")])
@pytest.mark.parametrize(("ids", "weighted"), [(None, False), (NAMES, True)])
def test_a_folder_reads_back(tmp_path, format, ids, weighted):
    written(tmp_path / "g", format, ids, weighted)
    graph, _ = read_over(tmp_path / "g", NUMBERS if ids is None else ids)
    assert (graph.edges.sources.tolist(), graph.edges.targets.tolist()) == ([0, 1, 2], [1, 2, 0])
    assert graph.edges.weights.tolist() == [0.5, 1.5, 2.5] if weighted else graph.edges.weights is None
    assert json.loads((tmp_path / "g/manifest.json").read_text())["edges"] == 3


def test_an_unfinished_folder_is_refused_and_resumes(tmp_path):
    folder = written(tmp_path, finish=False)
    with pytest.raises(InputError, match="unfinished"):
        read_over(tmp_path, NUMBERS)
    folder.finish(folder.begin().values())
    assert read_over(tmp_path, NUMBERS)[0].edge_count == 3
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("part-00002.csv", Path.unlink, "is missing"),
        ("part-00002.csv", lambda path: path.write_text("source,target\n2,1\n"), "checksum"),
        ("part-00003.csv", Path.touch, "not in the manifest"),
        ("manifest.json", lambda path: path.write_text(path.read_text()[:50]), "damaged"),
        ("manifest.json", lambda path: path.write_text('{"format": "invert-shards", "version": 2}'), "Upgrade"),
    ],
)
def test_an_altered_folder_is_refused(tmp_path, name, damage, message):
    written(tmp_path)
    damage(tmp_path / name)
    with pytest.raises(InputError, match=message):
        read_over(tmp_path, NUMBERS)


def test_other_files_and_other_recipes_are_left_alone(tmp_path):
    written(tmp_path / "g")
    with pytest.raises(InputError, match="other settings"):
        ShardFolder(tmp_path / "g", "csv", 3, {"sizes": (2, 1)}).begin()
    with pytest.raises(InputError, match="other files"):
        written(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["g"]


ODD_VALUES = [None, True, -1, 1.5, "a\0", "\ud800", [[1]]]


@pytest.mark.parametrize("key", ["nodes", "recipe", "parts", "name", "edges", "bytes", "crc32"])
def test_a_manifest_with_an_odd_value_is_refused(tmp_path, key):
    written(tmp_path)
    text = (tmp_path / "manifest.json").read_text()
    for value in ODD_VALUES:
        content = json.loads(text)
        (content["parts"][0] if key in content["parts"][0] else content)[key] = value
        (tmp_path / "manifest.json").write_text(json.dumps(content))
        with pytest.raises(InputError, match=r"manifest\.json is damaged|checksum"):
            read_over(tmp_path, NUMBERS)


def test_a_part_that_left_the_manifest_with_its_file_is_missed(tmp_path):
    written(tmp_path)
    content = json.loads((tmp_path / "manifest.json").read_text())
    (tmp_path / content["parts"].pop()["name"]).unlink()
    (tmp_path / "manifest.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="do not add up"):
        read_over(tmp_path, NUMBERS)


@pytest.mark.parametrize("key", ["name", "edges"])
def test_a_part_with_a_damaged_receipt_is_not_on_record(tmp_path, key):
    folder, receipt = written(tmp_path, finish=False), tmp_path / "_part-00000.csv.receipt"
    content = json.loads(receipt.read_text())
    for value in ODD_VALUES:
        receipt.write_text(json.dumps(content | {key: value}))
        assert sorted(folder.begin()) == ["part-00001.csv", "part-00002.csv"]
