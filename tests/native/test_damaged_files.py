"""A cache file that is damaged in any way counts as missing."""

import random
import runpy

import numba
import pytest

from invert.native import cache
from invert.native.machine import MachineCode

PROGRAM = """
from invert.native.jit import jit

@jit
def double(value):
    return 2 * value
"""


def damaged(data, rng):
    at, flipped = rng.randrange(len(data)), bytearray(data)
    flipped[at] ^= 1 << rng.randrange(8)
    return [bytes(flipped), data[:at], data[: at + 1] + data[at:], bytes(len(data)), b"", b"0\n"]


def test_no_damaged_object_file_is_read(tmp_path):
    rng, path = random.Random(0), tmp_path / "kernel"
    for _ in range(50):
        code = MachineCode(rng.randbytes(rng.randrange(1, 100)), rng.choice(["", "q", "d?7x"]))
        assert cache._write(path, code) and cache._read(path) == code
        for data in damaged(path.read_bytes(), rng):
            path.write_bytes(data)
            assert cache._read(path) is None


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_of_numbas_is_compiled_again(tmp_path, monkeypatch, suffix):
    def is_loaded():
        double = runpy.run_path(str(tmp_path / "sample.py"), run_name=__name__)["double"]
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "sample.py").write_text(PROGRAM)
    assert not is_loaded() and is_loaded()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    for data in damaged(path.read_bytes(), random.Random(0))[:2]:
        path.write_bytes(data)
        assert not is_loaded() and is_loaded()
