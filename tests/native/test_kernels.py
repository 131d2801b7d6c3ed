import os
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

from invert import InvertError
from invert.native.processes import end_idle

HELPERS = """
from invert.native import helper
FACTOR = {factor}

@helper
def scaled(value):
    return FACTOR * value
"""
KERNELS = """
from typing import NamedTuple
from invert.native import kernel
from sample_helpers import scaled

class Table(NamedTuple):
    cells: object
    offset: object

@kernel
def add_up(table, ends, extra, large, yes, out):
    total = 0.0
    for row in range(ends[0], ends[1]):
        for column in range(table.cells.shape[1]):
            total += scaled(table.cells[row, column])
    if extra is not None:
        total += extra
    out[0] = table.offset
    return total, total > 0 and yes, large, -len(table.cells)

@kernel
def double(value):
    return scaled(value)
"""


@pytest.fixture
def sample(tmp_path, monkeypatch):
    (tmp_path / "sample_helpers.py").write_text(HELPERS.format(factor=2))
    (tmp_path / "sample_kernels.py").write_text(KERNELS)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path


def test_arguments_and_results_arrive_unchanged_and_faults_are_errors(sample, monkeypatch):
    monkeypatch.syspath_prepend(sample)
    end_idle()  # they have the old path
    kernels, out = import_module("sample_kernels"), np.zeros(1, np.int64)
    whole = np.random.default_rng(0).integers(100, size=(6, 8)).astype(np.float32)
    for cells, extra in ((whole, None), (whole[::-1, ::3], 0.5)):
        answer = kernels.add_up(kernels.Table(cells, np.int32(-7)), (1, 4), extra, np.uint64(2**64 - 1), True, out)
        assert answer == (2 * cells[1:4].sum() + (extra or 0), True, 2**64 - 1, -6) and out[0] == -7
    with pytest.raises(TypeError, match="cannot take a list"):
        kernels.double([1])
    out.flags.writeable = False
    with pytest.raises(InvertError, match="readonly array"):
        kernels.add_up(kernels.Table(whole, 1), (1, 4), None, 1, True, out)


def test_code_is_kept_until_a_helper_changes_or_its_file_is_damaged(sample):
    def run():
        program = "import sys, sample_kernels as k; print(k.double(21), 'invert.native.processes' in sys.modules)"
        settings = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, "-c", program], cwd=sample, env=settings, text=True).split()

    assert run() == ["42", "True"] and run() == ["42", "False"]
    (kept,) = (sample / "invert-kernels").iterdir()
    kept.write_bytes(kept.read_bytes()[:-50])
    assert run() == ["42", "True"]
    (sample / "sample_helpers.py").write_text(HELPERS.format(factor=3))
    assert run() == ["63", "True"]
