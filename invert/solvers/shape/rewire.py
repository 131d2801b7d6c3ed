"""Move edges among the open bins to lower the energy: a greedy start, then local search.

The start is a copying model: an owner first takes the targets of the owner before it, which has nearly its weight.
That makes small dense groups of like nodes, as BTER does. The search moves an edge's head, or swaps the partners of
two mutual pairs, and proposes mostly neighbours of neighbours. The numbers are empirical.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Ints
from invert.solvers.kernel import as_int, below, helper, kernel, subroutine, uniform
from invert.solvers.shape.energy import (
    cheapest_share,
    fill_change,
    inner_change,
    inner_regret,
    mutual_change,
    pair_worth,
    partner_change,
    triangle_change,
)
from invert.solvers.shape.network import (
    IN,
    MUTUAL,
    NOBODY,
    OUT,
    Network,
    arcs,
    community_starts,
    has_space,
    is_near,
    link,
    link_pair,
    start_work,
    swap_partners,
    two_steps_away,
    unlink,
)

# A proposal answers an in-edge, closes a triangle, goes near the owner in weight, or else fills a vacancy.
_UP_TO_ANSWER, _UP_TO_TRIANGLE, _UP_TO_PEER = 0.15, 0.6, 0.9
_FURTHEST_PEER = 20  # places in the order of weights
_LEAVING_IF_FULL, _LEAVING = 0.5, 0.05  # chances of another community, with and without enough inner edges
_DRAWS = 6  # for one candidate that is allowed
_LARGE_BIN_DRAWS, _LARGE_BIN_BIAS = 40, 6  # the last resort of a share, mostly a heavy one
_FEWEST_TO_COPY, _DEAREST_COPY = 4, 3.0  # an owner of fewer shares does better to choose each
_AFFINITY = 4.0  # the cost of a share quite unlike those that a bin still needs
_GOOD_ENOUGH, _HOPELESS = 2.0, 10.0  # costs that end the search for a bin, and that no triangles make up for
_LEAST_GAIN = 0.3  # triangles are only estimated, so smaller gains are noise
_EXTRA_PROPOSALS, _PROPOSALS_PER_LOOK = 6, 16  # for each owner; between two looks for its weakest edges
_SHARES_COMPARED = 12  # for the one to give up


class Vacancies(NamedTuple):
    """Open bins by community, each listed more often the more it lacks. Entries from ``stop`` on are used up."""

    bin: Ints
    start: Ints
    stop: Ints
    by_need: Ints  # all open bins, largest first


def list_vacancies(net: Network) -> Vacancies:
    """There must be an open bin."""
    bins = np.flatnonzero(net.is_open)
    found = net.nodes[bins]
    lacking = np.maximum(found["wanted_in"] - found["in_degree"], 0)
    lacking += np.clip(found["residual"] / found["typical_share"], 0, found["wanted_in"])
    count = np.rint(lacking / 2).astype(np.int64)
    count[lacking.argmax()] += 1
    listed, by_need = np.repeat(bins, count), bins[np.argsort(-found["need"], kind="stable")]
    bounds = community_starts(net, listed)
    return Vacancies(listed, bounds[:-1].copy(), bounds[1:].copy(), by_need)


@subroutine
def _propose(net: Network, node: int, vacancies: Vacancies) -> int:
    """A bin for the node at work, which may turn out not to be allowed."""
    owner, kind = net.nodes[node], uniform(net.random)
    if kind < _UP_TO_ANSWER and owner.in_degree > owner.mutual:
        for _ in range(_DRAWS):
            other = net.near[below(net.random, net.state[0].near_count)]
            if net.is_open[other] and arcs(net, node, other) == IN:
                return int(other)
    if kind < _UP_TO_TRIANGLE:
        for _ in range(_DRAWS // 2 + 1):
            other = two_steps_away(net)
            if net.is_open[other]:
                return other
    if kind < _UP_TO_PEER:
        distance = 1 + int(_FURTHEST_PEER * uniform(net.random) ** 3)
        other = min(max(node + distance * (2 * below(net.random, 2) - 1), 1), len(net.nodes) - 1)
        peer = net.nodes[other]
        if peer.placed and (not net.is_open[other] or below(net.random, 2)):
            other = net.target[peer.first_share + below(net.random, peer.placed)]
        if net.is_open[other]:
            return int(other)
    community = owner.community
    is_full = owner.wanted_inner <= owner.inner and owner.wanted_inner < owner.shares
    is_leaving = uniform(net.random) < (_LEAVING_IF_FULL if is_full else _LEAVING)
    if is_leaving and not net.state[0].building and below(net.random, 2):  # or too much shape could not be undone
        return int(vacancies.by_need[below(net.random, len(vacancies.by_need))])
    if is_leaving or vacancies.stop[community] == vacancies.start[community]:
        community = net.nodes[vacancies.bin[below(net.random, len(vacancies.bin))]].community
    while vacancies.stop[community] > vacancies.start[community]:
        last = vacancies.stop[community] - 1
        entry = last - below(net.random, last + 1 - vacancies.start[community])
        other = vacancies.bin[entry]
        far = net.nodes[other]
        if far.in_degree < far.wanted_in or 2 * far.residual > far.typical_share:
            return int(other)
        vacancies.bin[entry], vacancies.bin[last], vacancies.stop[community] = vacancies.bin[last], other, last
    return int(vacancies.bin[below(net.random, len(vacancies.bin))])


@helper
def _may_link(net: Network, node: int, other: int) -> bool:
    if not net.is_open[other] or other == node or net.nodes[node].weight > net.nodes[other].need:
        return False
    if is_near(net, other):
        return not arcs(net, node, other) & OUT
    return has_space(net.nodes[node]) and has_space(net.nodes[other])


@helper
def _link_cost(net: Network, node: int, other: int) -> float:
    """But for triangles."""
    state, owner, far = net.state[0], net.nodes[node], net.nodes[other]
    cost = fill_change(state, far, 1, owner.weight)
    if owner.community == far.community:
        cost += inner_change(state, owner, 1)
    if is_near(net, other):
        cost += mutual_change(state, owner, far, 1)
    return cost


@helper
def _answer_cost(net: Network, node: int, other: int) -> float:
    """Of making a new edge mutual at once, with a free share of its target."""
    state, owner, far = net.state[0], net.nodes[node], net.nodes[other]
    if is_near(net, other) or not net.is_open[node] or far.placed == far.shares or far.weight > owner.need:
        return np.inf
    cost = mutual_change(state, owner, far, 1) + fill_change(state, owner, 1, far.weight)
    return float(cost + (owner.community != far.community) * inner_regret(state, far))


@subroutine
def _link_and_answer(net: Network, node: int, other: int, worth: float) -> None:
    if _answer_cost(net, node, other) < (np.inf if net.state[0].undirected else 0):
        link_pair(net, node, other, worth)
    elif not net.state[0].undirected:
        link(net, node, other, worth)


@helper
def _copy_edges(net: Network, node: int, template: int) -> None:
    owner, model = net.nodes[node], net.nodes[template]
    for share in range(model.first_share, model.first_share + model.placed):
        other = template if net.target[share] == node else as_int(net.target[share])
        far = net.nodes[other]
        if owner.placed < owner.shares and far.community == owner.community and _may_link(net, node, other):
            is_vacant = far.in_degree < far.wanted_in and 2 * far.residual > owner.weight
            if is_vacant and fill_change(net.state[0], far, 1, owner.weight) < _DEAREST_COPY:
                _link_and_answer(net, node, other, 0.0)


@helper
def _best_bin(net: Network, node: int, vacancies: Vacancies, candidates: int) -> tuple[int, float]:
    """For a free share of the node at work. Also returns what the edge's triangles are worth."""
    state, owner = net.state[0], net.nodes[node]
    best, least, best_worth, seen = as_int(NOBODY), np.inf, 0.0, 0
    for draw in range(_DRAWS * candidates + _LARGE_BIN_DRAWS):
        if draw < 2 and owner.placed and state.building:  # the two peers of its last target
            other = min(net.target[owner.first_share + owner.placed - 1] + 2 * draw - 1, len(net.nodes) - 1)
        elif draw < _DRAWS * candidates:
            other = _propose(net, node, vacancies)
        else:
            other = vacancies.by_need[int(len(vacancies.by_need) * uniform(net.random) ** _LARGE_BIN_BIAS)]
        if other == best or not _may_link(net, node, other):
            continue
        far, answer, worth = net.nodes[other], _answer_cost(net, node, other), 0.0
        cost = _link_cost(net, node, other) + (answer if state.undirected else min(answer, 0.0))
        if state.building:
            mean = max(far.residual, far.slack) / max(far.wanted_in - far.in_degree, 1)
            cost += _AFFINITY * abs(owner.weight - mean) / (owner.weight + mean)
        if not is_near(net, other) and cost < least + _HOPELESS:
            worth = -triangle_change(net, other, as_int(1))
        if cost - worth < least:
            best, least, best_worth = other, cost - worth, worth
        seen += cost < np.inf
        if seen >= (candidates if least < _GOOD_ENOUGH else 3 * candidates):
            break
    return best, best_worth


