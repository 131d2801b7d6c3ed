"""Run a system on one case: a command, or a function or library in a worker. Each has a process group of its own."""

from __future__ import annotations

import multiprocessing
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple, Protocol

import pyarrow as pa

from invert.conformance import worker
from invert.conformance.ladder import Case
from invert.io.buffers import numpy_table
from invert.io.paths import AnyPath
from invert.io.table_output import write_tables
from invert.model.errors import InputError

NODES, GRAPH, OUT = "nodes.csv", "graph.csv", "out.csv"

_PLACEHOLDER = re.compile(r"\{(nodes|graph|out|source)\}")
_SHELL_WORDS = {"|", "||", "&&", "<", ">", ">>", "2>", "2>&1", ">{out}", "<{graph}"}
_QUOTED = re.compile(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*\"""", re.DOTALL)
_EXAMPLE = "such as: --run './my-system {nodes} {graph} {out}'"
_START_SECONDS = 120  # to import a library
_LOG_TAIL_BYTES, _LONGEST_MESSAGE = 4000, 300


class Failure(NamedTuple):
    status: str
    detail: str


class System(Protocol):
    def prepare(self, case: Case, folder: Path) -> None:
        """Do what is no part of the system's time."""

    def run(self, case: Case, folder: Path, timeout: float) -> Failure | None:
        """Leave the answer in the file `OUT` of ``folder``."""

    def close(self) -> None: ...


def case_tables(case: Case, folder: Path) -> dict[AnyPath, pa.Table]:
    sources, targets = case.ids[case.edges.sources], case.ids[case.edges.targets]
    return {
        folder / NODES: numpy_table({"id": case.ids}),
        folder / GRAPH: numpy_table({"source": sources, "target": targets}),
    }


class Command:
    def __init__(self, command: str | Sequence[str | os.PathLike[str]]) -> None:
        try:
            self.words = shlex.split(command) if isinstance(command, str) else list(map(os.fsdecode, command))
        except (ValueError, TypeError) as error:
            raise InputError(f"--run cannot be split into words: {error}. Give a command, {_EXAMPLE}") from None
        bare_words = _QUOTED.sub("_", command).split() if isinstance(command, str) else []
        if strays := _SHELL_WORDS.intersection(bare_words):
            raise InputError(
                f"--run starts no shell, so {min(strays)!r} would be an argument. "
                "Put it in a script, or quote it if it is one."
            )
        if any("\0" in word for word in self.words):
            raise InputError("--run holds a NUL character, which no argument can. Take it out.")
        for needed in ("{graph}", "{out}"):
            if not any(needed in word for word in self.words):
                raise InputError(f"--run has no {needed}. Give a command that takes the files, {_EXAMPLE}")
        if shutil.which(self.words[0]) is None:
            raise InputError(f"--run: {self.words[0]!r} is not a program that can be run. Check its path and mode.")

    def prepare(self, case: Case, folder: Path) -> None:
        write_tables(case_tables(case, folder))

    def run(self, case: Case, folder: Path, timeout: float) -> Failure | None:
        source = case.ids[0] if len(case.ids) else ""
        values = {"nodes": folder / NODES, "graph": folder / GRAPH, "out": folder / OUT, "source": source}
        words = [_PLACEHOLDER.sub(lambda found: str(values[found[1]]), word) for word in self.words]
        process = _started(words, log := folder / "log.txt")
        try:
            code = process.wait(timeout)
        except subprocess.TimeoutExpired:
            return _timed_out(timeout)
        finally:
            _end_group(process.pid)
            process.wait()
        if code:
            return _crashed(code, log)
        if not (folder / OUT).is_file():
            return Failure("crashed", f"It wrote no {{out}}. {_last_line(log)}".strip())
        return None

    def close(self) -> None:
        pass  # each case ends its own process


class _Child(NamedTuple):
    pid: int
    wait: Callable[[], int | None]


class Worker:
    """One process serves case after case, and another takes over if it dies or is stopped."""

    def __init__(self, start: Callable[[Connection, Connection, Path], _Child], log: Path) -> None:
        self._start, self._log = start, log
        self._running: tuple[Connection, _Child] | None = None

    @classmethod
    def of_function(cls, function: worker.Function, log: Path) -> Worker:
        return cls(partial(_forked, function), log)

    @classmethod
    def of_library(cls, name: str, task: str, setting: str, log: Path) -> Worker:
        return cls(partial(_spawned, [name, task, setting]), log)

    def prepare(self, case: Case, folder: Path) -> None:
        self._connection()

    def _connection(self) -> Connection:
        if self._running is None:
            ours, theirs = multiprocessing.Pipe()
            with theirs:
                self._running = ours, self._start(ours, theirs, self._log)
            with suppress(EOFError, OSError):
                if ours.poll(_START_SECONDS) and ours.recv() is None:
                    return ours
            self.close()
            raise InputError(f"The system could not be started. {_last_line(self._log)}".strip())
        return self._running[0]

    def run(self, case: Case, folder: Path, timeout: float) -> Failure | None:
        connection = self._connection()
        os.truncate(self._log, 0)
        try:
            connection.send((case.ids, case.id_pairs(), folder / OUT))
            if not connection.poll(timeout):
                self.close()
                return _timed_out(timeout)
            raised = connection.recv()
        except (EOFError, OSError):
            return _crashed(self._end() or 0, self._log)
        return None if raised is None else Failure("crashed", " ".join(raised.split())[:_LONGEST_MESSAGE])

    def close(self) -> None:
        self._end()

    def _end(self) -> int | None:
        if self._running is None:
            return None
        (connection, child), self._running = self._running, None
        connection.close()
        _end_group(child.pid)
        return child.wait()


def _forked(function: worker.Function, ours: Connection, theirs: Connection, log: Path) -> _Child:
    """A fork can run any function, even one that cannot be pickled."""

    def serve() -> None:
        os.setsid()
        ours.close()
        sys.stdout = sys.stderr = file = log.open("a", buffering=1)
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
        worker.serve(theirs, function)

    process = multiprocessing.get_context("fork").Process(target=serve)
    process.start()

    def wait() -> int | None:
        process.kill()  # it may not have got as far as its own group
        process.join()
        return process.exitcode

    return _Child(process.pid or 0, wait)


def _spawned(arguments: list[str], ours: Connection, theirs: Connection, log: Path) -> _Child:
    """A library gets a fresh interpreter, as OpenMP's threads do not survive a fork."""
    words = [sys.executable, "-P", "-m", worker.__name__, str(theirs.fileno()), *arguments]
    path = os.pathsep.join(entry or os.curdir for entry in sys.path)
    process = _started(words, log, (theirs.fileno(),), {"PYTHONPATH": path})
    return _Child(process.pid, process.wait)


def _started(
    words: list[str], log: Path, descriptors: tuple[int, ...] = (), variables: dict[str, str] | None = None
) -> subprocess.Popen[bytes]:
    with log.open("ab") as file:
        try:
            return subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                start_new_session=True,
                pass_fds=descriptors,
                env=os.environ | (variables or {}),
            )
        except OSError as error:
            raise InputError(f"{words[0]!r} cannot be run: {error.strerror}. A script needs a #! line.") from None


def _end_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def _timed_out(timeout: float) -> Failure:
    return Failure("timed out", f"No answer within {timeout:g} s. --timeout allows longer.")


def _crashed(code: int, log: Path) -> Failure:
    how = f"Exit code {code}." if code >= 0 else f"Ended by signal {-code} ({signal.strsignal(-code)})."
    return Failure("crashed", f"{how} {_last_line(log)}".strip())


def _last_line(log: Path) -> str:
    with suppress(OSError), log.open("rb") as file:
        file.seek(max(log.stat().st_size - _LOG_TAIL_BYTES, 0))
        return file.read().decode(errors="replace").strip().rpartition("\n")[2].strip()[:_LONGEST_MESSAGE]
    return ""
