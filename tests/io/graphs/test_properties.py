"""Random graphs, written in each format by another library or by hand, read back the same by every command."""

import gzip
import json

import igraph
import networkx as nx
import numpy as np
import pytest
from graph_samples import edge_rows
from hypothesis import given, settings
from hypothesis import strategies as st

import invert
from invert.cli import main
from invert.io.graphs.reading import read_graph
from invert.model.errors import InputError


def random_graph(seed, directed, weighted):
    """Nodes count from 1, and the last has no edge."""
    random = np.random.default_rng(seed)
    count = int(random.integers(12, 40))
    graph = nx.gnm_random_graph(count, int(random.integers(2 * count, 4 * count)), seed, directed)
    graph = nx.convert_node_labels_to_integers(graph, 1)
    graph.add_node(count + 1)
    if weighted:
        nx.set_edge_attributes(graph, {edge: int(random.integers(2, 9)) for edge in graph.edges}, "weight")
    return graph


def edge_lines(graph, start=""):
    return [f"{start}{source} {target} {weight or ''}".strip() for source, target, weight in graph.edges(data="weight")]


def by_lines(lines):
    return lambda graph, path: path.write_text("\n".join(lines(graph)) + "\n")


def metis(graph):
    yield f"{len(graph)} {graph.number_of_edges()} {int(nx.is_weighted(graph))}"
    for node in graph:
        yield " ".join(f"{other} {data.get('weight', '')}" for other, data in graph[node].items())


def dimacs(graph):
    kind, letter = ("sp", "a ") if graph.is_directed() else ("edge", "e ")
    return [f"p {kind} {len(graph)} {graph.number_of_edges()}", *edge_lines(graph, letter)]


def konect(graph):
    kind = f"{'asym' if graph.is_directed() else 'sym'} {'posweighted' if nx.is_weighted(graph) else 'unweighted'}"
    return [f"% {kind}", f"% {graph.number_of_edges()} {len(graph)} {len(graph)}", *edge_lines(graph)]


def counted(graph):
    return [f"{len(graph)} {graph.number_of_edges()}", *edge_lines(graph)]


def by_igraph(format):
    def write(graph, path):
        copy = igraph.Graph.from_networkx(graph)
        del copy.vs["_nx_name"]
        copy.vs["name"] = list(map(str, graph))
        copy.write(str(path), format)

    return write


# Each has the writer, the directions that the format can state, and whether it holds weights.
WRITERS = {
    "metis": (by_lines(metis), [False], True),
    "dimacs": (by_lines(dimacs), [False, True], True),
    "konect": (by_lines(konect), [False, True], True),
    "counted edges": (by_lines(counted), [True], True),
    "neighbours": (by_lines(nx.generate_adjlist), [True], False),
    "networkx adjlist": (nx.write_adjlist, [True], False),
    "pandas matrix": (lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path), [True], True),
    "networkx gml": (nx.write_gml, [False, True], True),
    "igraph gml": (by_igraph("gml"), [False, True], True),
    "networkx pajek": (nx.write_pajek, [False, True], True),
    "igraph pajek": (by_igraph("pajek"), [False, True], True),
    "networkx gexf": (nx.write_gexf, [False, True], True),
    "networkx graphml": (nx.write_graphml, [False, True], True),
}


@pytest.mark.parametrize(("write", "directions", "holds_weights"), WRITERS.values(), ids=WRITERS)
def test_a_graph_reads_back(tmp_path, write, directions, holds_weights):
    for seed in range(12):
        graph = random_graph(seed, directions[seed % len(directions)], holds_weights and seed % 4 > 1)
        write(graph, path := tmp_path / "g")
        if seed % 3 == 0:
            path.write_bytes(gzip.compress(path.read_bytes().replace(b"\n", b"\r\n")))
        loaded = read_graph(path)
        arcs = graph.to_directed().edges(data="weight")
        expected = [(str(source), str(target), *([weight] if weight else [])) for source, target, weight in arcs]
        assert loaded.graph.ids.to_pylist() == list(map(str, graph))
        assert edge_rows(loaded.graph) == sorted(expected)
        assert (loaded.undirected, loaded.weighted) == (not graph.is_directed(), nx.is_weighted(graph))


@pytest.mark.parametrize(("write", "directions", "holds_weights"), WRITERS.values(), ids=WRITERS)
def test_verify_and_mine_agree_with_networkx(tmp_path, write, directions, holds_weights):
    graph = random_graph(99, directions[0], holds_weights)
    write(graph, path := tmp_path / "g")
    for unweighted in (False, True):
        scores = nx.pagerank(graph, tol=1e-13, max_iter=500, weight=None if unweighted else "weight")
        assert invert.certify(scores, path, unweighted=unweighted, tolerance=1e-8).passed
        mined = invert.mine("pagerank", path, unweighted=unweighted).table["score"].to_pylist()
        assert mined == pytest.approx(list(scores.values()), rel=1e-7)


def test_both_commands_take_the_same_flags(tmp_path, capsys):
    (tmp_path / "g").write_text("7,8,9\n5,1,2\n-1,2,3\n")
    (tmp_path / "s").write_text("1,1\n2,2\n3,1\n")
    flags = ["--graph", str(tmp_path / "g"), "--graph-format", "csv", "--graph-header", "--graph-columns", "2,3,1"]
    flags += ["--unweighted", "--undirected"]
    assert main(["mine", "paths", "--json", *flags]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"vertices": 3, "edges": 2, "max_distance": 2}.items()
    assert main(["verify", "--scores", str(tmp_path / "s"), "--damping", "1", *flags]) == 0


OPENINGS = [
    *("", "source,target\n", "3 2\n", "3 2 11\n", "p edge 3 2\n", "% bip weighted\n", "% sym dynamic\n", "a: b\n"),
    *("*Vertices 3\n", "*Vertices 3\n*Arcs\n", "graph [ node [ id 1 ] ", ",a,b\n", "0 1 0\n"),
    *("%%MatrixMarket matrix coordinate real general\n3 3 1\n", "%%MatrixMarket matrix array real general\n1 1\n"),
]
PIECES = [*'0123 ,\t;:#%"[]ae-.', "\n", "\n", "\n", " ", " ", "1 2", "é", "*Edges\n", "*Matrix\n", "to", "from"]


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(st.sampled_from(OPENINGS), st.lists(st.sampled_from(PIECES), max_size=25))
def test_any_text_is_a_graph_or_is_refused_in_words(tmp_path_factory, opening, pieces):
    (path := tmp_path_factory.getbasetemp() / "any.txt").write_text(opening + "".join(pieces))
    try:
        graph = read_graph(path).graph
    except InputError as error:
        assert "any.txt" in str(error)
    else:
        assert len(set(graph.ids.to_pylist())) == graph.node_count
        assert all(0 <= node < graph.node_count for ends in graph.edges[:2] for node in ends)
