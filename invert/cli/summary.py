"""A certificate in a few lines."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from invert import Certificate


def rows(pairs: dict[str, str]) -> str:
    return "\n".join(f"{label:<14}{value}" for label, value in pairs.items())


def certificate_rows(certificate: Certificate) -> dict[str, str]:
    kind = ", weighted" if certificate.weighted else ""
    return {
        "nodes": f"{certificate.nodes:,}",
        "edges": f"{certificate.edges:,} ({certificate.edges / certificate.nodes:.1f} a node{kind})",
        "largest error": f"{certificate.max_error:.2e}",
        "median error": f"{certificate.median_error:.2e}",
    }
