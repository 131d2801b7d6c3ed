"""The part of ``verify`` that checks against a design instead of a graph file."""

from __future__ import annotations

import argparse

import invert
from invert.cli.arguments import pick
from invert.cli.stars import add_design, design_unless


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_design(parser)


def chosen_design(options: argparse.Namespace) -> invert.Design | None:
    """Return the design that the flags name, or None if they name only a graph file."""
    design = design_unless(options, "graph")
    if design is not None and options.teleport is not None:
        raise invert.InputError(
            "The known scores of a design are not personalised. Leave out --teleport, or give --graph."
        )
    return design


def certify(design: invert.Design, scores: invert.Scores, options: argparse.Namespace) -> invert.Certificate:
    return design.certify(scores, **pick(options, "damping", "tolerance", "steps", "sample"))
