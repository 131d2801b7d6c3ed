"""Flags that several commands share."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import invert
from invert.cli.terminal import tell_notes
from invert.cli.usage import usage
from invert.io.graphs.formats import FORMATS, REFERENCES
from invert.io.paths import AnyPath, to_path
from invert.model import defaults
from invert.model.options import given_by_flag

if TYPE_CHECKING:
    from invert.io.scores.parts import Parts

ENGINE_OPTIONS = ("engine", "address", "workers", "dashboard")
SCORE_OPTIONS = ("id_column", "score_column", "encoding", "decimal")
ROW_OPTIONS = ("skip_missing", "where")
GRAPH_OPTIONS = ("undirected", "unweighted", "graph_format", "graph_header", "graph_columns", "encoding")


def new_parser(command: str, description: str, epilog: str | None = None) -> argparse.ArgumentParser:
    # No abbreviations: a flag added later must not change what an old command line means.
    parser = argparse.ArgumentParser(
        prog=f"{'invert' if Path(sys.argv[0]).stem == 'invert' else 'python -m invert'} {command}".strip(),
        usage=usage(command),
        description=description,
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add_verbose(parser)
    return parser


def add_verbose(parser: argparse.ArgumentParser, default: object = False) -> None:
    parser.add_argument("--verbose", action="store_true", default=default, help="log each decision on standard error")


def add_damping(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--damping",
        type=float,
        default=defaults.DAMPING,
        metavar="D",
        help="above 0 and at most 1 (default: %(default)s)",
    )


def path_argument(text: str) -> AnyPath:
    """A local path or one in a store. argparse would replace the message of any other error."""
    try:
        return to_path(text)
    except invert.InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def pick(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names}


def by_flag(options: argparse.Namespace, *names: str) -> dict[str, object]:
    return given_by_flag(pick(options, *names))


def add_solver(parser: argparse.ArgumentParser) -> Callable[..., object]:
    add = parser.add_argument_group("the exact method").add_argument
    add("--solver", choices=defaults.SOLVERS, default="z3", help="the SMT solver (default: z3)")
    add("--budget", type=float, default=1.0, metavar="X", help="search X times as long (default: 1)")
    return add


def add_engine(parser: argparse.ArgumentParser, choices: tuple[str, ...] = defaults.ENGINES) -> Callable[..., object]:
    add = parser.add_argument_group("where it runs").add_argument
    add("--engine", choices=choices, default="auto", help="auto stays in this process unless Ray is worth it")
    add("--address", metavar="HOST:PORT", help="a Ray cluster to join (default: RAY_ADDRESS)")
    add("--workers", type=int, metavar="N", help="how many (default: one a core)")
    add("--dashboard", action="store_true", help="run on Ray with its dashboard, and print the address")
    return add


def add_references(add: Callable[..., object], default: str) -> None:
    names = ",".join(REFERENCES)
    add("--references", metavar="LIST", help=f"Graphalytics' outputs: all, or some of {names} (default: {default})")


def add_hidden_manifest(add: Callable[..., object]) -> None:
    add("--hidden-manifest", action="store_true", help="write _manifest.json, so that pandas opens a folder of parts")


def add_graph_reading(parser: argparse.ArgumentParser) -> None:
    """Add the flags in `GRAPH_OPTIONS`, but for ``--encoding``, which a command may share with its scores."""
    group = parser.add_argument_group("reading a graph")
    group.add_argument("--undirected", action="store_true", help="count each edge in both directions")
    group.add_argument("--unweighted", action="store_true", help="give every edge the weight 1")
    add_graph_layout(group)


def add_graph_layout(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--graph-format", choices=FORMATS, metavar="F", help=f"{', '.join(sorted(FORMATS))} (default: by content)")
    add("--graph-header", action=argparse.BooleanOptionalAction, help="whether the first row is a header or counts")
    add("--graph-columns", metavar="S,T[,W]", help="source, target and weight, by name or by number from 1")


def add_score_file(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    group = parser.add_argument_group("reading scores")
    add_scores(group, required=required)
    add_score_reading(group)


def add_scores(group: argparse._ArgumentGroup, *, required: bool) -> None:
    group.add_argument(
        "--scores",
        required=required,
        metavar="FILE",
        help="CSV, JSON, Parquet, .xlsx, .npy, a folder of parts, or - for standard input",
    )


def add_score_reading(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--id-column", metavar="C", help="by name, or by number from 1; 0 numbers the rows")
    group.add_argument("--score-column", metavar="C", help="by name, or by number from 1")
    group.add_argument("--encoding", metavar="NAME", help="of text input, where it cannot be told")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark, . or , where it cannot be told")
    add_row_choice(group)


def add_row_choice(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--skip-missing", action="store_true", default=None, help="leave out the rows that have no score")
    add(
        "--where",
        action="append",
        metavar="COLUMN=VALUE",
        help="read only these rows of a long table, or with sheet=NAME that sheet; may be repeated",
    )


def unread_parts(options: argparse.Namespace) -> Parts | None:
    """A folder of scores, for the workers to read."""
    from invert.io.scores.parts import Parts
    from invert.io.scores.request import Request

    request = Request(**pick(options, *SCORE_OPTIONS, *ROW_OPTIONS))
    return Parts(options.scores, request, tell_notes) if Parts.holds_parts(options.scores) else None


def read_score_file(options: argparse.Namespace, zeros: bool = False) -> invert.Scores:
    from invert.io.scores import read_scores, read_scores_or_zeros

    read = read_scores_or_zeros if zeros else read_scores
    scores = read(options.scores, **pick(options, *SCORE_OPTIONS, *ROW_OPTIONS))
    tell_notes(scores.notes)
    return scores
