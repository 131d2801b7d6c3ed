"""The main command: find a graph that has the given scores."""

from __future__ import annotations

import argparse
import shlex
import sys
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

import invert
from invert.actors.start import asks_for_ray
from invert.cli import DONE, MISSED
from invert.cli.arguments import (
    ENGINE_OPTIONS,
    GRAPH_OPTIONS,
    add_damping,
    add_engine,
    add_hidden_manifest,
    add_references,
    add_score_reading,
    add_scores,
    add_solver,
    by_flag,
    new_parser,
    path_argument,
    pick,
    read_score_file,
    unread_parts,
)
from invert.cli.profile import read_profile
from invert.cli.shape import FOR_SCORE_FILE, SHAPE_OPTIONS, add_shape, check_shape_flags
from invert.cli.terminal import ProgressDisplay, rows, show, tell, tell_notes
from invert.cli.usage import COMMANDS
from invert.coordinator.methods import METHODS
from invert.io.atomic import check_writable, is_standard_output, is_stream, without_gz, write_bytes
from invert.io.clashes import refuse_clashes
from invert.io.graphs.formats import FORMATS, WRITTEN_FORMATS
from invert.io.graphs.writing import check_destination, check_format, companion_paths, resolve_format
from invert.io.paths import AnyPath
from invert.io.store.folder import check_folder, is_folder_name, manifest_rows, refuse_hidden_manifest
from invert.io.store.shards import PART_FORMATS
from invert.model import defaults
from invert.model.options import flag_of
from invert.report.files import check_report_path
from invert.report.wording import certificate_rows, verdict

_FORMAT_OPTIONS = ("numbered_ids", "references")
_EPILOG = (
    "other commands (each has its own --help):\n"
    + "".join(f"  {name:<10}{purpose}\n" for name, purpose in COMMANDS.items())
    + "\nexit codes: 0 done; 2 bad or impossible input; 3 tolerance missed, best graph written; 1 anything else"
)


def parser() -> argparse.ArgumentParser:
    parser = new_parser("", "Find a graph that has the given PageRank scores, and check it.", _EPILOG)
    parser.add_argument("--version", action="version", version=f"invert {invert.__version__}")
    common = parser.add_argument_group("the common flags")
    add: Callable[..., object] = common.add_argument
    add_scores(common, required=False)
    add(
        "--out",
        type=path_argument,
        metavar="FILE",
        help="a file or a folder for parts, also as s3://..., or - for standard output (default: graph.csv)",
    )
    add_damping(common)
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
    add("--report", type=path_argument, metavar="FILE", help="save the certificate as .json, or with plots as .html")
    add_shape(parser)
    add = parser.add_argument_group("when you have only a part, or want another size").add_argument
    add("--nodes", type=int, metavar="N", help="the scores are the highest of N; make up the others")
    add("--histogram", metavar="FILE", help="rows of low,high,count, in place of --scores")
    add("--scale", type=float, metavar="X", help="X times the nodes, with the same distributions")
    add = parser.add_argument_group("personalised PageRank, and weights on your own graph").add_argument
    add("--teleport", metavar="FILE", help="personalised PageRank: rows of id,weight where the walk restarts")
    add("--topology", metavar="GRAPH", help="keep these edges, and change their weights as little as the scores allow")
    add("--unweighted", action="store_true", help="start from equal weights, whatever that graph holds")
    add_score_reading(parser.add_argument_group("reading scores"))
    add = parser.add_argument_group("writing").add_argument
    add("--format", choices=WRITTEN_FORMATS, metavar="F", help=f"{', '.join(WRITTEN_FORMATS)} (default: by extension)")
    add("--escape-formulas", action="store_true", help="keep ids such as =A1 text in a spreadsheet")
    add("--numbered-ids", action="store_true", help="in GraphML, number the nodes and keep their ids as names")
    add_references(add, "pr")
    add_hidden_manifest(add)
    add(
        "--out-scores",
        type=path_argument,
        metavar="FILE",
        help="save the table that the graph was made for, with communities",
    )
    add = parser.add_argument_group("other methods").add_argument
    add("--method", choices=METHODS, default="auto", help="the solver (default: auto)")
    add(
        "--factor-nodes",
        type=int,
        metavar="N",
        help=f"--method kronecker splits again any factor of more nodes (default: {defaults.FACTOR_NODES})",
    )
    add("--factors", type=path_argument, metavar="FILE", help="save the factors of --method kronecker, for generate")
    add = add_solver(parser)
    add("--memo", type=path_argument, metavar="PATH", help="a store of solved subgraphs to use and add to")
    add("--smtlib", type=path_argument, metavar="FILE", help="save the whole problem as SMT-LIB 2, before solving")
    add = add_engine(parser)
    add("--checkpoint", type=path_argument, metavar="DIR", help="keep solved blocks here, and resume from them")
    return parser


