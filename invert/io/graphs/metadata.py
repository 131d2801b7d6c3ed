"""What is said about a written graph: inside the file where there is room, and to the user."""

import numpy as np

from invert.model.arrays import Ints
from invert.model.certificate import Certificate
from invert.model.graph import Edges, Graph


def describe(certificate: Certificate) -> dict[str, str | float]:
    """Return the certificate as the keys and values that every format records."""
    unmet = "approximate" if certificate.approximate else "missed the tolerance"
    return {
        "generator": "invert",
        "status": "certified" if certificate.passed else unmet,
        "damping": float(certificate.damping),
        "tolerance": float(certificate.tolerance),
        "max_error": float(certificate.max_error),
        "median_error": float(certificate.median_error),
    }


def as_comments(certificate: Certificate) -> list[str]:
    return [f"{key}: {value}" for key, value in describe(certificate).items()]


def isolated_node_warnings(graph: Graph, certificate: Certificate) -> list[str]:
    """Warn of nodes that a bare edge list cannot show. Leaving them out changes every score."""
    if certificate.components <= 1:
        return []
    isolated = unlinked_nodes(graph.edges, graph.node_count)
    if len(isolated) == 0:
        return []
    first = repr(graph.ids[int(isolated[0])].as_py())
    which = f"Node {first} has" if len(isolated) == 1 else f"{len(isolated):,} nodes, such as {first}, have"
    return [
        f"{which} no edges and cannot appear in an edge list. "
        "Take the nodes from the scores when you load it, or write GraphML, which lists them."
    ]


def unlinked_nodes(edges: Edges, node_count: int) -> Ints:
    linked = np.zeros(node_count, np.bool_)
    linked[edges.sources] = linked[edges.targets] = True
    return np.flatnonzero(~linked)
