"""Choose stars for a wanted number of edges, without colliding degrees."""

from collections.abc import Iterator
from itertools import count
from math import isqrt, prod

from invert.solvers.kronecker.stars import Star, StarProduct, colliding_degree

_CLOSE = 0.01


def stars_for(edges: int, loops: str) -> tuple[int, ...]:
    """Return as many small stars as leave room for a last one that brings the size within 1%, or else nearest."""
    candidates, small = [_completed((), edges, loops)], tuple[int, ...]()
    for leaves in _independent_sizes():
        small = (*small, leaves)
        if StarProduct.of((*small, leaves), loops).edges > edges:
            break
        candidates.append(_completed(small, edges, loops))

    def rank(stars: tuple[int, ...]) -> tuple[bool, float, int]:
        miss = abs(StarProduct.of(stars, loops).edges - edges) / edges
        return len(stars) == 1, max(miss, _CLOSE), -len(stars)

    return min(candidates, key=rank)


def _completed(small: tuple[int, ...], edges: int, loops: str) -> tuple[int, ...]:
    looped = loops != "none"
    so_far = prod(Star(leaves, loops).edge_count for leaves in small)
    ideal = max(1, (edges + looped + so_far * (1 - looped)) // (2 * so_far))
    nearby = (ideal + sign * distance for distance in count() for sign in (-1, 1))
    return next((*small, last) for last in nearby if last > 0 and colliding_degree((*small, last)) is None)


def _independent_sizes() -> Iterator[int]:
    """Yield 3, 4, 5, 7, 9, ...: primes and their repeated squares, of which no two choices have one product."""
    for number in count(3):
        root = number
        while isqrt(root) ** 2 == root:
            root = isqrt(root)
        if all(root % divisor for divisor in range(2, isqrt(root) + 1)):
            yield number
