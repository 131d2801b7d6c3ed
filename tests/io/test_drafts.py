"""Runs that share a destination."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import invert
from invert.io.atomic import atomic_file, write_bytes
from invert.io.drafts import IDLE_SECONDS, sweep
from invert.io.store.replacing import draft_folder

DESIGN = invert.design([3, 4], "center")
KILLED = """
import os, sys, pathlib
from invert.io.atomic import atomic_file
assert "fsspec" not in sys.modules
with atomic_file(pathlib.Path(sys.argv[1], "out")):
    os._exit(0)
"""


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def write_folder(path, text, meanwhile=lambda: None):
    with draft_folder(path) as draft:
        draft.mkdir()
        (draft / "a").write_text(text)
        meanwhile()
        (draft / "b").write_text(text)


def test_the_last_of_two_runs_wins_a_folder(tmp_path):
    write_folder(tmp_path / "g", "slow", lambda: write_folder(tmp_path / "g", "quick"))
    assert [(tmp_path / "g" / name).read_text() for name in "ab"] == ["slow", "slow"]
    assert names(tmp_path) == ["g"]


def test_many_runs_at_once_leave_one_whole_folder(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda run: write_folder(tmp_path / "g", str(run)), range(60)))
    assert (tmp_path / "g" / "a").read_text() == (tmp_path / "g" / "b").read_text()
    assert names(tmp_path) == ["g"]


def test_generate_leaves_a_live_draft(tmp_path):
    invert.generate(DESIGN, tmp_path / "whole", parts=1)
    (tmp_path / "g").mkdir()
    with atomic_file(tmp_path / "g" / "part-00000.csv") as file:
        file.write((tmp_path / "whole" / "part-00000.csv").read_bytes())
        assert invert.generate(DESIGN, tmp_path / "g", parts=1).complete
    assert names(tmp_path / "g") == names(tmp_path / "whole")


@pytest.mark.parametrize(
    "write",
    [
        lambda out: write_bytes(out, b""),
        lambda out: write_folder(out, ""),
        lambda out: invert.generate(DESIGN, out.parent),
    ],
)
def test_the_next_run_removes_a_killed_runs_draft(tmp_path, write):
    subprocess.run([sys.executable, "-c", KILLED, tmp_path], check=True)
    (draft,) = tmp_path.iterdir()
    write(tmp_path / "out")
    assert not draft.exists()


def test_another_machines_draft_goes_once_it_is_idle(tmp_path):
    draft, own = tmp_path / ".invert-00000000-999999999-00.tmp", tmp_path / ".invert-notes.tmp"
    draft.mkdir()
    (draft / "part").touch()
    own.touch()
    long_ago = (time.time() - IDLE_SECONDS - 60,) * 2
    for path in (draft, own):
        os.utime(path, long_ago)
    sweep(tmp_path)
    assert draft.exists()
    os.utime(draft / "part", long_ago)
    sweep(tmp_path)
    assert names(tmp_path) == [own.name]
