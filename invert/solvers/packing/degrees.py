"""Choose out-degrees, and with them the weight of every share.

Degrees start near score times log-normal noise. Three rules then bend them to what the bins need: enough light
shares for the small bins, enough heavy ones for the hubs, and none too heavy to find its bins.
"""

from functools import cached_property

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.solvers.packing.demand import Demand

_BAND_RATIO = 1.4
_OWNERS_SAMPLED = 200_000
_LEAF_VARIETY = 5000  # about the most light weights that one leaf sees


class Degrees:
    """Out-degrees under construction, for the nodes that are not sinks, by ascending score.

    ``care`` is 0 by default. More buys easier packing with more edges, and -1 saves edges.
    """

    def __init__(self, demand: Demand, care: int, rng: np.random.Generator) -> None:
        scores, bins = demand.scores[demand.by_score], demand.bins
        self.nodes, self.scores, self.bins, self.care, self.rng = demand.by_score, scores, bins, care, rng
        self.most = max(len(bins.node) - 1, 1)
        self.noisy = scores * np.exp(min(0.6 + 0.05 * care, 0.9) * rng.standard_normal(len(scores), np.float32))
        self._reach = 0.5 + 0.2 * rng.random(len(scores), np.float32)  # the part of all bins an owner may link to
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
        scale, degree = edges / noisy.sum(), np.empty(len(noisy))
        for _ in range(12):
            np.multiply(noisy, scale, out=degree)
            np.clip(np.rint(degree, out=degree), least, cap, out=degree)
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
        while first_bin < len(need) and supply.mass(need[first_bin] / 8) < np.inf:
            smallest = need[first_bin]
            stop = int(np.searchsorted(need, smallest * _BAND_RATIO))
            # An owner with fewer shares than there are leaves is missing from some.
            wanted = self.variety_wanted(first_bin) * np.clip(leaves * smallest / (7 * self.scores[0]), 1, leaves)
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
        offered = self._offered()
        for top in np.unique(np.geomspace(1, max(len(need) // 4, 1), 24).astype(int)).tolist():
            needed = need[-top:].sum()
            needed += min(0.25 + 0.05 * self.care, 0.6) * min(needed, total - needed)
            # The largest owners are those bins, and cannot feed themselves.
            own = (self.scores[-top:] / self.degree[-top:]).sum(where=self.degree[-top:] >= top)
            if (missing := needed + own - offered[min(top, len(offered)) - 1]) > 0:
                fits = (self.scores < 0.5 * top * need[-top]) & (self.degree > top) & ~self.locked
                owners = self.rng.permutation(np.flatnonzero(fits))
                gain = np.cumsum(self.scores[owners] * (1 - top / self.degree[owners]))
                owners = owners[: np.searchsorted(gain, missing) + 1]
                self.lock(owners, np.full(len(owners), float(top)))
                self._feeds_hubs[owners] = True
                offered = self._offered()

    def _offered(self) -> Floats:
        """Entry j - 1 is the weight that j bins could draw from all owners."""
        by_degree = np.bincount(self.degree.astype(np.int64), self.weights())
        return np.cumsum(np.cumsum(by_degree[:0:-1])[::-1])

    def fit_heavy_shares(self) -> None:
        """An owner of degree k needs k bins that can each hold its share, best with some to spare."""
        heavy = np.flatnonzero((self.scores > self._placed_at_ease(self.degree)) & ~self._feeds_hubs)
        if not len(heavy):
            return
        scores, planned = self.scores[heavy], self.degree[heavy]
        options = np.unique(np.rint(np.geomspace(1, self.most, 5000)))
        degree = np.full(len(heavy), options[self._placed_at_most(options).argmax()])
        for placed in (lambda degree: 0.85 * self._placed_at_most(degree), self._placed_at_ease):
            first = np.searchsorted(np.maximum.accumulate(placed(options)), scores)
            near = np.minimum(planned, options[placed(options).argmax()])
            least = np.where(first < len(options), options.take(first, mode="clip"), degree)
            degree = np.where(placed(near) >= scores, near, least)
        self.degree[heavy] = degree

    def _placed_at_most(self, degree: Floats) -> Floats:
        """The most score that owners of these degrees can place."""
        return degree * self.bins.need.take(len(self.bins.need) - 1 - degree.astype(np.int64), mode="clip")

    def _placed_at_ease(self, degree: Floats) -> Floats:
        return self._placed_at_most(1.5 * degree) / 1.5**2


class _Supply:
    """How much, and how varied, the shares up to any weight are."""

    def __init__(self, degrees: Degrees) -> None:
        weights = degrees.weights()
        # Variety matters only while it is low, so of many owners a sample and the very lightest will do.
        sample = weights[:: len(weights) // _OWNERS_SAMPLED + 1]
        self._distinct = np.unique(np.append(sample, weights[weights <= np.quantile(sample, 0.002)]))
        self._lightest = int(_band(weights.min(keepdims=True))[0])
        self._mass_below = np.cumsum(np.bincount(_band(weights) - self._lightest, degrees.scores))

    def variety(self, weight: float) -> int:
        return int(np.searchsorted(self._distinct, weight, side="right"))

    def mass(self, weight: float) -> float:
        band = int(_band(np.array([weight]))[0]) - self._lightest
        return 0.0 if band < 0 else np.inf if band >= len(self._mass_below) else float(self._mass_below[band])


def _band(weights: Floats) -> Ints:
    """The exponent and leading bits: bands 0.1% wide."""
    return weights.view(np.int64) >> 42
