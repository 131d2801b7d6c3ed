"""The JSON report of a run."""

from __future__ import annotations

import json
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from invert import __version__
from invert.io.atomic import atomic_file, check_writable, is_stream
from invert.model.errors import InputError

if TYPE_CHECKING:
    from invert.model.result import Result

VERSION = 1


def check_report_path(path: Path) -> None:
    if path.suffix.lower() != ".json" and not is_stream(path):
        raise InputError(f"{path}: a report is JSON. Give --report a name that ends in .json.")
    check_writable(path)


def write_report(result: Result, path: Path) -> None:
    check_report_path(path)
    certificate = result.certificate
    measured = {field.name: getattr(certificate, field.name) for field in fields(certificate) if field.repr}
    report = {
        "format": "invert-report",
        "version": VERSION,
        "invert": __version__,
        "scores": result.scores.source,
        "method": result.method,
        "seed": result.seed,
        **measured,
        "worst": [node._asdict() for node in certificate.worst],
        "notes": [*result.scores.notes, *result.notes],
        "counts": dict(result.counts),
        "seconds": dict(result.seconds),
    }
    with atomic_file(path) as file:
        file.write(json.dumps(report, indent=2).encode() + b"\n")
