"""Where a report may go, and a run's report as JSON."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import fields
from importlib.util import find_spec
from typing import TYPE_CHECKING

from invert.io.atomic import check_writable, is_stream, write_bytes
from invert.io.paths import AnyPath
from invert.model import RELEASE
from invert.model.errors import InputError, install_hint

if TYPE_CHECKING:
    from invert.actors.striped import StripedGraph
    from invert.model.certificate import Certificate
    from invert.model.graph import Graph
    from invert.model.scores import Scores
    from invert.report.wording import Run

VERSION = 1


def check_report_path(path: AnyPath, *, json_too: bool = True) -> None:
    if is_page(path):
        if find_spec("matplotlib") is None:
            raise InputError(f"An .html report needs matplotlib. {install_hint('plot')}")
    elif not (json_too and (path.suffix.lower() == ".json" or is_stream(path))):
        raise InputError(f"{path}: give --report a name that ends in {'.json or .html' if json_too else '.html'}.")
    check_writable(path)


def is_page(path: AnyPath) -> bool:
    return path.suffix.lower() in (".html", ".htm")


def write_report(result: Run, graph: Graph | StripedGraph, path: AnyPath) -> None:
    check_report_path(path)
    if is_page(path):
        from invert.report.pages import write_result_page

        write_result_page(result, graph, path)
        return
    run = {
        "method": result.method,
        "seed": result.seed,
        "notes": [*result.scores.notes, *result.notes],
        "counts": dict(result.counts),
        "seconds": dict(result.seconds),
    }
    write_json(path, certificate_json(result.certificate, result.scores) | run)


def certificate_json(certificate: Certificate, scores: Scores) -> dict[str, object]:
    from invert.report.likeness import likeness_json

    return {
        "format": "invert-report",
        "version": VERSION,
        "invert": RELEASE,
        "scores": scores.source,
        **{field.name: getattr(certificate, field.name) for field in fields(certificate) if field.repr},
        "shape": certificate.shape and likeness_json(certificate.shape),
        "worst": [node._asdict() for node in certificate.worst],
    }


def write_json(path: AnyPath, document: Mapping[str, object]) -> None:
    write_bytes(path, json.dumps(document, indent=2).encode() + b"\n")
