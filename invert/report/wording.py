"""Figures in words, the same on the terminal and on a report's page."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from invert.model.certificate import Certificate
    from invert.model.scores import Scores

_ITEMS_SHOWN = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """What a report tells of the main job. `invert.Result` adds the graph, and documents the fields."""

    certificate: Certificate
    scores: Scores
    method: str
    seed: int
    notes: tuple[str, ...]
    seconds: Mapping[str, float] = field(repr=False)
    counts: Mapping[str, int] = field(repr=False)


def verdict(certificate: Certificate) -> str:
    if certificate.exact:
        outcome = "exact, checked in rational arithmetic,"
    elif certificate.passed:
        outcome = f"certified within {certificate.tolerance:g}"
    elif certificate.approximate:
        outcome = f"approximate by design: off by up to {certificate.max_error:.2g}"
    else:
        outcome = f"TOLERANCE MISSED: best graph is not within {certificate.tolerance:g}"
    return f"{outcome} at damping {certificate.damping:.15g}"


def certificate_rows(certificate: Certificate) -> dict[str, str]:
    kind, degree = ", weighted" if certificate.weighted else "", certificate.edges / certificate.nodes
    edges = f"{certificate.edges:,} ({degree:.1f} a node{kind})"
    if certificate.undirected_edges is not None:
        edges = f"{certificate.undirected_edges:,} (undirected, mean degree {degree:.1f}{kind})"
    return {
        "nodes": f"{certificate.nodes:,}",
        "edges": edges,
        **({"teleport nodes": f"{certificate.teleport_nodes:,}"} if certificate.teleport_nodes else {}),
        "largest error": f"{certificate.max_error:.2e}",
        "median error": f"{certificate.median_error:.2e}",
        "error in norm": f"{certificate.norm_error:.2e}",
    }


def spelled(figures: Mapping[str, object]) -> dict[str, str]:
    return {name.replace("_", " "): _spelled(value) for name, value in figures.items() if value is not None}


def _spelled(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case float():
            return f"{value:,.7g}"
        case dict():
            return ": ".join(map(_spelled, value.values()))
        case list():
            shown = "  ".join(map(_spelled, value[:_ITEMS_SHOWN]))
            return f"{shown}  ..." if len(value) > _ITEMS_SHOWN else shown
    return str(value)
