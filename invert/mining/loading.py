"""Put a graph in the tables ``node`` and ``arc``. DuckDB reads clean files itself, and our readers the rest."""

import os
from pathlib import Path
from typing import NamedTuple

import duckdb
import numpy as np
import pyarrow as pa

from invert.io.buffers import numpy_table, whole
from invert.io.mining.plain_edges import PlainEdges, find_plain_edges
from invert.io.mining.whole_graph import read_whole_graph
from invert.io.strings import as_text
from invert.mining.database import DuckDatabase, statement
from invert.model.errors import InputError


class Loaded(NamedTuple):
    """``lengths_only`` marks weights that are no part of the graph's PageRank, as in Graphalytics."""

    ids: pa.Array
    undirected: bool
    weighted: bool
    notes: list[str]
    lengths_only: bool = False


def load_graph(duck: DuckDatabase, source: object, undirected: bool, encoding: str | None) -> Loaded:
    plain = find_plain_edges(Path(source)) if isinstance(source, str | os.PathLike) and not encoding else None
    loaded = (plain and _scan(duck, plain)) or _read(duck, source, undirected, encoding)
    if len(loaded.ids) == 0:
        name = source if isinstance(source, str | os.PathLike) else "The graph"
        raise InputError(f"{name} has no edges. Write a source and a target on each line.")
    duck.store("node", "loading.nodes", count=len(loaded.ids))
    if loaded.undirected and not undirected:
        loaded.notes.append("The input says that the graph is undirected.")
    if undirected or loaded.undirected:
        duck.run("loading.mirror")
    return loaded._replace(undirected=undirected or loaded.undirected)


def _scan(duck: DuckDatabase, plain: PlainEdges) -> Loaded | None:
    """Return None unless every row turns out to be two plain integers."""
    try:
        duck.replace("raw_edge", statement("loading.plain_numbers").replace("FROM file", f"FROM {plain.scan}"))
    except (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.IOException, duckdb.BinderException):
        return None
    rows, regular = duck.row("loading.regular")
    if rows != regular:
        return None
    duck.store("node_id", "loading.node_ids", count=plain.node_count)
    duck.store("arc", "loading.numbered")
    duck.execute("DROP TABLE scratch.raw_edge")
    return Loaded(as_text(whole(duck.table("loading.ids")["id"])), plain.undirected, False, [])


def _read(duck: DuckDatabase, source: object, undirected: bool, encoding: str | None) -> Loaded:
    read = read_whole_graph(source, undirected, encoding)
    sources, targets, weights = read.graph.edges
    ends = {"source": sources.astype(np.int32), "target": targets.astype(np.int32)}
    duck.load("arc", numpy_table({**ends, "weight": np.ones(len(sources)) if weights is None else weights}))
    return Loaded(read.graph.ids, read.undirected, weights is not None, read.notes, read.lengths_only)
