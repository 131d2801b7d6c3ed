"""The factor file: small graphs whose Kronecker product is a large one, with its nodes' order and ids. JSON."""

import json
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pyarrow as pa

from invert.io.atomic import write_bytes
from invert.io.buffers import from_numpy, from_strings
from invert.io.paths import AnyPath
from invert.io.raw_input import other_version, read_bytes
from invert.model.arrays import Ints
from invert.model.errors import InputError
from invert.model.graph import EdgeList, Edges

KIND = "invert-factors"
VERSION = 1
_WAY_OUT = "Make one with --method kronecker --factors FILE."


@dataclass(frozen=True, eq=False)
class Factors:
    """Node i of the product, in `numpy.kron` order, has the id ``ids[permutation[i]]``.

    ``measured`` holds the damping and the errors that the product showed.
    """

    graphs: list[EdgeList]
    permutation: Ints
    ids: pa.Array
    measured: dict[str, float]

    def write(self, path: AnyPath) -> None:
        write_bytes(path, self.encoded())

    def encoded(self) -> bytes:
        content = {
            "format": KIND,
            "version": VERSION,
            "measured": self.measured,
            "factors": [_fields(graph) for graph in self.graphs],
            "permutation": self.permutation.tolist(),
            "ids": self.ids.to_pylist(),
        }
        return json.dumps(content, separators=(",", ":")).encode() + b"\n"


def read_factors(path: AnyPath) -> Factors:
    name, data = read_bytes(path)
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not a whole factor file ({error}). {_WAY_OUT}") from error
    if not isinstance(content, dict) or content.get("format") != KIND:
        raise InputError(f"{name} is not a factor file. {_WAY_OUT}")
    if (version := content.get("version")) != VERSION:
        raise other_version(name, version, VERSION)
    try:
        return _factors(content)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{name} is damaged: {cause}. {_WAY_OUT}") from error


def _fields(graph: EdgeList) -> dict[str, object]:
    arrays = {name: array.tolist() for name, array in graph.edges._asdict().items() if array is not None}
    return {"nodes": graph.node_count, **arrays}


def _factors(content: dict[str, Any]) -> Factors:
    graphs = [_graph(fields, f"factor {number}") for number, fields in enumerate(content["factors"], 1)]
    count, ids = prod(graph.node_count for graph in graphs), content["ids"]
    if not graphs or not isinstance(ids, list) or not len(ids) == len(set(ids)) == count:
        raise ValueError(f"its factors make {count:,} nodes, and each needs an id of its own")
    permutation = _nodes(content["permutation"], count, "the permutation")
    if not np.array_equal(np.sort(permutation), np.arange(count)):
        raise ValueError("the permutation must name every node once")
    kinds = set(map(type, ids))
    if kinds not in ({int}, {str}):
        raise ValueError("the ids must be all text or all whole numbers")
    column = from_strings(ids) if kinds == {str} else from_numpy(np.array(ids, "u8" if max(ids) >= 2**63 else "i8"))
    return Factors(graphs, permutation, column, content["measured"])


def _graph(fields: dict[str, Any], name: str) -> EdgeList:
    if type(count := fields["nodes"]) is not int:
        raise ValueError(f"{name} needs a whole number of nodes")
    sources, targets = (_nodes(fields[end], count, name) for end in ("sources", "targets"))
    weights = np.array(fields["weights"], float) if "weights" in fields else None
    if any(other is not None and other.shape != sources.shape for other in (targets, weights)):
        raise ValueError(f"the lists of {name} differ in length")
    if weights is not None and not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(f"{name} has a weight that is negative or not finite")
    return EdgeList(count, Edges(sources, targets, weights))


def _nodes(listed: object, count: int, name: str) -> Ints:
    nodes = np.array(listed)
    if nodes.ndim != 1 or nodes.dtype.kind != "i" or nodes.min() < 0 or nodes.max() >= count:
        raise ValueError(f"{name} must list nodes from 0 to {count - 1}")
    return nodes
