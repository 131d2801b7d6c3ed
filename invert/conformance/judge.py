"""Compare a system's output with the known answer, and look for the cause if they differ."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from invert.conformance.ladder import Case
from invert.conformance.mistakes import mistakes
from invert.conformance.output import WrongOutputError, labels, numbers, read_output
from invert.coordinator.certify import certify
from invert.io.buffers import from_numpy
from invert.model.arrays import Flags, Floats, Ints
from invert.model.scores import Scores
from invert.solvers.kronecker.answers import UNREACHABLE

_INFINITE_DISTANCE = 2**31 - 1  # the largest integer of a type stands for no path


class Verdict(NamedTuple):
    passed: bool
    causes: tuple[str, ...] = ()
    detail: str = ""
    max_error: float | None = None


def judge(task: str, case: Case, right: Floats | Ints, out: Path, tolerance: float) -> Verdict:
    try:
        cells, fault = read_output(out, case)
        given = labels(cells) if task == "components" else numbers(cells, case)
    except WrongOutputError as error:
        return Verdict(False, (error.cause,), str(error))
    if not len(case.ids):
        return Verdict(True)
    compare = _pagerank if task == "pagerank" else partial(_values, task)
    verdict = compare(case, right, given, tolerance)
    if fault is None:
        return verdict
    causes = tuple(dict.fromkeys([fault.cause, *verdict.causes]))
    return Verdict(False, causes, f"{fault.text} {verdict.detail}".strip(), verdict.max_error)


def _pagerank(case: Case, right: Floats | Ints, given: Floats | Ints, tolerance: float) -> Verdict:
    usable = np.isfinite(given) & (given >= 0) & given.any()  # no scale turns all 0 into scores
    if not usable.all():
        return Verdict(False, (), _example(case, ~usable, right, given))
    scores = Scores(ids=from_numpy(case.ids), values=given.astype(float))
    shares = scores.normalised()
    with np.errstate(divide="ignore", over="ignore"):
        errors = np.abs(right / shares - 1)
    if errors.max() <= tolerance:
        return Verdict(True, max_error=float(errors.max()))
    certificate = certify(scores, case.matrix(), tolerance=tolerance)
    detail = " ".join(certificate.explanation[:-1]) or _example(case, errors > tolerance, right, shares)
    return Verdict(False, certificate.causes, detail, certificate.max_error)


def _values(task: str, case: Case, right: Floats | Ints, given: Floats | Ints, tolerance: float) -> Verdict:
    if task == "distance":
        given = np.where(given >= _INFINITE_DISTANCE, UNREACHABLE, given)

    def differences(expected: Floats | Ints) -> Flags:
        if task == "components":
            return np.not_equal(_first_of_its_part(given), _first_of_its_part(expected))
        return ~np.isclose(given, expected, rtol=tolerance if task == "clustering" else 0, atol=0, equal_nan=True)

    if not (wrong := differences(right)).any():
        return Verdict(True)
    for cause, text, values in mistakes(task, case, right, given):
        if not differences(values).any():
            return Verdict(False, (cause,), text)
    if task == "components":
        right, given = (case.ids[_first_of_its_part(parts)] for parts in (right, given))
        return Verdict(False, (), f"With each part named by its least id: {_example(case, wrong, right, given)}")
    return Verdict(False, (), _example(case, wrong, right, given))


def _first_of_its_part(parts: Floats | Ints) -> Ints:
    _, first, part = np.unique(parts, return_index=True, return_inverse=True)
    return first[part]


def _example(case: Case, wrong: Flags, right: Floats | Ints, given: Floats | Ints) -> str:
    node = int(wrong.argmax())
    has, wanted = (f"{value:.9g}" if isinstance(value, float) else str(value) for value in (given[node], right[node]))
    return f"Node {case.ids[node]} has {has}, not {wanted}; {np.count_nonzero(wrong):,} of {len(wrong):,} are wrong."
