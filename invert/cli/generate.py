"""``generate``: write a Kronecker graph in shards."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from time import perf_counter

import invert
from invert.actors.mpi import Ranks
from invert.cli import BAD_INPUT, DONE, FAILED
from invert.cli.arguments import ENGINE_OPTIONS, add_engine, add_hidden_manifest, add_references, new_parser, pick
from invert.cli.stars import add_design, add_factor_reading, design_unless, factor_rows
from invert.cli.terminal import ProgressDisplay, rows, show, tell_notes
from invert.io.disk_space import free_bytes, in_units
from invert.io.paths import to_path
from invert.io.store.folder import manifest_rows
from invert.kronecker import GENERATED_FORMATS, GENERATING_ENGINES, INCIDENCE_SIDES
from invert.model.errors import InputError, InvertError


def parser() -> argparse.ArgumentParser:
    parser = new_parser(
        "generate",
        "Write a Kronecker graph as a folder of parts. Run it again to resume.",
        "with MPI: mpiexec -n 8 python -m invert generate --engine mpi ...",
    )
    add_design(parser)
    add = parser.add_argument
    add("--factors", metavar="FILE", help="instead of stars, a file saved by --method kronecker")
    add("--out", required=True, metavar="DIR", help="a new or empty folder")
    add(
        "--format",
        choices=GENERATED_FORMATS,
        default="csv",
        metavar="F",
        help=f"{', '.join(GENERATED_FORMATS)} (default: csv)",
    )
    add("--parts", type=int, metavar="N", help="how many files (default: by size, or N of --shard)")
    add("--shard", type=_shard, metavar="I/N", help="write only piece I, from 0, of N")
    add("--incidence", choices=INCIDENCE_SIDES, help="instead of the edges, the matrix of their sources or targets")
    add_hidden_manifest(add)
    add_references(add, "those that a formula gives")
    add("--dry-run", action="store_true", help="show the plan and write nothing")
    add_factor_reading(parser)
    add_engine(parser, GENERATING_ENGINES)
    return parser


def _shard(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal()):
        raise argparse.ArgumentTypeError(f"write I/N, such as 0/4 for the first of four, not {text!r}")
    return int(index), int(count)


def run(options: argparse.Namespace) -> int:
    read_design = partial(design_unless, options, "factors")
    if options.engine != "mpi":
        return _generate(read_design, options, prints=True)
    ranks = Ranks()
    try:
        # A rank that cannot read a factor must tell the others, or they would wait for it.
        return _generate(partial(ranks.own, read_design), options, prints=ranks.rank == 0)
    except InvertError as error:
        if ranks.rank == 0:  # it reports for all
            raise
        return BAD_INPUT if isinstance(error, InputError) else FAILED


def _generate(read_design: Callable[[], invert.Design | None], options: argparse.Namespace, *, prints: bool) -> int:
    from invert.kronecker.generate import NoRoomError

    start, design = perf_counter(), read_design()
    source = design or options.factors
    if design is None and (options.undirected or options.unweighted):
        raise InputError("--undirected and --unweighted are for --product. A factor file is expanded as it is.")
    settings = pick(options, "format", "parts", "shard", "incidence", "hidden_manifest", "references", *ENGINE_OPTIONS)
    try:
        planned, refusal = invert.generate(source, options.out, dry_run=True, **settings), None
    except NoRoomError as error:
        planned, refusal = error.planned, error
    if prints:
        tell_notes(design.notes if design else (), "warning")
        show(rows((factor_rows(design) if design else {}) | _plan_rows(planned, options, fits=refusal is None)))
    if refusal is not None:
        raise refusal
    if options.dry_run:
        return DONE
    with ProgressDisplay() if prints else nullcontext() as progress:
        made = invert.generate(source, options.out, progress=progress, **settings)
    if prints:
        kept = f", {made.kept:,} kept from an earlier run" if made.kept else ""
        state = "complete" if made.complete else "waiting for the other shards"
        written = f"{_files(len(made.paths) - made.kept)} in {perf_counter() - start:.1f} s{kept}"
        show(rows({"written": written, "matrix" if options.incidence else "graph": f"{options.out} ({state})"}))
    return DONE


def _plan_rows(planned: invert.Generated, options: argparse.Namespace, *, fits: bool) -> dict[str, str]:
    plan = {"vertices": f"{planned.vertices:,}", "edges": f"{planned.edges:,}"}
    plan["size"] = f"about {in_units(planned.bytes)} in {_files(len(planned.paths))}"
    if isinstance(out := to_path(options.out), Path) and (options.dry_run or not fits):
        plan["disk"] = f"{in_units(free_bytes(out))} free, {'enough' if fits else 'too little'}"
    return plan | manifest_rows(options.format, options.hidden_manifest)


def _files(count: int) -> str:
    return "1 file" if count == 1 else f"{count:,} files"