def run(options: argparse.Namespace) -> int:
    if options.scores is None and options.like is None and options.histogram is None:
        parser().error("the following arguments are required: --scores or --like or --histogram")
    start = perf_counter()
    check_shape_flags(options)
    out = options.out or _default_out(options)
    _check_paths(options, out)
    with ProgressDisplay() as progress:
        progress("reading", 0, 0)
        given = _read(options, out, progress)
        read = perf_counter()
        result, miss = _solve(given, options, out, progress)
        solved = perf_counter()
        progress("writing", 0, 0)
        with closing(result):
            written = _write_graph(result, options, out)
            if options.out_scores:
                result._write_node_table(options.out_scores)
            if options.factors:
                result.write_factors(options.factors)
            seconds = {
                **result.seconds,
                "read": result.seconds["read"] + read - start,
                "write": perf_counter() - solved,
            }
            if options.report:
                replace(result, seconds=seconds).write_report(options.report)
    tell_notes(result.notes)
    summary = _summary(result, options, written, perf_counter() - start)
    stdout_is_taken = any(path and is_standard_output(path) for path in (out, options.report, options.out_scores))
    show(rows(summary), sys.stderr if stdout_is_taken else sys.stdout)
    if miss:
        tell(miss)
    return MISSED if miss else DONE


def _write_graph(result: invert.Result, options: argparse.Namespace, out: AnyPath) -> dict[str, str]:
    """Return the summary's rows about it. A product too large to hold is left to `generate`, unless --out insists."""
    if options.factors and not options.out and result.certificate.edges > defaults.MOST_EXPANDED_EDGES:
        command = f"python -m invert generate --factors {shlex.quote(str(options.factors))} --out FOLDER"
        return {"graph": f"too large to hold; expand it with: {command}"}
    paths = result.write(out, **pick(options, "format", "escape_formulas", "hidden_manifest", *_FORMAT_OPTIONS))
    manifest = manifest_rows(options.format, options.hidden_manifest) if is_folder_name(out, options.format) else {}
    return {"graph": ", ".join(map(str, paths)), **manifest}


def _read(options: argparse.Namespace, out: AnyPath, progress: ProgressDisplay) -> dict[str, Any]:
    """The inputs of `invert.solve`. They are read here, with their flags, and their ids checked against the output."""
    given = pick(options, "scores", "like", "histogram", "topology")
    if options.histogram is not None:
        from invert.io.small_tables.histogram import read_histogram

        if idle := [name for name in FOR_SCORE_FILE if getattr(options, name) is not None]:
            raise invert.InputError(f"--histogram stands for all the scores. Leave out {flag_of(idle[0])}.")
        return given | {"histogram": read_histogram(options.histogram, options.encoding, options.decimal)}
    if _may_stay_on_ray(options, out) and (parts := unread_parts(options)):
        return given | {"scores": parts}
    if options.like is None:
        scores = given["scores"] = read_score_file(options, zeros=options.teleport is not None)
    else:
        given["like"] = read_profile(options.like, options, progress)
        scores = given["like"].scores
    keeps_ids = options.scale in (None, 1)
    _check_out(options, out, scores if keeps_ids else None, options.like is not None and given["like"].undirected)
    if options.smtlib:
        write_bytes(options.smtlib, invert.to_smtlib(scores, damping=options.damping).encode())
    return given | {"topology": _read_topology(options, scores)}


def _may_stay_on_ray(options: argparse.Namespace, out: AnyPath) -> bool:
    """Whether nothing here needs the scores. A folder takes any ids."""
    needs_scores = any(pick(options, "like", "teleport", "topology", "smtlib").values())
    on_ray = asks_for_ray(options.engine, options.address, options.dashboard)
    return on_ray and not needs_scores and is_folder_name(out, options.format)


def _read_topology(options: argparse.Namespace, scores: invert.Scores) -> object:
    if options.topology is None:
        return None
    from invert.io.graphs.listing import GraphOptions
    from invert.io.graphs.reading import read_graph

    return read_graph(options.topology, GraphOptions(**pick(options, *GRAPH_OPTIONS)), ids=scores.ids)


def _summary(
    result: invert.Result, options: argparse.Namespace, written: dict[str, str], seconds: float
) -> dict[str, str]:
    return {
        **({"columns": result.scores._origin} if result.scores._origin and options.like is None else {}),
        **certificate_rows(result.certificate),
        **_shape_rows(result.certificate),
        "time": f"{seconds:.1f} s",
        "method": _method(result),
        **written,
        "result": verdict(result.certificate),
    }


