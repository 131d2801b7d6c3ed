"""Choose stars for a wanted number of edges, without colliding degrees.

A degree is a product of some stars' leaves. Two choices of stars with one product collide, and break the power law.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from math import gcd, isqrt, prod

from invert.solvers.kronecker.stars import Star, StarProduct

_CLOSE = 0.01  # among designs this near the wanted size, the one with most stars has the fullest power law
_MOST_STARS_SEARCHED = 20  # each doubles the products to compare


def stars_for(edges: int, loops: str) -> tuple[int, ...]:
    """Return as many small stars as leave room for a last one that brings the size within 1%, or else nearest."""

    def size(stars: tuple[int, ...]) -> int:
        return StarProduct(tuple(Star(leaves, loops) for leaves in stars)).edges

    candidates, small = [_completed((), edges, loops)], tuple[int, ...]()
    for leaves in _independent_sizes():
        small = (*small, leaves)
        if size((*small, leaves)) > edges:
            break
        candidates.append(_completed(small, edges, loops))

    def rank(stars: tuple[int, ...]) -> tuple[bool, float, int]:
        miss = abs(size(stars) - edges) / edges
        return len(stars) == 1, max(miss, _CLOSE), -len(stars)

    return min(candidates, key=rank)


def _completed(small: tuple[int, ...], edges: int, loops: str) -> tuple[int, ...]:
    """Add the star that comes nearest to ``edges`` without a collision."""
    so_far = prod(Star(leaves, loops).edge_count for leaves in small)
    # Round the m of edges = so_far * 2m, or with loops of edges = so_far * (2m + 1) - 1.
    ideal = max(1, (edges + (so_far if loops == "none" else 1)) // (2 * so_far))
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


def colliding_degree(leaves: Sequence[int]) -> int | None:
    """Return a number that is the product of two different choices of stars. The search is cut off when vast."""
    for group in _sharing_primes(leaves):
        products = {1}
        for size in group[:_MOST_STARS_SEARCHED]:
            grown = {product * size for product in products}
            if both := grown & products:
                return min(both)
            products |= grown
    return None


def _sharing_primes(leaves: Sequence[int]) -> list[list[int]]:
    groups: list[list[int]] = []
    for size in leaves:
        if size > 1:  # a star of one leaf doubles every count alike
            joined = [other for group in groups if gcd(prod(group), size) > 1 for other in group]
            groups = [group for group in groups if group[0] not in joined] + [sorted([*joined, size])]
    return groups
