"""Plots of a graph's shape. Each draws on the axes it is given, so that a page or a larger picture can hold it."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba

from invert.model.arrays import Floats, Ints
from invert.model.graph import Edges
from invert.report.plots import BLUE, GREY
from invert.verify.communities import layout, numbered_by_size
from invert.verify.shape import clustering_by_degree, linked_pairs

# The last series is the graph that was made. It lies on a broad band, which still shows where the two agree.
_LINE, _BAND = (BLUE, 1.4), ("#f5b971", 5.0)
_PALETTE = np.array([colormaps["tab20"](index) for index in (0, 2, 4, 6, 8, 10, 12, 16, 18, 1, 3, 5, 7, 9, 11, 13)])
_OUTLYING = 0.02  # small components drift far off, so this fraction of nodes at each side does not set the frame
_MARGIN = 0.15  # of the frame, at each side
_NODE_AREA = 9.0  # in square points for each square inch, over the root of the node count
_INK = 15.0  # over the root of their count, it gives the edges' opacity


def plot_degrees(axes: Axes, series: Mapping[str, Ints]) -> None:
    """For each degree, the nodes that have at least that many edges."""
    curves = {}
    for name, degrees in series.items():
        degree, nodes = np.unique(degrees[degrees > 0], return_counts=True)
        curves[name] = degree.astype(float), np.cumsum(nodes[::-1], dtype=float)[::-1]
    if _plot_curves(axes, curves):
        axes.set(xscale="log", yscale="log")
    axes.set(xlabel="degree", ylabel="nodes with at least that")


def plot_clustering(axes: Axes, series: Mapping[str, tuple[Ints, Floats]]) -> None:
    """Each series has the neighbours and the clustering of every node."""
    if _plot_curves(axes, {name: clustering_by_degree(*columns) for name, columns in series.items()}):
        axes.set(xscale="log")
    axes.set(xlabel="neighbours", ylabel="mean clustering", ylim=(0, None))


def _plot_curves(axes: Axes, curves: Mapping[str, tuple[Floats, Floats]]) -> bool:
    """Return whether there was any point to plot."""
    *_, last = curves
    for name, (x, y) in curves.items():
        colour, width = _LINE if name == last else _BAND
        axes.plot(x, y, color=colour, linewidth=width, marker="o" if len(x) == 1 else "", label=name)
    axes.legend(frameon=False)
    return any(len(x) for x, _ in curves.values())


def plot_communities(axes: Axes, edges: Edges, scores: Floats, community: Ints) -> None:
    """Draw simple edges. The largest communities have a colour each, and a node's area follows its score."""
    places = layout(edges, len(scores))
    rank = numbered_by_size(community)
    colours = np.vstack([_PALETTE, to_rgba(GREY)])[np.minimum(rank, len(_PALETTE))]
    low, high, _ = linked_pairs(edges)
    edge_colours = np.where((community[low] == community[high])[:, None], colours[low], to_rgba(GREY))
    edge_colours[:, 3] = min(0.6, _INK / np.sqrt(len(low) + 1))
    axes.add_collection(LineCollection(list(places[np.column_stack([low, high])]), colors=edge_colours, linewidths=0.5))
    inches = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    areas = _NODE_AREA * inches**2 / np.sqrt(len(scores)) * np.sqrt(scores / scores.mean())
    axes.scatter(places[:, 0], places[:, 1], areas, colours, linewidths=0, zorder=2)
    lowest, highest = np.quantile(places, [_OUTLYING, 1 - _OUTLYING], axis=0, method="nearest")
    centre, reach = (lowest + highest) / 2, (0.5 + _MARGIN) * max(*(highest - lowest), 1)
    axes.set(xlim=centre[0] + [-reach, reach], ylim=centre[1] + [-reach, reach], aspect="equal")
    axes.set_axis_off()