@kernel
def place_free_shares(net: Network, owners: Ints, vacancies: Vacancies, candidates: int) -> None:
    """A share stays free if no open bin is found for it."""
    for index in range(len(owners)):
        node = owners[index]
        owner = net.nodes[node]
        start_work(net, node)
        if net.state[0].building and index and owner.shares >= _FEWEST_TO_COPY:
            _copy_edges(net, node, owners[index - 1])
        while owner.placed < owner.shares:
            other, worth = _best_bin(net, node, vacancies, candidates)
            if other == NOBODY:
                break
            _link_and_answer(net, node, other, worth)


@subroutine
def _partner_to_drop(net: Network, node: int, new: int) -> tuple[int, float]:
    """Of some open nodes that have a mutual edge with this one, the best to give up for a new one, and its worth."""
    owner = net.nodes[node]
    best, least, best_worth = as_int(NOBODY), np.inf, 0.0
    share = owner.first_share + below(net.random, owner.placed)
    for _ in range(min(owner.placed, _SHARES_COMPARED)):
        share = share + 1 if share + 1 < owner.first_share + owner.placed else owner.first_share
        other = as_int(net.target[share])
        if net.is_open[other]:
            cost = net.worth[share] + partner_change(net, node, other, new)
            if cost < least and (net.state[0].undirected or arcs(net, node, other) == MUTUAL):
                best, least, best_worth = other, cost, net.worth[share]
    return best, best_worth


