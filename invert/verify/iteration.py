"""PageRank as systems compute it: to the limit, or for a fixed number of steps.

A step is x = (1 - d) t + d M x. Systems differ in where they start, and in whether M spreads the score of a sink as
the teleport vector t does or drops it. Neither changes the limit, but for its scale.
"""

import math
from typing import NamedTuple

import numpy as np

from invert.model.arrays import Floats
from invert.verify.forward import forward_pagerank
from invert.verify.walk import Walk

_WARM_UP_STEPS = 30  # bring each score to its order of magnitude, which `forward_pagerank` measures moves against
_MOST_REFINEMENTS = 3  # each gains seven digits
_SHARE_OF_TOLERANCE = 0.01  # an uncertainty this small hardly changes what passes


class Iteration(NamedTuple):
    damping: float
    steps: int | None = None  # None for the limit
    start: float | str = 1.0  # each node's first score times n, or "teleport" for that vector
    sinks: str = "spread"


def after_steps(walk: Walk, iteration: Iteration) -> Floats:
    damping, steps, start, sinks = iteration
    restart = walk.restart()
    scores = restart if isinstance(start, str) else np.full(walk.node_count, start / walk.node_count)
    move = walk.step if sinks == "spread" else walk.follow_edges
    for _ in range(steps or 0):
        before, scores = scores, (1 - damping) * restart + damping * move(scores)
        if np.array_equal(before, scores):
            break
    return scores


def limit(walk: Walk, damping: float, tolerance: float, guess: Floats | None = None) -> tuple[Floats, float | None]:
    """Return the PageRank, well within ``tolerance``, and its uncertainty as `forward_pagerank` gives it."""
    scores = after_steps(walk, Iteration(damping, _WARM_UP_STEPS, "teleport")) if guess is None else guess
    unique = damping < 1 or walk.structure(strong=True).components == 1
    for _ in range(_MOST_REFINEMENTS):
        difference, uncertainty = forward_pagerank(walk, scores, damping, tolerance, unique)
        scores = np.maximum(scores + difference, 0)
        if uncertainty is None or not _SHARE_OF_TOLERANCE * tolerance < uncertainty < math.inf:
            break
    return scores, uncertainty if unique else math.inf
