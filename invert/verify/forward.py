"""A graph's PageRank, x = (1 - d) t + d M x, to a known accuracy, by power iteration.

The teleport vector t is 1 / n unless the walk has its own. The fixed point is unique, so iteration may start
anywhere. Starting from the claimed scores s and iterating on the difference e = x - s needs few steps and resolves
errors far below the rounding of x itself:

    e = r + d M e,   where r = (1 - d) t + d M s - s

If a step would move no node by more than a fraction p of its score, then no node is further than L * p from the
fixed point, with L = ln(1 / m) / ln(1 / d) + 1 / (1 - d) + 1. Here m is the least that an error is relative to:
(1 - d) / n, or if personalised the smallest positive score. At damping 1 there is no such bound.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from invert.model.arrays import Floats
from invert.model.certificate import error_scale
from invert.native import finite_kernel
from invert.verify.walk import Walk, read_only

PLAIN_STEPS, _POLISHING_STEPS = 300, 10  # before and after a graph that mixes slowly goes to a linear solver
_MOST_EXTRA_STEPS = 2000  # personalised scores may be so small that an error takes L more steps to fade beside them
_DIRECT_NODES, _KRYLOV_ROUNDS = 1500, 400  # a dense solve up to so many nodes, and else so many rounds of GCROT
_ASSUMED_MIXING = 1e8  # stands in for L where that is unbounded or beyond floating point
_RELATIVE_ACCURACY, _ABSOLUTE_ACCURACY = 0.05, 5e-8  # to which the error is reported, whichever is finer
_PRECISION, ROUNDING = 1e-13, 1e-15  # relative and absolute; no step improves on these
_HIGH_DAMPING, _RELAXATION = 0.9, 0.75  # part steps damp the swing of a periodic graph
_LEAST_OF_SCORE = 1e-3  # moves are relative to the PageRank, which may be 0 at damping 1 or if personalised


class AnyWalk(Protocol):
    @property
    def teleport(self) -> Floats | None: ...

    def step(self, scores: Floats) -> Floats: ...

    def compensated_step(self, scores: Floats) -> Floats: ...


class Forward(NamedTuple):
    difference: Floats  # the graph's PageRank minus the scores
    uncertainty: float | None  # infinite if the iteration did not settle


def forward_pagerank(walk: AnyWalk, scores: Floats, damping: float, tolerance: float, unique: bool = True) -> Forward:
    """Iterate until it is certain which side of ``tolerance`` the largest error is on. ``scores`` sum to 1."""
    n, scale, steps = len(scores), error_scale(scores), PLAIN_STEPS
    floor = (1 - damping) / n if walk.teleport is None else 0.0  # no PageRank is lower
    residual = damping * walk.compensated_step(scores)
    residual += (floor if walk.teleport is None else (1 - damping) * walk.teleport) * scores.sum()
    residual -= scores
    residual -= scores * residual.sum()  # it sums to 0 but for rounding
    gain = error_gain(damping, floor or scale.min())
    if walk.teleport is not None:
        steps += int(min(gain, _MOST_EXTRA_STEPS))

    def iterate(difference: Floats, steps: int) -> tuple[bool, float]:
        """Advance in place. Return whether it settled, and the last move."""
        for _ in range(steps):
            error, move = advance(difference, walk.step(difference), residual, scores, scale, damping, floor)
            if is_settled(error, move, gain, tolerance):
                return True, move
        return False, move

    difference = residual.copy()
    settled, move = iterate(difference, steps)
    if unique and not settled:
        difference = _solve_slow_mixer(walk, scale, damping, residual, difference)
        settled, move = iterate(difference, _POLISHING_STEPS)
    if damping < 1:
        return Forward(difference, gain * move)
    return Forward(difference, None if settled else math.inf)


def error_gain(damping: float, least: float) -> float:
    """L above, for m = ``least``."""
    return math.log(least) / math.log(damping) + 1 / (1 - damping) + 1 if damping < 1 else math.inf


def is_settled(error: float, move: float, gain: float, tolerance: float) -> bool:
    """Whether the error is known well enough to report, and to tell which side of the tolerance it is on."""
    wanted = min(_RELATIVE_ACCURACY * error, _ABSOLUTE_ACCURACY * (1 + error), abs(error - tolerance))
    return min(gain, _ASSUMED_MIXING) * move <= max(wanted, ROUNDING) or move <= _PRECISION * error


def converged_pagerank(walk: Walk, node_count: int, damping: float) -> Floats:
    """The PageRank to its last digits, by iterative refinement. At damping 1 the graph must be strongly connected."""
    scores: Floats = np.full(node_count, 1 / node_count)
    before = math.inf
    while True:
        difference = forward_pagerank(walk, scores, damping, tolerance=0).difference
        change = float(np.abs(difference / scores).max())
        scores = scores + difference
        if change <= ROUNDING or not change < before / 2:  # what is left is the rounding of the residual
            return scores
        before = change


def advance(
    difference: Floats, walked: Floats, residual: Floats, scores: Floats, scale: Floats, damping: float, floor: float
) -> tuple[float, float]:
    """Take one step in place. Return the largest error, and the largest move in the same terms."""
    return _advance(difference, walked, read_only(residual), read_only(scores), read_only(scale), damping, floor)


@finite_kernel
def _advance(
    difference: Floats, walked: Floats, residual: Floats, scores: Floats, scale: Floats, damping: float, floor: float
) -> tuple[float, float]:
    relaxation = 1.0 if damping < _HIGH_DAMPING else _RELAXATION
    error, largest = 0.0, 0.0
    for node in range(len(scores)):
        move = residual[node] + damping * walked[node] - difference[node]
        difference[node] += relaxation * move
        error = max(error, abs(difference[node]) / scale[node])
        pagerank = max(scores[node] + difference[node], _LEAST_OF_SCORE * scale[node], floor)
        largest = max(largest, abs(move) / pagerank)
    return error, largest * (1 + error)


def _solve_slow_mixer(walk: AnyWalk, scores: Floats, damping: float, residual: Floats, start: Floats) -> Floats:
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
        relative, _ = gcrotmk(operator, residual / scores, start / scores, rtol=_PRECISION, maxiter=_KRYLOV_ROUNDS)
    solved: Floats = relative * scores
    return solved
