"""The state of a sweep: which bin each share is in, and the moves that keep the graph simple.

Bins are settled in index order. The *active* bin keeps its shares in an array, to draw from at random. Later bins
are *open*: they keep theirs in doubly linked lists, so that the active bin can take any share in constant time.
"""

from typing import NamedTuple, cast

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import RandomState, as_int, below, count_up_to, helper, kernel

NONE = cast(int, np.int64(-1))  # numba would compile each helper once more for a plain literal
ACTIVE_BIN, ACTIVE_COUNT, MARK, STEPS, GROUP_COUNT = _COUNTERS = range(5)  # indices into Assignment.counters
_DRAWS_PER_GROUP = 12  # after so many misses, few of a group's shares are free
_HEAVY = 1.5  # times the gap wanted; evicting such a share overshoots


class Assignment(NamedTuple):
    # By share, lightest first. An owner's shares are adjacent, and are called siblings.
    weight: Floats
    owner: Ints
    bin_of: Ints
    first_sibling: Ints
    next_share: Ints
    previous_share: Ints
    tie_count: Ints  # how many shares of the block have this weight
    owner_in: Ints  # at a first sibling: the last active bin to hold a share of that owner
    # By bin.
    node: Ints
    residual: Floats  # its need, less the weight of its shares
    head: Ints  # of its linked list
    mark: Ints  # equals counters[MARK] if the bin holds a sibling of the share being evicted
    # The open shares in groups of equal weight. Some may have been settled since the last `regroup`.
    group_weight: Floats
    group_start: Ints
    by_weight: Ints
    active_shares: Ints
    counters: Ints
    random_state: RandomState


def new_assignment(
    weight: Floats, owner: Ints, bin_of: Ints, node: Ints, need: Floats, random_state: RandomState
) -> Assignment:
    """A sweep changes ``bin_of`` in place. `set_up` fills the arrays that are left empty here."""
    size = len(weight) + 1
    sibling, next_share, previous, tie_count, owner_in, start, by_weight, active = np.empty((8, size), np.int32)
    by_share = weight, owner, bin_of, sibling, next_share, previous, tie_count, owner_in
    by_bin = node, need.copy(), np.full(len(node), NONE, np.int32), np.zeros(len(node), np.int64)
    groups = np.empty(size), start, by_weight
    return Assignment(*by_share, *by_bin, *groups, active, np.zeros(len(_COUNTERS), np.int64), random_state)


@kernel
def set_up(state: Assignment) -> None:
    first = 0
    for share in range(len(state.weight)):
        first = first if state.owner[share] == state.owner[first] else share
        state.first_sibling[share], state.owner_in[share], state.by_weight[share] = first, NONE, share
        _link(state, share, state.bin_of[share])
    state.group_start[0], state.counters[ACTIVE_BIN] = len(state.weight), NONE
    regroup(state, 0)
    for index in range(state.counters[GROUP_COUNT]):
        start, stop = state.group_start[index], state.group_start[index + 1]
        for share in range(start, stop):
            state.tie_count[share] = stop - start


@helper
def regroup(state: Assignment, first_open: int) -> int:
    """Drop settled shares from the groups and return how many are left."""
    size, groups, previous = 0, 0, -1.0
    for place in range(state.group_start[state.counters[GROUP_COUNT]]):
        share = state.by_weight[place]
        # Written whether kept or not, because a branch here would be a coin toss.
        is_open = state.bin_of[share] >= first_open
        state.by_weight[size] = share
        state.group_weight[groups], state.group_start[groups] = state.weight[share], size
        groups += is_open & (state.weight[share] != previous)
        previous = state.weight[share] if is_open else previous
        size += is_open
    state.group_start[groups], state.counters[GROUP_COUNT] = size, groups
    return size


@helper
def activate(state: Assignment, bin_: int) -> None:
    state.counters[ACTIVE_BIN], state.counters[ACTIVE_COUNT] = bin_, 0
    share = state.head[bin_]
    while share != NONE:
        _add_active(state, as_int(share))
        share = state.next_share[share]


@helper
def count_lighter(state: Assignment, weight: float) -> int:
    """The number of groups no heavier than ``weight``."""
    return count_up_to(state.group_weight[: state.counters[GROUP_COUNT]], weight)


@helper
def draw_share(state: Assignment, lightest_groups: int) -> int:
    """A random share from one of the lightest groups."""
    return as_int(state.by_weight[below(state.random_state, state.group_start[lightest_groups])])


@helper
def may_take(state: Assignment, share: int) -> bool:
    bin_ = state.counters[ACTIVE_BIN]
    free = state.bin_of[share] > bin_ and state.owner_in[state.first_sibling[share]] != bin_
    return bool(free and state.owner[share] != state.node[bin_])


@helper
def find_share(state: Assignment, group: int, not_owner: int) -> int:
    """A share of this group that the active bin may take, or NONE."""
    start = state.group_start[group]
    size = state.group_start[group + 1] - start
    for _ in range(min(2 * size - 1, _DRAWS_PER_GROUP)):
        share = state.by_weight[start + below(state.random_state, size)]
        if may_take(state, share) and state.owner[share] != not_owner:
            return int(share)
    return NONE


