"""Try a system on every graph of the ladder."""

from __future__ import annotations

import os
import shlex
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from invert.actors.engine import Progress, no_progress
from invert.conformance import LIBRARIES, TASKS, TIMEOUTS
from invert.conformance.answers import known_answer
from invert.conformance.judge import Verdict, judge
from invert.conformance.ladder import Case, ladder
from invert.conformance.libraries import ADAPTERS
from invert.conformance.result import Conformance, Outcome, check_report_path
from invert.conformance.systems import GRAPH, NODES, OUT, Command, System, Worker, case_tables
from invert.conformance.worker import Function
from invert.io.atomic import check_writable, write_bytes, write_errors_reported
from invert.io.buffers import numpy_table
from invert.io.paths import local_path, to_path
from invert.io.table_output import write_tables
from invert.model import defaults, options
from invert.model.arrays import Floats, Ints
from invert.model.errors import InputError

_EXPECTED = "expected.csv"
_LONGEST_TIMEOUT = 1e6  # seconds; the system's own clock takes little more


class _Subject(NamedTuple):
    name: str
    by_setting: dict[str | None, System]
    notes: tuple[str, ...] = ()


class _Failed(NamedTuple):
    case: Case
    right: Floats | Ints
    output: bytes | None


def conform(
    task: str,
    run: str | Sequence[str | os.PathLike[str]] | Function | None = None,
    *,
    library: str | None = None,
    size: str = "small",
    tolerance: float = defaults.TOLERANCE,
    timeout: float | None = None,
    keep: str | os.PathLike[str] | None = None,
    report: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Conformance:
    """Run a graph system on graphs with known answers, and say where it is wrong and why.

    Parameters
    ----------
    task : {"pagerank", "components", "distance", "triangles", "clustering"}
        PageRank, at damping 0.85, and distances, from the first node, follow the edges. The others ignore directions.
    run : str, list of str or callable
        A command, in which ``{nodes}`` and ``{graph}`` stand for CSV files, ``{source}`` for the first id, and
        ``{out}`` for the file of ``id,value`` to write. No shell is started. Or a function ``run(ids, edges)`` of an
        array of ids and one of (source, target) rows, which returns a dict by id or the values in order. It runs in
        a forked process.
    library : {"networkx", "igraph", "networkit", "rustworkx", "scikit-network"}, optional
        Instead of ``run``: an installed library, at its defaults and tightened.
    size : {"small", "large"}
        Up to about 100,000 edges, or also Kronecker products of millions.
    tolerance : float
        The largest relative error of PageRank and clustering. Other answers must be exact.
    timeout : float, optional
        The seconds that a case may take: by default 60, or 600 at the large size.
    keep : path, optional
        The folder for the smallest failing graph. By default a new temporary one.
    report : path, optional
        Save the cases as .json, as JUnit .xml or as an .html page.
    progress : callable, optional
        Called as ``progress(stage, done, total)``.

    Returns
    -------
    Conformance
        ``passed`` tells the outcome; a failing case raises nothing.

    Examples
    --------
    >>> import invert
    >>> invert.conform("components", library="igraph").passed
    True
    """
    options.one_of("The task", task, TASKS)
    options.one_of("--size", size, list(TIMEOUTS))
    tolerance = options.checked_tolerance(tolerance)
    timeout = options.real_between("--timeout", TIMEOUTS[size] if timeout is None else timeout, 0, _LONGEST_TIMEOUT, 60)
    if report is not None:
        check_report_path(to_path(report))
    if keep is not None:
        _check_keep(local_path(keep, "--keep"))
    outcomes, smallest = list[Outcome](), None
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="invert-", ignore_cleanup_errors=True)))
        subject = _subject(task, run, library, scratch)
        for system in subject.by_setting.values():
            stack.enter_context(closing(system))
        cases = ladder(task, size)
        for done, case in enumerate(cases):
            (progress or no_progress)(case.name, done, len(cases))
            right = known_answer(task, case, tolerance)
            for setting, system in subject.by_setting.items():
                with tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as folder:
                    outcomes.append(_outcome(task, case, right, setting, system, Path(folder), tolerance, timeout))
                    if smallest is None and outcomes[-1].status != "passed":
                        out = Path(folder, OUT)
                        smallest = _Failed(case, right, out.read_bytes() if out.is_file() else None)
    found = Conformance(
        task=task,
        system=subject.name,
        size=size,
        tolerance=tolerance,
        cases=tuple(sorted(outcomes, key=lambda outcome: outcome.setting or "")),
        smallest_failure=smallest.case.name if smallest else None,
        kept=_kept(smallest, keep) if smallest else None,
        notes=subject.notes,
    )
    if report is not None:
        found.write_report(report)
    return found


