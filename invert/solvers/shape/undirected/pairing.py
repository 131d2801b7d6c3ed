"""Give every node of an undirected graph its degree."""

import numpy as np

from invert.model.arrays import Ints
from invert.solvers.kernel import below, kernel
from invert.solvers.shape.network import (
    NOBODY,
    Network,
    link_pair,
    may_pair,
    random_neighbour,
    reopen,
    unlink_pair,
)

_DRAWS = 2000  # for an edge to break; the second half may reopen bins


def pair_free_shares(net: Network) -> None:
    """Place the shares that found no partner, two at a time: directly, or else in the middle of another edge."""
    nodes = net.nodes
    free = np.repeat(np.arange(len(nodes)), nodes["shares"] - nodes["placed"])
    if len(free) > 1:
        _pair_up(net, free, np.flatnonzero(net.is_open), np.flatnonzero(nodes["shares"]))


@kernel
def _pair_up(net: Network, free: Ints, open_bins: Ints, owners: Ints) -> None:
    for index in range(0, len(free) - 1, 2):
        one, other = free[index], free[index + 1]
        if may_pair(net, one, other):
            link_pair(net, one, other, 0.0)
            continue
        for draw in range(_DRAWS):
            may_reopen = 2 * draw >= _DRAWS
            among = owners if may_reopen else open_bins
            left = among[below(net.random, len(among))]
            right = random_neighbour(net, left) if net.nodes[left].placed else NOBODY
            if right == NOBODY or not (may_reopen or net.is_open[right]):
                continue
            if may_pair(net, one, left) and may_pair(net, other, right):
                reopen(net, left)
                reopen(net, right)
                unlink_pair(net, left, right)
                link_pair(net, one, left, 0.0)
                link_pair(net, other, right, 0.0)
                break
