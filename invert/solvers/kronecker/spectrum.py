"""The largest eigenvalues of a star product's adjacency matrix.

Those of a product are the products of its factors'. Removing the loop at vertex e subtracts e e', which moves
each eigenvalue down to the next root of

    1 + sum(w[i] / (x - value[i])) = 0,   where w[i] is the square of eigenvector i at e.
"""

from math import prod, sqrt

import numpy as np

from invert.model.arrays import Floats
from invert.solvers.kronecker.stars import Star, StarProduct

# With more than these, eigenvalues are so large that the small ones pull on them as if they were 0.
_MOST_VALUES = 1 << 15
_HALVINGS = 60


def top_eigenvalues(graph: StarProduct, count: int) -> list[float]:
    """Return ``count`` of them, largest first and with repeats."""
    count = min(count, graph.vertices)
    if not graph.looped:
        top, each = sqrt(prod(star.leaves for star in graph.stars)), graph.components
        return [top * ((at < each) - (at >= graph.vertices - each)) for at in range(count)]
    values, weights = _product_spectrum(graph, count)
    lows = np.maximum(np.append(values[1:], -np.inf), values - 1)
    roots = [_root(values, weights, lows[at], values[at]) for at in range(count)]
    return [0.0 if abs(root) < 1e-15 else root for root in roots]  # nearer than bisection can tell


def _product_spectrum(graph: StarProduct, zeros: int) -> tuple[Floats, Floats]:
    values: Floats = np.ones(1)
    weights: Floats = np.ones(1)
    dropped = 0.0
    for star in graph.stars:
        star_values, star_weights = _star_spectrum(star)
        values, weights = np.outer(values, star_values).ravel(), np.outer(weights, star_weights).ravel()
        kept, small = np.split(np.argsort(-np.abs(values)), [_MOST_VALUES])
        dropped += weights[small].sum()
        values, weights = values[kept], weights[kept]
    if zeros := min(zeros, graph.vertices - len(values)):
        values = np.append(values, np.zeros(zeros))
        weights = np.append(weights, np.full(zeros, dropped / zeros))
    order = np.argsort(-values)
    return values[order], weights[order]


def _star_spectrum(star: Star) -> tuple[Floats, Floats]:
    kinds = [kind for kind, size in enumerate(star.sizes) if size]
    counts = star.neighbours[np.ix_(kinds, kinds)].astype(float)
    values, vectors = np.linalg.eigh(np.sqrt(counts * counts.T))
    return values, vectors[kinds.index(star.looped_kind)] ** 2


def _root(values: Floats, weights: Floats, low: float, high: float) -> float:
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if not low < middle < high:
            break
        low, high = (middle, high) if 1 + (weights / (middle - values)).sum() > 0 else (low, middle)
    return float(high)
