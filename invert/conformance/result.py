"""What `conform` found, and its reports: JSON, JUnit XML and a page."""

from __future__ import annotations

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from invert.io.atomic import check_writable, is_stream, write_bytes
from invert.io.paths import AnyPath, to_path
from invert.model import RELEASE
from invert.model.errors import InputError
from invert.report import html
from invert.report.files import is_page, write_json

VERSION = 1
STATUSES = ("passed", "wrong", "crashed", "timed out")


class Outcome(NamedTuple):
    """One case of a `Conformance`."""

    name: str
    setting: str | None
    nodes: int
    edges: int
    status: str
    causes: tuple[str, ...]
    detail: str
    max_error: float | None
    seconds: float

    def summary(self) -> str:
        return f"{self.status}: {' and '.join(self.causes)}" if self.causes else self.status


@dataclass(frozen=True, kw_only=True)
class Conformance:
    """How a system did on each graph. Get one from `invert.conform`.

    Attributes
    ----------
    task, size : str
    tolerance : float
        The settings of the run.
    system : str
        The command, the function's name, or the library and its version.
    cases : tuple of (name, setting, nodes, edges, status, causes, detail, max_error, seconds)
        ``status`` is "passed", "wrong", "crashed" or "timed out". ``setting`` is "defaults" or "tightened" for a
        library, and else None. ``max_error`` is measured for PageRank only.
    smallest_failure : str or None
        The name of the smallest graph on which a case failed.
    kept : pathlib.Path or None
        The folder that holds that graph, the right answer and any output of the system.
    notes : tuple of str
        What the user should know, such as that a library has nothing to tighten.
    """

    task: str
    system: str
    size: str
    tolerance: float
    cases: tuple[Outcome, ...]
    smallest_failure: str | None
    kept: Path | None
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether every case did."""
        return all(case.status == "passed" for case in self.cases)

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Save the cases as .json, as JUnit .xml or as an .html page."""
        check_report_path(path := to_path(path))
        if is_page(path):
            _write_page(self, path)
        elif path.suffix.lower() == ".xml":
            write_bytes(path, _junit(self))
        else:
            write_json(path, _document(self))


def check_report_path(path: AnyPath) -> None:
    if not (is_page(path) or path.suffix.lower() in (".json", ".xml") or is_stream(path)):
        raise InputError(f"{path}: give --report a name that ends in .json, .xml (JUnit) or .html.")
    check_writable(path)


def summary_rows(found: Conformance) -> dict[str, str]:
    rows = {"task": found.task, "system": found.system}
    for setting, cases in by_setting(found).items():
        counts = Counter(case.status for case in cases)
        rows[setting or "cases"] = ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts[status])
    if found.smallest_failure:
        rows["smallest failure"] = f"{found.smallest_failure}, kept in {found.kept}"
    return rows


def headline(found: Conformance) -> str:
    failed = sum(case.status != "passed" for case in found.cases)
    return f"FAILED: {failed} of {len(found.cases)} cases" if failed else f"all {len(found.cases)} cases passed"


def by_setting(found: Conformance) -> dict[str | None, list[Outcome]]:
    settings = dict.fromkeys(case.setting for case in found.cases)
    return {setting: [case for case in found.cases if case.setting == setting] for setting in settings}


def _document(found: Conformance) -> dict[str, object]:
    return {
        "format": "invert-conformance",
        "version": VERSION,
        "invert": RELEASE,
        "passed": found.passed,
        **vars(found),
        "cases": [case._asdict() for case in found.cases],
        "kept": found.kept and str(found.kept),
    }


def _junit(found: Conformance) -> bytes:
    def add(parent: ElementTree.Element, tag: str, **attributes: object) -> ElementTree.Element:
        # XML cannot hold control characters, even escaped.
        return ElementTree.SubElement(parent, tag, {name: html.printable(value) for name, value in attributes.items()})

    root = ElementTree.Element("testsuites")
    for setting, cases in by_setting(found).items():
        counts, group = Counter(case.status for case in cases), ".".join(filter(None, [found.task, setting]))
        totals = {"tests": len(cases), "failures": counts["wrong"], "errors": counts["crashed"] + counts["timed out"]}
        seconds = f"{sum(case.seconds for case in cases):.3f}"
        suite = add(root, "testsuite", name=f"{group}: {found.system}", time=seconds, **totals)
        for case in cases:
            element = add(suite, "testcase", classname=group, name=case.name, time=f"{case.seconds:.3f}")
            if case.status != "passed":
                kind = "failure" if case.status == "wrong" else "error"
                add(element, kind, type=case.status, message=case.summary()).text = html.printable(case.detail)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _write_page(found: Conformance, path: AnyPath) -> None:
    sections = {}
    for setting, cases in by_setting(found).items():
        rows = [
            (case.name, f"{case.nodes:,}", f"{case.edges:,}", case.summary(), error_text(case), case.detail)
            for case in cases
        ]
        sections[(setting or "cases").capitalize()] = html.table(
            ["graph", "nodes", "edges", "result", "error", ""], rows
        )
    opening = html.banner(headline(found), good=found.passed) + html.facts(summary_rows(found))
    html.write_page(path, "A system against known answers", opening + html.bullets(found.notes), sections)


def error_text(case: Outcome) -> str:
    return "" if case.max_error is None else f"{case.max_error:.1e}"
