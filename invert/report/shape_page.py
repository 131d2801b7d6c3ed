"""The pictures of a report's page that show shape, asked beside achieved."""

from typing import TypeVar

from invert.actors.striped import StripedGraph
from invert.model.arrays import Floats, Ints
from invert.model.graph import Graph
from invert.model.likeness import Likeness
from invert.model.shape import NodeColumns
from invert.report.html import bullets
from invert.report.plots import image, new_axes, square_axes
from invert.report.shape_plots import plot_clustering, plot_communities, plot_degrees
from invert.verify.communities import find_communities
from invert.verify.shape import neighbour_counts, simplified

Series = TypeVar("Series")

# The layout takes time in the square of the nodes, and the drawing in the edges: some seconds at these.
_MOST_NODES_DRAWN, _MOST_EDGES_DRAWN = 5000, 400_000


def comparisons(likeness: Likeness, undirected: bool) -> list[str]:
    asked, achieved = likeness._asked, likeness._achieved
    degrees = {"Degrees": _series(asked.out_degree, achieved.out_degree)}
    if not undirected:
        degrees = {
            "In-degrees": _series(asked.in_degree, achieved.in_degree),
            "Out-degrees": degrees["Degrees"],
            "Mutual degrees": _series(asked.mutual_degree, achieved.mutual_degree),
        }
    images = []
    for title, series in degrees.items():
        plot_degrees(axes := new_axes(title), series)
        images.append(image(axes, title))
    title = "Clustering by degree"
    plot_clustering(axes := new_axes(title), _series(_clustering(asked, achieved), _clustering(achieved, achieved)))
    return [*images, image(axes, title)]


def _series(asked: Series | None, achieved: Series | None) -> dict[str, Series]:
    return {name: values for name, values in (("asked", asked), ("achieved", achieved)) if values is not None}


def _clustering(columns: NodeColumns, achieved: NodeColumns) -> tuple[Ints, Floats] | None:
    """Nodes are placed by the neighbours they achieved, where the columns do not tell how many they should have."""
    neighbours = neighbour_counts(columns)
    if neighbours is None:
        neighbours = neighbour_counts(achieved)
    return None if neighbours is None or columns.clustering is None else (neighbours, columns.clustering)


def communities(likeness: Likeness, graph: Graph | StripedGraph, scores: Floats) -> str:
    """A drawing coloured by community, or nothing if the graph is too large."""
    if graph.node_count > _MOST_NODES_DRAWN or graph.edge_count > _MOST_EDGES_DRAWN:
        return ""
    edges, community = simplified(graph.gathered().edges), likeness._achieved.community
    legend = "Colours show the largest of the communities that the graph was made for."
    if community is None:
        community = find_communities(edges, graph.node_count, seed=0)
        legend = "No communities were asked for. Colours show the largest that the Leiden method finds."
    plot_communities(axes := square_axes(), edges, scores, community)
    return bullets([legend]) + image(axes, "Communities")
