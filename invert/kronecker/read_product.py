"""Read the factors of ``--product``, and the communities of ``--partition``."""

import math
import os
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pyarrow as pa

from invert.io.buffers import matches
from invert.io.graphs.ids import natural_numbers
from invert.io.graphs.listing import GraphOptions
from invert.io.graphs.reading import LoadedGraph, read_graph
from invert.io.small_tables.partition import read_partition
from invert.kronecker.product_graph import ProductGraph
from invert.model.errors import InputError
from invert.model.graph import edge_keys, edges_from_keys
from invert.solvers.kronecker.general.factors import GraphFactor

_DECIMAL = r"^[-+]?\d+(?:\.\d+)?$"
_MOST_WEIGHT_DIGITS = 150  # either side of 1, so that sums and squares of the product's weights fit a float


def read_product(sources: object, partition: object, options: GraphOptions, scramble: int | None) -> ProductGraph:
    if not isinstance(sources, list | tuple) or len(sources) < 2:
        raise InputError(
            "--product lists two or more graphs, such as a.csv,b.csv or in Python [a, b]. Name one twice to square it."
        )
    read: dict[object, tuple[str, GraphFactor, pa.Array]] = {}
    notes: list[str] = []
    for place, source in enumerate(sources, 1):
        if _key(source) not in read:
            loaded = read_graph(source, options)
            name = loaded.name if isinstance(source, str | os.PathLike) else f"factor {place}"
            notes += (note if name in note else f"{name}: {note}" for note in loaded.notes)
            notes += _order_notes(loaded.graph.ids, name)
            read[_key(source)] = name, _factor(loaded, name, notes), loaded.graph.ids
    names, factors, ids = zip(*(read[_key(source)] for source in sources), strict=True)
    _check_weights(factors)
    labels = None
    if partition is not None:
        if not isinstance(partition, list | tuple) or len(partition) != len(factors):
            raise InputError(f"--partition lists a table of id,community for each of the {len(factors)} factors.")
        given = zip(partition, ids, names, strict=True)
        labels = tuple(read_partition(table, own, name, options.encoding, notes) for table, own, name in given)
    return ProductGraph(factors, names, tuple(dict.fromkeys(notes)), labels, scramble)


def _key(source: object) -> object:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else id(source)


def _order_notes(ids: pa.Array, name: str) -> list[str]:
    """The order of a factor's ids makes the product's, so it cannot change. Say where it is not the one expected."""
    if natural_numbers(ids) is not None or not matches(ids, _DECIMAL).all():
        return []
    for one, other in pairwise(ids.to_pylist()):
        if Decimal(one) > Decimal(other):
            return [
                f"{name}: the ids are in the order of their text, with {one[:40]} before {other[:40]}. "
                "For numeric order, use plain whole numbers from 0 that fit 63 bits."
            ]
    return []


def _factor(loaded: LoadedGraph, name: str, notes: list[str]) -> GraphFactor:
    edges = loaded.graph.edges
    if edges.weights is not None and not edges.weights.all():
        notes.append(f"{name}: left out {np.count_nonzero(edges.weights == 0):,} edges of weight 0.")
        edges = edges.take(edges.weights > 0)
    if not len(edges.sources):
        raise InputError(f"{name} has no edges, so the product would have none. Give another factor.")
    keys, places = np.unique(edge_keys(edges.sources, edges.targets), return_inverse=True)
    weights = None if edges.weights is None else np.bincount(places, edges.weights).astype(float)
    if repeats := len(places) - len(keys):
        how = "each counts once" if weights is None else "their weights were added"
        notes.append(f"{name}: {repeats:,} edges repeat an earlier one, and {how}.")
    if weights is not None and (weights == 1).all():
        weights = None
    return GraphFactor(loaded.graph.node_count, edges_from_keys(keys)._replace(weights=weights))


def _check_weights(factors: Sequence[GraphFactor]) -> None:
    digits = sum(max(abs(math.log10(end)) for end in (each.weights.min(), each.weights.max())) for each in factors)
    if digits > _MOST_WEIGHT_DIGITS:
        raise InputError(
            f"The weights of --product multiply to beyond 1e-{_MOST_WEIGHT_DIGITS} or 1e{_MOST_WEIGHT_DIGITS}. "
            "Scale them nearer to 1, or pass --unweighted."
        )
