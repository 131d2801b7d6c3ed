"""Vertices count in `numpy.kron` order, so a vertex of a product is a row of digits, one for each factor."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

# int64, or Python integers where that is too narrow.
Integers = NDArray[Any]


class HasNodes(Protocol):
    @property
    def node_count(self) -> int: ...


AnyFactor = TypeVar("AnyFactor", bound=HasNodes)


def digits_of(factors: Sequence[AnyFactor], vertices: Integers) -> Iterator[tuple[AnyFactor, int, Integers]]:
    """Yield each factor, last first, with the place value of its digit and each vertex's digit."""
    place_value = 1
    for factor in reversed(factors):
        higher = vertices // factor.node_count
        yield factor, place_value, vertices - higher * factor.node_count
        vertices, place_value = higher, place_value * factor.node_count


def integer_type(largest: int) -> type:
    return np.int64 if largest < 2**63 else object


def narrowed(values: Integers, largest: int) -> Integers:
    """Return int64 if every answer of this sort fits, so that the type does not depend on the vertices asked for."""
    return values.astype(integer_type(largest), copy=False)
