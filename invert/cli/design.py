"""``design``: count a star Kronecker graph without building it."""

import argparse
import json

from invert.cli import DONE
from invert.cli.arguments import new_parser
from invert.cli.stars import add_design, read_design
from invert.cli.terminal import rows, show, tell_notes
from invert.model.errors import InputError


def parser() -> argparse.ArgumentParser:
    parser = new_parser("design", "Give the exact properties of a Kronecker product of stars, without building it.")
    add_design(parser, scramble=False)
    add = parser.add_argument
    add("--degrees", action="store_true", help="list the number of vertices of every degree")
    add("--eigenvalues", type=int, default=5, metavar="K", help="how many of the largest (default: %(default)s)")
    add("--json", action="store_true", help="print everything, with the degrees, as JSON")
    add("--report", metavar="FILE", help="the counts and a plot of the degrees, as .html")
    return parser


def run(options: argparse.Namespace) -> int:
    design = read_design(options)
    eigenvalues, notes = design.eigenvalues(options.eigenvalues), list(design.notes)
    counts = {name: getattr(design, name) for name in ("vertices", "edges", "triangles", "components")}
    try:
        degrees = design.degree_distribution()
    except InputError as too_many:
        if options.degrees:
            raise
        degrees, notes = {}, [*notes, str(too_many)]
    if options.report:
        design.write_report(options.report)
    tell_notes(notes, "warning")
    if options.json:
        heading = {"format": "invert-design", "version": 1, "stars": design.stars, "loops": design.loops}
        rest = {"eigenvalues": eigenvalues, "notes": notes, "degree_distribution": list(degrees.items()) or None}
        show(json.dumps(heading | counts | rest))
        return DONE
    summary = {"stars": ",".join(map(str, design.stars)), "loops": design.loops}
    summary |= {name: f"{count:,}" for name, count in counts.items()}
    summary["edges"] += f" ({design.edges // 2:,} undirected)"
    if degrees:
        summary["degrees"] = f"{len(degrees):,} distinct, from {min(degrees):,} to {max(degrees):,}"
    if eigenvalues:
        summary["eigenvalues"] = ", ".join(f"{value:.10g}" for value in eigenvalues)
    show(rows(summary))
    if options.degrees:
        show("\n".join(["\ndegree,vertices", *(f"{degree},{count}" for degree, count in degrees.items())]))
    return DONE
