"""Algorithm 1: halve the scores, with a virtual node of flow 1 on each side, until no part can be divided.

A cut is made only if both sides have a graph whose edges all have weight 1. That takes no solver to tell, so nothing
is ever undone, and all parts can be solved at once. Cutting the sorted scores leaves few distinct ones in a part,
which keeps its encoding small and makes many parts equal.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from invert.memo.entry import Part
from invert.solvers.exact.joint_degrees import has_unit_graph
from invert.solvers.exact.split import Cut

Plan = Counter[Cut]  # the parts of a chain, and how often each occurs

# The share of the nodes on the high side of a cut. Hubs may need more than half as their receivers.
_HIGH_SIDES = (Fraction(1, 2), Fraction(3, 4), Fraction(7, 8))
_MOST_EDGES = 3_000_000  # of all distinct parts, at a budget of 1; they are Python tuples, of about 100 bytes each
_MOST_DISTINCT_SCORES = 150  # in one part, at a budget of 1; solvers get nowhere with more
_CALL_IN_VARIABLES = 100  # starting a solver takes about as long as so many variables add
_MOST_MISFITS = 100  # parts of the memo that would leave a rest with no graph, before the others are passed over


def plan(counts: Counter[int], solved: Sequence[Part], budget: float) -> Plan | None:
    """Parts that use up ``counts`` of each score, or None if there is no such chain or it is too large.

    ``solved`` lists the parts that the memo holds, oldest first. They are preferred where that saves work.
    """
    if max(counts) > _MOST_EDGES * max(budget, 1) or not has_unit_graph(counts, 0):
        return None
    bisection, known = _Bisection(), set(solved)
    best = bisection.leaves(counts)
    if _work(best, known):
        reusing = _reusing(counts, solved, bisection)
        # A memo with the first part is from a killed run, which should end as it would have.
        resumed = hardest_first(best)[0].part in known
        if _work(reusing, known) < (1 if resumed else _work(best, known)) and _is_affordable(reusing, budget):
            return reusing
    return best if _is_affordable(best, budget) else None


def hardest_first(parts: Plan) -> list[Cut]:
    """The order to solve in, so that no worker begins a long part when the others are done."""
    return sorted(parts, key=lambda cut: (-len(set(cut.scores)), -sum(cut.scores)))


def in_chain_order(parts: Plan) -> list[Cut]:
    """The two ends have one virtual node each. All flows are equal, so the rest may stand in any order."""
    return sorted(parts, key=lambda cut: (cut.inner is not None, cut.outer is None))


class _Bisection:
    """Remembers its halves: most recur, so the time grows with the logarithm of the nodes."""

    def __init__(self) -> None:
        self._seen: dict[tuple[frozenset[tuple[int, int]], int | None, int | None], Plan] = {}

    def leaves(self, counts: Counter[int], inner: int | None = None, outer: int | None = None) -> Plan:
        key = frozenset(counts.items()), inner, outer
        if key not in self._seen:
            if halves := _halves(counts, inner, outer):
                self._seen[key] = self.leaves(halves[0], inner, 1) + self.leaves(halves[1], 1, outer)
            else:
                self._seen[key] = Counter([Cut(tuple(sorted(counts.elements(), reverse=True)), inner, outer)])
        return self._seen[key]


def _halves(counts: Counter[int], inner: int | None, outer: int | None) -> tuple[Counter[int], Counter[int]] | None:
    for share in _HIGH_SIDES:
        high, wanted = Counter[int](), int(share * counts.total())
        for score in sorted(counts, reverse=True):
            if wanted:
                high[score] = min(counts[score], wanted)
                wanted -= high[score]
        low = counts - high
        if has_unit_graph(high, 2 if inner else 1) and has_unit_graph(low, 2 if outer else 1):
            return high, low
    return None


def _reusing(counts: Counter[int], solved: Sequence[Part], bisection: _Bisection) -> Plan:
    """Take solved parts as often as they fit, and bisect the rest.

    Oldest first, and only until the rest is solved too, so that a second run makes the same choices.
    """
    taken, known, misfits = Plan(), set(solved), 0
    rest = bisection.leaves(counts)
    for part in solved:
        if part.flows != (1, 1) or part.damping != 1:
            continue
        needed = Counter(part.scores)
        most = min(counts[score] // count for score, count in needed.items())
        # Leave 0, 1, 3, 7, ... copies, until what is left makes a chain with a link to put these in.
        for copies in (most + 1 - 2**doubling for doubling in range(most.bit_length())):
            left = counts - Counter({score: count * copies for score, count in needed.items()})
            if _halves(left, None, None):
                counts, rest = left, bisection.leaves(left)
                taken[Cut(part.scores, 1, 1)] = copies
                break
        else:
            misfits += most > 0
        if misfits == _MOST_MISFITS or (most and not _work(rest, known)):
            break
    return rest + taken


def _is_affordable(parts: Plan, budget: float) -> bool:
    edges, distinct = sum(sum(cut.scores) for cut in parts), max(len(set(cut.scores)) for cut in parts)
    return max(edges / _MOST_EDGES, distinct / _MOST_DISTINCT_SCORES) <= max(budget, 1)


def _work(parts: Plan, known: set[Part]) -> int:
    """What solving the missing parts costs, in variables."""
    return sum(_CALL_IN_VARIABLES + len(set(cut.scores)) ** 2 for cut in parts if cut.part not in known)
