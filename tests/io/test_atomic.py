import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from invert.io.atomic import Outputs, atomic_file, check_writable, is_standard_output, is_stream
from invert.model.errors import InputError, OutputError

PRELUDE = "from pathlib import Path\nfrom invert.io.atomic import *\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def write_all(folder, names, before_publishing=lambda: None):
    with Outputs() as outputs:
        for name in names:
            with outputs.open(folder / name) as file:
                file.write(b"new")
        before_publishing()


def test_replacing_keeps_the_link_and_the_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_bytes(b"old")
    real.chmod(0o600)
    link.symlink_to(real)
    write_all(tmp_path, ["link"])
    assert (link.is_symlink(), real.read_bytes(), stat.S_IMODE(real.stat().st_mode)) == (True, b"new", 0o600)


def test_a_set_replaces_older_files_and_leaves_nothing_else(tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    write_all(tmp_path, "ab")
    assert contents(tmp_path) == {"a": b"new", "b": b"new"}


def test_ctrl_c_leaves_the_older_files(tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        write_all(tmp_path, "ab", lambda: signal.default_int_handler(signal.SIGINT, None))
    assert contents(tmp_path) == {"a": b"old"}


def test_a_failed_rename_brings_the_older_files_back(tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    (tmp_path / "d").write_bytes(b"old")
    with pytest.raises(OutputError, match="c could not be written"):
        write_all(tmp_path, "abcd", (tmp_path / "c").mkdir)
    assert contents(tmp_path) == {"a": b"old", "d": b"old"}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_device_is_reported_and_stays_a_device():
    with pytest.raises(OutputError, match="No space left"), atomic_file(Path("/dev/full")) as file:
        file.write(b"data")
    assert Path("/dev/full").is_char_device()


def test_a_pipe_is_written_to(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    check_writable(tmp_path / "pipe")
    write_all(tmp_path, ["pipe"])
    assert (os.read(reader, 9), (tmp_path / "pipe").is_fifo()) == (b"new", True)
    os.close(reader)


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_redirected_standard_output_is_added_to(tmp_path, name):
    log = tmp_path / "log"
    log.write_text("0\n")
    script = f"print(1)\nwith atomic_file(Path('{name}')) as file: file.write(b'2\\n')\nprint(3)"
    with log.open("a") as output:
        subprocess.run([sys.executable, "-c", PRELUDE + script], stdout=output, check=True)
    assert log.read_text().split() == ["0", "1", "2", "3"]
    assert is_standard_output(Path(name))


def test_only_devices_and_pipes_are_streams(tmp_path):
    assert [is_stream(path) for path in (Path(os.devnull), tmp_path, tmp_path / "1")] == [True, False, False]


@pytest.mark.parametrize(
    ("name", "cause"), [(".", "is a folder"), ("absent/out", "does not exist"), ("x" * 300, "too long")]
)
def test_unusable_destinations_are_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name)
