"""What each node must receive, which depends on the sinks: their score is spread over every node."""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.solvers.packing.block import Bins
from invert.solvers.packing.portion import Offer, heaviest_first

_NEGLIGIBLE_NEED = 1e-3


class Demand(NamedTuple):
    scores: Floats
    by_score: Ints  # nodes that are not sinks, by ascending score
    bins: Bins
    unmet: float  # the worst miss, in slacks, among nodes that get no in-edge


def find_demand(scores: Floats, order: Ints, is_sink: Flags, damping: float, miss: float) -> Demand:
    """``order`` sorts the scores, and ``miss`` is the relative error each node's own equation may have."""
    # x[v] = (1 - d) + d * sum(x[sinks]) / n + d * sum(x[u] / k[u] for u -> v)
    ranked = scores[order]
    need = (ranked - (1 - damping)) / damping - scores[is_sink].sum() / len(scores)
    slack = ranked * (miss / damping)
    # Next to nothing flows into these nodes, so next to no error either.
    slack[: np.searchsorted(need, _NEGLIGIBLE_NEED * ranked[0])] *= 2.25
    empty = np.count_nonzero(need <= np.minimum(slack, _NEGLIGIBLE_NEED))
    unmet = float((np.abs(need[:empty]) / slack[:empty]).max(initial=0))
    # What the empty bins do without, the others share.
    need = need[empty:] * (scores.sum(where=~is_sink) / need[empty:].sum() if empty < len(need) else 1)
    return Demand(scores, order[~is_sink[order]], Bins(order[empty:], need, slack[empty:]), unmet)


def lifting_sinks(scores: Floats, order: Ints, damping: float, miss: float, rng: np.random.Generator) -> Flags:
    """Choose few sinks whose spread score alone gives the lowest nodes theirs."""
    ranked = scores[order]
    goal = len(scores) * (ranked[0] - (1 - damping)) / damping
    precision = len(scores) * ranked[0] * miss / damping
    # A sink among the lowest nodes has no edge at all, so those are the last resort.
    for allowed in (ranked > ranked[0] * (1 + miss), np.ones(len(scores))):
        offer = Offer(ranked, np.zeros(len(scores), np.int32), allowed.astype(np.int32))
        taken, missing = heaviest_first(offer, goal, 0.01 * precision, rng)
        if abs(missing) <= precision:
            break
    is_sink = np.zeros(len(scores), bool)
    is_sink[order[taken > 0]] = True
    return is_sink
