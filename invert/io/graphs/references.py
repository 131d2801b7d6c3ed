"""Graphalytics' reference outputs: which are asked for, their settings, and their files. PageRank's is its format's."""

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invert.io.buffers import as_text, from_numpy
from invert.io.graphs.lines import write_rows
from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges

CDLP_STEPS = 10  # as in the published data sets
UNREACHED = np.iinfo(np.int64).max
_LENGTHS = 1000  # enough that paths seldom tie, and few enough to be short in print
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)  # SplitMix64's


def with_lengths(edges: Edges, vertices: Ints | None = None) -> Edges:
    """Give each edge a length from 0.001 to 1 for SSSP. It follows from the ids of its ends, in either order."""
    ends = edges[:2] if vertices is None else (vertices[edges.sources], vertices[edges.targets])
    mixed = np.zeros(len(edges.sources), np.uint64)
    for end in (np.minimum(*ends), np.maximum(*ends)):
        mixed += end.astype(np.uint64) + np.uint64(1)
        for mixer in _MIXERS:
            mixed *= mixer
            mixed ^= mixed >> np.uint64(31)
    return edges._replace(weights=(mixed % np.uint64(_LENGTHS) + np.uint64(1)) / _LENGTHS)


def algorithm_settings(names: Sequence[str], source: int, damping: float, steps: int) -> dict[str, object]:
    """Return what a properties file says of these algorithms. ``steps`` are PageRank's."""
    settings: dict[str, object] = {
        "bfs.source-vertex": source,
        "cdlp.max-iterations": CDLP_STEPS,
        "pr.damping-factor": damping,
        "pr.num-iterations": steps,
        "sssp.weight-property": "weight",
        "sssp.source-vertex": source,
    }
    lengths = {"edge-properties.names": "weight", "edge-properties.types": "real"} if "sssp" in names else {}
    own = {key: value for key, value in settings.items() if key.partition(".")[0] in names}
    return {**lengths, "algorithms": ", ".join(names), **own}


def write_reference(file: BinaryIO, name: str, edges: Edges, vertices: Ints, source: int, undirected: bool) -> None:
    """Write what an algorithm gives. The edges' ends and ``source`` are places among the rising ``vertices``."""
    from invert.verify import references, shape  # scipy and numba load only if there is more than PageRank

    edges, count = shape.simplified(edges), len(vertices)
    values: pa.Array
    if name == "bfs":
        hops = references.distances(edges, count, source)
        values = from_numpy(np.where(np.isinf(hops), UNREACHED, np.nan_to_num(hops, posinf=0).astype(np.int64)))
    elif name == "sssp":
        values = _as_java_reads(references.distances(with_lengths(edges, vertices), count, source))
    elif name == "cdlp":
        values = from_numpy(vertices[references.propagated_labels(edges, count, CDLP_STEPS, symmetric=undirected)])
    elif name == "wcc":
        values = from_numpy(vertices[references.weak_components(edges, count)])
    else:
        values = from_numpy(references.directed_clustering(edges, count))
    write_rows(file, from_numpy(vertices), " ", values, "\n")


def _as_java_reads(lengths: Floats) -> pa.Array:
    return pc.replace_substring(as_text(from_numpy(lengths)), "inf", "Infinity")
