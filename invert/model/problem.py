"""What is asked for: the scores, which PageRank they are, and what kind of graph may have them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from invert.model import defaults
from invert.model.arrays import Floats
from invert.model.graph import Edges
from invert.model.scores import Scores
from invert.model.shape import Shape


@dataclass(frozen=True, eq=False)
class PageRank:
    """The random walk that is meant. For scores x that sum to 1,

        x[v] = teleport[v] + damping * sum(x[u] * weight[u, v] / out_weight[u] for each edge u -> v)

    The walk restarts at a node drawn from ``personalisation``, or else uniformly, and always does so at a sink.
    """

    damping: float = defaults.DAMPING
    personalisation: Floats | None = None  # sums to 1

    @property
    def personalised(self) -> bool:
        return self.personalisation is not None

    @property
    def restart(self) -> float:
        """The chance that a step ignores the edges."""
        return 1 - self.damping

    def teleport(self, node_count: int, in_sinks: float = 0.0) -> float:
        """The score that the average node gets from no edge, when the sinks hold ``in_sinks`` of the total."""
        return (self.restart + self.damping * in_sinks) / node_count

    def teleports(self, node_count: int, in_sinks: float = 0.0) -> Floats:
        """The same for each node. The array may be read-only."""
        if self.personalisation is None:
            return np.broadcast_to(self.teleport(node_count, in_sinks), node_count)
        return self.teleport(1, in_sinks) * self.personalisation

    def need(self, scores: Floats, teleport: float | Floats) -> Floats:
        """What the in-edges of each node must carry."""
        return (scores - teleport) / self.damping


class Topology(NamedTuple):
    """The only edges that may be used: sorted, distinct, and with the weights to stay close to."""

    name: str
    edges: Edges


@dataclass(frozen=True, kw_only=True)
class Problem:
    scores: Scores
    pagerank: PageRank = PageRank()
    promised: float | None = None  # the tolerance, if one was given
    mean_degree: float = defaults.MEAN_DEGREE
    weighted: bool = False
    shape: Shape | None = None
    topology: Topology | None = None
    is_whole: bool = False  # the scores are known to be those of all nodes

    @cached_property
    def target(self) -> Floats:
        """The scores, summing to 1."""
        return self.scores.normalised()

    @property
    def node_count(self) -> int:
        return len(self.scores)

    @property
    def damping(self) -> float:
        return self.pagerank.damping

    @property
    def tolerance(self) -> float:
        return defaults.TOLERANCE if self.promised is None else self.promised
