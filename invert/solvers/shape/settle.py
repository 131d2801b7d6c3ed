"""Bring a bin within its slack by the trade of shares that costs least energy: subset sum by random search.

A trade gives up a few of the bin's shares and takes a few from open bins. All but the last are drawn at random, cheap
ones more often, and the last is looked up by its weight. Each further round searches longer and wider, and the last
two may take from settled bins, which reopens them. Shares that are given up stay free. The numbers are empirical.
"""

from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats, Ints
from invert.solvers.kernel import as_int, below, first_above, helper, kernel, subroutine, uniform
from invert.solvers.shape.energy import (
    cheapest_share,
    fill_change,
    inner_regret,
    mutual_change,
    triangle_change,
)
from invert.solvers.shape.network import (
    IN,
    NOBODY,
    OUT,
    Network,
    Records,
    arcs,
    close,
    clustering_change,
    community_starts,
    has_space,
    is_near,
    link,
    owner_of_shares,
    reopen,
    share_of,
    start_work,
    two_steps_away,
    unlink,
    window,
)

_ROUNDS, _FIRST_ROUND_ABROAD, _FIRST_ROUND_OF_ALL, _FIRST_ROUND_OF_THEFT = 6, 2, 3, 4
_GROWTH, _SEARCHES_IN_VAIN = 8, 100  # of the trades tried; one round may use up only this part of the patience
_FIRST_LISTED, _MOST_LISTED = 16, 48  # shares to give, and near ones to take
_MOST_GIVEN, _MOST_TAKEN = 4, 6  # in one trade
_LEAST_TRIES, _ENOUGH_FITS = 32, 12  # before a free trade ends the search; trades to choose from after the first round
_COST_OF_GIVING, _COST_OF_THEFT = 0.2, 20.0  # a small trade is better than a large one, and any is better than theft
_FREE_BONUS = 3.0  # a share that no open bin could take should be used up
_LEAST_PARKED = 100  # in-edges; such a bin is closed if it is just a share off, before the others drain it
_REGAINED = 0.5  # of what a share was worth in its old bin: the share that is given up will be worth something too
_UNDONE, _ANSWERED = 0.6, 0.5  # chances that rewiring later mends a broken mutual pair, and makes a new edge mutual
_EXACT_BONUS, _EXACT = 10.0, 1e-13  # a sum that fits to the last digit leaves the right shares for other bins
_SHARES_COMPARED, _CANDIDATES, _MISSES = 4, 8, 8  # to choose from; more cost time and gain little
_COUNT_NOISE, _NOISE_PER_ROUND, _CHANCE_OF_NEAR = 1.1, 0.7, 0.8  # later rounds draw more varied trades
_SHARES_OFF = 2.0  # a trade can make up for about so many
_NEAR_LIMIT = 6  # a power that draws weights just under a limit
# Rows of Market.items, and the last sections of Market.owner.
_GIVABLE, _TAKABLE, _TRIED, _BEST = range(4)
_READY, _ALL, _NEAR = -4, -3, -2
_ITEM = np.dtype([("owner", "i8"), ("weight", "f8"), ("cost", "f8")])


class Market(NamedTuple):
    """Owners by ascending weight, in sections: those ready to trade by community, then `_READY`, `_ALL` and `_NEAR`."""

    owner: Ints
    weight: Floats
    start: Ints
    first_node: Ints  # by community
    cost: Floats  # by node: of taking a share of it
    priced_for: Ints  # by node: the bin that this cost is for
    items: Records


