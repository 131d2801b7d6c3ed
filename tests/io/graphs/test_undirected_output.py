"""An undirected graph is written as each format expects, and reads back as the same graph."""

import json
from dataclasses import replace

import igraph
import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
import scipy.io

import invert
from invert.io.graphs.reading import align, read_graph

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAMES = {"shuffled": lambda v: (7 * v) % 34, "text": lambda v: f"n,{(7 * v) % 34}"}


@pytest.fixture(params=NAMES)
def graph(request):
    return nx.relabel_nodes(nx.karate_club_graph(), NAMES[request.param])


def as_result(graph, weighted):
    """The graph itself, as the main job would return it."""
    scores = invert.read_scores(nx.pagerank(graph, weight="weight" if weighted else None, tol=1e-15, max_iter=999))
    read, _ = align(read_graph(graph), scores.ids)
    read = read if weighted else replace(read, edges=read.edges._replace(weights=None))
    certificate = invert.certify(scores, graph, unweighted=not weighted)
    made = {"method": "shape", "seed": 0, "notes": (), "seconds": {}, "counts": {}, "_factors": None}
    return invert.Result(certificate=certificate, scores=scores, _graph=read, **made)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", ["g.csv", "g.tsv.gz", "g.parquet", "g.bin", "g.mtx", "g.graphml", "g.e", "parts"])
def test_verify_reads_back_the_same_graph(graph, name, weighted, tmp_path):
    result = as_result(graph, weighted and name != "g.e")
    result.write(tmp_path / name)
    cannot_say = "sv" in name
    certificate = invert.certify(result.scores, tmp_path / name, tolerance=1e-10, undirected=cannot_say)
    assert certificate.passed and (certificate.undirected_edges, certificate.edges) == (78, 156)
    assert invert.certify(result.scores, tmp_path / name).passed != cannot_say


@pytest.mark.parametrize("name", ["g.graph", "g.graph500", "g.el"])
def test_verify_needs_no_flag_for_the_files_of_other_systems(graph, name, tmp_path):
    result = as_result(graph, weighted=False)
    result.write(tmp_path / name)
    certificate = invert.certify(result.scores, tmp_path / name, tolerance=1e-10)
    assert certificate.passed and certificate.edges == 156


def test_other_readers_see_each_edge_once(graph, tmp_path):
    result = as_result(graph, weighted=False)
    for name in ("g.csv", "g.parquet", "g.mtx", "g.graphml", "g.e"):
        result.write(tmp_path / name)
    assert (
        len((tmp_path / "g.csv").read_text().splitlines()) == 1 + 78 == 1 + len(pq.read_table(tmp_path / "g.parquet"))
    )
    assert scipy.io.mminfo(tmp_path / "g.mtx")[2:] == (78, "coordinate", "pattern", "symmetric")
    entries = np.loadtxt(tmp_path / "g.mtx", comments="%", usecols=(0, 1))[1:]
    assert (entries[:, 0] > entries[:, 1]).all()
    assert nx.utils.edges_equal(nx.read_graphml(tmp_path / "g.graphml").edges, nx.relabel_nodes(graph, str).edges)
    assert not igraph.Graph.Read_GraphML(str(tmp_path / "g.graphml")).is_directed()
    properties, edges = (tmp_path / "g.properties").read_text(), np.loadtxt(tmp_path / "g.e", int).tolist()
    assert "directed = false" in properties and "meta.edges = 78" in properties
    assert len(edges) == 78 and edges == sorted(edges) and all(source < target for source, target in edges)


def test_our_own_formats_list_both_directions_within_version_1(tmp_path):
    result = as_result(nx.karate_club_graph(), weighted=False)
    result.write(tmp_path / "g.bin")
    result.write(tmp_path / "parts")
    assert np.fromfile(tmp_path / "g.bin", "<u4", count=2, offset=8).tolist() == [1, 4]
    assert len(np.fromfile(tmp_path / "g.bin", "<i8", offset=32)) == 2 * 156
    manifest = json.loads((tmp_path / "parts" / "manifest.json").read_text())
    assert (manifest["version"], manifest["edges"], manifest["recipe"]["undirected"]) == (1, 156, True)


def test_conversions(graph):
    result = as_result(graph, weighted=True)
    converted, matrix = result.to_networkx(), result.to_scipy()
    assert type(converted) is nx.Graph and nx.utils.edges_equal(converted.edges(data=True), graph.edges(data=True))
    assert matrix.nnz == 156 and (matrix != matrix.T).nnz == 0
    assert len(result.to_arrow()) == 78
    assert all(invert.certify(result.scores, made).undirected_edges == 78 for made in (result, result.to_arrow()))
