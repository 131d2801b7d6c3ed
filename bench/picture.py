"""Draw the README's picture: a real graph's plots beside its stand-in's.

Run with ``python -m bench.picture [GRAPH [FILE]]``.
"""

import sys

from matplotlib.figure import Figure

import invert
from bench.samples import public_profile
from invert.io.graphs.reading import align, read_graph
from invert.report.plots import BLUE, GREY
from invert.report.shape_plots import plot_clustering, plot_communities, plot_degrees
from invert.verify import shape

PANELS = [["original", "stand-in", "PageRank"], ["In-degrees", "Out-degrees", "Clustering by degree"]]


def draw(name: str = "polblogs", path: str = "docs/shape.png") -> None:
    profile = public_profile(name)
    result = invert.solve(profile.table, match="all", undirected=profile.undirected)
    scores, community = profile.scores.values, profile.columns.community
    graphs = {"original": profile.edges, "stand-in": align(read_graph(result), result.scores.ids)[0].edges}
    columns = {label: shape.node_columns(edges, len(scores), community) for label, edges in graphs.items()}

    figure = Figure(figsize=(12, 7), layout="constrained")
    panels = figure.subplot_mosaic(PANELS, height_ratios=[4, 3])
    for title, axes in panels.items():
        axes.set_title(title, size=11)
        axes.spines[["top", "right"]].set_visible(False)
    for (label, edges), title in zip(graphs.items(), (name, "its stand-in"), strict=True):
        plot_communities(panels[label], edges, scores, community)
        figures = f"reciprocity {shape.reciprocity(columns[label]):.2f}, "
        figures += f"modularity {shape.modularity(columns[label]):.2f}"
        panels[label].set_title(f"{title}\n{figures}", size=11)
    axes, ends = panels["PageRank"], [scores.min(), scores.max()]
    axes.loglog(ends, ends, color=GREY, linewidth=1)
    axes.loglog(scores, result.certificate.pagerank, ".", color=BLUE, markersize=4)
    axes.set(xlabel="original", ylabel="stand-in")
    axes.set_title(f"PageRank\nlargest error {result.certificate.max_error:.0e}", size=11)
    plot_degrees(panels["In-degrees"], {label: of.in_degree for label, of in columns.items()})
    plot_degrees(panels["Out-degrees"], {label: of.out_degree for label, of in columns.items()})
    clustering = {label: (shape.neighbour_counts(of), of.clustering) for label, of in columns.items()}
    plot_clustering(panels["Clustering by degree"], clustering)
    figure.savefig(path, dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    draw(*sys.argv[1:])