def _shape_rows(certificate: invert.Certificate) -> dict[str, str]:
    if certificate.shape is None:
        return {}
    from invert.report.likeness import likeness_rows

    return likeness_rows(certificate)


def _method(result: invert.Result) -> str:
    shown = {name: count for name, count in result.counts.items() if count or name != "blocks_resumed"}
    counts = ", ".join(f"{name.replace('_', ' ')}: {count:,}" for name, count in shown.items())
    return f"{result.method} ({counts})" if counts else result.method


def _solve(
    given: dict[str, Any], options: argparse.Namespace, out: AnyPath, progress: ProgressDisplay
) -> tuple[invert.Result, str]:
    """Return the graph and, if it misses the tolerance, the advice."""
    names = ("damping", "tolerance", "mean_degree", "weighted", "seed", "method", "solver", "budget", "memo")
    others = ("nodes", "scale", "teleport", "unweighted", "checkpoint", "factor_nodes")
    settings = pick(options, *names, *others, *SHAPE_OPTIONS, *ENGINE_OPTIONS)
    try:
        return invert.solve(**given, **settings, gather=False, progress=progress), ""
    except invert.ToleranceError as miss:
        return miss.result, f"{miss}{_what_weights_need(miss, options, out)}"
    except invert.InputError as error:
        if needs := _what_weights_need(error, options, out):
            raise invert.InputError(f"{error}{needs}") from error
        raise


def _what_weights_need(error: invert.InvertError, options: argparse.Namespace, out: AnyPath) -> str:
    """A further sentence, if an error suggests weights that the output's format cannot hold."""
    is_folder, flags = is_folder_name(out, options.format), []
    name = (options.format or "csv") if is_folder else resolve_format(out, options.format)
    if not error._suggests_weights or (FORMATS[name].weights and name != "graphalytics"):
        return ""
    if not (is_folder or is_stream(out)):
        flags.append(f"--out {shlex.quote(str(without_gz(out).with_suffix('.wel')))}")
    if options.format or not flags:
        flags.append("--format wel")
    references = ", and leave out --references" if options.references else ""
    return f" With --weighted, also pass {' '.join(flags)}, as {name} takes no weights{references}."


def _default_out(options: argparse.Namespace) -> AnyPath:
    on_ray = asks_for_ray(options.engine, options.address, dashboard=False)  # a dashboard alone changes no output
    if on_ray and (options.format or "csv") in PART_FORMATS:
        return Path("graph")
    return Path(f"graph{FORMATS[options.format or 'csv'].extensions[0]}")


def _check_out(options: argparse.Namespace, out: AnyPath, scores: invert.Scores | None, like_undirected: bool) -> None:
    needs = pick(options, *_FORMAT_OPTIONS)
    needs["weighted"] = options.weighted or options.topology is not None
    needs["directed"] = not (options.undirected or like_undirected)
    if is_folder_name(out, options.format):
        check_format(check_folder(out, options.format), **needs)
    else:
        refuse_hidden_manifest(out, options.hidden_manifest)
        ids, personalised = scores.ids if scores else None, options.teleport is not None
        check_destination(out, options.format, ids, personalised=personalised, **needs)


def _check_paths(options: argparse.Namespace, out: AnyPath) -> None:
    _check_out(options, out, None, options.like is not None)  # that graph may yet prove undirected
    if options.factors and options.method != "kronecker":
        raise invert.InputError("Only --method kronecker has factors to save. Add it, or leave out --factors.")
    for name in ("teleport", "topology", "nodes", "histogram", "scale"):
        if options.smtlib and getattr(options, name):
            raise invert.InputError(f"The problem that --smtlib saves has no --{name}. Leave out one of the two.")
    for path in filter(None, (options.smtlib, options.factors)):
        check_writable(path)
    if options.report:
        check_report_path(options.report)
    if options.out_scores:
        from invert.io.table_output import check_table_path

        check_table_path(options.out_scores)
        if is_standard_output(options.out_scores) and any(map(is_standard_output, filter(None, (out, options.report)))):
            raise invert.InputError("Standard output is taken. Give --out-scores the name of a file.")
    inputs = by_flag(options, "teleport", "topology", "scores", "like", "histogram")
    outputs = {"--out": out, **by_flag(options, "out_scores", "report", "memo", "smtlib", "checkpoint", "factors")}
    refuse_clashes(outputs, inputs, [] if is_folder_name(out, options.format) else companion_paths(out, options.format))
