"""Tables of *bundles*, random small sets of open weights, which serve the subset sums of many bins.

A sorted table is walked from two ends. Narrow windows need far more rows, so their table is hashed by total, which is
several times as quick to make and to search. The tuning numbers are empirical.
"""

import math
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Bytes, Floats, Ints
from invert.solvers.kernel import helper
from invert.solvers.packing.assignment import ACTIVE_BIN, GROUP_COUNT, NONE, STEPS, Assignment

_STEPS_PER_BUNDLE, _STEPS_PER_HASHED = 10, 10  # what making a row counts as, in steps of a search
_STEPS_PER_TABLE, _STEPS_PER_ROW, _ROWS_PER_ROOT = 500_000, 100, 10  # to foresee a table's cost
BINS_WORTH_SORTING = 24  # fewer would not repay a sorted table
_MOST_MEMBERS = 6
_HEAVIEST_MEMBER, _HEAVIEST_BUNDLE = 0.55, 0.6  # parts of the need; two bundles must fit in one bin
_COMMON_WEIGHT_BIAS = 1.7  # distinct totals favour rare weights; drawing those less saves them for the last bins
_WEIGHTS_SAMPLED = 8192
_TABLE_FACTOR, _SMALLEST_TABLE, _LARGEST_TABLE = 24, 256, 1 << 18  # r rows give r^2 sums, so r grows as a root
_TOTALS_PER_SLACK = 8  # closer totals count as one
# Hashed tables.
_NARROW, LEAST_TO_HASH = 5e6, 40  # slacks in a need, and weights that fit
_HASHED_FACTOR, _LARGEST_HASHED = 0.25, 1_300_000  # the tags of the largest fit a cache of 2 MB
_LEAST_BINS_SERVED = 50  # a table for fewer would leave each more probes than it may make
_DRAWS_PER_WEIGHT, _MOST_SAMPLED = 4, 1 << 16
_DRAWS_PER_BUNDLE = 2  # more would only repeat them
_SLOTS_PER_ROW, _TAG_SHIFT = 1.5, 21  # a slot has at most 21 bits
_MOST_DRAWN, _MOST_KEPT = 5_000_000, 0.75  # and the part of the draws to keep
_LIFE_OF_HASHED = 15  # times the cost of its rows; a new table is little better than the last


class Bundles(NamedTuple):
    total: Floats  # ascending, unless the table is hashed
    members: Ints  # a row of groups for each bundle, padded with NONE; if hashed, and a spare row
    claimed: Ints  # scratch space for the shares of two bundles
    # Only a hashed table has these. A total's *cell* is its multiple of the window's width.
    tag: Bytes = np.empty(0, np.uint8)  # by slot, which is the low bits of a cell: eight more of its bits
    row: Ints = np.empty(0, np.int32)  # by slot
    cells_per_weight: float = 0.0
    lightest: float = 0.0  # of the totals
    heaviest: float = 0.0


def no_bundles() -> Bundles:
    return Bundles(np.empty(0), np.empty((0, _MOST_MEMBERS), np.int32), np.empty(2 * _MOST_MEMBERS, np.int32))


def make_bundles(state: Assignment, need: float, slack: float, rng: np.random.Generator) -> Bundles:
    """Tabulate bundles for bins like this one."""
    fitting = int(np.searchsorted(state.group_weight[: state.counters[GROUP_COUNT]], _HEAVIEST_MEMBER * need))
    if fitting == 0:
        return no_bundles()
    if need > _NARROW * slack and fitting >= LEAST_TO_HASH:
        return _hashed(state, fitting, need, slack, rng)
    if len(state.node) - state.counters[ACTIVE_BIN] <= BINS_WORTH_SORTING:
        return no_bundles()
    return _sorted(state, fitting, need, slack, rng)


def _sorted(state: Assignment, fitting: int, need: float, slack: float, rng: np.random.Generator) -> Bundles:
    """With as few members as give enough distinct totals."""
    weights = state.group_weight
    odds = np.diff(state.group_start[: fitting + 1]) ** _COMMON_WEIGHT_BIAS
    sample = np.sort(rng.choice(fitting, _WEIGHTS_SAMPLED, p=odds / odds.sum())).astype(np.int32)
    size = min(int(_TABLE_FACTOR * np.sqrt(weights[sample].mean() / slack)) + _SMALLEST_TABLE, _LARGEST_TABLE)
    total, members = np.zeros(1), np.full((1, _MOST_MEMBERS), NONE, np.int32)
    for column in range(_MOST_MEMBERS):
        # Grow random bundles by one random share, and keep the distinct ones.
        fits = np.searchsorted(weights[sample], _HEAVIEST_BUNDLE * need - total)
        parents = rng.choice(np.flatnonzero(fits), 2 * size)
        added = sample[(rng.random(2 * size) * fits[parents]).astype(np.int64)]
        grown = np.concatenate([total, total[parents] + weights[added]])
        kept = np.unique(np.rint(grown * (_TOTALS_PER_SLACK / slack)), return_index=True)[1]
        parents, added = np.append(np.arange(len(total)), parents), np.append(members[:, column], added)
        total, members = grown[kept], members[parents[kept]]
        members[:, column] = added[kept]
        state.counters[STEPS] += size * _STEPS_PER_BUNDLE
        if len(total) >= size:
            break
    return no_bundles()._replace(total=total, members=members)


