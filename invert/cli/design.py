"""``design``: count a Kronecker graph without building it."""

from __future__ import annotations

import argparse
import json

import invert
from invert.cli import DONE
from invert.cli.arguments import new_parser
from invert.cli.stars import add_design, add_factor_reading, factor_rows, read_design
from invert.cli.terminal import rows, show, tell_notes
from invert.kronecker import degree_names
from invert.model.errors import InputError

_COUNTS = ("vertices", "edges", "triangles", "components")
_EIGENVALUES = 5

_Distributions = dict[str, dict[int, int]]  # by direction


def parser() -> argparse.ArgumentParser:
    parser = new_parser("design", "Give the exact properties of a Kronecker product, without building it.")
    add_design(parser, scramble=False, partition=True)
    add = parser.add_argument
    add("--degrees", action="store_true", help="list the number of vertices of every degree")
    add("--eigenvalues", type=int, default=_EIGENVALUES, metavar="K", help="how many of the largest (default: 5)")
    add("--json", action="store_true", help="print everything, with the degrees, as JSON")
    add("--report", metavar="FILE", help="the counts and a plot of the degrees, as .html")
    add_factor_reading(parser)
    return parser


def run(options: argparse.Namespace) -> int:
    design = read_design(options)
    notes, eigenvalues, degrees = list(design.notes), list[float](), _Distributions()
    try:
        eigenvalues = design.eigenvalues(options.eigenvalues)
    except InputError as unknown:
        if options.eigenvalues != _EIGENVALUES:
            raise
        notes.append(str(unknown))
    try:
        degrees = {direction: design.degree_distribution(direction) for direction in degree_names(design.directed)}
    except InputError as too_many:
        if options.degrees:
            raise
        notes.append(str(too_many))
    if options.report:
        design.write_report(options.report)
    tell_notes(notes, "warning")
    if options.json:
        show(json.dumps(_document(design, eigenvalues, degrees, notes)))
        return DONE
    show(rows(_summary(design, eigenvalues, degrees)))
    if options.degrees:
        for name, listed in zip(degree_names(design.directed).values(), degrees.values(), strict=True):
            header = f"\n{name.replace('-', '_')},vertices"
            show("\n".join([header, *(f"{degree},{count}" for degree, count in listed.items())]))
    return DONE


def _document(
    design: invert.Design, eigenvalues: list[float], degrees: _Distributions, notes: list[str]
) -> dict[str, object]:
    document = {"format": "invert-design", "version": 1, "stars": design.stars, "loops": design.loops}
    document |= {name: getattr(design, name) for name in ("product", "directed", *_COUNTS, "modularity")}
    document |= {"eigenvalues": eigenvalues, "notes": notes}
    for key, direction in (("degree_distribution", "out"), ("in_degree_distribution", "in")):
        document[key] = list(degrees[direction].items()) if direction in degrees else None
    return document


def _summary(design: invert.Design, eigenvalues: list[float], degrees: _Distributions) -> dict[str, str]:
    summary = factor_rows(design) | ({} if design.product else {"loops": design.loops})
    for name in _COUNTS:
        count = getattr(design, name)
        summary[name] = "not known, as two factors are directed" if count is None else f"{count:,}"
    graph = design._graph
    kinds = ["directed" if design.directed else f"{(design.edges + graph.self_loops) // 2:,} undirected"]
    if graph.self_loops:
        kinds.append(f"{graph.self_loops:,} self-loops")
    if graph.weighted:
        kinds.append("weighted")
    summary["edges"] += f" ({', '.join(kinds)})"
    if design.modularity is not None:
        summary["modularity"] = f"{design.modularity:.10g}"
    for direction, listed in degrees.items():
        name = degree_names(design.directed)[direction]
        summary[f"{name}s"] = f"{len(listed):,} distinct, from {min(listed):,} to {max(listed):,}"
    if eigenvalues:
        summary["eigenvalues"] = ", ".join(f"{value:.10g}" for value in eigenvalues)
    return summary
