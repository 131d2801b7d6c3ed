"""Read the graph of ``--topology``, whose edges are to get weights."""

import os

import numpy as np
import pyarrow as pa

from invert.io.graphs.listing import GraphOptions
from invert.io.graphs.reading import LoadedGraph, align, read_graph
from invert.model.graph import edge_keys, edges_from_keys
from invert.model.problem import Topology


def read_topology(source: object, ids: pa.Array, reading: GraphOptions, notes: list[str]) -> Topology:
    """The command line reads the graph itself, as it has more flags for that."""
    loaded = source if isinstance(source, LoadedGraph) else read_graph(source, reading, ids=ids)
    # The reader's name for an object has a capital, for the start of a sentence.
    name = loaded.name if isinstance(source, LoadedGraph | str | os.PathLike) else "the given graph"
    graph, reading_notes = align(loaded, ids)
    notes += reading_notes
    sources, targets, weights = graph.edges
    keys, place = np.unique(edge_keys(sources, targets), return_inverse=True)
    if repeats := len(sources) - len(keys):
        notes.append(f"Repeated edges of {name} were merged and their weights added, which left {repeats:,} fewer.")
    if loaded.undirected:
        notes.append("Each direction of an undirected edge gets a weight of its own, so the result is directed.")
    merged = np.bincount(place, weights, len(keys)).astype(np.float64)
    return Topology(name, edges_from_keys(keys)._replace(weights=merged))
