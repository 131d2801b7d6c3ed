"""What scores are compared with: a graph in memory, or a formula for the PageRank of one that is not built."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from invert.actors.local import LocalEngine
from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges
from invert.verify.causes.claim import Claim
from invert.verify.iteration import Iteration, after_steps, limit
from invert.verify.walk import Walk

_MOST_STEPS_WALKED = 1000  # each is a pass over the edges
_MOST_STEPS_BY_FORMULA = 100  # NetworkX's limit; a formula's work grows with the square


class Series(NamedTuple):
    """Row k holds k steps of the undamped walk, at the probes. Every iteration is a weighted sum of these rows."""

    from_teleport: Floats
    from_uniform: Floats


class Reference(Protocol):
    @property
    def node_count(self) -> int: ...

    @property
    def most_steps(self) -> int:
        """The longest series that may be asked for."""

    def pagerank(self, iteration: Iteration) -> Floats:
        """At each scored node, where the whole graph has 1. All 0 if there is no such PageRank."""

    def series(self, steps: int) -> dict[str, Series]:
        """At least so many steps, for each treatment of sinks that makes a difference."""


@dataclass(eq=False)
class FormulaReference:
    """``formula(rows, damping, steps)`` is the PageRank at those rows of the scores, with sinks spread."""

    claim: Claim
    node_count: int
    formula: Callable[[Ints, float, int | None], Floats]
    most_steps: int = _MOST_STEPS_BY_FORMULA
    _terms: list[Floats] = field(default_factory=list)

    def pagerank(self, iteration: Iteration) -> Floats:
        damping, steps, start, _ = iteration
        rows = np.arange(len(self.claim))
        scores = self.formula(rows, damping, steps)
        if steps is None or isinstance(start, str) or start == 1:
            return scores
        return scores + (start - 1) * damping**steps * self.formula(rows, 1, steps)

    def series(self, steps: int) -> dict[str, Series]:
        self._terms += [self.formula(self.claim.probes, 1, step) for step in range(len(self._terms), steps + 1)]
        terms = np.array(self._terms)
        return {"spread": Series(terms, terms)}


@dataclass(frozen=True, eq=False)
class GraphReference:
    """Node i has score i. Any further nodes have none."""

    claim: Claim
    node_count: int
    edges: Edges
    teleport: Floats | None = None
    most_steps: int = _MOST_STEPS_WALKED

    @property
    def is_complete(self) -> bool:
        return self.node_count == len(self.claim)

    @cached_property
    def walk(self) -> Walk:
        return Walk(self.edges, self.node_count, LocalEngine(), self.teleport)

    @cached_property
    def inflow(self) -> Floats:
        """What the edges bring each node, if all have their claimed scores."""
        return self.walk.follow_edges(self.claim.target)

    def pagerank(self, iteration: Iteration) -> Floats:
        if iteration.steps is not None:
            return after_steps(self.walk, iteration)[: len(self.claim)]
        guess = self.claim.target if self.is_complete and self.claim.target.all() else None
        scores, uncertainty = limit(self.walk, iteration.damping, self.claim.tolerance, guess)
        return np.zeros(len(self.claim)) if uncertainty == math.inf else scores[: len(self.claim)]

    def series(self, steps: int) -> dict[str, Series]:
        walked = [trail.extended(steps) for trail in self._trails]
        dropped = Series(walked[0][0], walked[-1][0])
        if not len(self.walk.sinks):
            return {"spread": dropped}
        spread = [_with_sinks_spread(*one, *walked[0]) for one in walked]
        return {"spread": Series(spread[0], spread[-1]), "dropped": dropped}

    @cached_property
    def _trails(self) -> list[_Trail]:
        starts = [self.walk.restart()]
        if self.teleport is not None:
            starts.append(np.full(self.node_count, 1 / self.node_count))
        return [_Trail(self.walk, start, self.claim.probes) for start in starts]


class _Trail:
    """A walk that drops what reaches a sink."""

    def __init__(self, walk: Walk, start: Floats, probes: Ints) -> None:
        self._walk, self._scores, self._probes = walk, start, probes
        self._at_probes, self._in_sinks = list[Floats](), list[float]()

    def extended(self, steps: int) -> tuple[Floats, Floats]:
        """Return, for each step, the scores at the probes and their sum over the sinks."""
        while len(self._at_probes) <= steps:
            self._at_probes.append(self._scores[self._probes])
            self._in_sinks.append(self._scores[self._walk.sinks].sum())
            self._scores = self._walk.follow_edges(self._scores)
        return np.array(self._at_probes), np.array(self._in_sinks)


def _with_sinks_spread(terms: Floats, in_sinks: Floats, restart_terms: Floats, restart_in_sinks: Floats) -> Floats:
    """What reaches a sink at one step begins a new walk from the teleport vector at the next: a renewal equation."""
    restarting = np.zeros(len(terms))
    for step in range(1, len(terms)):
        restarting[step] = in_sinks[step - 1] + restarting[:step] @ restart_in_sinks[step - 1 :: -1]
    ages = np.subtract.outer(np.arange(len(terms)), np.arange(len(terms)))
    spread: Floats = terms + np.tril(restarting[ages]) @ restart_terms
    return spread