def new_market(net: Network, by_weight: Ints) -> Market:
    """``by_weight`` lists all owners. One is ready if it has a free share, or one that is cheap to move."""
    nodes, is_movable = net.nodes, net.is_open[net.target]
    cheapest = np.full(len(nodes), np.inf, np.float32)
    np.minimum.at(cheapest, owner_of_shares(net)[is_movable], net.worth[is_movable])
    is_ready = (cheapest < np.inf) & (net.is_open | (nodes["mutual"] < nodes["shares"]))
    if is_ready.any():
        is_ready &= cheapest <= np.median(cheapest[is_ready])
    is_ready |= nodes["placed"] < nodes["shares"]
    ready = np.flatnonzero(is_ready)
    owner = np.concatenate([ready, by_weight[is_ready[by_weight]], by_weight, np.zeros(_MOST_LISTED, np.int64)])
    start = np.append(community_starts(net, ready), 2 * len(ready) + np.array([0, len(by_weight), len(by_weight)]))
    costs = np.zeros(len(nodes)), np.zeros(len(nodes), np.int64)
    first_node = community_starts(net, np.arange(len(nodes)))
    return Market(owner, nodes["weight"][owner], start, first_node, *costs, np.zeros((4, _MOST_LISTED), _ITEM))


@subroutine
def _draw_owner(net: Network, market: Market, section: int, gap: float, parts: int) -> int:
    """An owner whose share could be one of so many that fill the gap, or NOBODY."""
    low, kind = market.start[section], below(net.random, 4)
    high = first_above(market.weight, low, market.start[section + 1], gap)
    if high == low:
        return NOBODY
    if kind > 1:
        return int(market.owner[low + below(net.random, high - low)])
    if kind == 1:
        high = max(first_above(market.weight, low, high, 2 * gap * uniform(net.random) / parts), low + 1)
    return int(market.owner[high - 1 - int((high - low) * uniform(net.random) ** _NEAR_LIMIT)])


@subroutine
def _draw_stranger(net: Network, market: Market, anywhere: bool) -> int:
    """An owner that the bin at work lacks, or NOBODY. Random draws find none for a hub."""
    bin_ = net.state[0].at_work
    low, high = market.first_node[net.nodes[bin_].community], market.first_node[net.nodes[bin_].community + 1]
    if anywhere:
        low, high = 1, len(net.nodes)
    start = below(net.random, high - low)
    for turn in range(high - low):
        node = low + (start + turn) % (high - low)
        if node != bin_ and net.nodes[node].shares and not (is_near(net, node) and arcs(net, bin_, node) & IN):
            return int(node)
    return NOBODY


@subroutine
def _share_to_take(net: Network, node: int, may_steal: bool) -> tuple[int, float]:
    best, least = cheapest_share(net, node, as_int(_SHARES_COMPARED))
    if best < 0 and may_steal:
        owner = net.nodes[node]
        for share in range(owner.first_share, owner.first_share + owner.placed):
            donor = net.nodes[net.target[share]]
            # A bin is hard to settle again if it is small, or needs most of its community.
            cost = _COST_OF_THEFT * (1 + _MOST_TAKEN / donor.in_degree + donor.urgency * donor.wanted_in)
            if cost < least and donor.in_degree > 1:
                best, least = share, cost
    return best, least


@subroutine
def _arc_change(net: Network, node: int, step: int) -> float:
    """For the bin at work taking (1) or giving up (-1) a share of an owner."""
    state = net.state[0]
    head, owner = net.nodes[state.at_work], net.nodes[node]
    cost = step * inner_regret(state, owner) if head.community != owner.community else 0.0
    mutual = mutual_change(state, head, owner, step)
    if is_near(net, node) and arcs(net, state.at_work, node) & OUT:
        return cost + mutual * (_UNDONE if net.is_open[node] and step < 0 else 1.0)
    if net.is_open[node] and step > 0 and head.mutual < head.shares:
        cost += _ANSWERED * owner.wanted_in / (owner.wanted_in + _MOST_GIVEN) * min(mutual, 0.0)
    return cost + triangle_change(net, node, step)


