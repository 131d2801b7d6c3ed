"""``truth``: give the known answers for a Kronecker graph."""

import argparse

import invert
from invert.cli import DONE
from invert.cli.arguments import add_damping, new_parser, pick
from invert.cli.stars import add_design, add_factor_reading, read_design, whole_numbers
from invert.cli.terminal import ProgressDisplay, tell_notes
from invert.io.paths import to_path
from invert.kronecker import QUESTIONS


def parser() -> argparse.ArgumentParser:
    parser = new_parser("truth", "Answer a question at any vertices or edges of a product, without generating it.")
    add = parser.add_argument
    distance = "distance is by breadth-first search, and -1 where there is no path"
    add("question", choices=QUESTIONS, metavar="QUESTION", help=f"{', '.join(QUESTIONS)}; {distance}")
    add_design(parser, partition=True)
    add("--vertices", type=whole_numbers, metavar="0,7,9", help="only these (default: all)")
    add("--pairs", type=_pairs, metavar="0:7,3:9", help="for edge-triangles, only these edges (default: all)")
    add("--out", default="-", metavar="FILE", help=".csv, .tsv or .parquet (default: standard output)")
    add_damping(parser)
    add("--steps", type=int, metavar="N", help="PageRank after N steps from the uniform start (default: its limit)")
    add("--source", type=int, metavar="V", help="the vertex that distances are measured from")
    add_factor_reading(parser)
    return parser


def _pairs(text: str) -> list[tuple[int, int]]:
    try:
        return [(int(source), int(target)) for source, target in (pair.split(":") for pair in text.split(","))]
    except ValueError:
        raise argparse.ArgumentTypeError(f"list SOURCE:TARGET with commas, such as 0:7,3:9, not {text!r}") from None


def run(options: argparse.Namespace) -> int:
    from invert.io.table_output import check_table_path

    for flag in ("product", "partition"):
        for path in getattr(options, flag) or ():
            check_table_path(to_path(options.out), {f"--{flag}": path})
    design, settings = read_design(options), pick(options, "damping", "steps", "source", "pairs", "out")
    if design.product:
        tell_notes(design.notes)
    with ProgressDisplay() as progress:
        invert.truth(design, options.question, options.vertices, progress=progress, **settings)
    return DONE
