"""Beam search over bins: extend each partial graph by the in-sets of one more bin, and keep the likeliest.

A partial graph is all in each owner's degree and the shares that it has left. Its cost is minus the logarithm of its
probability, summed over the ways to complete it, so the beam keeps those that leave the most choice. Precise scores
leave few partial graphs, and the bins are taken as they prove easy. Otherwise they go from small to large.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from invert.model.arrays import Flags, Floats, Ints
from invert.solvers.small.in_sets import Menus, find_in_sets

OPEN = 0  # the degree of an owner that has placed no share
PRECISE, _ROUNDING = 1e-10, 1e-15  # misses, over the score: the largest that counts as none, and the smallest there is
_CHANCE = -2.0  # the logarithm of the odds below which a precise in-set is taken for no accident
_PRECISE_WIDTH = 256  # tied and related scores give equal sums, so even precise scores leave a choice
_SHORTEST_LIST, _LIST_GROWTH, _BINS_TRIED = 1 << 9, 8, (12, 8, 5, 3, 2)  # longer lists are tried on fewer bins
_IN_SETS_PER_PLACE, _FEWEST_IN_SETS, _MOST_IN_SETS = 4, 6, 512  # sought for each place in the beam; limits for a row
_LONGER_IF_FEW = 32  # how much of the work that a narrow beam saves may go to longer lists
_STEPS_PER_BIN, _STEPS_PER_OPTION = 40_000, 20  # what a bin costs outside the lists
_COST_OF_CARRY = 3  # for each variance of the misses to come; the last bin has no choice, and gets all of it
_COST_OF_MISS = 1.5  # at the edge of the window; misses add up along edges


class Options(NamedTuple):
    """What owners can give a bin. Option i is for the owner in the state ``menu[i]``, and these ascend."""

    menu: Ints
    weight: Floats
    cost: Floats  # minus the logarithm of the probability of the owner's edges, with all ways to go on
    edge_cost: Floats  # the part of that which is for these edges, and stays with the partial graph
    degree: Ints
    left: Ints


class Model(Protocol):
    """Owners and bins, which are the same things, by ascending need."""

    scores: Floats
    need: Floats
    sizes: Ints  # nodes in each

    def kinds(self, bin_: int, waiting: Flags) -> Ints:
        """For each owner, the first one that it is interchangeable with."""

    def options(self, owner: Ints, degree: Ints, left: Ints, bin_: int, waiting: Flags) -> Options:
        """The options of owners in these states, where the ``waiting`` bins come after this one."""


class Beam(NamedTuple):
    """Partial graphs, a row for each, the likeliest first."""

    waiting: Flags
    degree: Ints
    left: Ints
    edge_cost: Floats
    squares: Floats  # of the misses so far, each over its score
    carry: Floats  # their sum, which the bins to come must make up for
    before: Beam | None
    parent: Ints

    def graphs(self) -> Iterator[Ints]:
        """For each row, a matrix of the shares that each owner gives each bin."""
        for first in range(len(self.edge_cost)):
            shares, beam, row = np.zeros((len(self.waiting),) * 2, np.int64), self, first
            while (before := beam.before) is not None:
                parent = beam.parent[row]
                had = np.where(before.degree[parent] == OPEN, beam.degree[row], before.left[parent])
                shares[:, (before.waiting & ~beam.waiting).argmax()] = had - beam.left[row]
                beam, row = before, parent
            yield shares


class BeamLimits(NamedTuple):
    window: float  # the largest miss of a bin, over its score
    width: int
    length: int  # of the lists of sums
    noisy: bool = True  # the scores may be a graph's, but for noise of unknown size, so small misses are evidence
    sure: bool = False  # keep only in-sets that are too close to be an accident


@dataclass
class Search:
    """Searches on one set of scores."""

    steps: int = 0  # spent so far

    def precise(self, model: Model, longest: int, steps: int, width: int = _PRECISE_WIDTH) -> Beam | None:
        """Find the graphs that have just these scores, with lists of up to ``longest`` sums and about so many steps."""
        beam: Beam | None = _start(model)
        stop = self.steps + steps
        while beam is not None and beam.waiting.any():
            beam = self._extend_by_easiest(model, beam, longest, stop, width)
        return beam

    def within(self, model: Model, order: Ints, limits: BeamLimits) -> Beam | None:
        """Find graphs in which each bin is within the window, taking the bins in this order."""
        beam: Beam | None = _start(model)
        for bin_ in order.tolist():
            if beam is not None:
                length = limits.length * min(max(limits.width // len(beam.edge_cost), 1), _LONGER_IF_FEW)
                beam = self._extend(model, beam, bin_, limits._replace(length=length))[0]
        return beam

    def _extend_by_easiest(self, model: Model, beam: Beam, longest: int, stop: int, width: int) -> Beam | None:
        for level, count in enumerate(_BINS_TRIED):
            if (length := _SHORTEST_LIST * _LIST_GROWTH**level) > longest:
                break
            limits = BeamLimits(PRECISE, width, max(length // len(beam.edge_cost), _SHORTEST_LIST), sure=True)
            for bin_ in np.flatnonzero(beam.waiting)[:count].tolist():
                extended, final = self._extend(model, beam, bin_, limits)
                if extended is not None or final or self.steps > stop:
                    return extended
        return None

    def _extend(self, model: Model, beam: Beam, bin_: int, limits: BeamLimits) -> tuple[Beam | None, bool]:
        """Return the next beam, if any, and whether longer lists would make no difference."""
        waiting = beam.waiting.copy()
        waiting[bin_] = False
        rows, alive, options = _menus(model, beam, bin_, waiting)
        if not len(alive):
            return None, True
        # In-sets come by their prior, so a narrow beam must still see many to find the closest.
        places = max(limits.width, _PRECISE_WIDTH) if limits.sure else limits.width
        most = int(np.clip(_IN_SETS_PER_PLACE * places // len(alive), _FEWEST_IN_SETS, _MOST_IN_SETS))
        need, score = float(model.need[bin_]), float(model.scores[bin_])
        found = find_in_sets(rows, Menus(*options[:3]), need, limits.window * score, limits.length, most)
        self.steps += found.steps + _STEPS_PER_BIN + _STEPS_PER_OPTION * (len(options.menu) + found.options.size // 8)
        parent, picks = alive[found.row], found.options
        miss, cost = options.weight[picks].sum(axis=1) - need, options.cost[picks].sum(axis=1)
        relative = np.maximum(np.abs(miss) / score, _ROUNDING)
        squares, carry = beam.squares[parent] + relative**2, beam.carry[parent] + miss * model.sizes[bin_]
        rating = beam.edge_cost[parent] + cost + _cost_of_misses(model, limits, waiting, squares, carry)
        if limits.sure:
            first = np.flatnonzero(np.diff(options.menu, prepend=-1))
            surprise = cost + np.logaddexp.reduceat(-options.cost, first)[rows].sum(axis=1)[found.row]
            rating[surprise + np.log(relative) > _CHANCE] = np.inf
        kept = _best_distinct(rating, options, picks, model.kinds(-1, waiting), limits.width)
        if not len(kept):
            return None, found.complete
        parent, picks = parent[kept], picks[kept]
        edge_cost = beam.edge_cost[parent] + options.edge_cost[picks].sum(axis=1)
        degree, left = options.degree[picks], options.left[picks]
        return Beam(waiting, degree, left, edge_cost, squares[kept], carry[kept], beam, parent), found.complete


def _start(model: Model) -> Beam:
    state, zero = np.full((1, len(model.need)), OPEN), np.zeros(1)
    return Beam(np.ones(len(model.need), bool), state, state, zero, zero, zero, None, np.zeros(1, np.int64))


def _menus(model: Model, beam: Beam, bin_: int, waiting: Flags) -> tuple[Ints, Ints, Options]:
    """Return a menu for each owner of the rows in which all have an option, those rows, and the options."""
    shape = (int(beam.degree.max()) + 1, int(beam.left.max()) + 1, len(waiting))
    codes = (beam.degree * shape[1] + beam.left) * shape[2] + model.kinds(bin_, waiting)
    states, rows = np.unique(codes, return_inverse=True)
    degree, left, owner = np.unravel_index(states, shape)
    options = model.options(owner, degree, left, bin_, waiting)
    rows = rows.reshape(codes.shape)
    alive = np.flatnonzero((np.bincount(options.menu, minlength=len(states)) > 0)[rows].all(axis=1))
    used = np.bincount(rows[alive].ravel(), minlength=len(states)) > 0
    number, wanted = np.cumsum(used) - 1, used[options.menu]
    options = Options._make(field[wanted] for field in options)
    return number[rows[alive]], alive, options._replace(menu=number[options.menu])


def _cost_of_misses(model: Model, limits: BeamLimits, waiting: Flags, squares: Floats, carry: Floats) -> Floats:
    done = np.count_nonzero(~waiting)
    # With noise of any size as likely as any other, the misses' likelihood is a power of their mean square.
    cost = 0.5 * done * np.log(squares) if limits.noisy else _COST_OF_MISS * squares / limits.window**2
    if not waiting.any():
        return cost
    variance = (limits.window**2 / 3) * ((model.scores * model.sizes)[waiting] ** 2).sum()
    return np.asarray(cost + _COST_OF_CARRY * carry**2 / variance)


def _best_distinct(rating: Floats, options: Options, picks: Ints, kinds: Ints, width: int) -> Ints:
    """The best in-sets, of which no two leave the same states to interchangeable owners."""
    order = np.argsort(rating, kind="stable")[: np.count_nonzero(np.isfinite(rating))]
    state = ((options.degree << 32 | options.left)[picks[order]] * len(kinds) + kinds).astype(np.uint64)
    for _ in range(2):  # multiply and xorshift, so that the sum of a row is a hash of its states in any order
        state *= np.uint64(0x9E3779B97F4A7C15)
        state ^= state >> np.uint64(32)
    return order[np.sort(np.unique(state.sum(axis=1), return_index=True)[1])[:width]]
