"""The part of ``verify`` that checks scores, or a written graph, against a design."""

from __future__ import annotations

import argparse
from time import perf_counter

import invert
from invert.cli import DONE, MISSED
from invert.cli.arguments import pick
from invert.cli.stars import add_design, design_unless, factor_rows, names_design, read_design
from invert.cli.terminal import ProgressDisplay, rows, show, tell, tell_notes


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_design(parser)


def chosen_design(options: argparse.Namespace) -> invert.Design | None:
    """Return the design that the flags name, or None if they name only a graph file."""
    design = design_unless(options, "graph")
    if design is not None and options.teleport is not None:
        raise invert.InputError(
            "The known scores of a design are not personalised. Leave out --teleport, or give --graph."
        )
    return design


def certify(design: invert.Design, scores: invert.Scores, options: argparse.Namespace) -> invert.Certificate:
    return design.certify(scores, **pick(options, "damping", "tolerance", "steps", "sample"))


def asks_to_compare(options: argparse.Namespace) -> bool:
    return options.graph is not None and names_design(options)


def compare(options: argparse.Namespace) -> int:
    from invert.io.atomic import is_standard_output
    from invert.report.comparison import HEADER, count_rows, outcome
    from invert.report.verification import check_verification_path

    for flag in ("scores", "teleport", "steps", "sample"):
        if getattr(options, flag) is not None:
            raise invert.InputError(
                f"A design and --graph are compared with each other, without --{flag}. "
                "Leave it out, or to check scores name only one of the two."
            )
    if options.report:
        check_verification_path(options.report, {"--graph": options.graph})
    start, design = perf_counter(), read_design(options)
    with ProgressDisplay() as progress:
        comparison = design.compare(options.graph, report=options.report, progress=progress)
    tell_notes([*(design.notes if design.product else ()), *comparison.notes])
    summary = {"graph": options.graph, "time": f"{perf_counter() - start:.1f} s", "result": outcome(comparison)}
    counts = [HEADER, *count_rows(comparison)]
    width = max(len(cell) for _, *cells in counts for cell in cells)
    table = rows({name: f"{predicted:>{width}}  {measured:>{width}}" for name, predicted, measured in counts})
    parts = [rows(factor_rows(design) | summary), table, "\n".join(comparison.faults)]
    (tell if options.report and is_standard_output(options.report) else show)("\n\n".join(filter(None, parts)))
    return DONE if comparison.passed else MISSED
