"""Check scores in rational arithmetic. In a strongly connected graph, a fixed point is the PageRank."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

import numpy as np

from invert.model.arrays import Ints
from invert.model.graph import Edges


def is_fixed_point(edges: Edges, values: Sequence[Fraction | int], which: Ints, damping: Fraction) -> bool:
    """Node v has the score ``values[which[v]]``. The graph is unweighted."""
    n = len(which)
    degree = np.bincount(edges.sources, minlength=n)
    if not degree.all():
        return False
    kinds, kind_of = np.unique(np.column_stack([which, degree]) @ [n, 1], return_inverse=True)
    shares = [damping * Fraction(values[kind // n], kind % n) for kind in kinds.tolist()]
    total = sum(value * count for value, count in zip(values, np.bincount(which).tolist(), strict=True))
    wanted = [value - (1 - damping) * Fraction(total, n) for value in values]
    scale = lcm(*(number.denominator for number in (*shares, *wanted)))
    # Machine integers where no sum can overflow them, else Python's own.
    integer = np.int64 if total * scale < 2**62 else object
    received = np.zeros(n, integer)
    np.add.at(
        received, edges.targets, np.array([int(share * scale) for share in shares], integer)[kind_of[edges.sources]]
    )
    return bool((received == np.array([int(value * scale) for value in wanted], integer)[which]).all())
