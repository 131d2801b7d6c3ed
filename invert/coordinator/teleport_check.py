"""Refuse a node table whose degrees contradict its scores.

The out-degrees say which nodes are sinks, and that fixes the teleport term. No node scores less, and a node without
in-edges scores just that. Rounded scores, an iteration that stopped early and another damping all show up here.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from invert.coordinator.explain import USELESS_ERROR, any_of, node_name, rounded_up
from invert.io.scores.node_table import Matched
from invert.model.arrays import Flags, Floats
from invert.model.errors import ImpossibleScoresError
from invert.model.problem import PageRank, Problem
from invert.model.shape import NodeColumns

_HEADROOM = 2  # of a tolerance that is offered, over the error that is known
_ROUNDING = 1e-14  # of the check's own arithmetic
_DECIMALS = range(2, 13)  # to which a tool may have printed


@dataclass(frozen=True)
class _Floor:
    target: Floats
    in_sinks: float | None  # None if the out-degrees are free
    unlinked: Flags  # no edge enters
    tolerance: float

    @property
    def shown(self) -> float:
        """The teleport term that suits the scores best."""
        lowest = float(self.target.min())
        highest = float(self.target[self.unlinked].max(initial=lowest))
        return 2 * lowest * highest / (lowest + highest)

    def teleport(self, pagerank: PageRank) -> float:
        return self.shown if self.in_sinks is None else pagerank.teleport(len(self.target), self.in_sinks)

    def errors(self, teleport: float) -> Floats:
        excess = teleport / self.target - 1
        return np.where(self.unlinked, np.abs(excess), np.maximum(excess, 0))

    def fits(self, pagerank: PageRank) -> bool:
        teleport = self.shown
        if self.in_sinks is not None:  # the sinks' scores may be off by the tolerance too
            least, most = (self.in_sinks * (1 + side * self.tolerance) for side in (-1, 1))
            n = len(self.target)
            teleport = min(max(teleport, pagerank.teleport(n, least)), pagerank.teleport(n, most))
        return bool(self.errors(teleport).max() <= self.tolerance + _ROUNDING)

    def fitting_damping(self) -> float | None:
        """The shortest that fits."""
        if self.in_sinks is None or self.in_sinks >= 1:
            return None
        exact = (1 - len(self.target) * self.shown) / (1 - self.in_sinks)
        candidates = (round(exact, 2), math.ceil(exact * 100) / 100, *(round(exact, places) for places in (4, 7, 15)))
        return next((damping for damping in candidates if 0 < damping < 1 and self.fits(PageRank(damping))), None)


def refuse_scores_off_teleport(problem: Problem, columns: NodeColumns, table: Matched) -> None:
    if problem.damping == 1:
        _refuse_dead_ends(columns, table)
        return
    target, no_nodes = problem.target, np.zeros(problem.node_count, np.bool_)
    in_sinks = None if columns.out_degree is None else float(target[columns.out_degree == 0].sum())
    floor = _Floor(
        target, in_sinks, no_nodes if columns.in_degree is None else columns.in_degree == 0, problem.tolerance
    )
    if floor.fits(problem.pagerank):
        return
    errors = floor.errors(floor.teleport(problem.pagerank))
    row, damping = int(errors.argmax()), floor.fitting_damping()
    if replace(floor, unlinked=no_nodes).fits(problem.pagerank):
        blamed = ["in_degree"]
    else:
        blamed = ["out_degree"] if replace(floor, in_sinks=None).fits(problem.pagerank) else ["out_degree", "in_degree"]
    cause, ways = _cause(problem, floor, row, table), []
    rounding, decimals = _rounding(problem.scores.values)
    if errors[row] <= _HEADROOM * rounding:
        damping = None  # one might fit by chance, but it is not the one that was used
    if damping is not None:
        ways.append(f"pass --damping {damping!r}")
    # A damping of two digits that fits is the one that was used.
    tolerance = rounded_up(_HEADROOM * max(errors[row], rounding))
    if (damping is None or damping != round(damping, 2)) and tolerance < USELESS_ERROR:
        ways.insert(0, f"pass --tolerance {tolerance:g}")
        if rounding > problem.tolerance:
            cause += f" The scores have only {decimals} decimals."
        else:
            cause += " The tool that made the scores may have stopped iterating early."
    raise ImpossibleScoresError(cause, any_of([*ways, table.way_out(*blamed)]), suggested_damping=damping)


def rounding_notes(problem: Problem) -> list[str]:
    """Matched degrees leave a node few scores that it can have, and a rounded score may be none of them."""
    rounding, decimals = _rounding(problem.scores.values)
    if rounding <= problem.tolerance or (tolerance := rounded_up(_HEADROOM * rounding)) >= USELESS_ERROR:
        return []
    return [f"The scores have only {decimals} decimals. If the degrees fall short, pass --tolerance {tolerance:g}."]


def _cause(problem: Problem, floor: _Floor, row: int, table: Matched) -> str:
    score, teleport = problem.target[row], floor.teleport(problem.pagerank)
    if floor.in_sinks is None:
        lowest, highest = int(problem.target.argmin()), int(np.where(floor.unlinked, problem.target, 0).argmax())
        return (
            f"{table.place(highest)}: its {table.title('in_degree')} is 0, so no node can score less, but it has "
            f"{problem.target[highest]:.7g} of the total and node {node_name(problem, lowest)} has "
            f"{problem.target[lowest]:.7g}."
        )
    rule = (
        f"its {table.title('in_degree')} is 0, so it must score just" if floor.unlinked[row] else "no node scores under"
    )
    return (
        f"{table.place(row)}: {rule} what teleporting gives. With the table's sinks and damping {problem.damping:g} "
        f"that is {teleport:.7g} of the total, but it has {score:.7g}, off by {abs(teleport / score - 1):.2g}."
    )


def _refuse_dead_ends(columns: NodeColumns, table: Matched) -> None:
    for name in ("out_degree", "in_degree"):
        if (degree := getattr(columns, name)) is not None and not degree.all():
            raise ImpossibleScoresError(
                f"{table.place(int(degree.argmin()))}: its {table.title(name)} is 0, but at damping 1 the graph is "
                "strongly connected.",
                f"Pass the --damping that the scores were computed at, or {table.way_out(name)}.",
            )


def _rounding(values: Floats) -> tuple[float, int]:
    """Return the relative error that printing may have left in the smallest score, and the decimals printed."""
    if (values != np.round(values)).any():
        for decimals in _DECIMALS:
            if np.array_equal(np.round(values, decimals), values):
                return float(10.0**-decimals / 2 / values.min()), decimals
    return 0.0, 0
