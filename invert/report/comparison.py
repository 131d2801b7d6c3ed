"""Measured against predicted, as a table, as JSON and as a page."""

from __future__ import annotations

from invert.io.paths import AnyPath
from invert.model.comparison import Comparison
from invert.report.files import is_page, write_json

VERSION = 1
HEADER = ("", "predicted", "measured")


def count_rows(comparison: Comparison) -> list[tuple[str, str, str]]:
    return [(name.replace("_", " "), f"{one:,}", f"{other:,}") for name, (one, other) in comparison.counts.items()]


def outcome(comparison: Comparison) -> str:
    return "measured as predicted" if comparison.passed else "MISMATCH: the graph is not the design's"


def write_comparison(path: AnyPath, comparison: Comparison) -> None:
    if is_page(path):
        _write_page(path, comparison)
        return
    counts = {name: dict(zip(HEADER[1:], pair, strict=True)) for name, pair in comparison.counts.items()}
    degrees = {
        name: {side: list(listed.items()) for side, listed in zip(HEADER[1:], pair, strict=True)}
        for name, pair in comparison.degrees.items()
    }
    found = {"counts": counts, "degrees": degrees, "faults": comparison.faults, "notes": comparison.notes}
    document = {"format": "invert-comparison", "version": VERSION, "passed": comparison.passed, **found}
    write_json(path, document)


def _write_page(path: AnyPath, comparison: Comparison) -> None:
    from invert.report import plots
    from invert.report.html import banner, bullets, figures, table, write_page

    drawn = [plots.distributions(name.replace("_", "-"), *pair) for name, pair in comparison.degrees.items()]
    sections = {
        "Counts": table(HEADER, count_rows(comparison)) + bullets([*comparison.faults, *comparison.notes]),
        "Degrees": figures(drawn),
    }
    write_page(path, "Measured against predicted", banner(outcome(comparison), good=comparison.passed), sections)
