"""Check any graph against any scores."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from invert.actors.local import LocalEngine
from invert.coordinator.misreadings import Misreadings, with_scored_first
from invert.io.graphs.listing import GraphOptions
from invert.io.graphs.reading import LoadedGraph, align, isolated_notes, read_graph
from invert.io.paths import to_path
from invert.io.scores import read_scores_or_zeros
from invert.io.table import excerpt
from invert.io.teleport import read_teleport
from invert.model import defaults, options
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Graph
from invert.model.scores import Scores
from invert.report.verification import check_verification_path, write_verification
from invert.verify.causes.claim import Claim
from invert.verify.causes.reference import GraphReference
from invert.verify.causes.search import explained
from invert.verify.check import check, check_iteration
from invert.verify.iteration import Iteration

if TYPE_CHECKING:
    from invert.io.scores import ScoreSource


def certify(
    scores: ScoreSource,
    graph: object,
    *,
    damping: float = defaults.DAMPING,
    tolerance: float = defaults.TOLERANCE,
    teleport: ScoreSource | None = None,
    steps: int | None = None,
    start: float | str = 1.0,
    sinks: str = "spread",
    sample: bool = False,
    undirected: bool = False,
    unweighted: bool = False,
    graph_format: str | None = None,
    graph_header: bool | None = None,
    graph_columns: str | Sequence[str | int] | None = None,
    encoding: str | None = None,
    report: str | os.PathLike[str] | None = None,
) -> Certificate:
    """Compute a graph's PageRank and compare it with ``scores``. If they differ, look for the cause.

    Teleporting is uniform unless ``teleport`` is given, and a sink's score is spread in the same way. Self-loops,
    repeated edges and weights count as they are given.

    Parameters
    ----------
    scores : path, array, dict, pandas.Series, pyarrow.Table or Scores
        Scores on any scale. Their ids are the graph's nodes.
    graph : path, scipy sparse matrix, networkx.Graph, pyarrow.Table, pandas.DataFrame or Result
        The edges. Row i of a matrix is the node of score i.
    damping : float
        Above 0 and at most 1. At 1 only a strongly connected graph passes.
    tolerance : float
        The largest relative error allowed at any node.
    teleport : any source of scores, optional
        For personalised PageRank: ids and their weights as places to restart. Other nodes have 0. Scores may then
        be 0, and the error of such a node is its PageRank over the smallest positive score.
    steps : int, optional
        Compare with this many steps instead of the limit.
    start : float or "teleport"
        With ``steps``: each node's first score as a multiple of 1 / n, or the teleport vector.
    sinks : {"spread", "dropped"}
        With ``steps``: what becomes of a sink's score.
    sample : bool
        Accept scores for only some nodes. Both sides are then scaled to sum to 1 over those.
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
    report : path, optional
        Save the certificate as .json, or as an .html page with plots.

    Returns
    -------
    Certificate
        ``passed`` tells the outcome and ``causes`` the reasons; a mismatch raises nothing.

    Examples
    --------
    >>> import invert, networkx as nx
    >>> invert.certify({"a": 1, "b": 2, "c": 1}, nx.path_graph("abc"), damping=1).passed
    True
    >>> invert.certify({"a": 1, "b": 2, "c": 1}, nx.path_graph("abc")).fitting_damping
    1.0
    """
    asked, tolerance = _checked_iteration(damping, steps, start, sinks), options.checked_tolerance(tolerance)
    sample = options.switch("--sample", sample)
    if report is not None:
        check_verification_path(to_path(report), {"--scores": scores, "--graph": graph, "--teleport": teleport})
    given, notes = read_scores_or_zeros(scores), list[str]()
    reading = GraphOptions(undirected, unweighted, graph_format, graph_header, graph_columns, encoding)
    loaded = read_graph(graph, reading, ids=given.ids)
    read, graph_notes, unscored = _aligned(loaded, given, sample)
    vector = None if teleport is None else read_teleport(teleport, read.ids, asked.damping, notes)
    claim = Claim(given, tolerance)
    reference = GraphReference(claim, read.node_count, read.edges, vector)
    if steps is None and reference.is_complete:
        certificate = check(read, claim.target, asked.damping, tolerance, LocalEngine(), vector)
    else:
        certificate = check_iteration(read, reference.walk, claim.target, asked, tolerance)
    zeros = 0 if vector is not None or steps is not None else np.count_nonzero(given.values == 0)
    certificate = replace(
        certificate,
        passed=certificate.passed and not zeros and (sample or not unscored),
        score_sum=claim.total,
        # A loop has only one direction.
        undirected_edges=(certificate.edges + certificate.self_loops) // 2 if loaded.undirected else None,
        notes=(*notes, *graph_notes),
    )
    if certificate.passed:
        certificate = replace(certificate, explanation=_dropped_sinks(certificate, reference))
    else:
        changes = Misreadings(graph, reading, loaded, read, given.ids).changes()
        certificate = explained(certificate, claim, reference, asked, changes, sample=sample)
    if unscored and not (sample or certificate.causes):
        raise unscored
    if report is not None:
        write_verification(to_path(report), certificate, given)
    return certificate


def _checked_iteration(damping: object, steps: object, start: object, sinks: str) -> Iteration:
    iteration = Iteration(
        options.checked_damping(damping),
        None if steps is None else options.whole_number("--steps", steps, 0),
        _checked_start(start),
        options.one_of("--sinks", sinks, defaults.SINKS),
    )
    if steps is None and iteration != Iteration(iteration.damping):
        raise InputError("--start and --sinks do not change the limit, but for its scale. Drop them, or give --steps.")
    return iteration


def _checked_start(start: object) -> float | Literal["teleport"]:
    if isinstance(start, str) and start == "teleport":
        return "teleport"
    if not (options.is_real(start) and 0 <= start <= sys.float_info.max):
        raise options.refusal("--start", "a multiple of 1/n from 0 up, such as 0.15, or teleport", start)
    return float(start)


def _aligned(loaded: LoadedGraph, given: Scores, sample: bool) -> tuple[Graph, tuple[str, ...], InputError | None]:
    """Return the graph, its notes and, if nodes have no score, the refusal to raise unless shifted ids are why."""
    try:
        return *align(loaded, given.ids), None
    except InputError as error:
        refusal = error
    graph, scored = with_scored_first(loaded, given.ids), len(given)
    if graph.node_count == scored:
        raise refusal
    if sample and scored < 2:
        raise InputError(f"{given.source} has one score, which fits any graph. A sample needs two or more.")
    if sample and graph.node_count > loaded.graph.node_count + scored - 2:
        raise InputError(
            f"{loaded.name} has fewer than two of the ids in {given.source}, such as {excerpt(given.ids[0])}. Its own "
            f"are such as {excerpt(loaded.graph.ids[0])}. Check that both use the same ids."
        )
    if scored < loaded.graph.node_count:
        refusal = InputError(f"{refusal} To check only the {scored:,} nodes that have scores, pass --sample.")
    if not sample and scored < graph.node_count - len(graph.edges.unlinked_nodes(graph.node_count)):
        raise refusal
    return graph, (*loaded.notes, _coverage_note(graph, scored, sample), *isolated_notes(graph, scored)), refusal


def _coverage_note(graph: Graph, scored: int, sample: bool) -> str:
    if sample:
        return f"Checked {scored:,} of {graph.node_count:,} nodes, up to a common scale."
    return f"There is no score for {graph.node_count - scored:,} of the nodes (first {excerpt(graph.ids[scored])})."


def _dropped_sinks(certificate: Certificate, reference: GraphReference) -> tuple[str, ...]:
    """Dropping the sinks' score leaves a known share of the total, which would have been 1 or n."""
    damping, claim = certificate.damping, reference.claim
    at_limit = certificate.steps is None and damping < 1
    if not (certificate.sinks and certificate.score_sum and reference.is_complete and at_limit):
        return ()
    kept = (1 - damping) / (1 - damping + damping * certificate.pagerank[reference.walk.sinks].sum())
    for total in (1, certificate.nodes):
        if abs(certificate.score_sum / total - kept) <= min(claim.tolerance * kept, (1 - kept) / 2):
            return (
                f"The scores sum to {certificate.score_sum:.6g}, not {total:,}, as the score of the sinks was "
                "dropped and not spread. That changes only their scale.",
            )
    return ()
