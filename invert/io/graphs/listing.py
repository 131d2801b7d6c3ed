"""Edges as a reader found them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pyarrow as pa

from invert.model.arrays import Flags, Ints


@dataclass
class Listing:
    """One file's or object's edges.

    Endpoints are Arrow arrays of names, or NumPy arrays of positions among the ids. ``place`` says where
    a row is, for messages. ``undirected`` holds for all edges, or for each.
    """

    name: str
    sources: pa.Array | Ints
    targets: pa.Array | Ints
    weights: pa.Array | None
    place: Callable[[int], str]
    undirected: bool | Flags = False
    notes: list[str] = field(default_factory=list)
