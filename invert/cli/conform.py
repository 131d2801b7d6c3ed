"""``conform``: run another system against known answers."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from time import perf_counter

import invert
from invert.cli import DONE, MISSED
from invert.cli.arguments import new_parser, path_argument, pick
from invert.cli.terminal import ProgressDisplay, rows, show, tell, tell_notes
from invert.conformance import LIBRARIES, TASKS, TIMEOUTS
from invert.model import defaults

_EPILOG = """\
In the command, {nodes} is a CSV file with the header id, and {graph} one with source,target.
It writes a header and a row of id,value for each node to {out}. No shell is started.

tasks:
  pagerank     at damping 0.85, on any scale
  components   any label that is the same within a weak component
  distance     steps along edges from the first node, which is {source}; -1 or inf if there is no path
  triangles    those that the node is a corner of, directions ignored
  clustering   the local coefficient, directions ignored; 0 with under two neighbours"""


def parser() -> argparse.ArgumentParser:
    parser = new_parser("conform", "Run a system on graphs with known answers. Exits 3 if any case fails.", _EPILOG)
    add = parser.add_argument
    add("task", choices=TASKS, metavar="TASK", help=", ".join(TASKS))
    add("--run", metavar="COMMAND", help="such as './my-system {nodes} {graph} {out}'")
    add("--library", choices=LIBRARIES, metavar="NAME", help=f"instead of a command: {', '.join(LIBRARIES)}")
    add("--size", choices=list(TIMEOUTS), default="small", help="up to 100,000 edges, or millions (default: small)")
    add("--tolerance", type=float, default=defaults.TOLERANCE, metavar="T", help="relative error (default: 1e-4)")
    add("--timeout", type=float, metavar="S", help="seconds for each case (default: 60, or 600 if large)")
    add(
        "--keep", type=path_argument, metavar="DIR", help="for the smallest failing graph (default: a temporary folder)"
    )
    add("--report", type=path_argument, metavar="FILE", help="save the cases as .json, JUnit .xml or .html")
    return parser


def run(options: argparse.Namespace) -> int:
    from invert.conformance.result import headline, summary_rows
    from invert.io.atomic import is_standard_output

    start, names = perf_counter(), ("task", "run", "library", "size", "tolerance", "timeout", "keep", "report")
    with ProgressDisplay() as progress:
        found = invert.conform(**pick(options, *names), progress=progress)
    tell_notes(found.notes)
    summary = summary_rows(found) | {"time": f"{perf_counter() - start:.1f} s", "result": headline(found)}
    (tell if options.report and is_standard_output(options.report) else show)(
        "\n".join([*_lines(found), rows(summary)])
    )
    return DONE if found.passed else MISSED


def _lines(found: invert.Conformance) -> Iterator[str]:
    from invert.conformance.result import by_setting, error_text

    width, errors = max(len(case.name) for case in found.cases), "error" if found.task == "pagerank" else ""
    for setting, cases in by_setting(found).items():
        yield f"{setting or 'graph':<{width}} {'nodes':>8} {'edges':>10} {errors:>8}  result"
        for case in cases:
            result = f"{case.summary()}. {case.detail}" if case.detail else case.summary()
            yield f"{case.name:<{width}} {case.nodes:>8,} {case.edges:>10,} {error_text(case):>8}  {result}"
        yield ""
