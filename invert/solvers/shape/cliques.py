"""Link the cliques that the scores give away, such as the pages of one menu, which local search would not find.

Nodes that link to each other and have the same other in-neighbours are *twins*. Each receives a share of every
twin but itself, so its need plus its own weight is the same for all, to the last digit.
"""

import numpy as np

from invert.model.arrays import Ints
from invert.solvers.kernel import kernel
from invert.solvers.shape.exact_sums import MOST_TERMS, rounding_margin
from invert.solvers.shape.network import Network, link_pair, may_pair, start_work


def link_cliques(net: Network) -> None:
    nodes = net.nodes
    members = np.flatnonzero(net.is_open & (nodes["wanted_mutual"] > 0))
    if not len(members):
        return
    total = nodes["need"] + nodes["weight"]
    members = members[np.lexsort((total[members], nodes["wanted_in"][members], nodes["community"][members]))]
    found = nodes[members]
    is_first = np.abs(np.diff(total[members])) > rounding_margin(total[members[1:]])
    is_first |= (np.diff(found["wanted_in"]) != 0) | (np.diff(found["community"]) != 0)
    start = np.append(0, np.flatnonzero(is_first) + 1)
    size = np.diff(start, append=len(members))
    is_clique = (size > 1) & (np.minimum.reduceat(found["wanted_mutual"], start) >= size - 1)
    # Small bins of equal weight are as often strangers of like structure, and exact sums tell which.
    spread = np.maximum.reduceat(found["weight"], start) - np.minimum.reduceat(found["weight"], start)
    is_clique &= (found["wanted_in"][start] > MOST_TERMS) | (spread > rounding_margin(total[members[start]]))
    _link_groups(net, members, start[is_clique], size[is_clique])


@kernel
def _link_groups(net: Network, members: Ints, start: Ints, size: Ints) -> None:
    for clique in range(len(start)):
        for place in range(start[clique], start[clique] + size[clique]):
            one = net.nodes[members[place]]
            start_work(net, members[place])
            for earlier in range(start[clique], place):
                other = net.nodes[members[earlier]]
                has_shares = one.placed < one.shares and other.placed < other.shares
                if has_shares and may_pair(net, members[place], members[earlier]):
                    link_pair(net, members[place], members[earlier], 0.0)
