"""``truth``: give the known answers for a star Kronecker graph."""

import argparse

import invert
from invert.cli import DONE
from invert.cli.arguments import add_damping, new_parser, pick
from invert.cli.stars import add_design, read_design, whole_numbers
from invert.cli.terminal import ProgressDisplay
from invert.kronecker import QUESTIONS


def parser() -> argparse.ArgumentParser:
    parser = new_parser("truth", "Answer a question at any vertices of a product of stars, without generating it.")
    add = parser.add_argument
    add("question", choices=QUESTIONS, help="distance is by breadth-first search, and -1 where there is no path")
    add_design(parser)
    add("--vertices", type=whole_numbers, metavar="0,7,9", help="only these (default: all)")
    add("--out", default="-", metavar="FILE", help=".csv, .tsv or .parquet (default: standard output)")
    add_damping(parser)
    add("--steps", type=int, metavar="N", help="PageRank after N steps from the uniform start (default: its limit)")
    add("--source", type=int, metavar="V", help="the vertex that distances are measured from")
    return parser


def run(options: argparse.Namespace) -> int:
    settings = pick(options, "damping", "steps", "source", "out")
    with ProgressDisplay() as progress:
        invert.truth(read_design(options), options.question, options.vertices, progress=progress, **settings)
    return DONE
