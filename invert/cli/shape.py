"""The main command's flags that ask for a shape."""

import argparse

from invert.cli.arguments import add_graph_layout, pick
from invert.coordinator.shape_options import PRESETS, ShapeOptions
from invert.model.errors import InputError
from invert.model.options import flag_of

SHAPE_OPTIONS = ShapeOptions._fields
FOR_SCORE_FILE = ("scores", "id_column", "score_column", "skip_missing", "where")
_FOR_LIKE = ("graph_format", "graph_header", "graph_columns")


def add_shape(parser: argparse.ArgumentParser, *, reads_graphs: bool = True) -> None:
    add = parser.add_argument_group("the graph's shape, which is best effort").add_argument
    add("--match", metavar="all|COLUMN,...", help="keep these columns of a node table, such as profile writes")
    if reads_graphs:
        add("--like", metavar="GRAPH", help="profile this graph and match it, in place of --scores")
    add("--shape", choices=PRESETS, help="set the next five to values measured on public graphs")
    add("--reciprocity", type=float, metavar="R", help="the fraction of edges whose reverse exists")
    add("--clustering", type=float, metavar="C", help="the mean local clustering coefficient")
    listed = "; --out-scores lists them" if reads_graphs else ""
    add("--communities", type=int, metavar="K", help=f"plant so many{listed}")
    add("--mixing", type=float, metavar="M", help="the fraction of edges between communities")
    add("--max-degree", type=int, metavar="K", help="the most out-edges of any node")
    topology = ", or read --topology as one" if reads_graphs else ""
    add("--undirected", action="store_true", help=f"make an undirected graph{topology}")
    if reads_graphs:
        add_graph_layout(parser.add_argument_group("reading the graph of --like or --topology"))


def check_shape_flags(options: argparse.Namespace) -> None:
    """Refuse a flag that would have no effect, before anything is read."""
    given = ShapeOptions(**pick(options, *SHAPE_OPTIONS)).checked().flags
    idle: tuple[str, ...]
    if options.like is None:
        idle, cause = () if options.topology else _FOR_LIKE, "is for the graph of --like or --topology"
    else:
        idle, cause = (*FOR_SCORE_FILE, "decimal"), "does not go with --like, which takes the scores from the graph"
        given.append("--like")
    for name in idle:
        if getattr(options, name) is not None:
            raise InputError(f"{flag_of(name)} {cause}. Leave it out.")
    if given and options.smtlib:
        raise InputError(f"The problem that --smtlib saves has no shape. Leave out --smtlib or {given[0]}.")