@subroutine
def _taking_cost(net: Network, market: Market, node: int, may_steal: bool) -> float:
    """Infinite if the bin at work cannot have a share of this owner."""
    state, owner, cost = net.state[0], net.nodes[node], np.inf
    if market.priced_for[node] == state.at_work:
        return float(market.cost[node])
    old = arcs(net, state.at_work, node) if is_near(net, node) else 0
    if node != state.at_work and owner.shares > 0 and not old & IN and (old != 0 or has_space(owner)):
        cost = -_FREE_BONUS
        if owner.placed == owner.shares:
            cost = _REGAINED * max(_share_to_take(net, node, may_steal)[1] - inner_regret(state, owner), 0.0)
        if cost < np.inf:
            cost += _arc_change(net, node, as_int(1))
    market.priced_for[node], market.cost[node] = state.at_work, cost
    return cost


@subroutine
def _take(net: Network, market: Market, node: int, may_steal: bool) -> None:
    market.priced_for[node] = NOBODY
    if net.nodes[node].placed == net.nodes[node].shares:
        share = _share_to_take(net, node, may_steal)[0]
        reopen(net, net.target[share])
        unlink(net, node, share)
    link(net, node, net.state[0].at_work, 0.0)


@subroutine
def _give(net: Network, market: Market, node: int) -> None:
    market.priced_for[node] = NOBODY
    unlink(net, node, share_of(net, node, net.state[0].at_work))


@helper
def _is_listed(row: Records, count: int, owner: int) -> bool:
    found = False
    for index in range(count):
        found |= row[index].owner == owner
    return found


@subroutine
def _list(row: Records, count: int, owner: int, weight: float, cost: float) -> int:
    """Add an owner to a row by ascending cost, and return the new count."""
    if cost == np.inf or _is_listed(row, count, owner):
        return count
    place = count
    while place and row[place - 1].cost > cost:
        row[place] = row[place - 1]
        place -= 1
    row[place].owner, row[place].weight, row[place].cost = owner, weight, cost
    return count + 1


@helper
def _list_items(net: Network, market: Market, size: int, may_steal: bool) -> tuple[int, int]:
    """List shares that the bin at work could give up, and near ones that it could take. Return their counts."""
    state, giving, taking = net.state[0], as_int(0), as_int(0)
    first, need = below(net.random, state.near_count), net.nodes[state.at_work].need
    for turn in range(state.near_count):
        node = as_int(net.near[(first + turn) % state.near_count])
        weight = net.nodes[node].weight
        if not arcs(net, state.at_work, node) & IN:
            if 2 * taking < size and weight <= need:
                taking = _list(market.items[_TAKABLE], taking, node, weight, _taking_cost(net, market, node, may_steal))
        elif giving < size:
            giving = _list(market.items[_GIVABLE], giving, node, weight, _arc_change(net, node, as_int(-1)))
        if giving == size and (turn > 4 * size or 2 * taking >= size):
            break
    for draw in range(3 * size):
        if taking == size:
            break
        node = two_steps_away(net) if draw < 2 * size else _draw_stranger(net, market, may_steal)
        weight = net.nodes[node].weight
        if 0 < weight <= need:
            taking = _list(market.items[_TAKABLE], taking, node, weight, _taking_cost(net, market, node, may_steal))
    for index in range(taking):
        item, place = market.items[_TAKABLE, index], market.start[_NEAR] + index
        while place > market.start[_NEAR] and market.weight[place - 1] > item.weight:
            market.owner[place], market.weight[place] = market.owner[place - 1], market.weight[place - 1]
            place -= 1
        market.owner[place], market.weight[place] = item.owner, item.weight
    market.start[_NEAR + 1] = market.start[_NEAR] + taking
    return giving, taking


@helper
def _draw_counts(net: Network, giving: int, round_: int) -> tuple[int, int]:
    """How many shares to give and to take: mostly so as to come nearer the wanted in-degree."""
    head = net.nodes[net.state[0].at_work]
    gives = min(below(net.random, _MOST_GIVEN + 1), giving)
    lacking = max(min(head.wanted_in - head.in_degree, _MOST_GIVEN - 1), 1 - _MOST_GIVEN)
    noise = (uniform(net.random) - 0.5) * (_COUNT_NOISE + _NOISE_PER_ROUND * round_)
    return gives, gives + int(np.rint(lacking * min(2 * uniform(net.random), 1.0) + noise))


