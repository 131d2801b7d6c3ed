"""Choose out-degrees, and with them the weight of every share, so that each bin's subset sum is likely solvable.

Degrees start near score times log-normal noise. Heuristic rules then bend them: enough light shares for the small
bins, a fixed edge for the very smallest, enough heavy shares for the hubs, none too heavy to find its bins, and a
suitable lattice of sums where scores are tied. The numbers are empirical; most trade edges for ease of packing.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.solvers.packing.block import Bins

_NOISE, _NOISE_PER_EFFORT, _MOST_NOISE = 0.6, 0.05, 0.9  # sigma; more gives more varied weights
_LEAST_REACH, _REACH_RANGE = 0.5, 0.2  # the part of all bins an owner may link to; random, so that caps do not tie
_MEAN_FOR_TWO_EDGES = 4  # from this mean degree on, every owner starts with at least two edges
_SCALING_ROUNDS, _SCALING_ERROR = 12, 0.01  # rounding and caps move the total, so the scale is found by iteration
_RULE_ROUNDS, _RULE_ERROR = 3, 0.03  # the same for the rules, whose rounds cost far more
_LEAST_PART, _LEAST_PART_IF_SPARSE, _MOST_PART = 0.6, 0.25, 3  # how far unlocked owners may go from their fair edges
_LINE_UP = 0.7  # an owner meets the bins at this part of the score below it, so that light shares are to spare
# Light shares. A ratio is a bin's need over a share's weight.
_BAND_RATIO = 1.4  # needs within this factor are served together
_LIGHT_RATIO, _TYPICAL_RATIO, _AMPLE_RATIO = 4, 7, 8  # a light share; one made for the purpose; no rule needed beyond
_SUBSET_SIZE, _SUMS_PER_WINDOW = 6, 10  # there should be so many sums of so many light shares for each window
_VARIETY_PER_EFFORT, _SPARSE_EFFORT = 1.25, -3  # a factor, and its power where edges are to be saved
_MOST_VARIETY, _LEAF_VARIETY = 0.6, 5000  # the part of all owners to ask for; about the most weights that a leaf sees
_SURPLUS = 0.2  # of what the larger bins need; they use up light shares too
_AMPLE_SUMS, _LEAST_VARIETY, _MOST_MIXED = 100, 25, 10  # sums for each window; limits that keep their count rising
_MANY_WINDOWS = 1e10  # past this a search sees ever fewer of the sums, so there must be more
_RATIO_PER_SHARE, _LEAST_RATIO, _RATIO_PER_EFFORT = 0.85, 1.5, 0.4  # a limit on weight, so most shares are lighter
_SPREAD_FOR_VARIETY, _SPREAD_FOR_MASS, _SPREAD_PER_EFFORT = 3, 2, 0.3  # degrees go up to so many times the least
_USUAL_REACH, _FURTHEST_REACH = 0.75, 0.9  # parts of all bins; an owner in nearly all of them leaves no choice
_TIES_PER_DOUBLING = 8  # tied owners add less variety, so they count dearer
_OWNERS_SAMPLED, _LIGHTEST_KEPT = 200_000, 0.002  # variety matters only while it is low, so a sample will do
_BITS_IN_BAND = 42  # of a float; the exponent and ten leading bits are left, for bands 0.1% wide
_ROUNDING = 1e-9  # of the total need
# Heavy shares.
_BINS_PER_HUB, _HUB_COUNTS = 4, 24  # the largest quarter of the bins is checked, at so many sizes
_HUB_MARGIN, _MARGIN_PER_EFFORT, _MOST_MARGIN = 0.25, 0.05, 0.6  # weight on offer beyond the need, for choice
_HEAVIEST_FOR_HUB = 0.5  # of its need, for a share that is made to feed it
_DEGREES_TRIED = 5000  # on a logarithmic scale
_EASY_MARGIN, _TIGHT_FILL = 1.5, 0.85  # spare bins, and spare need in each; failing that, how full a share makes one
_MOST_TIGHT = 16  # owners that are fitted one by one, as each costs a sort of the bins
# Fixed edges.
_MOST_FIXED, _BINS_PER_FIXED = 2000, 4  # they are chosen one by one in Python, and the rest must still pack
_FIRST_SEARCHED, _OWNERS_SEARCHED = 500, 20_000  # low scores come first, as they cost the fewest edges
_EDGES_WORTH_SAVING = 0.05  # of all edges
_COST_OUT_OF_REACH = 100  # a penalty, where light shares would take more edges than there are bins
# Ties.
_EQUAL = 0.25  # of a slack
_MOSTLY_TIED = 0.5  # of all score
_REGULAR_EFFORT = 2  # from here on, equal scores get a regular graph, which always works
_LARGE_TIE, _PRIME_CHANCE = 50, 0.85  # owners; the first so many of a tie, and some others, keep their degrees
_DIVISORS = np.array([k for k in range(1, 361) if 360 % k == 0], float)
_PRIMES = np.array([k for k in range(5, 200) if all(k % factor for factor in range(2, k))], float)


class Degrees:
    """Out-degrees under construction, for the nodes that are not sinks, by ascending score."""

    def __init__(
        self, nodes: Ints, scores: Floats, bins: Bins, effort: int, rng: np.random.Generator, max_degree: int | None
    ) -> None:
        self.nodes, self.scores, self.bins, self.effort, self.rng = nodes, scores, bins, effort, rng
        self.most = max(min(len(bins.node) - 1, max_degree or len(bins.node)), 1)
        sigma = min(_NOISE + _NOISE_PER_EFFORT * effort, _MOST_NOISE)
        self.noisy = scores * np.exp(sigma * rng.standard_normal(len(scores), np.float32))
        self._reach = _LEAST_REACH + _REACH_RANGE * rng.random(len(scores), np.float32)
        self.degree = np.ones(len(scores))
        self.locked, self._feeds_hubs = np.zeros((2, len(scores)), bool)
        self.need_below = np.cumsum(bins.need)

    def choose(self, edges: float, leaves: int) -> Ints:
        """Apply the rules, aiming at so many edges. Return the owner of a fixed edge to each of the first few bins."""
        self.spread(edges)
        if np.ptp(self.scores) < _EQUAL * self.bins.slack[0] and np.ptp(self.bins.need) < self.bins.slack[0]:
            _coarsen_lattice(self)
            return np.empty(0, np.int64)
        fixed = _fix_smallest_bins(self)
        self._apply_rules(edges, leaves, fixed, len(fixed))
        return fixed

    def choose_others(self, edges: float) -> None:
        """The same for scores that span many orders of magnitude, where the degrees that are locked already stay.

        Shares of one size would fit few bins. So owners and bins are lined up by size, and each owner's shares start
        in proportion to the bins that it meets.
        """
        served = np.searchsorted(self.need_below, _LINE_UP * (np.cumsum(self.scores) - self.scores))
        self.noisy /= self.bins.need.take(served, mode="clip")
        self.spread(edges)
        self._apply_rules(edges, 1, np.flatnonzero(self.locked), 0)

    def _apply_rules(self, edges: float, leaves: int, fixed: Ints, first_bin: int) -> None:
        for turn in range(_RULE_ROUNDS):
            self.feed_hubs()
            self.add_light_shares(first_bin, leaves)
            self.feed_hubs()
            if turn == _RULE_ROUNDS - 1 or abs(self.degree.sum() / edges - 1) < _RULE_ERROR:
                break
            fair = edges * self.scores.sum(where=~self.locked) / self.scores.sum()
            least = (_LEAST_PART if self.effort >= 0 else _LEAST_PART_IF_SPARSE) * fair
            self.spread(float(np.clip(edges - self.degree.sum(where=self.locked), least, _MOST_PART * fair)))
        fixed_degree = self.degree[fixed]
        _refine_lattice(self)
        self.fit_heavy_shares()
        self.degree[fixed] = fixed_degree

    def spread(self, edges: float) -> None:
        """Give the owners that no rule has locked about ``edges`` edges in all."""
        free = np.flatnonzero(~self.locked) if self.locked.any() else slice(None)
        noisy = self.noisy[free]
        if not len(noisy):
            return
        least = min(2 if edges >= _MEAN_FOR_TWO_EDGES * len(noisy) else 1, self.most)
        cap = np.maximum(np.ceil(self._reach[free] * self.most), least)
        scale, degree = edges / noisy.sum(), np.empty(len(noisy))
        for _ in range(_SCALING_ROUNDS):
            np.multiply(noisy, scale, out=degree)
            np.clip(np.rint(degree, out=degree), least, cap, out=degree)
            if abs(degree.sum() / edges - 1) < _SCALING_ERROR:
                break
            scale *= edges / degree.sum()
        self.degree[free] = degree

    def lock(self, owners: Ints, degree: Floats) -> None:
        self.degree[owners], self.locked[owners] = degree, True

    def weights(self) -> Floats:
        return self.scores / self.degree

    def variety_wanted(self, bin_: int) -> float:
        """How many distinct light weights give a bin a good choice of sums within its slack."""
        variety = (_SUMS_PER_WINDOW * math.factorial(_SUBSET_SIZE) * self._windows(bin_)) ** (1 / _SUBSET_SIZE)
        variety *= _VARIETY_PER_EFFORT ** (self.effort if self.effort >= 0 else _SPARSE_EFFORT)
        return float(min(variety, _MOST_VARIETY * len(self.scores)))

    def add_light_shares(self, first_bin: int, leaves: int) -> None:
        """For each band of needs, provide enough variety and enough total weight of shares that fit."""
        need, total = self.bins.need, self.need_below[-1]
        supply = _Supply(self)
        while first_bin < len(need) and supply.mass(need[first_bin] / _AMPLE_RATIO) < np.inf:
            smallest = need[first_bin]
            stop = int(np.searchsorted(need, smallest * _BAND_RATIO))
            # An owner with fewer shares than there are leaves is missing from some.
            copies = np.clip(leaves * smallest / (_TYPICAL_RATIO * self.scores[0]), 1, leaves)
            light = smallest / _LIGHT_RATIO
            if lacking := int(max(self.variety_wanted(first_bin) * copies - supply.variety(light), 0)):
                owners = self._cheapest[self._can_lighten(light)[self._cheapest]][:lacking]
                self._lighten(owners, light, _SPREAD_FOR_VARIETY)
                supply = _Supply(self) if len(owners) else supply
            light = smallest / self._ratio_wanted(first_bin, min(supply.variety(smallest / 2), _LEAF_VARIETY))
            below = self.need_below[stop - 1]
            surplus = min(below, _SURPLUS * (total - below)) if self.effort >= 0 else 0.0
            if (missing := below + surplus - supply.mass(light)) > _ROUNDING * total:
                owners = self.rng.permutation(np.flatnonzero(self._can_lighten(light)))
                owners = owners[: np.searchsorted(np.cumsum(self.scores[owners]), missing) + 1]
                self._lighten(owners, light, _SPREAD_FOR_MASS)
                supply = _Supply(self) if len(owners) else supply
            first_bin = stop

    def _ratio_wanted(self, bin_: int, variety: int) -> float:
        """How many times lighter than a bin its shares should be: the fewer weights, the more it must mix."""
        # j shares from L weights have about L^j / j! sums, and ties halve the useful L.
        counts = np.arange(1, _MOST_MIXED + 1)
        log_sums = np.cumsum(np.log(max(variety / 2, _LEAST_VARIETY) / counts))
        windows = self._windows(bin_)
        shares = np.interp(np.log(_AMPLE_SUMS * windows * max(windows / _MANY_WINDOWS, 1)), log_sums, counts)
        return float(max(_RATIO_PER_SHARE * shares, _LEAST_RATIO) + _RATIO_PER_EFFORT * self.effort)

    def _windows(self, bin_: int) -> float:
        return max(float(self.bins.need[bin_] / (2 * self.bins.slack[bin_])), 1)

    def _can_lighten(self, weight: float) -> Flags:
        reachable = self.scores <= weight * _FURTHEST_REACH * self.most
        return reachable & ~self.locked & (self.scores > weight * self.degree)

    def lighten_all(self, need: float) -> None:
        """Make every share light for a bin of this need, as far as the number of bins allows."""
        self._lighten(np.flatnonzero(self._can_lighten(need / _LIGHT_RATIO)), need / _LIGHT_RATIO, _SPREAD_FOR_MASS)

    def _lighten(self, owners: Ints, weight: float, spread: float) -> None:
        least = np.ceil(self.scores[owners] / weight)
        spread += _SPREAD_PER_EFFORT * self.effort
        most = np.maximum(np.minimum(least * spread, _USUAL_REACH * self.most), least)
        self.lock(owners, np.rint(least * (most / least) ** self.rng.random(len(owners))))

    @cached_property
    def _cheapest(self) -> Ints:
        """Owners by the edges a light share costs them."""
        tie_rank = np.arange(len(self.scores)) - np.searchsorted(self.scores, self.scores)
        return np.argsort(self.scores * (1 + tie_rank / _TIES_PER_DOUBLING), kind="stable")

    def feed_hubs(self) -> None:
        """The j largest bins get at most j shares of an owner. Lower degrees until that is enough."""
        need, total = self.bins.need, self.need_below[-1]
        offered = self._offered()
        for top in np.unique(np.geomspace(1, max(len(need) // _BINS_PER_HUB, 1), _HUB_COUNTS).astype(int)).tolist():
            needed = need[-top:].sum()
            needed += min(_HUB_MARGIN + _MARGIN_PER_EFFORT * self.effort, _MOST_MARGIN) * min(needed, total - needed)
            # The largest owners are those bins, and cannot feed themselves.
            own = (self.scores[-top:] / self.degree[-top:]).sum(where=self.degree[-top:] >= top)
            if (missing := needed + own - offered[min(top, len(offered)) - 1]) > 0:
                fits = (self.scores < _HEAVIEST_FOR_HUB * top * need[-top]) & (self.degree > top) & ~self.locked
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
        options = np.unique(np.rint(np.geomspace(1, self.most, _DEGREES_TRIED)))
        degree = np.full(len(heavy), options[self._placed_at_most(options).argmax()])
        for placed in (lambda degree: _TIGHT_FILL * self._placed_at_most(degree), self._placed_at_ease):
            first = np.searchsorted(np.maximum.accumulate(placed(options)), scores)
            near = np.minimum(planned, options[placed(options).argmax()])
            least = np.where(first < len(options), options.take(first, mode="clip"), degree)
            degree = np.where(placed(near) >= scores, near, least)
        self.degree[heavy] = degree
        if len(tight := heavy[scores > self._placed_at_ease(options).max()]) and len(self.bins.node) > 1:
            self._fit_tight_shares(tight[::-1][:_MOST_TIGHT], options)

    def _fit_tight_shares(self, owners: Ints, options: Floats) -> None:
        """These owners nearly fill their bins at any degree. Take that which leaves the last bin the most need.

        Among many small bins, what is left of each would be less than other shares weigh.
        """
        left, places = self.bins.need.copy(), options.astype(np.int64)
        for owner in owners.tolist():
            others = np.flatnonzero(self.bins.node != self.nodes[owner])
            others = others[np.argsort(-left[others], kind="stable")]
            spare = left[others.take(places - 1, mode="clip")] - self.scores[owner] / options
            if spare.max() > 0:
                self.degree[owner] = options[spare.argmax()]
                left[others[: int(self.degree[owner])]] -= self.scores[owner] / self.degree[owner]

    def can_place_all(self) -> bool:
        """Whether each owner, taken alone, has enough bins that can hold its share."""
        return bool((self.scores <= self._placed_at_most(self.degree)).all())

    def _placed_at_most(self, degree: Floats) -> Floats:
        """The most score that owners of these degrees can place."""
        return degree * self.bins.need.take(len(self.bins.need) - 1 - degree.astype(np.int64), mode="clip")

    def _placed_at_ease(self, degree: Floats) -> Floats:
        return self._placed_at_most(_EASY_MARGIN * degree) / _EASY_MARGIN**2


class _Supply:
    """How much, and how varied, the shares up to any weight are."""

    def __init__(self, degrees: Degrees) -> None:
        weights = degrees.weights()
        sample = weights[:: len(weights) // _OWNERS_SAMPLED + 1]
        self._distinct = np.unique(np.append(sample, weights[weights <= np.quantile(sample, _LIGHTEST_KEPT)]))
        self._lightest = int(_band(weights.min(keepdims=True))[0])
        self._mass_below = np.cumsum(np.bincount(_band(weights) - self._lightest, degrees.scores))

    def variety(self, weight: float) -> int:
        return int(np.searchsorted(self._distinct, weight, side="right"))

    def mass(self, weight: float) -> float:
        band = int(_band(np.array([weight]))[0]) - self._lightest
        return 0.0 if band < 0 else np.inf if band >= len(self._mass_below) else float(self._mass_below[band])


def _band(weights: Floats) -> Ints:
    return weights.view(np.int64) >> _BITS_IN_BAND


class _Owner(NamedTuple):
    place: int
    degree: int


def _fix_smallest_bins(degrees: Degrees) -> Ints:
    """Fill each of the first few bins with one share, from an owner whose degree is chosen to fit. Return the owners.

    A bin of need b costs about 1 / b edges this way. A choice of light shares costs many times that, and pays only
    when many bins use them, so the number of bins fixed is the one with the least total cost.
    """
    weights = np.unique(degrees.weights()[:_OWNERS_SEARCHED])
    spent, best_cost, best_count = 0, _cost_of_light_shares(degrees, weights, 0), 0
    if best_cost <= _EDGES_WORTH_SAVING * degrees.degree.sum():
        return np.empty(0, np.int64)
    chosen: list[_Owner] = []
    spare: dict[_Owner, int] = {}
    for bin_ in range(min(_MOST_FIXED, len(degrees.bins.node) // _BINS_PER_FIXED)):
        owner = chosen[-1] if chosen else None
        if owner is None or not spare[owner] or not _fills(degrees, owner, bin_):
            if spent >= best_cost or (owner := _owner_to_fill(degrees, bin_, [used.place for used in spare])) is None:
                break
            spent, spare[owner] = spent + owner.degree, owner.degree
        spare[owner] -= 1
        chosen.append(owner)
        if (cost := spent + _cost_of_light_shares(degrees, weights, bin_ + 1)) < best_cost:
            best_cost, best_count = cost, len(chosen)
    owners, degree = np.array(chosen[:best_count], np.int64).reshape(-1, 2).T
    degrees.lock(owners, degree.astype(float))
    return owners


def _cost_of_light_shares(degrees: Degrees, weights: Floats, bin_: int) -> float:
    need = degrees.bins.need[bin_]
    lacking = max(degrees.variety_wanted(bin_) - np.searchsorted(weights, need / _LIGHT_RATIO), 0)
    degree = _TYPICAL_RATIO * degrees.scores[0] / need
    return float(lacking * degree * (1 if degree < degrees.most else _COST_OUT_OF_REACH))


def _fills(degrees: Degrees, owner: _Owner, bin_: int) -> bool:
    miss = abs(degrees.scores[owner.place] / owner.degree - degrees.bins.need[bin_])
    return bool(miss <= degrees.bins.slack[bin_] and degrees.nodes[owner.place] != degrees.bins.node[bin_])


def _owner_to_fill(degrees: Degrees, bin_: int, used: list[int]) -> _Owner | None:
    need, slack = degrees.bins.need[bin_], degrees.bins.slack[bin_]
    for searched in (len(used) + _FIRST_SEARCHED, _OWNERS_SEARCHED):
        scores = degrees.scores[:searched]
        degree = np.ceil(scores / (need + slack))  # the fewest edges that do not overshoot
        fits = (scores / degree >= need - slack) & (degree <= degrees.most - bin_)
        fits &= degrees.nodes[:searched] != degrees.bins.node[bin_]
        fits[[owner for owner in used if owner < searched]] = False
        if fits.any():
            return _Owner(int(fits.argmax()), int(degree[fits.argmax()]))
    return None


def _coarsen_lattice(degrees: Degrees) -> None:
    """Sums of weights x / k lie on a lattice. Equal scores put the needs on it, and a coarse one is easy to hit."""
    if degrees.effort >= _REGULAR_EFFORT:
        degrees.degree[:] = max(degrees.degree.mean(), 2)
    degrees.degree = _nearest(degrees.degree, _DIVISORS[degrees.most >= _DIVISORS])


def _refine_lattice(degrees: Degrees) -> None:
    """Where most score is tied but not all, needs lie off the lattice. Prime degrees make it fine enough."""
    scores = degrees.scores
    tied = scores[_LARGE_TIE:] - scores[:-_LARGE_TIE] < degrees.bins.slack[0]
    if degrees.most < _PRIMES[-1] or scores[_LARGE_TIE:].sum(where=tied) < _MOSTLY_TIED * scores.sum():
        return
    chosen = np.flatnonzero(tied & (degrees.rng.random(len(tied)) < _PRIME_CHANCE)) + _LARGE_TIE
    chosen = chosen[(degrees.degree[chosen] <= _PRIMES[-1]) & (degrees.degree[chosen] >= 2)]
    # Heavy tied shares combine in too few ways, and would be left over for the last bins.
    least = scores[chosen] * degrees.degree.sum() / scores.sum() * degrees.rng.uniform(0.5, 1, len(chosen))
    degrees.degree[chosen] = _nearest(np.maximum(degrees.degree[chosen], least), _PRIMES)


def _nearest(degree: Floats, allowed: Floats) -> Floats:
    return allowed[np.searchsorted((allowed[1:] + allowed[:-1]) / 2, degree)]
