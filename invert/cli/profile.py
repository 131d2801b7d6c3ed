"""``profile``: turn a graph into a node table."""

from __future__ import annotations

import argparse
import sys
from time import perf_counter
from typing import TYPE_CHECKING

from invert.cli import DONE
from invert.cli.arguments import GRAPH_OPTIONS, add_damping, add_graph_layout, new_parser, path_argument
from invert.cli.terminal import ProgressDisplay, rows, show, tell, tell_notes
from invert.io.atomic import is_standard_output

if TYPE_CHECKING:
    from invert.actors.engine import Progress
    from invert.coordinator.profile import Profile


def parser() -> argparse.ArgumentParser:
    parser = new_parser(
        "profile",
        "Write each node's score, degrees, clustering and community, for --match to make a stand-in from.",
        "Scores and degrees together give some edges away; see docs/shape.md.",
    )
    add = parser.add_argument
    add("--graph", required=True, metavar="FILE", help="any graph file, a folder of parts, or - for standard input")
    add(
        "--out",
        type=path_argument,
        default="nodes.csv",
        metavar="FILE",
        help=".csv, .tsv or .parquet, or - for standard output (default: %(default)s)",
    )
    add_damping(parser)
    add("--seed", type=int, default=0, metavar="N", help="for the search for communities (default: 0)")
    group = parser.add_argument_group("reading a graph")
    group.add_argument("--undirected", action="store_true", help="count each edge in both directions")
    add_graph_layout(group)
    group.add_argument("--encoding", metavar="NAME", help="of the graph file, where it cannot be told")
    return parser


def run(options: argparse.Namespace) -> int:
    from invert.io.table_output import check_table_path, write_tables

    start = perf_counter()
    check_table_path(options.out, {"--graph": options.graph})
    with ProgressDisplay() as progress:
        profile = read_profile(options.graph, options, progress)
        progress("writing", 0, 0)
        write_tables({options.out: profile.table})
    summary = {**_figures(profile), "time": f"{perf_counter() - start:.1f} s", "table": str(options.out)}
    show(rows(summary), sys.stderr if is_standard_output(options.out) else sys.stdout)
    if profile.undirected:
        tell("note: The table cannot say that the graph is undirected, so pass --undirected with --match.")
    return DONE


def read_profile(graph: str, options: argparse.Namespace, progress: Progress) -> Profile:
    from invert.coordinator.profile import profile_graph
    from invert.io.graphs.listing import GraphOptions

    reading = GraphOptions(**{name: value for name, value in vars(options).items() if name in GRAPH_OPTIONS})
    profile = profile_graph(graph, reading, options.damping, options.seed, progress)
    tell_notes((*profile.reading_notes, *profile.dropped))
    return profile


def _figures(profile: Profile) -> dict[str, str]:
    from invert.verify import shape

    columns, edges = profile.columns, len(profile.edges.sources)
    return {
        "nodes": f"{len(profile.table):,}",
        "edges": f"{edges // 2:,} (undirected)" if profile.undirected else f"{edges:,}",
        "reciprocity": f"{shape.reciprocity(columns):.3f}",
        "clustering": f"{shape.mean_clustering(columns):.3f}",
        "modularity": f"{shape.modularity(columns):.3f}",
        "mixing": f"{shape.mixing(columns):.3f}",
        "communities": f"{shape.community_count(columns):,}",
        "max degree": f"{shape.max_degree(columns):,}",
    }
