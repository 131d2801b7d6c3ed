"""A graph's measured shape, beside the shape that was asked for."""

from dataclasses import dataclass, field
from typing import NamedTuple

from invert.model.shape import NodeColumns


class Figure(NamedTuple):
    """``asked`` is None where the figure was left free."""

    asked: float | None
    achieved: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Likeness:
    """Asked against achieved. Whatever does not apply, such as modularity without communities, is None.

    Attributes
    ----------
    reciprocity, clustering, modularity, mixing, communities, max_degree : (asked, achieved)
        Clustering is the mean of the local coefficients, and the degree is of out-edges.
    exact_out_degrees : float
        The fraction of nodes that have the out-degree asked for.
    out_degree_gap, in_degree_gap, mutual_degree_gap : float
        The Kolmogorov-Smirnov distance between the degrees asked for and those achieved.
    shared_edges : int
        The edges that are also in the graph given as ``like``. An undirected one counts once.
    """

    reciprocity: Figure | None
    clustering: Figure | None
    modularity: Figure | None
    mixing: Figure | None
    communities: Figure | None
    max_degree: Figure | None
    exact_out_degrees: float | None
    out_degree_gap: float | None
    in_degree_gap: float | None
    mutual_degree_gap: float | None
    shared_edges: int | None
    _asked: NodeColumns = field(repr=False)
    _achieved: NodeColumns = field(repr=False)
