"""What the page of each command shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from invert.io.paths import AnyPath
from invert.model.certificate import error_scale
from invert.report import plots
from invert.report.html import banner, bullets, facts, figures, table, write_page
from invert.report.likeness import likeness_rows
from invert.report.wording import Run, certificate_rows, verdict

if TYPE_CHECKING:
    import pyarrow as pa

    from invert.actors.striped import StripedGraph
    from invert.model.certificate import Certificate
    from invert.model.graph import Graph
    from invert.model.scores import Scores

_MOST_NODES_DRAWN = 60


def write_result_page(result: Run, graph: Graph | StripedGraph, path: AnyPath) -> None:
    certificate = result.certificate
    details = {
        "scores": result.scores.source,
        **certificate_rows(certificate),
        "sinks": f"{certificate.sinks:,}",
        "components": f"{certificate.components:,}",
        "self-loops, repeated edges": f"{certificate.self_loops:,}, {certificate.repeated_edges:,}",
        "method": f"{result.method}, seed {result.seed}",
        "seconds": ", ".join(f"{stage} {seconds:.2f}" for stage, seconds in result.seconds.items()),
    }
    sections = {
        "Certificate": facts(details) + bullets([*result.scores.notes, *result.notes]),
        "Scores": _score_plots(certificate, result.scores),
        **_structure_sections(result, graph),
        "Worst nodes": "" if certificate.exact else _worst_nodes(certificate),
    }
    write_page(
        path, "A graph for these PageRank scores", banner(verdict(certificate), good=certificate.passed), sections
    )


def write_verification_page(
    path: AnyPath,
    certificate: Certificate,
    scores: Scores,
    outcome: str,
    details: Mapping[str, str],
    notes: Sequence[str],
    explanation: Sequence[str],
) -> None:
    sections = {
        f"Cause: {' and '.join(certificate.causes)}" if certificate.causes else "Explanation": bullets(explanation),
        "Certificate": facts(details) + bullets(notes),
        "Scores": _score_plots(certificate, scores),
        "Worst nodes": _worst_nodes(certificate),
    }
    write_page(path, "Scores against a graph's PageRank", banner(outcome, good=certificate.passed), sections)


def _score_plots(certificate: Certificate, scores: Scores) -> str:
    target = scores.normalised()
    shown = target > 0  # zeros have no place on logarithmic axes
    achieved = certificate.pagerank[shown]
    drawn = [plots.scatter("Target against achieved", "target", target[shown], "achieved", achieved, diagonal=True)]
    if not certificate.exact:
        errors = np.abs(certificate.pagerank - target) / error_scale(target)
        drawn.append(plots.error_histogram(errors, certificate.tolerance))
    return figures(drawn)


def _worst_nodes(certificate: Certificate) -> str:
    worst = [(node.id, f"{node.target:.8e}", f"{node.achieved:.8e}", f"{node.error:.2e}") for node in certificate.worst]
    return table(["id", "target", "achieved", "error"], worst)


def write_summary_page(
    path: AnyPath, title: str, summary: Mapping[str, str], notes: Sequence[str], curves: Mapping[str, pa.Table]
) -> None:
    """Each curve is a table of two columns, x then y."""
    drawn = []
    for name, curve in curves.items():
        (x_label, x), (y_label, y) = curve.to_pydict().items()
        drawn.append(plots.scatter(name.replace("_", " ").capitalize(), x_label.replace("_", " "), x, y_label, y))
    write_page(path, title, facts(summary) + bullets(notes), {"Distributions": figures(drawn)})


def _structure_sections(result: Run, graph: Graph | StripedGraph) -> dict[str, str]:
    likeness, undirected = result.certificate.shape, result.certificate.undirected
    scores, drawing = result.scores, ""
    if len(scores) <= _MOST_NODES_DRAWN:
        drawing = plots.drawing(graph.gathered().edges, scores.values, scores.ids.to_pylist(), undirected=undirected)
    if likeness is None:
        return {"Degrees": figures(_degree_plots(graph)), "The graph": drawing}
    from invert.report import shape_page  # it loads igraph

    return {
        "Shape": facts(likeness_rows(result.certificate)) + figures(shape_page.comparisons(likeness, undirected)),
        "Communities": shape_page.communities(likeness, graph, scores.values),
        "The graph": drawing,
    }


def _degree_plots(graph: Graph | StripedGraph) -> list[str]:
    degrees = np.zeros((2, graph.node_count), np.int64)
    for block in graph.blocks():
        np.add.at(degrees[0], block.targets, 1)
        np.add.at(degrees[1], block.sources, 1)
    counted = (np.unique(degree, return_counts=True) for degree in degrees)
    return [
        plots.scatter(name, "degree", degree, "nodes", nodes)
        for name, (degree, nodes) in zip(("In-degrees", "Out-degrees"), counted, strict=True)
    ]