def _subject(
    task: str, run: str | Sequence[str | os.PathLike[str]] | Function | None, library: str | None, scratch: Path
) -> _Subject:
    if callable(run) and library is None:
        return _Subject(getattr(run, "__name__", repr(run)), {None: Worker.of_function(run, scratch / "log.txt")})
    if run is not None and not callable(run) and library is None:
        command = Command(run)
        return _Subject(shlex.join(command.words), {None: command})
    if run is not None or library is None:
        raise InputError("Give either --run, such as './my-system {nodes} {graph} {out}', or --library.")
    adapter = ADAPTERS[options.one_of("--library", library, LIBRARIES)]
    if task not in adapter.tasks:
        raise InputError(f"{library} does not give {task} at each node. Its tasks are {', '.join(adapter.tasks)}.")
    if find_spec(adapter.module) is None:
        raise InputError(f"{library} is not installed. Install it with: pip install {library}")
    name = library
    with suppress(metadata.PackageNotFoundError):
        name = f"{library} {metadata.version(library)}"
    settings = ("defaults", "tightened") if task in adapter.tightened else ("defaults",)
    notes = () if task in adapter.tightened else (f"{library} has no setting to tighten for {task}.",)
    return _Subject(name, {each: Worker.of_library(library, task, each, scratch / each) for each in settings}, notes)


def _outcome(
    task: str,
    case: Case,
    right: Floats | Ints,
    setting: str | None,
    system: System,
    folder: Path,
    tolerance: float,
    timeout: float,
) -> Outcome:
    system.prepare(case, folder)
    start = perf_counter()
    failure = system.run(case, folder, timeout)
    seconds = perf_counter() - start
    verdict = Verdict(False, detail=failure.detail) if failure else judge(task, case, right, folder / OUT, tolerance)
    status = failure.status if failure else "passed" if verdict.passed else "wrong"
    return Outcome(case.name, setting, len(case.ids), len(case.edges.sources), status, *verdict[1:], seconds)


def _check_keep(folder: Path) -> None:
    """Files of these names may be the user's own, unless all that a run keeps are there."""
    if not folder.exists():
        check_writable(folder)
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --keep the name of a folder.")
    present = [name for name in (NODES, GRAPH, _EXPECTED, OUT) if (folder / name).exists()]
    if present and not {NODES, GRAPH, _EXPECTED} <= set(present):
        raise InputError(f"{folder} has a {present[0]} that would be overwritten. Give --keep another folder.")
    check_writable(folder / GRAPH)


def _kept(failed: _Failed, keep: str | os.PathLike[str] | None) -> Path:
    folder = Path(tempfile.mkdtemp(prefix="invert-failure-") if keep is None else keep)
    with write_errors_reported(folder):
        folder.mkdir(exist_ok=True)
        (folder / OUT).unlink(missing_ok=True)
    expected = numpy_table({"id": failed.case.ids, "value": failed.right})
    write_tables({**case_tables(failed.case, folder), folder / _EXPECTED: expected})
    if failed.output is not None:
        write_bytes(folder / OUT, failed.output)
    return folder
