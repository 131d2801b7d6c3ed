"""How the nodes of a large job are dealt into stripes, so that no process has to hold them all.

Nodes are laid out in rows with one node for each stripe, and each row is turned by a pseudo-random amount. So every
stripe is a miniature of the whole, in whatever order the scores came. The in-edges of a stripe come from a few
*senders*, chosen so that the stripes form an expander. *Hubs* are too heavy for one stripe and belong to none.

A stripe's edges are numbered within its *view*: the nodes of its senders, its own first, and then all hubs. The
layout depends on the scores alone, never on the engine.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from invert.model.arrays import Ints

# Nodes in a stripe. Small ones keep many workers busy; past so many stripes they grow, to spare the coordinator.
SMALLEST, LARGEST, _MANY = 2**17, 2**20, 128
_IN_STEPS_OF = 4  # stripes; so that two or four workers get equal parts
_HUB_OF_STRIPE = 1 / 64  # of a stripe's score; heavier nodes would make the stripes unlike
_SENDERS = 8  # more mix the graph better, and make each step of the check send more


def stripe_count(node_count: int) -> int:
    """0 where there are too few nodes for stripes to pay."""
    if node_count < _IN_STEPS_OF * SMALLEST:
        return 0
    count = max(min(node_count / SMALLEST, _MANY), node_count / LARGEST)
    return _IN_STEPS_OF * round(count / _IN_STEPS_OF)


@dataclass(frozen=True, eq=False)
class Stripes:
    node_count: int
    count: int
    hubs: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def hub_score(self) -> float:
        """A node with more than this part of all score is a hub."""
        return _HUB_OF_STRIPE / self.count

    def stripe_of(self, nodes: Ints) -> Ints:
        rows = nodes // self.count
        return (nodes + self._turns(rows)) % self.count

    def nodes(self, stripe: int) -> Ints:
        """Its nodes, ascending."""
        rows = np.arange(self._rows(stripe))
        nodes = rows * self.count + (stripe - self._turns(rows)) % self.count
        return np.delete(nodes, self.hubs[self._hub_stripes == stripe] // self.count)

    def size(self, stripe: int) -> int:
        return self._rows(stripe) - int(np.count_nonzero(self._hub_stripes == stripe))

    def senders(self, stripe: int) -> list[int]:
        return [(stripe - offset) % self.count for offset in self.offsets]

    def receivers(self, stripe: int) -> list[int]:
        """The stripe is sender i of its receiver i."""
        return [(stripe + offset) % self.count for offset in self.offsets]

    def view_starts(self, stripe: int) -> Ints:
        """Where each sender's nodes start in the view, and last where the hubs do."""
        return np.cumsum([0, *map(self.size, self.senders(stripe))])

    def view(self, stripe: int) -> Ints:
        """The node that each number of the view stands for."""
        return np.concatenate([*map(self.nodes, self.senders(stripe)), self.hubs])

    @cached_property
    def offsets(self) -> tuple[int, ...]:
        """0, 1, and then a geometric series, so that any stripe is a few hops from any other."""
        offsets = [0]
        for power in range(min(_SENDERS, self.count) - 1):
            offsets.append(max(math.floor(self.count ** (power / (_SENDERS - 1)) + 0.5), offsets[-1] + 1))
        return tuple(offsets)

    @cached_property
    def _hub_stripes(self) -> Ints:
        return self.stripe_of(self.hubs)

    def _rows(self, stripe: int) -> int:
        return self.node_count // self.count + (stripe < self.node_count % self.count)

    def _turns(self, rows: Ints) -> Ints:
        bits = rows.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
        turns: Ints = ((bits >> np.uint64(32)) * np.uint64(self.count) >> np.uint64(32)).astype(np.int64)
        turns[rows == self.node_count // self.count] = 0  # a last, short row fills the first stripes
        return turns
