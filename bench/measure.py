"""Time whole processes and print tables."""

import json
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

# A child's peak memory starts at its parent's, so a small process stands between the benchmark and what it measures.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
sys.stderr.write(f"\\n{[os.waitstatus_to_exitcode(status), time.perf_counter() - start, usage.ru_maxrss]}")
"""


class Run(NamedTuple):
    seconds: float
    peak_gb: float
    output: str
    code: int


def run_python(*arguments: object, accepted: int = 0) -> Run:
    """Run this interpreter as a child. Peak memory is that of the largest single process.

    ``accepted`` is an exit code that is no failure, besides 0.
    """
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        command = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
        child = subprocess.Popen(command, stdout=output, stderr=errors)
        peak, finished = [0], threading.Event()
        threading.Thread(target=_watch_memory, args=(child.pid, peak, finished), daemon=True).start()
        child.wait()
        finished.set()
        output.seek(0)
        errors.seek(0)
        messages, _, last_line = errors.read().rpartition("\n")
        code, seconds, most_resident = json.loads(last_line)
        if code not in (0, accepted):
            raise RuntimeError(f"{arguments} exited with {code}:\n{messages}")
        peak.append(most_resident * (1 if sys.platform == "darwin" else 1024))
        return Run(seconds, max(peak) / 1e9, output.read(), code)


def _watch_memory(pid: int, peaks: list[int], finished: threading.Event) -> None:
    """Collect the high-water marks of descendants, such as Ray's actors, which the child does not wait for."""
    while not finished.wait(0.5):
        with suppress(psutil.Error, OSError, IndexError):
            for process in psutil.Process(pid).children(recursive=True):
                peaks.append(1024 * int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]))


def median_run(runs: Iterable[Run]) -> Run:
    ordered = sorted(runs)
    return ordered[len(ordered) // 2]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, row by row as they are measured."""
    for row in (header, ["---"] * len(header)):
        print("| " + " | ".join(row) + " |")
    for cells in rows:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    print()
