"""``verify``: check any graph against any scores."""

from __future__ import annotations

import argparse
from time import perf_counter

import invert
from invert.cli import DONE, MISSED, verify_design
from invert.cli.arguments import (
    GRAPH_OPTIONS,
    add_damping,
    add_graph_reading,
    add_score_file,
    by_flag,
    new_parser,
    path_argument,
    pick,
    read_score_file,
)
from invert.cli.terminal import ProgressDisplay, rows, show, tell, tell_notes
from invert.model import defaults


def parser() -> argparse.ArgumentParser:
    parser = new_parser(
        "verify",
        "Compare scores with the PageRank of --graph, or the known one of a design.\n"
        "On a mismatch, look for its cause and exit 3.\n"
        "With a design and --graph instead of scores, compare that graph with the design.",
    )
    add_score_file(parser, required=False)
    add = parser.add_argument
    add("--graph", metavar="FILE", help="any graph file, a folder of parts, or - for standard input")
    add_graph_reading(parser)
    add_damping(parser)
    add("--teleport", metavar="FILE", help="personalised PageRank: rows of id,weight where the walk restarts")
    add(
        "--tolerance",
        type=float,
        default=defaults.TOLERANCE,
        metavar="T",
        help="largest relative error (default: 1e-4)",
    )
    add("--sample", action="store_true", default=None, help="accept scores for only some nodes")
    add(
        "--report",
        type=path_argument,
        metavar="FILE",
        help="save the certificate and causes as .json, or with plots as .html",
    )
    add = parser.add_argument_group("a fixed number of steps").add_argument
    add("--steps", type=int, metavar="N", help="compare with N steps instead of the limit")
    add("--start", type=_start, default=1.0, metavar="X", help="each node starts at X/n (default: 1), or: teleport")
    add("--sinks", choices=defaults.SINKS, default="spread", help="what becomes of their score (default: spread)")
    verify_design.add_flags(parser)
    return parser


def _start(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def run(options: argparse.Namespace) -> int:
    from invert.io.atomic import is_standard_output
    from invert.report import verification

    if verify_design.asks_to_compare(options):
        return verify_design.compare(options)
    if options.scores is None:
        parser().error("the following arguments are required: --scores, or a design and --graph")
    start, design = perf_counter(), verify_design.chosen_design(options)
    if design is not None and (options.start, options.sinks) != (1, "spread"):
        raise invert.InputError("--start and --sinks are for --graph. Leave them out, or generate the graph.")
    if options.report:
        verification.check_verification_path(options.report, by_flag(options, "scores", "graph", "teleport"))
    with ProgressDisplay() as progress:
        progress("reading", 0, 0)
        scores = read_score_file(options, zeros=True)
        progress("checking", 0, 0)
        if design is None:
            names = ("damping", "tolerance", "teleport", "steps", "start", "sinks", "sample", *GRAPH_OPTIONS)
            certificate = invert.certify(scores, options.graph, **pick(options, *names))
        else:
            certificate = verify_design.certify(design, scores, options)
    if options.report:
        verification.write_verification(options.report, certificate, scores)
    tell_notes(certificate.notes)
    summary = verification.verification_rows(certificate, scores)
    summary["time"] = f"{perf_counter() - start:.1f} s"
    summary["result"] = verification.outcome(certificate)
    if certificate.causes:
        summary["cause"] = " and ".join(certificate.causes)
    parts = [rows(summary), _worst_nodes(certificate), "\n".join(verification.explanation(certificate, scores))]
    (tell if options.report and is_standard_output(options.report) else show)("\n\n".join(filter(None, parts)))
    return DONE if certificate.passed else MISSED


def _worst_nodes(certificate: invert.Certificate) -> str:
    lines = [f"{node.error:9.2e}  {node.target:14.8e}  {node.achieved:14.8e}  {node.id}" for node in certificate.worst]
    return "\n".join([f"{'error':>9}  {'score':>14}  {'graph gives':>14}  worst nodes", *lines])
