"""The flags that name a product of stars."""

from __future__ import annotations

import argparse

import invert
from invert.kronecker import LOOPS
from invert.model.errors import InputError


def add_design(parser: argparse.ArgumentParser, *, scramble: bool = True) -> None:
    add = parser.add_argument_group("a product of stars").add_argument
    add("--stars", type=whole_numbers, metavar="3,4,5", help="the number of leaves of each star")
    add("--edges", type=float, metavar="N", help="instead, choose stars for about this many edges, such as 1e9")
    add("--loops", choices=LOOPS, help="where each star has a loop: no triangles, many or few (default: none)")
    if scramble:
        add("--scramble", type=int, metavar="SEED", help="permute the vertex ids")


def whole_numbers(text: str) -> list[int]:
    try:
        return [int(number) for number in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"list whole numbers with commas, such as 3,4,5, not {text!r}") from None


def read_design(options: argparse.Namespace) -> invert.Design:
    scramble = getattr(options, "scramble", None)
    return invert.design(options.stars, options.loops or "none", edges=options.edges, scramble=scramble)


def design_unless(options: argparse.Namespace, other: str) -> invert.Design | None:
    """Return the design, or None if the flag ``other`` names the graph instead."""
    if getattr(options, other) is None:
        if options.stars is None and options.edges is None:
            raise InputError(f"Name the graph with --{other} or --stars.")
        return read_design(options)
    for flag in ("stars", "edges", "loops", "scramble", "steps", "sample"):
        if getattr(options, flag, None) is not None:
            raise InputError(f"--{flag} is for a product of stars and does not go with --{other}. Drop one of them.")
    return None
