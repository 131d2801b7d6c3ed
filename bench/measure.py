"""Time whole processes and print tables."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil


class Run(NamedTuple):
    seconds: float
    peak_gb: float
    output: str


def run_python(*arguments: object) -> Run:
    """Run this interpreter as a child. Peak memory is that of the largest single process."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=output, stderr=errors)
        peak, finished = [0], threading.Event()
        threading.Thread(target=_watch_memory, args=(child.pid, peak, finished), daemon=True).start()
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        finished.set()
        peak.append(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise RuntimeError(f"{arguments} exited with {child.returncode}:\n{errors.read()}")
        return Run(seconds, max(peak) / 1e9, output.read())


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