@helper
def _draw_trade(net: Network, market: Market, giving: int, taking: int, round_: int) -> tuple[int, float, float]:
    """Fill the row `_TRIED` but for its last share. Return its size, the gap left for that share, and a base cost."""
    head, trade = net.nodes[net.state[0].at_work], market.items[_TRIED]
    gives, takes = _draw_counts(net, giving, round_)
    if takes < 1 or takes > _MOST_TAKEN or head.degree + takes >= head.mask:
        return 0, 0.0, 0.0
    surplus = head.in_degree + takes - gives - head.wanted_in
    cost = net.state[0].in_degree_weight * head.stiffness * surplus**2 + _COST_OF_GIVING * gives
    gap, size = head.residual, 0
    while size < gives:
        item = market.items[_GIVABLE, int(giving * uniform(net.random) ** 2)]
        if not _is_listed(trade, size, item.owner):
            trade[size].owner, trade[size].weight = item.owner, -item.weight
            gap, cost, size = gap + item.weight, cost + item.cost, size + 1
    for parts in range(takes, 1, -1):
        if taking and uniform(net.random) * (1 + round_) < _CHANCE_OF_NEAR:
            node = market.items[_TAKABLE, int(taking * uniform(net.random) ** 2)].owner
        else:
            is_abroad = round_ >= _FIRST_ROUND_ABROAD and below(net.random, 2)
            node = _draw_owner(net, market, _widest(round_) if is_abroad else head.community, gap, parts)
        if node == NOBODY or _is_listed(trade, size, node):
            return 0, 0.0, 0.0
        trade[size].owner, trade[size].weight = node, net.nodes[node].weight
        gap, size = gap - net.nodes[node].weight, size + 1
    return size, gap, cost


@helper
def _widest(round_: int) -> int:
    return _ALL if round_ >= _FIRST_ROUND_OF_ALL else _READY


@helper
def _trade_cost(net: Network, market: Market, size: int, may_steal: bool) -> float:
    """Of what the row `_TRIED` takes. Two traded owners that are neighbours also make or break a triangle."""
    state, trade, cost, closed = net.state[0], market.items[_TRIED], 0.0, 0.0
    for one in range(size):
        if trade[one].weight > 0:
            cost += _taking_cost(net, market, trade[one].owner, may_steal)
        if cost == np.inf:
            return cost
    for one in range(size):
        for other in range(one):
            if arcs(net, trade[one].owner, trade[other].owner):
                stays = arcs(net, state.at_work, trade[one].owner) | arcs(net, state.at_work, trade[other].owner)
                if not stays & OUT:
                    closed += np.sign(trade[one].weight * trade[other].weight)
    return cost + closed * clustering_change(state, net.nodes[state.at_work], 0, 1.0)