@helper
def _heat(net: Network) -> float:
    """How much a change may cost, by the Metropolis rule."""
    temperature = net.state[0].temperature
    return float(-temperature * np.log(1 - uniform(net.random))) if temperature else 0.0


@helper
def _try_swap(net: Network, node: int, new: int, worth: float) -> bool:
    """Turn node <-> old and new <-> spare into node <-> new and old <-> spare, if that pays."""
    old, loss = _partner_to_drop(net, node, new)
    cost = loss - worth + partner_change(net, node, old, new)
    cost -= _heat(net)
    if old == NOBODY or cost > 0:  # if it pays for the other three, it will come up when one of them is at work
        return False
    spare, its_loss = _partner_to_drop(net, new, node)
    if spare in (as_int(NOBODY), old):
        return False
    cost += its_loss + partner_change(net, new, spare, node)
    cost += partner_change(net, old, node, spare) + partner_change(net, spare, new, old)
    if cost > max(loss, its_loss, 0.0) or arcs(net, old, spare):
        return False
    its_worth = pair_worth(net, old, spare)
    if cost - its_worth > -_LEAST_GAIN:
        return False
    swap_partners(net, node, old, new, spare, worth, its_worth)
    return True


@kernel
def rewire(net: Network, owners: Ints, vacancies: Vacancies, proposals_per_edge: float) -> None:
    for index in range(len(owners)):
        node = owners[index]
        owner, movable = net.nodes[node], 0
        for share in range(owner.first_share, owner.first_share + owner.placed):
            if net.is_open[net.target[share]]:
                if not movable:
                    start_work(net, node)
                net.worth[share] = triangle_change(net, as_int(net.target[share]), as_int(-1))
                movable += 1
        if not movable:
            continue
        share, loss, next_look = -1, np.inf, 0
        for proposal in range(int(proposals_per_edge * (movable + _EXTRA_PROPOSALS))):
            other = _propose(net, node, vacancies)
            if not _may_link(net, node, other):
                continue
            if proposal >= next_look and not net.state[0].undirected:
                next_look = proposal + _PROPOSALS_PER_LOOK
                share, loss = cheapest_share(net, node, as_int(_SHARES_COMPARED))
            is_new = not is_near(net, other)
            worth = -triangle_change(net, other, as_int(1)) if is_new else 0.0
            if loss + _link_cost(net, node, other) - worth < -_LEAST_GAIN:
                unlink(net, node, share)
                link(net, node, other, worth)
                next_look = 0
            elif is_new and net.is_open[node] and owner.mutual and net.nodes[other].mutual:
                next_look = 0 if _try_swap(net, node, other, worth) else next_look
