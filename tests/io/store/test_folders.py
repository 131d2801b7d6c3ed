"""Folders of parts and of checkpoints, without Ray."""

import json
import shutil
from pathlib import Path

import numpy as np
import oracle
import pandas as pd
import pytest

import invert
from invert.cli import main
from invert.io.store import checkpoints

SCORES = oracle.heavy_tailed(40_000)


@pytest.fixture(scope="module")
def result():
    return invert.solve({f"n{i}": score for i, score in enumerate(SCORES[:500])})


@pytest.mark.parametrize("format", ["csv", "tsv", "parquet", "binary", "mtx"])
def test_a_folder_replaces_an_earlier_one_and_passes_the_check(result, tmp_path, format):
    result.write(tmp_path / "graph", format="tsv")
    assert result.write(tmp_path / "graph", format=format) == [tmp_path / "graph"]
    assert invert.certify(result.scores, tmp_path / "graph", tolerance=1e-6).passed
    assert [path.name for path in tmp_path.iterdir()] == ["graph"]
    assert json.loads((tmp_path / "graph" / "manifest.json").read_text())["recipe"]["certificate"]["passed"]


def test_a_hidden_manifest_is_read_and_lets_pandas_open_the_folder(result, tmp_path, capsys):
    result.write(tmp_path / "graph", format="binary", hidden_manifest=True)
    assert invert.certify(result.scores, tmp_path / "graph", tolerance=1e-6).passed
    np.save(tmp_path / "scores.npy", SCORES[:500])
    command = ["--scores", str(tmp_path / "scores.npy"), "--format", "parquet", "--out", str(tmp_path / "graph")]
    assert main(command) == 0
    assert "--hidden-manifest" in capsys.readouterr().out
    assert main([*command, "--hidden-manifest"]) == 0
    manifest = json.loads((tmp_path / "graph" / "_manifest.json").read_text())
    assert pd.read_parquet(tmp_path / "graph").shape == (manifest["edges"], 2)
    with pytest.raises(invert.InputError, match="for a folder"):
        result.write(tmp_path / "graph.csv", hidden_manifest=True)


def test_a_folder_with_other_files_is_left_alone(result, tmp_path):
    result.write(tmp_path / "graph")
    (tmp_path / "graph" / "notes.txt").write_text("mine")
    with pytest.raises(invert.InputError, match=r"notes\.txt"):
        result.write(tmp_path / "graph")
    assert (tmp_path / "graph" / "notes.txt").exists()


def test_damaged_blocks_are_solved_again(tmp_path):
    first = invert.solve(SCORES, checkpoint=tmp_path)
    block = next(tmp_path.glob("*.block"))
    block.write_bytes(block.read_bytes()[:-8] + bytes(8))
    again = invert.solve(SCORES, checkpoint=tmp_path)
    assert again.counts["blocks_resumed"] == again.counts["blocks"] - 1 > 0
    assert (first.to_scipy() != again.to_scipy()).nnz == 0
    with pytest.raises(invert.InputError, match="differs in: scores"):
        invert.solve(SCORES[::-1], checkpoint=tmp_path)


def test_a_block_of_another_problem_is_solved_again(tmp_path):
    first = invert.solve(SCORES, checkpoint=tmp_path)
    for block in tmp_path.glob("*.block"):
        checkpoints.save_block(tmp_path, block.stem, np.array([1 << 32 | 10**9]), 0.0)
    again = invert.solve(SCORES, checkpoint=tmp_path)
    assert not again.counts.get("blocks_resumed") and (first.to_scipy() != again.to_scipy()).nnz == 0


@pytest.mark.parametrize(
    ("name", "text"),
    [("notes.txt", "mine"), ("checkpoint.json", "[[1, 2]]"), ("checkpoint.json", "[" * 100_000)],
    ids=["other", "list", "deep"],
)
def test_a_folder_of_other_files_is_no_checkpoint(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(invert.InputError, match="no checkpoint folder"):
        invert.solve(SCORES, checkpoint=tmp_path)


def test_a_version_1_checkpoint_opens(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "stored" / "checkpoint-1", tmp_path / "saved")
    assert invert.solve(np.arange(20, 120), tolerance=0.01, mean_degree=4, checkpoint=folder).certificate.passed
    (block,) = (Path(__file__).parents[2] / "stored" / "checkpoint-1").glob("*.block")
    keys, worst = checkpoints.load_block(folder, block.stem, np.arange(100))
    assert len(keys) == len(set(keys)) > 300 and (keys >> 32).max() == (keys & 0xFFFFFFFF).max() == 99 and worst <= 1
