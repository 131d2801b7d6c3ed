"""A Ray that the command starts for itself, with no help from the environment."""

import ipaddress
import os
import resource
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import oracle
import psutil
import pytest

from invert.actors.ray.address import head_address
from invert.cli import main
from invert.model.errors import EngineError
from invert.model.stripes import SMALLEST


def start(folder, *flags, nodes=300_000, **options):
    np.save(folder / "s.npy", oracle.heavy_tailed(nodes))
    plain = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    command = [sys.executable, "-m", "invert", "--scores", "s.npy", *flags]
    return subprocess.Popen(command, cwd=folder, env=plain, stderr=subprocess.PIPE, text=True, **options)


def watch(job, until):
    """The job's descendants, and every address that they use, until a condition holds."""
    family, addresses, next_look = set(), set(), 0
    while job.poll() is None and not until():
        if time.monotonic() > next_look:  # a look costs far more than the condition
            next_look = time.monotonic() + 0.5
            with suppress(psutil.Error):
                family |= {psutil.Process(job.pid), *children(job)}
                pids = {process.pid for process in family}
                links = [link for link in psutil.net_connections() if link.pid in pids]
                addresses |= {end.ip for link in links for end in (link.laddr, link.raddr) if end}
        time.sleep(0.1)
    with suppress(psutil.Error):
        family |= set(children(job))
    return family, addresses


def strays(family):
    _, alive = psutil.wait_procs(list(family), timeout=20)
    return [process for process in alive if process.status() != psutil.STATUS_ZOMBIE]


def test_it_stays_on_loopback_and_ctrl_c_leaves_nothing(tmp_path):
    with start(tmp_path, "--dashboard", "--tolerance", "1e-9", "--out", "graph") as job:
        family, addresses = watch(job, lambda: any(process_is_solving(child) for child in children(job)))
        url = next(line for line in job.stderr if line.startswith("dashboard: http://127.0.0.1:")).split()[1]
        with pytest.raises(EngineError, match="not the dashboard's"):
            head_address(url.removeprefix("http://"))
        (dashboard,) = (child for child in psutil.Process(job.pid).children() if "dashboard.py" in command_of(child))
        # Without this file, that process asks cloud metadata addresses where it runs.
        guard = Path(dashboard.environ()["HOME"], "ray_bootstrap_config.yaml")
        assert guard.exists() and guard.parent != Path.home()
        job.send_signal(signal.SIGINT)
        assert job.stderr.read().endswith("interrupted\n")
    assert len(family) > 4 and addresses
    assert all(ipaddress.ip_address(address.removeprefix("::ffff:")).is_loopback for address in addresses)
    assert (job.returncode, strays(family)) == (1, [])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["s.npy"]


def children(job):
    return psutil.Process(job.pid).children(recursive=True)


def command_of(process):
    with suppress(psutil.Error):
        return " ".join(process.cmdline())
    return ""


def process_is_solving(process):
    return "split and fill" in command_of(process)


def test_a_full_disk_leaves_nothing(tmp_path):
    def fill_disk():
        """From now on the solvers' writes fail, as on a full disk."""
        solvers = [child for child in children(job) if process_is_solving(child)]
        for solver in solvers:
            solver.rlimit(resource.RLIMIT_FSIZE, (1 << 21, 1 << 21))
        return solvers

    with start(tmp_path, "--engine", "ray", "--workers", "2", nodes=SMALLEST * 4) as job:  # so the actors write
        family, _ = watch(job, fill_disk)
        messages = job.stderr.read()
    assert "could not be written" in messages and "Traceback" not in messages
    assert (job.returncode, strays(family)) == (1, [])
    assert [path.name for path in tmp_path.iterdir()] == ["s.npy"]


@pytest.mark.parametrize("by_variable", [False, True])
def test_an_unreachable_address_fails_at_once(tmp_path, monkeypatch, capsys, by_variable):
    monkeypatch.chdir(tmp_path)
    np.save("s.npy", np.ones(50))
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unheard.getsockname()[1]}"
        monkeypatch.setenv("RAY_ADDRESS", address if by_variable else "")
        assert main(["--scores", "s.npy", *([] if by_variable else ["--address", address])]) == 2
    assert f"No Ray cluster answers at {address}" in capsys.readouterr().err
