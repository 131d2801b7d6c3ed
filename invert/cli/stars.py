"""The flags that name a design: a product of stars, or of any graphs."""

from __future__ import annotations

import argparse
import re

import invert
from invert.cli.arguments import GRAPH_OPTIONS, add_graph_reading, pick
from invert.kronecker import LOOPS
from invert.model.errors import InputError

_NAMING = ("stars", "edges", "product")
_THOUSANDS = re.compile(r"\b[1-9]\d{0,2},0\d\d\b")


def add_design(parser: argparse.ArgumentParser, *, scramble: bool = True, partition: bool = False) -> None:
    add = parser.add_argument_group("a product of stars, or of any graphs").add_argument
    add("--stars", type=whole_numbers, metavar="3,4,5", help="the number of leaves of each star")
    add("--edges", type=float, metavar="N", help="instead, choose stars for about this many edges, such as 1e9")
    add("--loops", choices=LOOPS, help="where each star has a loop: no triangles, many or few (default: none)")
    add("--product", type=_paths, metavar="A,B", help="instead of stars, two or more graph files as the factors")
    if partition:
        add("--partition", type=_paths, metavar="A,B", help="for each of those factors, a table of id,community")
    if scramble:
        add("--scramble", type=int, metavar="SEED", help="permute the vertex ids")


def add_factor_reading(parser: argparse.ArgumentParser) -> None:
    add_graph_reading(parser)
    parser.add_argument("--encoding", metavar="NAME", help="of text input, where it cannot be told")


def whole_numbers(text: str) -> list[int]:
    if _THOUSANDS.search(text) and len(set(map(len, text.split(",")))) > 1:  # numbers of one width are padded
        raise argparse.ArgumentTypeError(f"a comma separates numbers, so write 1000 and not 1,000 in {text!r}")
    try:
        return [int(number) for number in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"list whole numbers with commas, such as 3,4,5, not {text!r}") from None


def _paths(text: str) -> list[str]:
    if "" in (paths := text.split(",")):
        raise argparse.ArgumentTypeError(f"list files with commas and no spaces, such as a.csv,b.csv, not {text!r}")
    return paths


def names_design(options: argparse.Namespace) -> bool:
    return any(getattr(options, flag) is not None for flag in _NAMING)


def read_design(options: argparse.Namespace) -> invert.Design:
    settings = pick(options, *_NAMING, *(flag for flag in ("scramble", "partition") if flag in options))
    return invert.design(loops=options.loops or "none", **settings, **pick(options, *GRAPH_OPTIONS))


def design_unless(options: argparse.Namespace, other: str) -> invert.Design | None:
    """Return the design, or None if the flag ``other`` names the graph instead."""
    if getattr(options, other) is None:
        if not names_design(options):
            raise InputError(f"Name the graph with --{other} or --stars, or with --product.")
        return read_design(options)
    for flag in (*_NAMING, "loops", "scramble"):
        if getattr(options, flag, None) is not None:
            raise InputError(f"--{flag} is for a design and does not go with --{other}. Drop one of them.")
    return None


def factor_rows(design: invert.Design) -> dict[str, str]:
    return {"product": ",".join(design.product)} if design.product else {"stars": ",".join(map(str, design.stars))}
