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
    new_parser,
    pick,
    read_score_file,
)
from invert.cli.terminal import ProgressDisplay, rows, show, tell_notes
from invert.model import defaults
from invert.report.wording import certificate_rows


def parser() -> argparse.ArgumentParser:
    parser = new_parser(
        "verify", "Compare scores with the PageRank of --graph, or the known one of --stars. Exits 3 on a mismatch."
    )
    add_score_file(parser)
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
    verify_design.add_flags(parser)
    add("--steps", type=int, metavar="N", help="with --stars, compare with N steps from the uniform start")
    add("--sample", action="store_true", default=None, help="with --stars, accept scores for only some vertices")
    return parser


def run(options: argparse.Namespace) -> int:
    start, design = perf_counter(), verify_design.chosen_design(options)
    with ProgressDisplay() as progress:
        progress("reading", 0, 0)
        scores = read_score_file(options, zeros=options.teleport is not None)
        progress("checking", 0, 0)
        if design is None:
            settings = pick(options, "damping", "tolerance", "teleport", *GRAPH_OPTIONS)
            certificate = invert.certify(scores, options.graph, **settings)
        else:
            certificate = verify_design.certify(design, scores, options)
    tell_notes(certificate.notes)
    summary = certificate_rows(certificate)
    if certificate.self_loops or certificate.repeated_edges:
        summary["not simple"] = f"{certificate.self_loops:,} self-loops, {certificate.repeated_edges:,} repeated edges"
    summary["time"] = f"{perf_counter() - start:.1f} s"
    verdict = "certified within" if certificate.passed else "MISMATCH: not certified within"
    summary["result"] = f"{verdict} {certificate.tolerance:g} at damping {certificate.damping:.15g}"
    show("\n\n".join([rows(summary), _worst_nodes(certificate), *_explanations(certificate)]))
    return DONE if certificate.passed else MISSED


def _worst_nodes(certificate: invert.Certificate) -> str:
    lines = [f"{node.error:9.2e}  {node.target:14.8e}  {node.achieved:14.8e}  {node.id}" for node in certificate.worst]
    return "\n".join([f"{'error':>9}  {'score':>14}  {'graph gives':>14}  worst nodes", *lines])


def _explanations(certificate: invert.Certificate) -> list[str]:
    found = []
    if not certificate.passed and certificate.damping == 1 and certificate.components > 1:
        found.append(
            f"The graph has {certificate.components:,} strong components, so at damping 1 its scores are not "
            "unique or not all positive."
        )
    elif not certificate.passed and certificate.max_error <= certificate.tolerance:
        found.append("The graph mixes too slowly for its scores to be pinned down at this damping.")
    if certificate.fitting_damping is not None:
        fitting = f"{certificate.fitting_damping:.15g}"
        found.append(f"The scores do match this graph at damping {fitting}. Pass --damping {fitting}")
    return found
