"""Graphalytics' six reference outputs, against its published ones and against the definitions."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from graph_samples import edge_rows, make_certificate, make_graph, read_rows

from invert.io.graphs.listing import GraphOptions
from invert.io.graphs.reading import read_graph
from invert.io.graphs.writing import write_graph
from invert.verify import references
from invert.verify.shape import simplified


def values_in(path):
    return {int(vertex): float(value) for vertex, value in map(str.split, path.read_text().splitlines())}


def settings_in(path):
    lines = (line.split(" = ") for line in path.read_text().splitlines() if line.startswith("graph."))
    return {key.split(".", 2)[2]: value for key, value in lines}


@pytest.mark.parametrize("kind", ["directed", "undirected"])
@pytest.mark.parametrize("algorithm", ["bfs", "cdlp", "lcc", "sssp", "wcc"])
def test_the_published_outputs_are_reproduced(public_data, algorithm, kind):
    folder, example = public_data / "graphalytics", f"example/example-{kind}"
    stated = settings_in(folder / f"{example}.properties")
    cases = [(f"{example}.e", f"{example}-{algorithm.upper()}")]
    if algorithm != "cdlp":  # the set has no further case of it
        stem = f"{algorithm}/{kind.removesuffix('ected')}"
        cases.append((f"{stem}-input{'.e' * (algorithm == 'sssp')}", f"{stem}-output"))
    for given, output in cases:
        options = GraphOptions(kind == "undirected", graph_format=None if given.endswith(".e") else "adjacency")
        graph, expected = read_graph(folder / given, options, "lengths").graph, values_in(folder / output)
        ids, edges = np.array(graph.ids.to_pylist(), int), simplified(graph.edges)
        wanted = np.array([expected[vertex] for vertex in ids])
        if algorithm in ("bfs", "sssp"):
            found = references.distances(graph.edges if algorithm == "sssp" else edges, len(ids), wanted.argmin())
            wanted[wanted > 1e18] = np.inf
        elif algorithm == "cdlp":
            steps = int(stated["cdlp.max-iterations"])
            found = ids[references.propagated_labels(edges, len(ids), steps, symmetric=kind == "undirected")]
        elif algorithm == "wcc":
            found = ids[references.weak_components(edges, len(ids))]
        else:
            found = references.directed_clustering(edges, len(ids))
        assert len(ids) == len(expected) and found == pytest.approx(wanted, rel=1e-9)


def propagated(graph, steps):
    labels = {vertex: vertex for vertex in graph}
    for _ in range(steps):
        votes = {v: Counter(labels[u] for u in nx.all_neighbors(graph, v)) for v in graph}
        labels = {v: min(votes[v], key=lambda label: (-votes[v][label], label), default=labels[v]) for v in graph}
    return labels


def clustering(graph, vertex):
    around = set(nx.all_neighbors(graph, vertex))
    return graph.subgraph(around).number_of_edges() / max(len(around) * (len(around) - 1), 1)


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize(("seed", "density"), [(0, 0.0), (1, 0.04), (2, 0.1), (3, 0.4)])
def test_every_reference_is_that_of_the_files(tmp_path, seed, density, undirected):
    ids = (np.random.default_rng(seed).permutation(30) * (2**57 if seed == 1 else 3)).tolist()
    made = make_graph(ids, list(nx.gnp_random_graph(30, density, seed, not undirected).to_directed().edges))
    certificate = make_certificate(made, undirected_edges=made.edge_count // 2 if undirected else None)
    write_graph(made, tmp_path / "g.e", certificate, references="all")
    stated = settings_in(tmp_path / "g.properties")
    graph = nx.read_weighted_edgelist(
        tmp_path / "g.e", nodetype=int, create_using=nx.Graph if undirected else nx.DiGraph
    )
    graph = graph.to_directed()
    graph.add_nodes_from(ids)
    hops = nx.shortest_path_length(graph, int(stated["bfs.source-vertex"]))
    lengths = nx.shortest_path_length(graph, int(stated["sssp.source-vertex"]), weight="weight")
    exact = {
        "BFS": {vertex: hops.get(vertex, 2**63 - 1) for vertex in ids},
        "CDLP": propagated(graph, int(stated["cdlp.max-iterations"])),
        "WCC": {vertex: min(part) for part in nx.weakly_connected_components(graph) for vertex in part},
    }
    for name, values in exact.items():
        assert (tmp_path / f"g-{name}").read_text() == "".join(f"{v} {values[v]}\n" for v in sorted(ids))
    assert values_in(tmp_path / "g-SSSP") == pytest.approx({vertex: lengths.get(vertex, np.inf) for vertex in ids})
    assert (tmp_path / "g-SSSP").read_text().count("Infinity") == 30 - len(lengths)
    assert values_in(tmp_path / "g-LCC") == pytest.approx({vertex: clustering(graph, vertex) for vertex in ids})
    assert values_in(tmp_path / "g-PR") == pytest.approx(nx.pagerank(graph, weight=None, tol=1e-12, max_iter=999))
    assert read_rows(tmp_path / "g.e", ids) == edge_rows(made)


def test_the_properties_have_the_published_keys_in_their_order(tmp_path, public_data):
    graph = make_graph(list("abcd"))
    write_graph(graph, tmp_path / "g.e", make_certificate(graph), references="all")
    ours = settings_in(tmp_path / "g.properties")
    published = settings_in(public_data / "graphalytics/example/example-directed.properties")
    assert list(ours) == list(published)
    assert all(ours[key] == published[key] for key in ours if "propert" in key or key == "algorithms")


def test_only_the_references_asked_for_are_written(tmp_path):
    graph = make_graph([1, 2, 3, 4])
    written = write_graph(graph, tmp_path / "g.e", make_certificate(graph), references=["WCC", "bfs"])
    assert [path.name for path in written.paths] == ["g.e", "g.v", "g-BFS", "g-WCC", "g.properties"]
    assert settings_in(tmp_path / "g.properties")["algorithms"] == "bfs, wcc"
    assert np.loadtxt(tmp_path / "g.e").shape == (5, 2)
