"""Place by rule the edges at both ends of scores that span many orders of magnitude, where a search has no choice.

The heaviest owners fit only the largest bins, often exactly. The smallest bins have only a few owners light enough,
so an owner's degree is chosen to complete a sum. What is left between is an ordinary block. The numbers are empirical.
"""

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.model.graph import edge_keys

_HEAVY, _OWNERS_PER_HEAVY = 0.005, 10  # of the score that is still to place; the rest must be enough to pack with
_LARGEST_BINS = 1024  # are ranked for a heavy owner, and all only if those cannot take it
_DEGREES_DRAWN = 3  # retries draw among so many of the lowest degrees that fit
_SETTLED = 0.5  # of a slack; such a bin takes no further share
_CHEAP_DEGREE, _BINS_PER_DEGREE = 30, 16  # what an owner of light shares should cost at most
_ENOUGH_OWNERS = 100  # of distinct scores; a bin that so many can serve cheaply is left to the search
_BINS_PER_SCARCE = 4  # at most the smallest quarter is filled by rule
_SPARE_TRIED, _OWNERS_TRIED = 40, 300  # the work for one bin grows with the square of the first, times the second
_REACH = 0.8  # of the bins that are left; an owner in nearly all of them leaves no choice
_MOST_FILLERS = 8  # owners that one bin may take on just for the variety of their shares
_FILLER_RANGE = 4  # their shares are up to so many times lighter than the bin


class Extremes:
    """Edges placed so far. All arrays are by node."""

    def __init__(self, scores: Floats, is_sink: Flags, need: Floats, slack: Floats, rng: np.random.Generator) -> None:
        self._scores, self._rng = scores, rng
        self.residual, self.slack = need.copy(), slack
        self.degree = np.zeros(len(scores), np.int32)  # 0 while it is free
        self.spare = np.zeros(len(scores), np.int32)  # shares of a fixed degree that have no bin yet
        self.free = ~is_sink
        self._filled = np.zeros(len(scores), bool)
        self._with_spares: list[int] = []  # the owners that have had spare shares
        self._keys = [np.empty(0, np.int64)]

    @property
    def keys(self) -> Ints:
        return np.concatenate(self._keys)

    @property
    def open(self) -> Flags:
        """The bins that still need shares."""
        return (self.residual > _SETTLED * self.slack) & ~self._filled

    def place_heavy_owners(self, ascending: Ints, *, vary: bool) -> int | None:
        """Give each, heaviest first, to as few of the largest bins as can take it. Return an owner that fits none."""
        owners = ascending[self.free[ascending]]
        to_place, ranked = np.cumsum(self._scores[owners]), np.argsort(-self.residual, kind="stable")
        for place in range(len(owners) - 1, len(owners) - 1 - len(owners) // _OWNERS_PER_HEAVY, -1):
            owner = int(owners[place])
            if self._scores[owner] < _HEAVY * to_place[place]:
                break
            if not (self._spread(owner, ranked[:_LARGEST_BINS], vary) or self._spread(owner, ranked, vary)):
                return owner
        return None

    def _spread(self, owner: int, bins: Ints, vary: bool) -> bool:
        bins = bins[bins != owner]
        capacity = self.residual[bins] + _SETTLED * self.slack[bins]
        order = np.argsort(-capacity, kind="stable")
        fits = capacity[order] * np.arange(1, len(bins) + 1) >= self._scores[owner]
        degrees = np.flatnonzero(fits)[:_DEGREES_DRAWN] + 1
        if not len(degrees):
            return False
        degree = int(self._rng.choice(degrees) if vary else degrees[0])
        self._fix(owner, degree)
        self._link(np.full(degree, owner), bins[order[:degree]])
        return True

    def fill_scarce_bins(self, ascending: Ints) -> int | None:
        """Fill, smallest first, the bins that few owners can serve. Return one for which no sum was found."""
        bins = np.flatnonzero(self.open)
        bins, owners = bins[np.argsort(self.residual[bins], kind="stable")], ascending[self.free[ascending]]
        distinct = np.unique(self._scores[owners].astype(np.float32))
        cheap = min(_CHEAP_DEGREE, len(bins) / _BINS_PER_DEGREE)
        served = np.searchsorted(distinct, cheap * self.residual[bins[: len(bins) // _BINS_PER_SCARCE]], "right")
        scarce = bins[: np.count_nonzero(served < min(_ENOUGH_OWNERS, len(distinct)))]
        most = _REACH * (len(bins) - len(scarce))
        for bin_ in scarce.tolist():
            near = owners[: len(self._with_spares) + _OWNERS_TRIED]
            if not self._fill(bin_, near[near != bin_], most):
                return int(bin_)
        return None

    def _fill(self, bin_: int, owners: Ints, most: float) -> bool:
        for _ in range(_MOST_FILLERS):
            owners = owners[self.free[owners]]
            if (chosen := self._find_sum(bin_, owners, most)) is not None:
                self._link(chosen, np.full(len(chosen), bin_))
                self._filled[bin_] = True
                return True
            least = int(np.ceil(self._scores[owners[0]] / self.residual[bin_])) if len(owners) else 0
            if not 0 < least < most:
                return False
            degree = self._rng.integers(least + 1, min(_FILLER_RANGE * least, int(most)) + 2)
            self._add_spares(int(owners[0]), int(degree))
        return False

    def _find_sum(self, bin_: int, owners: Ints, most: float) -> Ints | None:
        """The owners of up to two spare shares and a last one: spare too, or else of the cheapest new degree."""
        need, slack = self.residual[bin_], self.slack[bin_]
        givers = np.array(self._with_spares, np.int64)
        givers = givers[(self.spare[givers] > 0) & (givers != bin_)]
        weights = self._scores[givers] / self.degree[givers]
        order = np.argsort(weights, kind="stable")
        order = order[weights[order] <= need + slack][-_SPARE_TRIED:]
        # Two entries of weight 0 stand for no share.
        givers, weights = np.append([-1, -1], givers[order]), np.append([0.0, 0.0], weights[order])
        first, second = np.triu_indices(len(weights), 1)
        left = need - weights[first] - weights[second]
        third = np.searchsorted(weights, left + slack, "right") - 1
        if (hits := np.flatnonzero((third > second) & (weights[third] >= left - slack))).size:
            hit = hits[np.abs(left - weights[third])[hits].argmin()]
            chosen = givers[[first[hit], second[hit], third[hit]]]
        else:
            scores, gaps = self._scores[owners, None], np.maximum(left, slack)
            degree = np.maximum(np.rint(scores / gaps), 1)
            degree[(np.abs(scores / degree - left) > slack) | (degree > most)] = np.inf
            if degree.min(initial=np.inf) == np.inf:
                return None
            owner, hit = np.unravel_index(degree.argmin(), degree.shape)
            self._add_spares(int(owners[owner]), int(degree[owner, hit]))
            chosen = np.array([givers[first[hit]], givers[second[hit]], owners[owner]])
        used: Ints = chosen[chosen >= 0]
        return used

    def _add_spares(self, owner: int, degree: int) -> None:
        self._fix(owner, degree)
        self._with_spares.append(owner)

    def _fix(self, owner: int, degree: int) -> None:
        self.degree[owner], self.spare[owner], self.free[owner] = degree, degree, False

    def _link(self, owners: Ints, bins: Ints) -> None:
        np.subtract.at(self.residual, bins, self._scores[owners] / self.degree[owners])
        np.subtract.at(self.spare, owners, 1)
        self._keys.append(edge_keys(owners, bins))
