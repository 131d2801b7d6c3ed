"""``reverse``: make input data for an iterative query from its result."""

from __future__ import annotations

import argparse
import sys
from time import perf_counter

import invert
from invert.cli import DONE, MISSED
from invert.cli.arguments import (
    ENGINE_OPTIONS,
    ROW_OPTIONS,
    SCORE_OPTIONS,
    add_engine,
    add_row_choice,
    add_solver,
    new_parser,
    path_argument,
    pick,
)
from invert.cli.shape import SHAPE_OPTIONS, add_shape
from invert.cli.terminal import ProgressDisplay, rows, show, tell_notes
from invert.coordinator.methods import METHODS
from invert.io.atomic import is_standard_output, is_stream
from invert.io.paths import AnyPath, to_path

_METHOD_OPTIONS = ("method", "factor_nodes", "solver", "budget", "memo")
_SETTINGS = ("rows", "seed", "encoding", "decimal", *SHAPE_OPTIONS, *_METHOD_OPTIONS, *ENGINE_OPTIONS)


def parser() -> argparse.ArgumentParser:
    parser = new_parser(
        "reverse",
        "Make input on which a WITH RECURSIVE or iterate ... until query converges to a given result.\n"
        "Reverses k-means, PageRank and label propagation, and checks by running the query in DuckDB.",
        "example:\n  %(prog)s --query examples/kmeans.sql --result examples/centroids.csv --out points.csv",
    )
    add = parser.add_argument
    add("--query", required=True, metavar="FILE", help="the query, or - for standard input")
    add("--result", metavar="FILE", help="centroids (id and coordinates), scores, or labels (id and label)")
    add("--out", type=path_argument, metavar="FILE", help="the points or edges, as .csv, .tsv or .parquet")
    add("--rows", type=int, metavar="N", help="points (default: 100 a centroid), or about as many edges (10 a node)")
    add("--explain", action="store_true", help="print each stage of the rewriting; needs no --result or --out")
    add("--seed", type=int, default=0, help="the same seed gives the same rows (default: 0)")
    add("--id-column", metavar="C", help="of a score file, by name or by number from 1")
    add("--score-column", metavar="C", help="of a score file, by name or by number from 1")
    add("--encoding", metavar="NAME", help="of the result, where it cannot be told")
    add("--decimal", metavar="MARK", help="the result's decimal mark, . or , where it cannot be told")
    add("--method", choices=METHODS, default="auto", help="the solver for a PageRank query (default: auto)")
    add("--factor-nodes", type=int, metavar="N", help="--method kronecker splits again any factor of more nodes")
    add_row_choice(parser)
    add_shape(parser, reads_graphs=False)
    add_exact = add_solver(parser)
    add_exact("--memo", type=path_argument, metavar="PATH", help="a store of solved subgraphs to use and add to")
    add_engine(parser)
    return parser


def run(options: argparse.Namespace) -> int:
    start = perf_counter()
    _check_flags(options)
    screen = sys.stderr if options.out and is_standard_output(options.out) else sys.stdout
    query = _readable_twice(options.query)
    if options.explain:
        show(invert.explain_query(query) + "\n", screen)
    if not options.out:
        return DONE
    with ProgressDisplay() as progress:
        result = options.result
        if options.id_column or options.score_column or options.where or options.skip_missing:
            result = invert.read_scores(result, **pick(options, *SCORE_OPTIONS, *ROW_OPTIONS))
        made = invert.reverse_query(query, result, progress=progress, **pick(options, *_SETTINGS))
        progress("writing", 0, 0)
        paths = made.write(options.out)
    tell_notes(made.notes)
    show(rows(_summary(made, paths, perf_counter() - start)), screen)
    return DONE if made.passed else MISSED


def _check_flags(options: argparse.Namespace) -> None:
    from invert.io.table_output import check_table_path

    if (options.out and not options.result) or not (options.out or options.explain):
        raise invert.InputError("Give both --result and --out, or --explain to see only how the query is rewritten.")
    if options.query == options.result == "-":
        raise invert.InputError("--query and --result cannot both be standard input. Name a file for one.")
    if options.out:
        check_table_path(options.out, {"--query": options.query, "--result": options.result})


def _readable_twice(query: str) -> AnyPath | str:
    from invert.io.text.decode import read_text

    return read_text(query).data.decode() + "\n" if is_stream(to_path(query)) else to_path(query)


def _summary(made: invert.Reversal, paths: list[AnyPath], seconds: float) -> dict[str, str]:
    tables = zip(made.tables.items(), paths, strict=True)
    change = {
        "k-means": f"moves a centroid by {made.max_change:.2e} at most",
        "pagerank": f"changes a score by a share of {made.max_change:.2e} at most",
        "label propagation": f"changes {made.max_change:,.0f} labels",
    }[made.family]
    within = f" within {made.tolerance:g}" if made.tolerance else ""
    verdict = "a fixpoint" if made.passed else "CHECK FAILED: not a fixpoint"
    scaled = "" if made.scale == 1 else f", with the scores times {made.scale:.9g}"
    return {
        "query": made.family + ("" if made.damping is None else f", damping {made.damping:.15g}"),
        "tables": "; ".join(f"{name}, {len(table):,} rows, in {path}" for (name, table), path in tables),
        "one pass": change,
        "time": f"{seconds:.1f} s",
        "result": f"{verdict}{within}{scaled}",
    }
