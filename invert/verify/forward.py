"""A graph's PageRank, x = (1 - d) / n + d M x, to a known accuracy.

The fixed point is unique, so iteration may start anywhere. Starting from the claimed scores s and iterating on
the difference e = x - s needs few steps and resolves errors far below the rounding of x itself:

    e = r + d M e,   where r = (1 - d) / n + d M s - s

If a step would move no node by more than a fraction p of its score, then no node is further than L * p from the
fixed point, with L = ln(n / (1 - d)) / ln(1 / d) + 1 / (1 - d) + 1. At damping 1 there is no such bound.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from invert.model.arrays import Floats
from invert.verify.scattered import ScatteredWalk
from invert.verify.walk import Walk

_PLAIN_STEPS = 300
_KRYLOV_ROUNDS = 400
_ASSUMED_MIXING = 1e8  # stands in for L where that is unbounded or beyond floating point
_DIRECT_NODES = 1500


class Forward(NamedTuple):
    difference: Floats  # the graph's PageRank minus the scores
    uncertainty: float | None  # infinite if the iteration did not settle


def forward_pagerank(
    walk: Walk | ScatteredWalk, scores: Floats, damping: float, tolerance: float, unique: bool = True
) -> Forward:
    """Iterate until it is certain which side of ``tolerance`` the largest error is on. ``scores`` sum to 1."""
    n = len(scores)
    residual = damping * walk.careful_step(scores)
    residual += (1 - damping) / n * scores.sum()
    residual -= scores
    residual -= scores * residual.sum()  # it sums to 0 but for rounding
    reach = math.log(n / (1 - damping)) / -math.log(damping) + 1 / (1 - damping) + 1 if damping < 1 else math.inf
    difference = residual.copy()
    for attempt in range(2 if unique else 1):
        if attempt:
            difference = _solve_slow_mixer(walk, scores, damping, residual, difference)
        for _ in range(10 if attempt else _PLAIN_STEPS):
            error, pace = _advance(difference, walk.step(difference), residual, scores, damping)
            doubt = min(reach, _ASSUMED_MIXING) * pace
            wanted = min(0.05 * error, 5e-8 * (1 + error), abs(error - tolerance))
            if doubt <= max(wanted, 1e-15) or pace <= 1e-13 * error:
                return Forward(difference, reach * pace if damping < 1 else None)
    return Forward(difference, reach * pace if damping < 1 else math.inf)


@numba.njit(cache=True, nogil=True, fastmath={"nnan", "nsz"}, error_model="numpy")
def _advance(
    difference: Floats, walked: Floats, residual: Floats, scores: Floats, damping: float
) -> tuple[float, float]:
    """Take one step in place. Return the largest error, and the largest move in the same terms."""
    stride = 1.0 if damping < 0.9 else 0.75  # part steps damp the swing of a periodic graph
    teleport, error, pace = (1 - damping) / len(scores), 0.0, 0.0
    for node in range(len(scores)):
        move = residual[node] + damping * walked[node] - difference[node]
        difference[node] += stride * move
        error = max(error, abs(difference[node]) / scores[node])
        pace = max(pace, abs(move) / max(scores[node] + difference[node], 1e-3 * scores[node], teleport))
    return error, pace * (1 + error)


def _solve_slow_mixer(
    walk: Walk | ScatteredWalk, scores: Floats, damping: float, residual: Floats, start: Floats
) -> Floats:
    """Solve (I - d M + s 1') e = r. The last term changes nothing, as e sums to 0, and removes the singularity."""
    from scipy.sparse.linalg import LinearOperator, gcrotmk

    def apply(relative: Floats) -> Floats:
        difference = relative.ravel() * scores
        moved: Floats = (difference - damping * walk.step(difference)) / scores + difference.sum()
        return moved

    n = len(scores)
    if n <= _DIRECT_NODES:
        relative = np.linalg.solve(np.column_stack([apply(column) for column in np.eye(n)]), residual / scores)
    else:
        operator = LinearOperator((n, n), matvec=apply, dtype=float)
        relative, _ = gcrotmk(operator, residual / scores, start / scores, rtol=1e-13, maxiter=_KRYLOV_ROUNDS)
    solved: Floats = relative * scores
    return solved
