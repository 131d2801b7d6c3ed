"""Turn a graph into a node table: all that a stand-in is made from."""

from __future__ import annotations

import logging
import os
import sys
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pyarrow as pa

from invert.actors.engine import Progress, no_progress
from invert.actors.local import LocalEngine
from invert.io.buffers import from_numpy
from invert.io.graphs.ids import natural_numbers
from invert.io.graphs.listing import GraphOptions
from invert.io.graphs.reading import LoadedGraph, read_graph
from invert.io.paths import to_path
from invert.io.scores import read_scores
from invert.io.scores.node_table import node_table
from invert.io.table_output import check_table_path, write_tables
from invert.model import defaults, options
from invert.model.arrays import Floats
from invert.model.errors import InputError
from invert.model.graph import Edges
from invert.model.scores import Scores
from invert.model.shape import NodeColumns
from invert.verify.communities import find_communities
from invert.verify.forward import converged_pagerank
from invert.verify.shape import node_columns, simplified
from invert.verify.walk import Walk

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, kw_only=True)
class Profile:
    """A graph made simple and unweighted, and what was measured on it."""

    name: str
    edges: Edges
    undirected: bool
    columns: NodeColumns
    table: pa.Table
    reading_notes: tuple[str, ...]
    dropped: tuple[str, ...]  # a note on what the simple graph lacks, if anything
    keys: Sequence[Hashable] | None  # a NetworkX graph's own nodes

    @cached_property
    def scores(self) -> Scores:
        scores = read_scores(self.table, id_column="id", score_column="score")
        return replace(scores, source=self.name, notes=self.reading_notes + self.dropped, _keys=self.keys)


def profile(
    graph: object,
    *,
    damping: float = defaults.DAMPING,
    undirected: bool = False,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    graph_format: str | None = None,
    graph_header: bool | None = None,
    graph_columns: str | Sequence[str | int] | None = None,
    encoding: str | None = None,
) -> pa.Table:
    """Measure each node of a graph, for ``solve(table, match="all")`` to make a stand-in from.

    Self-loops, repeated edges and weights are dropped with a warning, since the stand-in has none.

    Parameters
    ----------
    graph : path, scipy sparse matrix, networkx.Graph, pyarrow.Table, pandas.DataFrame or Result
        The edges.
    damping : float
        Above 0 and at most 1. At 1 the graph must be strongly connected.
    undirected : bool
        Count each edge in both directions.
    seed : int
        For the search for communities.
    out : path, optional
        Also write the table there, as .csv, .tsv or .parquet.
    graph_format, graph_header, graph_columns, encoding : optional
        How to read a file, as for `certify`.

    Returns
    -------
    pyarrow.Table
        A row for each node: ``id``, ``score``, ``out_degree``, ``in_degree``, ``mutual_degree``, ``clustering``,
        ``community`` and ``community_degree``.

    Examples
    --------
    >>> import invert, networkx as nx
    >>> invert.profile(nx.lollipop_graph(3, 1))["out_degree"].to_pylist()
    [2, 2, 3, 1]
    """
    if out is not None:
        check_table_path(to_path(out), {"--graph": graph})
    reading = GraphOptions(undirected, False, graph_format, graph_header, graph_columns, encoding)
    measured = profile_graph(graph, reading, damping, seed)
    for note in measured.reading_notes:
        log.info("%s", note)
    for note in measured.dropped:
        warnings.warn(note, stacklevel=2)
    if out is not None:
        write_tables({to_path(out): measured.table})
    return measured.table


def profile_graph(
    source: object, reading: GraphOptions, damping: float, seed: int, progress: Progress = no_progress
) -> Profile:
    damping, seed = options.checked_damping(damping), options.checked_seed(seed)
    progress("reading", 0, 0)
    loaded = read_graph(source, reading, use="none")
    ids, edges = loaded.graph.ids, simplified(loaded.graph.edges)
    if not len(edges.sources):
        raise InputError(f"{loaded.name} has no edge between two nodes, so it has no shape. Name a graph that has.")
    progress("PageRank", 0, 0)
    scores = _pagerank(loaded.name, edges, len(ids), damping)
    progress("finding communities", 0, 0)
    columns = node_columns(edges, len(ids), find_communities(edges, len(ids), seed))
    numbers = natural_numbers(ids)
    return Profile(
        name=loaded.name,
        edges=edges,
        undirected=loaded.undirected,
        columns=columns,
        table=node_table(ids if numbers is None else from_numpy(numbers), scores, columns),
        reading_notes=loaded.notes,
        dropped=_dropped(loaded, edges),
        keys=_own_nodes(source, ids),
    )


def _pagerank(name: str, edges: Edges, node_count: int, damping: float) -> Floats:
    walk = Walk(edges, node_count, LocalEngine())
    if damping == 1 and (components := walk.structure(strong=True).components) > 1:
        raise InputError(
            f"{name} has {components:,} strong components, so at damping 1 its scores are not unique or not all "
            "positive. Pass a lower --damping."
        )
    return converged_pagerank(walk, node_count, damping)


def _dropped(loaded: LoadedGraph, simple: Edges) -> tuple[str, ...]:
    sources, targets, _ = loaded.graph.edges
    loops = int((sources == targets).sum())
    repeats = (len(sources) - loops - len(simple.sources)) // (2 if loaded.undirected else 1)
    counts = {"self-loop": loops, "repeated edge": repeats}
    dropped = [f"{count:,} {what}{'s' if count > 1 else ''}" for what, count in counts.items() if count]
    if loaded.has_weights:
        dropped.append("the weights")
    if not dropped:
        return ()
    return (f"Dropped {' and '.join(dropped)}: the table is of the simple, unweighted graph, as a stand-in will be.",)


def _own_nodes(source: Any, ids: pa.Array) -> list[Hashable] | None:
    if "networkx" not in sys.modules or not isinstance(source, sys.modules["networkx"].Graph):
        return None
    by_text = {str(node): node for node in source}
    return [by_text.get(text, text) for text in ids.to_pylist()]
