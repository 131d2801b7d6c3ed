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
from invert.conformance.kept import FailedCase, check_keep, keep_case
from invert.conformance.ladder import Case, ladder
from invert.conformance.libraries import ADAPTERS
from invert.conformance.result import Conformance, Outcome, check_report_path
from invert.conformance.systems import OUT, Command, System, Worker
from invert.conformance.worker import Function
from invert.io.paths import local_path, to_path
from invert.model import defaults, options
from invert.model.arrays import Floats, Ints
from invert.model.errors import InputError

_LONGEST_TIMEOUT = 1e6  # seconds; the system's own clock takes little more


class _Subject(NamedTuple):
    name: str
    by_setting: dict[str | None, System]
    notes: tuple[str, ...] = ()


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
        check_keep(local_path(keep, "--keep"))
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="invert-", ignore_cleanup_errors=True)))
        subject = _subject(task, run, library, scratch)
        for system in subject.by_setting.values():
            stack.enter_context(closing(system))
        trial, cases = _Trial(task, tolerance, timeout, scratch), ladder(task, size)
        for done, case in enumerate(cases):
            (progress or no_progress)(case.name, done, len(cases))
            trial.run(case, subject)
    smallest = trial.first_failure
    found = Conformance(
        task=task,
        system=subject.name,
        size=size,
        tolerance=tolerance,
        cases=tuple(sorted(trial.outcomes, key=lambda outcome: outcome.setting or "")),
        smallest_failure=smallest.case.name if smallest else None,
        kept=keep_case(smallest, keep) if smallest else None,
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


class _Trial:
    """Runs case after case, each in a folder of its own, and records the outcomes."""

    def __init__(self, task: str, tolerance: float, timeout: float, scratch: Path) -> None:
        self._task, self._tolerance, self._timeout, self._scratch = task, tolerance, timeout, scratch
        self.outcomes: list[Outcome] = []
        self.first_failure: FailedCase | None = None

    def run(self, case: Case, subject: _Subject) -> None:
        right = known_answer(self._task, case, self._tolerance)
        for setting, system in subject.by_setting.items():
            with tempfile.TemporaryDirectory(dir=self._scratch, ignore_cleanup_errors=True) as folder:
                self._run_in(Path(folder), case, right, setting, system)

    def _run_in(self, folder: Path, case: Case, right: Floats | Ints, setting: str | None, system: System) -> None:
        system.prepare(case, folder)
        start = perf_counter()
        failure = system.run(case, folder, self._timeout)
        seconds, out = perf_counter() - start, folder / OUT
        if failure:
            status, verdict = failure.status, Verdict(False, detail=failure.detail)
        else:
            verdict = judge(self._task, case, right, out, self._tolerance)
            status = "passed" if verdict.passed else "wrong"
        _, causes, detail, max_error = verdict
        nodes, edges = len(case.ids), len(case.edges.sources)
        self.outcomes.append(Outcome(case.name, setting, nodes, edges, status, causes, detail, max_error, seconds))
        if not verdict.passed and self.first_failure is None:
            self.first_failure = FailedCase(case, right, out.read_bytes() if out.is_file() else None)
