"""Choose out-degrees, and with them the weight of every share.

Degrees start near score times log-normal noise. Three rules then bend them to what the bins need: enough light
shares for the small bins, enough heavy ones for the hubs, and none too heavy to find its bins.
"""

from functools import cached_property

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.packing.demand import Demand

_BAND_RATIO = 1.4
_LEAF_VARIETY = 5000  # about the most light weights that one leaf sees


class Degrees:
    """Out-degrees under construction, for the nodes that are not sinks, by ascending score.

    ``care`` is 0 by default. More buys easier packing with more edges, and -1 saves edges.
    """

    def __init__(self, demand: Demand, care: int, rng: np.random.Generator) -> None:
        scores, bins = demand.scores[demand.by_score], demand.bins
        self.nodes, self.scores, self.bins, self.care, self.rng = demand.by_score, scores, bins, care, rng
        self.most = max(len(bins.node) - 1, 1)
        self.noisy = scores * np.exp(min(0.6 + 0.05 * care, 0.9) * rng.standard_normal(len(scores)))
        self._reach = rng.uniform(0.5, 0.7, len(scores))  # the part of all bins that an owner may link to
        self.degree = np.ones(len(scores))
        self.locked = np.zeros(len(scores), bool)
        self._feeds_hubs = np.zeros(len(scores), bool)
        self.need_below = np.cumsum(bins.need)

    def spread(self, edges: float) -> None:
        """Give the owners that no rule has locked about ``edges`` edges in all."""
        free = np.flatnonzero(~self.locked) if self.locked.any() else slice(None)
        noisy = self.noisy[free]
        if not len(noisy):
            return
        least = min(2 if edges >= 4 * len(noisy) else 1, self.most)
        cap = np.maximum(np.ceil(self._reach[free] * self.most), least)
        scale = edges / noisy.sum()
        for _ in range(12):
            degree = np.clip(np.rint(noisy * scale), least, cap)
            if abs(degree.sum() / edges - 1) < 0.01:
                break
            scale *= edges / degree.sum()
        self.degree[free] = degree

    def lock(self, owners: Ints, degree: Floats) -> None:
        self.degree[owners], self.locked[owners] = degree, True

    def weights(self) -> Floats:
        return self.scores / self.degree

    def variety_wanted(self, bin_: int) -> float:
        """How many distinct light weights give a bin a good choice of six-share sums within its slack."""
        return float(
            min(
                (7200 * self._precision(bin_)) ** (1 / 6) * 1.25 ** (self.care if self.care >= 0 else 3 * self.care),
                0.6 * len(self.scores),
            )
        )

    def add_light_shares(self, first_bin: int, leaves: int) -> None:
        """For each band of needs, provide enough variety and enough total weight of shares that fit."""
        need, total = self.bins.need, self.need_below[-1]
        supply = _Supply(self)
        while first_bin < len(need):
            smallest = need[first_bin]
            stop = int(np.searchsorted(need, smallest * _BAND_RATIO))
            # An owner with fewer shares than there are leaves is missing from some.
            wanted = self.variety_wanted(first_bin) * max(1, leaves * smallest / (7 * self.scores[0]))
            if lacking := int(max(wanted - supply.variety(smallest / 4), 0)):
                owners = self._cheapest[self._can_lighten(smallest / 4)[self._cheapest]][:lacking]
                self._lighten(owners, smallest / 4)
                supply = _Supply(self) if len(owners) else supply
            fineness = self._fineness(first_bin, min(supply.variety(smallest / 2), _LEAF_VARIETY))
            below = self.need_below[stop - 1]
            missing = below + min(below, 0.2 * (total - below)) * (self.care >= 0) - supply.mass(smallest / fineness)
            if missing > 1e-9 * total:
                owners = self.rng.permutation(np.flatnonzero(self._can_lighten(smallest / fineness)))
                owners = owners[: np.searchsorted(np.cumsum(self.scores[owners]), missing) + 1]
                self._lighten(owners, smallest / fineness, spread=2)
                supply = _Supply(self) if len(owners) else supply
            first_bin = stop

    def _fineness(self, bin_: int, variety: int) -> float:
        """How many times lighter than a bin its shares should be: the fewer weights, the more it must mix."""
        # j shares from L weights have about L^j / j! sums, and ties halve the useful L.
        counts = np.arange(1, 11)
        log_sums = np.cumsum(np.log(max(variety / 2, 25) / counts))
        shares = np.interp(np.log(100 * self._precision(bin_)), log_sums, counts)
        return float(max(0.85 * shares, 1.5) + 0.4 * self.care)

    def _precision(self, bin_: int) -> float:
        return max(float(self.bins.need[bin_] / (2 * self.bins.slack[bin_])), 1)

    def _can_lighten(self, weight: float) -> Flags:
        reachable = self.scores <= weight * 0.9 * self.most
        return reachable & ~self.locked & (self.scores > weight * self.degree)

    def _lighten(self, owners: Ints, weight: float, spread: float = 3) -> None:
        least = np.ceil(self.scores[owners] / weight)
        most = np.maximum(np.minimum(least * (spread + 0.3 * self.care), 0.75 * self.most), least)
        self.lock(owners, np.rint(least * (most / least) ** self.rng.random(len(owners))))

    @cached_property
    def _cheapest(self) -> Ints:
        """Owners by the edges a light share costs them. Tied owners add less variety, so they count dearer."""
        tie_rank = np.arange(len(self.scores)) - np.searchsorted(self.scores, self.scores)
        return np.argsort(self.scores * (1 + tie_rank / 8), kind="stable")

    def feed_hubs(self) -> None:
        """The j largest bins get at most j shares of an owner. Lower degrees until that is enough."""
        need, total = self.bins.need, self.need_below[-1]
        weights = self.weights()
        one_each = weights.sum()
        for top in np.unique(np.geomspace(1, max(len(need) // 4, 1), 24).astype(int)):
            needed = need[-top:].sum()
            needed += min(0.25 + 0.05 * self.care, 0.6) * min(needed, total - needed)
            if needed > one_each and needed > (offered := self._offered(top, weights)):
                fits = (self.scores < 0.5 * top * need[-top]) & (self.degree > top) & ~self.locked
                owners = self.rng.permutation(np.flatnonzero(fits))
                gain = np.cumsum(self.scores[owners] - top * weights[owners])
                owners = owners[: np.searchsorted(gain, needed - offered) + 1]
                self.lock(owners, np.full(len(owners), float(top)))
                self._feeds_hubs[owners] = True
                weights = self.weights()

    def _offered(self, top: int, weights: Floats) -> float:
        offered = weights * np.minimum(self.degree, top)
        # The largest owners are those bins, and cannot feed themselves.
        return float(offered.sum() - weights[-top:].sum(where=self.degree[-top:] >= top))

    def fit_heavy_shares(self) -> None:
        """An owner of degree k needs k bins that can each hold its share, best with some to spare."""
        need = self.bins.need[::-1]
        degrees = np.arange(1, self.most + 1)
        # The most score an owner of each degree can place, in comfort and at all.
        at_ease = degrees * need[np.minimum(degrees * 3 // 2, len(need) - 1)] / 1.5
        at_most = degrees * need[np.minimum(degrees, len(need) - 1)]
        heavy = np.flatnonzero((self.scores > at_ease[self.degree.astype(np.int64) - 1]) & ~self._feeds_hubs)
        if not len(heavy):
            return
        scores, planned = self.scores[heavy], self.degree[heavy].astype(np.int64)
        degree = np.full(len(heavy), at_most.argmax() + 1)
        for limit in (0.85 * at_most, at_ease):
            first = np.searchsorted(np.maximum.accumulate(limit), scores) + 1
            near = np.minimum(planned, limit.argmax() + 1)
            degree = np.where(limit[near - 1] >= scores, near, np.where(first <= self.most, first, degree))
        self.degree[heavy] = degree


class _Supply:
    """How much, and how varied, the shares up to any weight are."""

    def __init__(self, degrees: Degrees) -> None:
        self._scores, self._weights = degrees.scores, degrees.weights()
        self._distinct = np.unique(self._weights)

    def variety(self, weight: float) -> int:
        return int(np.searchsorted(self._distinct, weight, side="right"))

    def mass(self, weight: float) -> float:
        if weight >= self._distinct[-1]:
            return np.inf
        return float((self._scores * (self._weights <= weight)).sum())
