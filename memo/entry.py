"""A subproblem of the exact method, what is known about it, and the check that a stored graph must pass."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

Links = tuple[tuple[int, int], ...]


class Part(NamedTuple):
    """Scores, and the flows of virtual nodes, as descending integers with no common factor.

    Nodes are numbered scores first, then flows. A virtual node stands for the rest of a larger graph. It has one
    out-edge, to a real node.
    """

    scores: tuple[int, ...]
    flows: tuple[int, ...] = ()
    damping: Fraction = Fraction(1)

    @classmethod
    def of(cls, scores: Iterable[int], flows: Iterable[int] = (), damping: Fraction = Fraction(1)) -> "Part":
        """The same part for any order and scale of the numbers."""
        scores, flows = sorted(scores, reverse=True), sorted(flows, reverse=True)
        unit = math.gcd(*scores, *flows)
        return cls(tuple(score // unit for score in scores), tuple(flow // unit for flow in flows), damping)

    @classmethod
    def from_key(cls, key: str) -> "Part":
        scores, flows, damping = key.split("|")
        ratio = Fraction(*map(int, damping.split("/")))  # as text, 1e99999999 would be worked out
        return cls(tuple(map(int, scores.split())), tuple(map(int, flows.split())), ratio)

    @property
    def key(self) -> str:
        return f"{' '.join(map(str, self.scores))}|{' '.join(map(str, self.flows))}|{self.damping}"

    @property
    def values(self) -> tuple[int, ...]:
        return self.scores + self.flows

    @property
    def teleport(self) -> Fraction:
        """The score that each node gets from no edge, as `PageRank.teleport` but exact and on the part's scale."""
        return (1 - self.damping) * Fraction(sum(self.values), len(self.values))


class Status(StrEnum):
    SOLVED = "solved"
    IMPOSSIBLE = "impossible"  # proven
    UNKNOWN = "unknown"  # the budget ran out


class Entry(NamedTuple):
    part: Part
    status: Status
    origin: str  # the solver or operation that settled it
    edges: Links = ()
    budget: float = 0.0  # what was spent in vain, if unknown

    def answers(self, solver: str, budget: float) -> bool:
        """Whether asking this solver, with this budget, could add nothing."""
        return self.status != Status.UNKNOWN or (self.origin == solver and self.budget >= budget)


def solves(part: Part, edges: Links) -> bool:
    """Whether the edges are a simple, strongly connected graph with the part's scores and boundary condition.

    Every stored graph is checked by this, so that no entry is taken on trust.
    """
    values, real = part.values, len(part.scores)
    n, degree = len(values), Counter(source for source, _ in edges)
    allowed = all(0 <= min(edge) < real and min(edge) < max(edge) < n for edge in edges)  # no loop, and one real end
    if not allowed or len(set(edges)) < len(edges) or any(degree[virtual] != 1 for virtual in range(real, n)):
        return False
    scale, received = math.lcm(*degree.values()), [0] * n
    for source, target in edges:
        received[target] += values[source] * (scale // degree[source])
    if part.damping == 1:
        return received == [value * scale for value in values] and len(reachable(edges, 0)) == n
    teleport = part.teleport
    fixed = all(teleport + part.damping * got / scale == value for got, value in zip(received, values, strict=True))
    return fixed and len(reachable(edges, 0)) == len(reachable(tuple((v, u) for u, v in edges), 0)) == n


def reachable(edges: Links, start: int) -> set[int]:
    targets = defaultdict(list)
    for source, target in edges:
        targets[source].append(target)
    reached, frontier = {start}, {start}
    while frontier := {target for source in frontier for target in targets[source]} - reached:
        reached |= frontier
    return reached