@helper
def take(state: Assignment, share: int) -> int:
    """Move a share from an open bin to the active one. Return the bin that gave it, the donor."""
    donor, before, after = state.bin_of[share], state.previous_share[share], state.next_share[share]
    if before == NONE:
        state.head[donor] = after
    else:
        state.next_share[before] = after
    state.previous_share[after] = before  # NONE lands on a spare last slot
    state.residual[donor] += state.weight[share]
    state.residual[state.counters[ACTIVE_BIN]] -= state.weight[share]
    state.bin_of[share] = state.counters[ACTIVE_BIN]
    _add_active(state, share)
    return as_int(donor)


@helper
def can_evict(state: Assignment, share: int) -> bool:
    """Whether some open bin may have this share."""
    open_bins = len(state.node) - state.counters[ACTIVE_BIN] - 1
    past = state.first_sibling[share] + open_bins - 1
    if open_bins > 1 and (past >= len(state.weight) or state.owner[past] != state.owner[share]):
        return True  # the owner has too few shares to block every bin
    return _find_receiver(state, share, NONE, NONE) != NONE


@helper
def evict(state: Assignment, slot: int, donor: int, other_donor: int) -> None:
    """Move ``active_shares[slot]``, which `can_evict` allowed, to an open bin: best a donor, to repay it."""
    share = state.active_shares[slot]
    state.counters[ACTIVE_COUNT] -= 1
    state.active_shares[slot] = state.active_shares[state.counters[ACTIVE_COUNT]]
    state.owner_in[state.first_sibling[share]] = NONE
    state.residual[state.counters[ACTIVE_BIN]] += state.weight[share]
    _link(state, share, _find_receiver(state, share, donor, other_donor))


@helper
def evict_aside(state: Assignment, aside: int, donor: int, other_donor: int) -> None:
    """Evict all the shares that `set_aside` chose."""
    for slot in range(aside - 1, -1, -1):
        evict(state, slot, donor, other_donor)


@helper
def _find_receiver(state: Assignment, share: int, donor: int, other_donor: int) -> int:
    """Of the two donors and one random open bin, the one with the largest residual that may have the share."""
    _mark_owners_bins(state, share)
    first_open = state.counters[ACTIVE_BIN] + 1
    open_bins = len(state.node) - first_open
    receiver, start = NONE, below(state.random_state, open_bins)
    for turn in range(open_bins + 2):
        bin_ = donor if turn == 0 else other_donor if turn == 1 else first_open + (start + turn) % open_bins
        if bin_ != NONE and state.mark[bin_] != state.counters[MARK] and state.node[bin_] != state.owner[share]:
            receiver = bin_ if receiver == NONE or state.residual[bin_] > state.residual[receiver] else receiver
        if turn >= 2 and receiver != NONE:
            break
    return receiver


@helper
def _mark_owners_bins(state: Assignment, share: int) -> None:
    state.counters[MARK] += 1
    sibling = state.first_sibling[share]
    while sibling < len(state.weight) and state.owner[sibling] == state.owner[share]:
        state.mark[state.bin_of[sibling]] = state.counters[MARK]
        sibling += 1
    state.counters[STEPS] += sibling - state.first_sibling[share]


@helper
def _link(state: Assignment, share: int, bin_: int) -> None:
    after = state.head[bin_]
    state.next_share[share], state.previous_share[share], state.previous_share[after] = after, NONE, share
    state.head[bin_], state.bin_of[share] = share, bin_
    state.residual[bin_] -= state.weight[share]


@helper
def _add_active(state: Assignment, share: int) -> None:
    state.active_shares[state.counters[ACTIVE_COUNT]] = share
    state.counters[ACTIVE_COUNT] += 1
    state.owner_in[state.first_sibling[share]] = state.counters[ACTIVE_BIN]


@helper
def _worth_keeping(state: Assignment, slot: int, wanted_gap: float) -> int:
    """Searches use up rare and light weights. Keeping common and heavy ones stops them piling up for the last bins."""
    share = state.active_shares[slot]
    return int(state.tie_count[share] + (len(state.weight) if state.weight[share] > _HEAVY * wanted_gap else 0))


@helper
def set_aside(state: Assignment, at_least: int, wanted_gap: float, rivals: int) -> tuple[int, float]:
    """Move random shares that could leave to the front of ``active_shares``, until they open the gap wanted.

    Each is the best to part with among ``rivals`` more. Returns their number, and the residual without them.
    """
    aside, untried, gap = 0, state.counters[ACTIVE_COUNT], state.residual[state.counters[ACTIVE_BIN]]
    while aside < untried and (aside < at_least or gap < wanted_gap):
        slot = aside + below(state.random_state, untried - aside)
        for _ in range(rivals):
            rival = aside + below(state.random_state, untried - aside)
            slot = rival if _worth_keeping(state, rival, wanted_gap) < _worth_keeping(state, slot, wanted_gap) else slot
        share = state.active_shares[slot]
        if can_evict(state, share):
            state.active_shares[slot], state.active_shares[aside] = state.active_shares[aside], share
            aside, gap = aside + 1, gap + state.weight[share]
        else:
            untried -= 1
            state.active_shares[slot], state.active_shares[untried] = state.active_shares[untried], share
    return aside, gap
