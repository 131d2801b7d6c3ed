"""``mine``: analyse a graph in SQL."""

from __future__ import annotations

import argparse
import json
import sys

import invert
from invert.cli import DONE, MISSED
from invert.cli.arguments import GRAPH_OPTIONS, add_graph_reading, by_flag, new_parser, path_argument, pick
from invert.cli.terminal import ProgressDisplay, rows, show, tell, tell_notes
from invert.io.atomic import is_standard_output
from invert.report.files import check_report_path
from invert.report.wording import spelled

_SHARED = (*GRAPH_OPTIONS, "database", "table", "out_table", "seed")
_FOR_PAGERANK = ("damping", "tolerance", "iterations", "teleport")
_FOR_SINGLE_TASKS = (*_FOR_PAGERANK, "count", "estimate", "priors", "homophily", "weighted", "source")
# Listed here, as `invert.mining` loads DuckDB and --help should not wait for it.
PURPOSES = {
    "degrees": "each node's degree, and their distribution",
    "pagerank": "each node's PageRank",
    "components": "weakly connected components",
    "radius": "estimates of each node's radius, and of the diameter",
    "eigen": "the largest eigenvalues and their vectors",
    "beliefs": "each node's leaning, spread from a few priors",
    "triangles": "triangles, in all and at each node",
    "paths": "shortest distances from one node",
    "spanning-tree": "a minimum spanning forest",
}


def parser() -> argparse.ArgumentParser:
    listed = "\n".join(f"  {name:<15}{purpose}" for name, purpose in PURPOSES.items())
    parser = new_parser("mine", "Analyse a graph in SQL, on DuckDB or PostgreSQL.", f"tasks:\n{listed}")
    add = parser.add_argument
    add("task", choices=PURPOSES, metavar="TASK", help="one of those below")
    add("--graph", metavar="FILE", help="any graph file, a folder of parts, or - for standard input")
    add("--out", type=path_argument, metavar="FILE", help="each node's result, as .csv, .tsv or .parquet")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--report", type=path_argument, metavar="FILE", help="the summary and its plots, as .html")
    add("--seed", type=int, default=0, help="for radius, eigen and beliefs (default: 0)")
    add("--encoding", metavar="NAME", help="of the graph file, where it cannot be told")
    add = parser.add_argument_group("in your database").add_argument
    add("--database", metavar="URL", help="postgresql://USER@HOST/NAME, or a DuckDB file (default: an embedded DuckDB)")
    add("--table", metavar="NAME", help="a table or view to mine there, in place of --graph; see --graph-columns")
    add("--out-table", metavar="NAME", help="with --table: a new table there for each node's result")
    add_graph_reading(parser)
    add = parser.add_argument_group("for single tasks").add_argument
    add("--damping", type=float, metavar="D", help="pagerank: above 0 and at most 1 (default: 0.85)")
    add(
        "--tolerance",
        type=float,
        metavar="T",
        help="pagerank: largest relative error (default: 1e-8); "
        "triangles --estimate: take eigenvalues until one adds at most this fraction",
    )
    add("--iterations", type=int, metavar="N", help="pagerank: take just this many steps")
    add("--teleport", metavar="FILE", help="pagerank: rows of id,weight where the walk restarts (default: all alike)")
    add("--count", type=int, metavar="K", help="eigen, triangles --estimate: how many eigenvalues (default: 10)")
    add("--estimate", action="store_true", help="triangles: estimate them from eigenvalues")
    add("--priors", metavar="FILE", help="beliefs: rows of id,prior, positive or negative (default: random)")
    add("--homophily", type=float, metavar="H", help="beliefs: between -0.5 and 0.5 (default: one sure to settle)")
    add("--weighted", action="store_true", help="beliefs: multiply each edge's homophily by its weight")
    add("--source", metavar="ID", help="paths: where they start (default: the first node)")
    return parser


def run(options: argparse.Namespace) -> int:
    from invert.io.table_output import check_table_path
    from invert.mining.duck_file import duck_path

    if options.out:
        inputs = by_flag(options, "graph", "priors", "teleport")
        inputs["--database"] = options.database and duck_path(options.database)
        check_table_path(options.out, inputs)
    if options.report:
        check_report_path(options.report, json_too=False)
    stdout_is_taken = options.out and is_standard_output(options.out)
    if stdout_is_taken and options.json:
        raise invert.InputError("--json and --out both want standard output. Give --out a file.")
    with ProgressDisplay() as progress:
        settings = pick(options, *_SHARED, *_FOR_SINGLE_TASKS)
        findings = invert.mine(options.task, options.graph, fetch=bool(options.out), progress=progress, **settings)
        if options.out:
            progress("writing", 0, 0)
            findings.write(options.out)
        if options.report:
            findings.write_report(options.report)
    tell_notes(findings.notes)
    summary = findings.summary
    show(json.dumps(summary) if options.json else rows(spelled(summary)), sys.stderr if stdout_is_taken else sys.stdout)
    if not summary.get("converged", True):
        tell("NOT CONVERGED: these are the figures at which the iteration stopped.")
        return MISSED
    return DONE