@helper
def _search(net: Network, market: Market, low: float, high: float, tries: int, round_: int) -> int:
    """Put in the row `_BEST` a trade that leaves a residual from ``low`` to ``high``. Return its size, or 0."""
    head, trade, may_steal = net.nodes[net.state[0].at_work], market.items[_TRIED], round_ >= _FIRST_ROUND_OF_THEFT
    giving, taking = _list_items(net, market, _MOST_LISTED if round_ else _FIRST_LISTED, may_steal)
    best_size, least, fits = 0, np.inf, 0
    for attempt in range(tries):
        size, gap, cost = _draw_trade(net, market, giving, taking, round_)
        if gap <= 0:
            continue
        for reach in range(3 if round_ else 2):
            section = _NEAR if reach == 0 else head.community if reach == 1 else _widest(round_)
            stop = market.start[section + 1]
            first = first_above(market.weight, market.start[section], stop, gap - high)
            if first == stop or market.weight[first] > gap - low:
                continue
            place = first + below(net.random, first_above(market.weight, first, stop, gap - low) - first)
            if _is_listed(trade, size, market.owner[place]):
                continue
            trade[size].owner, trade[size].weight = market.owner[place], market.weight[place]
            cost += _trade_cost(net, market, size + 1, may_steal)
            cost -= _EXACT_BONUS * (abs(gap - market.weight[place]) < _EXACT * (head.need + 1))
            fits += cost < np.inf
            if cost < least:
                least, best_size = cost, size + 1
                for index in range(best_size):
                    market.items[_BEST, index] = trade[index]
            break
        if fits >= (_ENOUGH_FITS if round_ else tries // 4) or (attempt > _LEAST_TRIES and least < 0):
            break
    return best_size


@helper
def _approach(net: Network, market: Market, shares_off: float, may_steal: bool) -> None:
    """Take or give up single shares until the residual is at most so many typical ones."""
    state = net.state[0]
    head, misses = net.nodes[state.at_work], 0
    while abs(head.residual) > shares_off * head.typical_share and misses < _MISSES:
        best, least, is_overfull = as_int(NOBODY), np.inf, head.residual < 0
        for draw in range(_CANDIDATES):
            if is_overfull:
                node = as_int(net.near[below(net.random, state.near_count)])
                if not arcs(net, state.at_work, node) & IN:
                    continue
                cost = _arc_change(net, node, as_int(-1)) + fill_change(state, head, -1, -net.nodes[node].weight)
            else:
                section = as_int(head.community if draw < _CANDIDATES - 2 else _READY)
                node = two_steps_away(net) if draw < 3 else _draw_owner(net, market, section, head.residual, draw // 2)
                node = _draw_stranger(net, market, draw > 3) if misses and draw & 1 else node
                if node == NOBODY or net.nodes[node].weight > head.residual or not has_space(head):
                    continue
                cost = _taking_cost(net, market, node, may_steal)
                cost += fill_change(state, head, 1, net.nodes[node].weight)
            if cost < least:
                best, least = node, cost
        if best == NOBODY:
            misses += 1
        elif not is_overfull:
            misses = min(misses, 1)
            _take(net, market, best, may_steal)
        else:
            _give(net, market, best)
            if head.residual > 0:
                break


@kernel
def settle(net: Network, market: Market, bins: Ints, tries: int) -> None:
    """Close those of the bins that a trade is found for."""
    state = net.state[0]
    for index in range(len(bins)):
        bin_ = bins[index]
        head = net.nodes[bin_]
        low, high = window(state, head)
        for round_ in range(_ROUNDS):
            if low <= head.residual <= high:
                break
            may_steal = round_ >= _FIRST_ROUND_OF_THEFT
            if round_ == 0:
                start_work(net, bin_)
            if round_ == _FIRST_ROUND_ABROAD:
                low, high = -head.slack, head.slack
            if round_ == _FIRST_ROUND_OF_THEFT:
                market.priced_for[:] = NOBODY
            if head.wanted_in > _MOST_GIVEN or round_ >= _FIRST_ROUND_ABROAD:
                _approach(net, market, _SHARES_OFF if round_ < _FIRST_ROUND_ABROAD else 1 / _SHARES_OFF, may_steal)
            allowed = min(tries * _GROWTH**round_, max(tries, state.patience // _SEARCHES_IN_VAIN))
            size = _search(net, market, low, high, allowed, round_)
            state.patience -= allowed if round_ and not size else 0
            for place in range(size):
                item = market.items[_BEST, place]
                if item.weight < 0:
                    _give(net, market, item.owner)
                else:
                    _take(net, market, item.owner, may_steal)
        if abs(head.residual) <= (_SHARES_OFF * head.typical_share if head.in_degree >= _LEAST_PARKED else head.slack):
            close(net, bin_)
