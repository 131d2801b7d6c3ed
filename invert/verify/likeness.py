"""Set a graph's measured shape against the one that was asked for."""

from collections.abc import Callable

import numpy as np

from invert.model.arrays import Ints
from invert.model.graph import Edges, Graph
from invert.model.likeness import Figure, Likeness
from invert.model.shape import NodeColumns, Shape
from invert.verify import shape as measure


def compare(graph: Graph, shape: Shape, planted: Ints | None = None, original: Edges | None = None) -> Likeness:
    """``planted`` communities count where the shape has none of its own. ``original`` must be simple."""
    asked, edges = shape.columns, measure.simplified(graph.edges)
    achieved = measure.node_columns(edges, graph.node_count, planted if asked.community is None else asked.community)

    def figure(of: Callable[[NodeColumns], float | None], stated: float | None = None) -> Figure | None:
        value = of(achieved)
        return None if value is None else Figure(of(asked) if stated is None else stated, value)

    shared = None if original is None else measure.shared_edges(edges, original)
    return Likeness(
        reciprocity=figure(measure.reciprocity, 1.0 if shape.undirected else shape.reciprocity),
        clustering=figure(measure.mean_clustering, shape.clustering),
        modularity=figure(measure.modularity),
        mixing=figure(measure.mixing, shape.mixing),
        communities=figure(measure.community_count, shape.communities),
        max_degree=figure(measure.max_degree, shape.max_degree),
        exact_out_degrees=None if asked.out_degree is None else float(np.mean(asked.out_degree == achieved.out_degree)),
        out_degree_gap=_gap(asked.out_degree, achieved.out_degree),
        in_degree_gap=_gap(asked.in_degree, achieved.in_degree),
        mutual_degree_gap=_gap(asked.mutual_degree, achieved.mutual_degree),
        shared_edges=shared // 2 if shared and shape.undirected else shared,
        _asked=asked,
        _achieved=achieved,
    )


def _gap(asked: Ints | None, achieved: Ints | None) -> float | None:
    return None if asked is None or achieved is None else measure.distribution_gap(asked, achieved)