def _hashed(state: Assignment, fitting: int, need: float, slack: float, rng: np.random.Generator) -> Bundles:
    """Pairs, or where those are too few and the bin has room, larger bundles. Of two in one slot, the later stays."""
    weights = state.group_weight[:fitting]
    sample = _sample_groups(state, fitting, min(_DRAWS_PER_WEIGHT * fitting, _MOST_SAMPLED), rng)
    sampled = weights[sample]
    # Making rows and probing cost the least in all when they cost alike.
    open_bins = max(len(state.node) - state.counters[ACTIVE_BIN], _LEAST_BINS_SERVED)
    wanted = np.clip(_HASHED_FACTOR * math.sqrt(open_bins * sampled.mean() / slack), _SMALLEST_TABLE, _MOST_DRAWN)
    width, widest = 2, min(need / sampled.mean() - 2, _MOST_MEMBERS)
    while math.comb(fitting, width) < wanted and width + 1 <= widest:
        width += 1
    draws = int(min(wanted, _DRAWS_PER_BUNDLE * math.comb(fitting, width)))
    picks = rng.integers(len(sample), size=(width, draws), dtype=np.uint16)
    total = sampled.take(picks[0])
    for column in picks[1:]:
        total += sampled.take(column)
    # A probe hits in proportion to the density of totals, so only the densest range is kept.
    lightest, heaviest = _densest(total[:_WEIGHTS_SAMPLED], min(_LARGEST_HASHED / draws, _MOST_KEPT))
    kept = np.flatnonzero((lightest <= total) & (total <= heaviest))
    total, size, members = total.take(kept), len(kept), np.full((len(kept) + 1, width), NONE, np.int32)
    members[:size] = sample.take(picks.take(kept, axis=1)).T
    cells_per_weight, slots = 0.5 / slack, 1 << int(_SLOTS_PER_ROW * size).bit_length()
    cell = (total * cells_per_weight).astype(np.int64)
    row = np.zeros(slots, np.int32)
    row[cell & slots - 1] = np.arange(size, dtype=np.int32)
    tag = (cell >> _TAG_SHIFT).astype(np.uint8).take(row)
    state.counters[STEPS] += draws * _STEPS_PER_HASHED
    hashing = tag, row, float(cells_per_weight), lightest, heaviest
    return Bundles(total, members, no_bundles().claimed, *hashing)


def _densest(values: Floats, part: float) -> tuple[float, float]:
    """The shortest range that holds this part of the values."""
    ascending, count = np.sort(values), max(int(part * len(values)), 1)
    start = (ascending[count:] - ascending[:-count]).argmin()
    return float(ascending[start]), float(ascending[start + count])


def _sample_groups(state: Assignment, groups: int, size: int, rng: np.random.Generator) -> Ints:
    """The groups of evenly spaced shares, so that bundles use weights as often as they occur."""
    places = (np.arange(size) + rng.random()) * (state.group_start[groups] / size)
    after: Ints = np.searchsorted(state.group_start[:groups], places.astype(np.int32), side="right")
    return after.astype(np.int32) - 1


@helper
def look_up(bundles: Bundles, total: float) -> int:
    """The row of a hashed table that may have about this total, or NONE. Most calls read only a tag."""
    cell = int(total * bundles.cells_per_weight)
    slot = np.uint64(cell & len(bundles.tag) - 1)
    return int(np.int64(bundles.row[slot])) if bundles.tag[slot] == (cell >> _TAG_SHIFT) & 0xFF else NONE


@helper
def table_cost(bundles: Bundles, need: float, slack: float) -> float:
    """About the steps that making the next table takes."""
    if len(bundles.tag):
        return _LIFE_OF_HASHED * (_STEPS_PER_HASHED * len(bundles.total) + _STEPS_PER_TABLE)
    return _STEPS_PER_ROW * min(_ROWS_PER_ROOT * (need / slack) ** 0.5, _LARGEST_TABLE) + _STEPS_PER_TABLE
