"""What a forward PageRank of a graph showed."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from invert.model.arrays import Floats

if TYPE_CHECKING:
    from invert.model.likeness import Likeness


def error_scale(scores: Floats) -> Floats:
    """What each node's error is relative to: its score or, where that is 0, the smallest positive one."""
    return scores if scores.all() else np.maximum(scores, scores[scores > 0].min())


class NodeError(NamedTuple):
    """One node's wanted and achieved score, both normalised, and the relative error between them."""

    id: str | int
    target: float
    achieved: float
    error: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Certificate:
    """A graph's measured PageRank, set against the scores it should have.

    Attributes
    ----------
    passed : bool
        Whether every node is within ``tolerance`` and, at damping 1, the graph is strongly connected.
    exact : bool
        Whether the scores were shown, in rational arithmetic, to be the graph's PageRank with no error at all.
    approximate : bool
        Whether the graph was made with no tolerance to meet, as by the Kronecker method.
    norm_error : float
        ``|achieved - target| / |target|`` in the Euclidean norm, which hides errors at small nodes.
    max_error, median_error : float
        The largest and the median of ``|achieved / target - 1|`` over all nodes. Where the target is 0, the error
        is the achieved score over the smallest positive target.
    uncertainty : float or None
        A bound on how far further iteration could move any node's error. None where there is no bound.
    damping, tolerance : float
        The settings of the check.
    steps : int or None
        The number of steps that the scores were compared with, or None for the limit.
    score_sum : float or None
        The sum of the scores as `certify` was given them.
    teleport_nodes : int or None
        For personalised PageRank, the number of nodes at which the walk restarts.
    nodes, edges, sinks, self_loops, repeated_edges : int
        Counts taken from the graph. A sink has no out-edge.
    undirected_edges : int or None
        If the graph is undirected, its edges counted once. ``edges`` counts each direction.
    components : int
        Connected components: strong ones at damping 1, else weak ones. 0 for a design that has no formula for them.
    weighted : bool
        Whether the edges have weights.
    worst : tuple of (id, target, achieved, error)
        The nodes with the largest errors, worst first.
    fitting_damping : float or None
        After a mismatch, another damping at which the graph does pass.
    causes : tuple of str
        After a mismatch, the one or two causes with which recomputing reproduces the scores, such as "early-stop"
        or "reversed". Empty if none was found.
    explanation : tuple of str
        The causes in words, and what else the scores show of how they were computed.
    passing_options : dict or None
        The arguments to change for the check to pass, such as ``{"steps": 4}``, if the causes have any.
    shape : Likeness or None
        If a shape was asked for, its figures beside those of the graph, such as ``shape.clustering.asked`` and
        ``shape.clustering.achieved``. They have no bearing on ``passed``.
    notes : tuple of str
        What was decided in reading the graph, such as that a column holds weights.
    pagerank : numpy.ndarray
        The graph's PageRank in the order of the scores, summing to 1.
    """

    passed: bool
    exact: bool = False
    approximate: bool = False
    max_error: float
    median_error: float
    norm_error: float
    uncertainty: float | None
    damping: float
    tolerance: float
    steps: int | None = None
    score_sum: float | None = None
    teleport_nodes: int | None = None
    nodes: int
    edges: int
    undirected_edges: int | None = None
    sinks: int
    self_loops: int
    repeated_edges: int
    components: int
    weighted: bool
    worst: tuple[NodeError, ...] = field(repr=False)
    fitting_damping: float | None = None
    causes: tuple[str, ...] = ()
    explanation: tuple[str, ...] = field(default=(), repr=False)
    passing_options: dict[str, Any] | None = field(default=None, repr=False)
    shape: Likeness | None = field(default=None, repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    pagerank: Floats = field(repr=False)

    @property
    def undirected(self) -> bool:
        """Whether the graph was made, or read, as an undirected one."""
        return self.undirected_edges is not None
