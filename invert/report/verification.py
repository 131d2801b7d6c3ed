"""The outcome of ``verify``, in words, as JSON and as a page."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from typing import TYPE_CHECKING

from invert.io.clashes import refuse_clashes
from invert.io.paths import AnyPath
from invert.model.options import flag_of
from invert.report.files import certificate_json, check_report_path, is_page, write_json
from invert.report.wording import certificate_rows

if TYPE_CHECKING:
    from invert.model.certificate import Certificate
    from invert.model.scores import Scores

_DEFAULTS = {"start": 1, "sinks": "spread"}


def verification_rows(certificate: Certificate, scores: Scores) -> dict[str, str]:
    rows = ({"columns": scores._origin} if scores._origin else {}) | certificate_rows(certificate)
    if certificate.score_sum is not None:
        rows["sum of scores"] = f"{certificate.score_sum:.9g}"
    if certificate.self_loops or certificate.repeated_edges:
        rows["not simple"] = f"{certificate.self_loops:,} self-loops, {certificate.repeated_edges:,} repeated edges"
    return rows


def outcome(certificate: Certificate) -> str:
    verdict = "certified within" if certificate.passed else "MISMATCH: not certified within"
    steps = ""
    if certificate.steps is not None:
        steps = ", after 1 step" if certificate.steps == 1 else f", after {certificate.steps:,} steps"
    return f"{verdict} {certificate.tolerance:g} at damping {certificate.damping:.15g}{steps}"


def explanation(certificate: Certificate, scores: Scores) -> list[str]:
    found = list(certificate.explanation)
    if certificate.passing_options:
        found.append(_as_flags(certificate.passing_options))
    if certificate.passed or certificate.causes:
        return found
    if certificate.damping == 1 and certificate.steps is None and certificate.components > 1:
        found.append(
            f"The graph has {certificate.components:,} strong components, so at damping 1 its scores are not "
            "unique or not all positive."
        )
    elif certificate.max_error <= certificate.tolerance and scores.values.all():
        found.append("The graph mixes too slowly for its scores to be pinned down at this damping.")
    else:
        found.append("No known cause, alone or with a second, reproduces these scores beyond what chance could.")
    if certificate.teleport_nodes is None and not scores.values.all():
        found.append(
            "Some scores are 0, which only personalised PageRank gives. If they were rounded, export more digits; "
            "if they are personalised, give the vector with --teleport."
        )
    if certificate.fitting_damping is not None:
        fitting = f"{certificate.fitting_damping:.15g}"
        found.append(f"The scores do match this graph at damping {fitting}. Pass --damping {fitting}")
    return [*found, scores._doubt] if scores._doubt else found


def _as_flags(options: Mapping[str, object]) -> str:
    added, dropped = [], []
    for name, value in options.items():
        flag = flag_of(name)
        if value is None or value is False or value == _DEFAULTS.get(name):
            dropped.append(flag)
        elif value is True:
            added.append(flag)
        elif isinstance(value, Mapping):
            added.append(f"{flag} FILE")
        else:
            added.append(f"{flag} {value:.15g}" if isinstance(value, float) else f"{flag} {shlex.quote(str(value))}")
    advice = [f"{verb} {' '.join(flags)}" for verb, flags in (("leave out", dropped), ("pass", added)) if flags]
    sentence = f"{' and '.join(advice)} to certify the scores as they are."
    saved = " FILE has rows of id,weight, all of which a .json --report lists." if options.get("teleport") else ""
    return f"{sentence[0].upper()}{sentence[1:]}{saved}"


def check_verification_path(path: AnyPath, inputs: Mapping[str, object]) -> None:
    """``inputs`` holds, by flag, what must not be overwritten."""
    check_report_path(path)
    refuse_clashes({"--report": path}, inputs)


def write_verification(path: AnyPath, certificate: Certificate, scores: Scores) -> None:
    notes = [*scores.notes, *certificate.notes]
    if is_page(path):
        from invert.report.pages import write_verification_page

        details = {"scores": scores.source, **verification_rows(certificate, scores)}
        causes = explanation(certificate, scores)
        write_verification_page(path, certificate, scores, outcome(certificate), details, notes, causes)
        return
    found = {"explanation": explanation(certificate, scores), "passing_options": certificate.passing_options}
    write_json(path, {**certificate_json(certificate, scores), **found, "notes": notes})
