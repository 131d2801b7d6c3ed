"""Check any graph against any scores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from invert.actors.local import LocalEngine
from invert.io.graphs.listing import GraphOptions
from invert.io.graphs.reading import align, read_graph
from invert.io.teleport import read_scores_for, read_teleport
from invert.model import defaults, options
from invert.model.certificate import Certificate
from invert.verify.check import check, with_fitting_damping

if TYPE_CHECKING:
    from invert.io.scores import ScoreSource


def certify(
    scores: ScoreSource,
    graph: object,
    *,
    damping: float = defaults.DAMPING,
    tolerance: float = defaults.TOLERANCE,
    teleport: ScoreSource | None = None,
    undirected: bool = False,
    unweighted: bool = False,
    graph_format: str | None = None,
    graph_header: bool | None = None,
    graph_columns: str | Sequence[str | int] | None = None,
    encoding: str | None = None,
) -> Certificate:
    """Compute a graph's PageRank and compare it with ``scores``.

    Teleporting is uniform unless ``teleport`` is given, and a sink's score is spread in the same way. Self-loops,
    repeated edges and weights count as they are given.

    Parameters
    ----------
    scores : path, array, dict, pandas.Series, pyarrow.Table or Scores
        Positive scores on any scale. Their ids are the graph's nodes.
    graph : path, scipy sparse matrix, networkx.Graph, pyarrow.Table, pandas.DataFrame or Result
        The edges. Row i of a matrix is the node of score i.
    damping : float
        Above 0 and at most 1. At 1 only a strongly connected graph passes.
    tolerance : float
        The largest relative error allowed at any node.
    teleport : any source of scores, optional
        For personalised PageRank: ids and their weights as places to restart. Other nodes have 0. Scores may then
        be 0, and the error of such a node is its PageRank over the smallest positive score.
    undirected : bool
        Count each edge in both directions. One that is listed both ways stays one edge.
    unweighted : bool
        Give every edge the weight 1, whatever the graph holds.
    graph_format : str, optional
        The format of a graph file, where it cannot be told: "edges", "adjacency", "matrix", "metis" and so on.
    graph_header : bool, optional
        Whether the first row of a table of edges is a header, or the counts of nodes and edges, and so no edge.
    graph_columns : str or sequence, optional
        The columns of source, target and perhaps weight, by name or by number from 1: ``"2,3"`` or ``("u", "v")``.
    encoding : str, optional
        The encoding of a graph file, where it cannot be told.

    Returns
    -------
    Certificate
        ``passed`` tells the outcome; a mismatch raises nothing.

    Examples
    --------
    >>> import invert, networkx as nx
    >>> invert.certify({"a": 1, "b": 2, "c": 1}, nx.path_graph("abc"), damping=1).passed
    True
    >>> invert.certify({"a": 1, "b": 2, "c": 1}, nx.path_graph("abc")).fitting_damping
    1.0
    """
    damping, tolerance = options.checked_damping(damping), options.checked_tolerance(tolerance)
    given, notes = read_scores_for(scores, teleport), list[str]()
    vector = None if teleport is None else read_teleport(teleport, given.ids, damping, notes)
    reading = GraphOptions(undirected, unweighted, graph_format, graph_header, graph_columns, encoding)
    loaded = read_graph(graph, reading, ids=given.ids)
    read, graph_notes = align(loaded, given.ids)
    target, engine = given.normalised(), LocalEngine()
    certificate = replace(check(read, target, damping, tolerance, engine, vector), notes=(*notes, *graph_notes))
    if loaded.undirected:  # a loop has only one direction
        certificate = replace(certificate, undirected_edges=(certificate.edges + certificate.self_loops) // 2)
    return certificate if certificate.passed else with_fitting_damping(certificate, read, target, engine, vector)
