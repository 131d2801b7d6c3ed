"""Stand-ins for real graphs: their cost beside the plain job, their likeness, and ReCoN's in the same run.

Run with ``python -m bench.shape [GRAPH ...]``. Every time is that of a whole process, and every figure is measured
on the file that the process wrote.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import igraph
import numpy as np

from bench.measure import Run, print_table, run_python
from bench.samples import public_graphs, public_profile
from invert.actors.local import LocalEngine
from invert.cli import MISSED
from invert.coordinator.profile import Profile
from invert.io.graphs.listing import GraphOptions
from invert.io.graphs.reading import align, read_graph
from invert.io.table_output import write_tables
from invert.model.arrays import Floats
from invert.model.defaults import DAMPING
from invert.model.graph import Edges, Graph
from invert.model.shape import Shape
from invert.verify import shape
from invert.verify.communities import find_communities
from invert.verify.forward import converged_pagerank
from invert.verify.likeness import compare
from invert.verify.walk import Walk

BESIDE_RECON = ("facebook_combined", "email-Enron", "ca-GrQc")
SAMPLED_SOURCES = 64
SETTLED = 1e-8  # the L1 change at which the power iteration stops
RECON = """
import sys, networkit as nk
nk.setSeed(0, False)
original = nk.graphio.EdgeListReader(" ", 0).read(sys.argv[1])
nk.graphio.EdgeListWriter(" ", 0).write(nk.generators.LFRGenerator.fit(original).generate(), sys.argv[2])
"""


class Made(NamedTuple):
    label: str
    run: Run
    edges: Edges  # over the original's nodes


def stand_ins(original: Profile, folder: Path) -> Iterator[Made]:
    """The unweighted one and, where that is undirected and misses the tolerance, the weighted one."""
    table, out = folder / "nodes.csv", folder / "graph.csv"
    write_tables({table: original.table})
    command = ["-m", "invert", "--scores", table, "--match", "all", "--out", out]
    if original.undirected:
        command.append("--undirected")
    for label, flags in (("invert", []), ("invert --weighted", ["--weighted"])):
        run = run_python(*command, *flags, accepted=MISSED)
        loaded = read_graph(out, GraphOptions(undirected=original.undirected))
        yield Made(label, run, align(loaded, original.scores.ids)[0].edges)
        if not (original.undirected and run.code == MISSED):
            return


def plain_job(original: Profile, folder: Path) -> Run:
    write_tables({folder / "scores.csv": original.table.select(["id", "score"])})
    return run_python("-m", "invert", "--scores", folder / "scores.csv", "--out", folder / "plain.csv", accepted=MISSED)


def recon(original: Profile, folder: Path) -> Made:
    given, out = folder / "original.txt", folder / "recon.txt"
    np.savetxt(given, np.column_stack(original.edges.one_way()[:2]), "%d")
    run = run_python("-c", RECON, given, out)
    one, other = np.loadtxt(out, np.int32).T
    return Made("ReCoN", run, shape.simplified(Edges(np.append(one, other), np.append(other, one))))


def score_errors(edges: Edges, original: Profile) -> Floats:
    nodes = len(original.scores)
    return np.abs(converged_pagerank(Walk(edges, nodes, LocalEngine()), nodes, DAMPING) / original.scores.values - 1)


def power_steps(edges: Edges, nodes: int) -> int:
    walk, scores, steps, change = Walk(edges, nodes, LocalEngine()), np.full(nodes, 1 / nodes), 0, 1.0
    while change >= SETTLED:
        stepped = DAMPING * walk.step(scores) + (1 - DAMPING) / nodes
        scores, steps, change = stepped, steps + 1, np.abs(stepped - scores).sum()
    return steps


def mean_distance(edges: Edges, nodes: int) -> float:
    """Hops along the edges, from the same random nodes in any graph to all that they reach."""
    graph = igraph.Graph(nodes, zip(edges.sources.tolist(), edges.targets.tolist(), strict=True), directed=True)
    sources = np.random.default_rng(0).choice(nodes, min(nodes, SAMPLED_SOURCES), replace=False)
    hops = np.concatenate([graph.distances(source, mode="out")[0] for source in sources.tolist()])
    return float(hops[np.isfinite(hops) & (hops > 0)].mean())


def cost_row(name: str, original: Profile, made: Made, plain: Run) -> list[str]:
    return [
        name,
        f"{len(original.scores):,}",
        f"{score_errors(made.edges, original).max():.1e}",
        f"{made.run.seconds:.1f}",
        f"{plain.seconds:.1f}",
        f"{made.run.seconds / plain.seconds:.1f}",
        f"{made.run.peak_gb:.2f}",
        f"{plain.peak_gb:.2f}",
    ]


def likeness_row(name: str, original: Profile, made: Made) -> list[str]:
    graph, nodes = Graph(original.scores.ids, made.edges), len(original.scores)
    likeness = compare(graph, Shape(columns=original.columns), original=original.edges)
    figures = (likeness.reciprocity, likeness.clustering, likeness.modularity)
    return [
        name,
        f"{likeness.exact_out_degrees:.1%}",
        f"{likeness.in_degree_gap:.3f}",
        *(f"{achieved:.2f} of {asked:.2f}" for asked, achieved in figures),
        f"{mean_distance(made.edges, nodes):.1f} of {mean_distance(original.edges, nodes):.1f}",
        f"{power_steps(made.edges, nodes)} of {power_steps(original.edges, nodes)}",
        f"{likeness.shared_edges / graph.edge_count:.0%}",
    ]


def peer_row(name: str, original: Profile, made: Made) -> list[str]:
    """ReCoN has communities of its own, so each graph's are searched for anew, as the original's were."""
    edges, nodes, errors = shape.simplified(made.edges), len(original.scores), score_errors(made.edges, original)
    columns = shape.node_columns(edges, nodes, find_communities(edges, nodes, seed=0))
    figures = (f"{of(columns):.3f} of {of(original.columns):.3f}" for of in (shape.mean_clustering, shape.modularity))
    return [name, made.label, *figures, f"{np.median(errors):.1e}", f"{errors.max():.1e}", f"{made.run.seconds:.1f}"]


def main() -> None:
    names = sys.argv[1:] or sorted(path.name.removesuffix(".txt.gz") for path in public_graphs().glob("*.txt.gz"))
    costs, likenesses, peers = [], [], []
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for small in map(public_profile, ("polblogs", "karate")):  # compiles, for directed and undirected graphs
            plain_job(small, folder)
            list(stand_ins(small, folder))
        for name in names:
            original = public_profile(name)
            plain, ours = plain_job(original, folder), list(stand_ins(original, folder))
            for made in ours:
                title = name if made.edges.weights is None else f"{name}, weighted"
                costs.append(cost_row(title, original, made, plain))
                likenesses.append(likeness_row(title, original, made))
            if name in BESIDE_RECON:
                peers += [peer_row(name, original, made) for made in (*ours, recon(original, folder))]
            print(f"measured {name}", file=sys.stderr)
    print_table(["graph", "nodes", "largest error", "matching, s", "plain, s", "ratio", "peak GB", "plain GB"], costs)
    figures = ["reciprocity", "clustering", "modularity", "mean distance", "power steps"]
    print_table(["graph", "exact out-degrees", "in-degree gap", *figures, "shared edges"], likenesses)
    print_table(["graph", "made by", "clustering", "modularity", "median error", "largest error", "s"], peers)


if __name__ == "__main__":
    main()
