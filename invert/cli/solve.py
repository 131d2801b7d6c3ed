"""The main command: find a graph that has the given scores."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import invert
from invert.cli import COMMANDS, DONE, MISSED
from invert.cli.arguments import add_damping, add_score_file, new_parser, read_score_file
from invert.cli.summary import certificate_rows, rows
from invert.cli.terminal import ProgressDisplay, show, tell
from invert.io.atomic import is_standard_output, is_stream
from invert.io.graphs import FORMATS, check_destination
from invert.io.report import check_report_path
from invert.model import defaults

_EPILOG = (
    "other commands (each has its own --help):\n"
    + "".join(f"  {name:<10}{purpose}\n" for name, purpose in COMMANDS.items())
    + "\nexit codes: 0 done; 2 bad or impossible input; 3 tolerance missed, best graph written; 1 anything else"
)
_EXTENSIONS = {"graphalytics": "e"}


def parser() -> argparse.ArgumentParser:
    parser = new_parser("", "Find a graph that has the given PageRank scores, and check it.", _EPILOG)
    parser.usage = "%(prog)s --scores FILE [--out FILE] [options]\n       %(prog)s COMMAND ..."
    add = parser.add_argument
    add("--version", action="version", version=f"invert {invert.__version__}")
    add_score_file(parser)
    add_damping(parser)
    add(
        "--tolerance",
        type=float,
        metavar="T",
        help="largest relative error at any node (default: aim at 1e-6, accept 1e-4)",
    )
    add(
        "--mean-degree",
        type=float,
        default=defaults.MEAN_DEGREE,
        metavar="K",
        help="edges a node (default: %(default)g)",
    )
    add("--weighted", action="store_true", help="allow edge weights, for scores too few or too tight without")
    add("--seed", type=int, default=0, metavar="N", help="another seed gives another graph (default: 0)")
    add("--method", choices=defaults.METHODS, default="auto", help="the solver (default: auto)")
    add("--workers", type=int, metavar="N", help="cores to use (default: all)")
    add = parser.add_argument_group("writing").add_argument
    add("--out", type=Path, metavar="FILE", help="the graph, or - for standard output (default: graph.csv)")
    add("--format", choices=FORMATS, metavar="F", help=f"{', '.join(FORMATS)} (default: by extension)")
    add("--escape-formulas", action="store_true", help="keep ids such as =A1 text in a spreadsheet")
    add("--report", type=Path, metavar="FILE", help="save the certificate as .json")
    return parser


def run(options: argparse.Namespace) -> int:
    start = perf_counter()
    out = options.out or Path(f"graph.{_EXTENSIONS.get(options.format, options.format or 'csv')}")
    _check_paths(options, out)
    with ProgressDisplay() as progress:
        progress("reading", 0, 0)
        scores = read_score_file(options)
        check_destination(out, options.format, scores.ids, weighted=options.weighted)
        read = perf_counter()
        result, miss = _solve(scores, options, progress)
        solved = perf_counter()
        progress("writing", 0, 0)
        paths = result.write(out, format=options.format, escape_formulas=options.escape_formulas)
    seconds = {**result.seconds, "read": read - start, "write": perf_counter() - solved}
    if options.report:
        replace(result, seconds=seconds).write_report(options.report)
    for note in result.notes:
        tell(f"note: {note}")
    verdict = "TOLERANCE MISSED: best graph is not within" if miss else "certified within"
    summary = {
        **certificate_rows(result.certificate),
        "time": f"{perf_counter() - start:.1f} s ({result.method})",
        "graph": ", ".join(map(str, paths)),
        "result": f"{verdict} {result.certificate.tolerance:g} at damping {result.certificate.damping:.15g}",
    }
    stdout_is_taken = any(path and is_standard_output(path) for path in (out, options.report))
    show(rows(summary), sys.stderr if stdout_is_taken else sys.stdout)
    if miss:
        tell(miss)
    return MISSED if miss else DONE


def _solve(scores: invert.Scores, options: argparse.Namespace, progress: ProgressDisplay) -> tuple[invert.Result, str]:
    """Return the graph and, if it misses the tolerance, the advice."""
    names = ("damping", "tolerance", "mean_degree", "weighted", "seed", "method", "workers")
    try:
        return invert.solve(scores, progress=progress, **{name: getattr(options, name) for name in names}), ""
    except invert.ToleranceError as miss:
        return miss.result, str(miss)


def _check_paths(options: argparse.Namespace, out: Path) -> None:
    check_destination(out, options.format, weighted=options.weighted)
    if options.report:
        check_report_path(options.report)
    flags: dict[Path, str] = {}
    for flag, path in (("--scores", Path(options.scores)), ("--out", out), ("--report", options.report)):
        if path and not is_stream(path) and flags.setdefault(path.resolve(), flag) != flag:
            raise invert.InputError(f"{path} is both {flags[path.resolve()]} and {flag}. Give {flag} another name.")
