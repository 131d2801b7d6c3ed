"""Try one cause, then two together, and keep the simplest hypothesis that reproduces the scores."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.verify.causes import fits
from invert.verify.causes.changes import Change
from invert.verify.causes.claim import Claim
from invert.verify.causes.hypothesis import Hypothesis
from invert.verify.causes.reference import GraphReference, Reference
from invert.verify.causes.teleport import teleports
from invert.verify.iteration import Iteration

log = logging.getLogger(__name__)

_MOST_CAUSES = 2
_LEAST_GAIN = 4  # each cause must shrink the error so many times, or noise near the tolerance would find one
_CHANCE = 1e-3  # that noise fits as well must be this small, and as small again for each cause that was searched for
_CONCLUSIVE = 1e-9  # no hypothesis with as many causes can do better than this error
_PLENTY = 30  # so many distinct scores that are the true ones rounded are not also some others unrounded
_FLOAT_ERROR = 1e-16  # no fit is known more finely than a float is
_WIDER = 3  # beside rounding, a cause must move some score by a further unit of its last digit
_FEWEST_FOR_ANY_SCALE = 8  # fewer distinct scores can be rounded into place by choosing their scale


class _Finding(NamedTuple):
    hypothesis: Hypothesis
    error: float  # with no allowance for rounding

    def rank(self) -> tuple[int, bool, int, float]:
        return len(self.hypothesis.causes), self.hypothesis.is_rounded, self.hypothesis.free, self.error


def explained(
    certificate: Certificate,
    claim: Claim,
    reference: Reference,
    asked: Iteration,
    changes: Sequence[Change] = (),
    *,
    sample: bool = True,
) -> Certificate:
    """Add the causes of a mismatch to its certificate.

    ``changes`` apply to a graph in memory, in their order. Unless ``sample``, every node must end up with a score.
    """
    if (
        certificate.max_error <= claim.tolerance
        and claim.target.all()
        and (sample or reference.node_count == len(claim))
    ):
        return certificate  # the scores fit, and it is the graph that has no single PageRank
    search = _Search(claim, reference, asked, sample)
    with np.errstate(all="ignore"):  # a hypothesis that overflows fails its test
        claim.choose_probes(certificate.pagerank)
        finding = search.run(changes)
    certificate = replace(certificate, fitting_damping=search.fitting_damping)
    if finding is None:
        return certificate
    hypothesis = finding.hypothesis
    return replace(
        certificate,
        causes=hypothesis.causes,
        explanation=hypothesis.sentences(reference.node_count, finding.error),
        passing_options=hypothesis.options(finding.error, search.can_pass(hypothesis)),
    )


class _Search:
    def __init__(self, claim: Claim, reference: Reference, asked: Iteration, sample: bool) -> None:
        self._claim, self._given, self._asked, self._sample = claim, reference, asked, sample
        self._plain = Hypothesis(asked, (), asked, claim.unrounded)
        self._best: _Finding | None = None
        self._built: dict[tuple[Change, ...], Reference | None] = {}
        self.fitting_damping: float | None = None

    def run(self, changes: Sequence[Change]) -> _Finding | None:
        claim = self._claim
        if self._is_usable(self._given) and (error := claim.error(np.ones(len(claim)))) <= claim.tolerance:
            return _Finding(self._plain._replace(iteration=Iteration(self._asked.damping, 0)), error)
        self._try(())
        for change in changes:
            if self._is_settled():
                break
            self._try((change,))
        for pair in combinations(changes, 2):
            if self._best is None and pair[0].cause != pair[1].cause:
                self._try(pair)
        return self._best

    def can_pass(self, hypothesis: Hypothesis) -> bool:
        """Only a personalised score may be 0, and a formula takes no other start."""
        reference = self._reference(hypothesis.changes)
        if isinstance(reference, GraphReference):
            return bool(self._claim.target.all()) or reference.teleport is not None
        return bool(self._claim.target.all()) and hypothesis.iteration.start == 1

    def _is_usable(self, reference: Reference) -> bool:
        return self._sample or reference.node_count == len(self._claim)

    def _try(self, changes: tuple[Change, ...], free: int = 0) -> None:
        reference = self._reference(changes)
        if reference is None or not self._is_usable(reference):
            return
        log.debug("trying: %s", " ".join(change.text for change in changes) or "the graph as given")
        for hypothesis in self._proposals(self._plain._replace(changes=changes, free=free), reference):
            self._test(hypothesis)
        spare = self._most_causes() - len(changes)
        done = self._is_settled() or any(change.cause == "personalised" for change in changes)
        if spare > 0 and not done and fits.has_equations(reference, Iteration(self._asked.damping)):
            for change, fitted in teleports(reference, self._asked.damping, roughly=spare > 1):
                self._try((*changes, change), fitted)

    def _is_settled(self) -> bool:
        if self._best is None:
            return False
        only_rounded = self._best.hypothesis.causes == ("rounded",) and self._claim.distinct >= _PLENTY
        return only_rounded or self._best.rank() <= (1, False, 0, _CONCLUSIVE)

    def _most_causes(self) -> int:
        """Once some hypothesis holds, only a single cause is worth seeking."""
        return _MOST_CAUSES if self._best is None else 1

    def _proposals(self, base: Hypothesis, reference: Reference) -> Iterator[Hypothesis]:
        claim, asked, converged = self._claim, self._asked, Iteration(self._asked.damping)

        def spare(hypothesis: Hypothesis) -> int:
            return self._most_causes() - len(hypothesis.causes)

        def varied(hypothesis: Hypothesis, fit: fits.Fit) -> Hypothesis:
            return hypothesis._replace(iteration=fit.iteration, free=hypothesis.free + fit.free)

        ways = [base._replace(rounding=rounding) for rounding in (claim.unrounded, *claim.roundings)]
        for way in ways:
            if way.causes and spare(way) >= 0 and fits.may_match(claim, reference, asked, way.rounding):
                yield way
        for way in ways:
            if spare(way) > 0:
                yield from (varied(way, fit) for fit in fits.dampings(claim, reference, asked, way.rounding))
            if spare(way) > 0 and asked != converged and fits.may_match(claim, reference, converged, way.rounding):
                yield way._replace(iteration=converged)
            if spare(way) > 0:
                found = fits.stops(claim, reference, asked.damping, way.rounding, thorough=not way.changes)
                yield from (varied(way, fit) for fit in found)
        if spare(base) > 1 and asked != converged:
            yield from (varied(base, fit) for fit in fits.dampings(claim, reference, converged, base.rounding))
        if spare(base) > 1:
            yield from (varied(base, fit) for fit in fits.stops_at_other_dampings(claim, reference, asked.damping))

    def _test(self, hypothesis: Hypothesis) -> None:
        claim, best = self._claim, self._best
        only_damping = hypothesis.causes == ("damping",) and self.fitting_damping is None
        hopeless = best is not None and best.rank() <= _Finding(hypothesis, _CONCLUSIVE).rank()
        if not hypothesis.causes or (hopeless and not only_damping):
            return
        computed = self._computed(hypothesis)
        finding, left = _Finding(hypothesis, claim.error(computed)), self._unexplained(hypothesis, computed)
        if not left <= claim.tolerance:
            return
        if only_damping:
            self.fitting_damping = hypothesis.iteration.damping
        if (best is None or finding.rank() < best.rank()) and self._is_convincing(hypothesis, left):
            self._best = finding

    def _unexplained(self, hypothesis: Hypothesis, computed: Floats) -> float:
        claim = self._claim
        if not hypothesis.is_rounded:
            return claim.error(computed)
        if claim.distinct >= _FEWEST_FOR_ANY_SCALE:
            return float(claim.excess(computed, hypothesis.rounding))
        totals = (1, 100, self._given.node_count)
        return min(float(claim.excess(computed, hypothesis.rounding, factor=total * claim.unit)) for total in totals)

    def _is_convincing(self, hypothesis: Hypothesis, left: float) -> bool:
        """Whether each cause is needed, and the scores are too many or too precise to fit by chance."""
        claim, rounding = self._claim, hypothesis.rounding
        resolution = max(left, float(np.median(rounding.radius / claim.scale)), _FLOAT_ERROR)
        evidence = claim.distinct - 1 - hypothesis.free
        searched = len(hypothesis.causes) - hypothesis.is_rounded
        for simpler in hypothesis.each_cause_undone(claim.unrounded):
            computed = self._computed(simpler)
            error = off = claim.error(computed)
            if simpler.is_rounded:
                off = float(claim.excess(computed, rounding._replace(radius=_WIDER * rounding.radius)))
            if off <= max(claim.tolerance, _LEAST_GAIN * left):
                return False
            if simpler.is_rounded == hypothesis.is_rounded:
                log_chance = evidence * math.log(min(resolution / min(error, 1), 1))
                if evidence < searched + hypothesis.free or log_chance > (1 + searched) * math.log(_CHANCE):
                    return False
        return True

    def _computed(self, hypothesis: Hypothesis) -> Floats:
        reference = self._reference(hypothesis.changes) or self._given
        try:
            return reference.pagerank(hypothesis.iteration)
        except InputError:  # a formula has no answer at this damping
            return np.zeros(len(self._claim))

    def _reference(self, changes: tuple[Change, ...]) -> Reference | None:
        """Only the latest changed graph and those it came from are kept, as each is as large as the given one."""
        if not changes:
            return self._given
        if changes not in self._built:
            before = self._reference(changes[:-1])
            self._built = {kept: graph for kept, graph in self._built.items() if kept == changes[: len(kept)]}
            self._built[changes] = changes[-1].apply(before) if isinstance(before, GraphReference) else None
        return self._built[changes]
