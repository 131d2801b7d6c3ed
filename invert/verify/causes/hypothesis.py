"""One account of how the scores were computed, and what it is in words and in arguments."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from invert.verify.causes.changes import Change
from invert.verify.causes.claim import Rounding, with_unit
from invert.verify.iteration import Iteration

_MARGIN = 1.01  # a suggested tolerance must hold although the check measures the error anew


class Hypothesis(NamedTuple):
    asked: Iteration
    changes: tuple[Change, ...]
    iteration: Iteration
    rounding: Rounding
    free: int = 0  # numbers that were fitted to the scores

    @property
    def is_rounded(self) -> bool:
        return bool(self.rounding.text)

    @property
    def causes(self) -> tuple[str, ...]:
        return tuple(cause for cause, _ in self._parts(1))

    def each_cause_undone(self, unrounded: Rounding) -> Iterator[Hypothesis]:
        for change in self.changes:
            yield self._replace(changes=tuple(other for other in self.changes if other is not change))
        if self._has_other_damping:
            yield self._replace(iteration=self.iteration._replace(damping=self.asked.damping))
        if self._has_other_steps:
            yield self._replace(iteration=self.asked._replace(damping=self.iteration.damping))
        if self.is_rounded:
            yield self._replace(rounding=unrounded)

    def sentences(self, node_count: int, error: float) -> tuple[str, ...]:
        within = "their last digit" if self.is_rounded else f"{error:.1e}"
        texts = [text for _, text in self._parts(node_count)]
        return (*texts, f"Recomputing in this way reproduces the scores within {within}.")

    def options(self, error: float, can_pass: bool) -> dict[str, object] | None:
        """The arguments of `certify` with which the scores pass, if there are any for every cause."""
        found = [change.options() for change in self.changes] if can_pass else [None]
        if None in found or (self.is_rounded and _MARGIN * error > 1):
            return None
        options = {name: value for some in found for name, value in (some or {}).items()}
        for name, asked, value in zip(Iteration._fields, self.asked, self.iteration, strict=True):
            if value != asked:
                options[name] = value
        if self.is_rounded:
            second_digit = 10.0 ** (math.floor(math.log10(error)) - 1)
            options["tolerance"] = float(f"{math.ceil(_MARGIN * error / second_digit) * second_digit:.2g}")
        return options

    @property
    def _has_other_damping(self) -> bool:
        return self.iteration.damping != self.asked.damping

    @property
    def _has_other_steps(self) -> bool:
        return self.iteration[1:] != self.asked[1:]

    def _parts(self, node_count: int) -> Iterator[tuple[str, str]]:
        yield from ((change.cause, change.text) for change in self.changes)
        if self._has_other_damping:
            yield "damping", f"The damping was {self.iteration.damping:.15g}, not {self.asked.damping:.15g}."
        if self._has_other_steps:
            yield "uniform" if self.iteration.steps == 0 else "early-stop", _stop(self.iteration, node_count)
        if self.is_rounded:
            yield "rounded", f"The scores were {self.rounding.text}."


def _stop(iteration: Iteration, node_count: int) -> str:
    damping, steps, start, sinks = iteration
    if steps is None:
        return "The iteration ran to its limit, and did not stop where --steps says."
    if steps == 0:
        return "Every node has the same score: no step was taken."
    if isinstance(start, str):
        origin = "the teleport vector"
    elif start == 1:
        origin = "the uniform start"
    elif math.isclose(start, 1 - damping):
        origin = f"the teleport term alone (or {steps + 1:,} from 0)"
    elif start == node_count:
        origin = "1 at each node, though the teleport term is for scores that sum to 1"
    elif start == 1 / float(node_count):
        origin = "1/n at each node, though the teleport term is for scores that sum to n"
    else:
        origin = f"{start:g} times the uniform start"
    count = with_unit(steps, "step")
    return f"The iteration stopped after {count} from {origin}, with the score of any sink {sinks}."
