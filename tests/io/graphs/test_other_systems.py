"""The files that other systems load unchanged: as their readers see them, and as we read them back."""

import csv
import gzip
import itertools
import re
import struct
from pathlib import Path

import igraph
import networkit as nk
import networkx as nx
import numpy as np
import pytest
import rustworkx as rx
from graph_samples import PAIRS, edge_rows, id_array, make_certificate, make_graph, read_alone, read_rows
from sknetwork.data import from_csv

from invert.io.graphs.formats import graph500
from invert.io.graphs.writing import check_destination, write_graph
from invert.model.errors import InputError
from invert.model.graph import Edges

NAMES = ["007", 'say "hi", <b>&', "two\nlines\r", " Zoë\t🙂\\", "alone"]
BOTH_WAYS = sorted({*PAIRS, *(pair[::-1] for pair in PAIRS)})
WEIGHTS = [0.1 + 0.2, 1e-7, 3.0, 1 / 3, 2.0]


def write(graph, path, undirected=False, **options):
    certificate = make_certificate(graph, undirected_edges=graph.edge_count // 2 if undirected else None)
    return write_graph(graph, path, certificate, **options)


def csv_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_five_libraries_load_an_el_file(tmp_path):
    ids = [2, 0, 3, 1]
    graph = make_graph(ids)
    written = write(graph, tmp_path / "g.el")
    assert written == ((tmp_path / "g.el",), ())
    path, expected = str(tmp_path / "g.el"), edge_rows(graph)
    assert (tmp_path / "g.el").read_text() == "0 3\n2 0\n2 3\n3 1\n3 2\n"
    assert sorted(nx.read_edgelist(path, nodetype=int, create_using=nx.DiGraph).edges) == expected
    assert igraph.Graph.Read_Edgelist(path).get_edgelist() == expected
    assert sorted(nk.graphio.EdgeListReader(" ", 0, directed=True).read(path).iterEdges()) == expected
    assert list(rx.PyDiGraph.read_edge_list(path).edge_list()) == expected
    assert sorted(zip(*from_csv(path, directed=True).nonzero(), strict=True)) == expected


def test_libraries_load_the_exact_weights_of_a_wel_file(tmp_path):
    graph = make_graph([0, 1, 2, 3], weights=WEIGHTS)
    (warning,) = write(graph, tmp_path / "g.wel").warnings
    path, expected = str(tmp_path / "g.wel"), edge_rows(graph)
    assert "32-bit integers" in warning
    assert (
        sorted(nx.read_weighted_edgelist(path, nodetype=int, create_using=nx.DiGraph).edges(data="weight")) == expected
    )
    assert igraph.Graph.Read_Ncol(path, weights=True).es["weight"] == WEIGHTS
    assert sorted(nk.graphio.EdgeListReader(" ", 0, directed=True).read(path).iterEdgesWeights()) == expected
    assert [float(weight) for weight in rx.PyDiGraph.read_edge_list(path).edges()] == WEIGHTS
    assert from_csv(path, directed=True).data.tolist() == WEIGHTS


@pytest.mark.parametrize("weights", [None, [1, 20, 10**6, 2**31 - 1, 5]])
def test_whole_weights_are_written_as_gap_reads_them(tmp_path, weights):
    assert write(make_graph([0, 1, 2, 3], weights=weights), tmp_path / "g.wel").warnings == ()
    assert (tmp_path / "g.wel").read_text().split()[2::3] == [str(weight) for weight in weights or [1] * 5]


@pytest.mark.parametrize("name", ["g.el", "g.graph500"])
def test_an_older_mapping_never_renames_a_newer_graph(tmp_path, name):
    write(make_graph(list("abcd"), BOTH_WAYS), tmp_path / name, undirected=True)
    graph = make_graph([3, 2, 1, 0], BOTH_WAYS)
    write(graph, tmp_path / name, undirected=True)
    assert read_rows(tmp_path / name, [0, 1, 2, 3]) == edge_rows(graph)


def test_an_el_file_from_elsewhere_may_open_with_counts(save):
    assert read_alone(save("3 4\n0 1\n1 2\n2 0\n0 2\n", "g.el"))[1] == "0>1 0>2 1>2 2>0"
    assert read_alone(save("0 1 2\n1 0 2\n2 1 0\n", "g.wel"))[1:] == ("0>1:2 1>0:2 2>1:0", "")


@pytest.mark.parametrize("name", ["g.el", "g.el.gz", "g.graph", "g.metis.gz", "g.graph500", "g.csv", "g.csv.gz"])
def test_small_graphs_read_back_with_all_their_nodes(tmp_path, name):
    random, format = np.random.default_rng(0), "neo4j" if ".csv" in name else None
    for trial in range(16):
        count = int(random.integers(1, 6))
        numbers = random.permutation(count)
        ids = [numbers.tolist(), (numbers + 1).tolist(), (numbers << 40).tolist(), NAMES[:count]][trial % 4]
        undirected = "graph" in name or "metis" in name or trial % 3 == 0
        pairs = {pair for pair in itertools.permutations(range(count), 2) if random.random() < 0.3}
        graph = make_graph(ids, sorted(pairs | {pair[::-1] for pair in pairs if undirected}))
        write(graph, tmp_path / name, undirected, format=format)
        assert read_rows(tmp_path / name, ids[::-1]) == edge_rows(graph)
        assert len(read_alone(tmp_path / name)[0]) == count


def test_networkit_loads_metis_with_its_isolated_node(tmp_path):
    graph = make_graph(NAMES, BOTH_WAYS)
    path, mapping = write(graph, tmp_path / "g.graph", undirected=True).paths
    lines = path.read_text().splitlines()
    assert [line for line in lines if line[:1] != "%"] == ["5 4", "2 3", "1 3", "1 2 4", "3", ""]
    assert max(map(len, lines)) < 200  # GAP skips no more of a comment
    loaded = nk.graphio.METISGraphReader().read(str(path))
    assert (loaded.numberOfNodes(), sorted(map(sorted, loaded.iterEdges()))) == (5, [[0, 1], [0, 2], [1, 2], [2, 3]])
    assert csv_rows(mapping)[1:] == [[str(at + 1), name] for at, name in enumerate(NAMES)]


def test_graph500_gets_the_size_that_its_arguments_ask_for(tmp_path):
    (advice,) = write(make_graph([0, 1, 2, 3], BOTH_WAYS), tmp_path / "g.graph500", undirected=True).warnings
    scale, edge_factor = map(int, re.search(r"bfs (\d+) (\d+)", advice).groups())
    records = list(struct.iter_unpack("<III", (tmp_path / "g.graph500").read_bytes()))
    assert (scale, len(records)) == (2, edge_factor << scale)
    assert records == [(0, 1, 0), (0, 2, 0), (1, 2, 0), (2, 3, 0), *[(0, 0, 0)] * 4]


@pytest.mark.parametrize("first", [0x8B1F, 0x0280, 0x0A, 2**46 + 2**31])  # gzip, a pickle, a blank, 48 bits
def test_any_edge_can_open_a_graph500_file(tmp_path, first):
    with (tmp_path / "g.graph500").open("wb") as file:
        graph500.write_blocks(file, [Edges(np.array([first]), np.array([9]))])
    assert (tmp_path / "g.graph500").read_bytes() == struct.pack("<III", first % 2**32, 9, first >> 32)
    assert read_rows(tmp_path / "g.graph500", [9, first]) == [(9, first), (first, 9)]


def test_graph500_files_from_elsewhere(save):
    unpacked = struct.pack("<6q", 0, 1, 2, 2, 1, 2)
    _, edges, notes = read_alone(save(unpacked, "g.bin"), graph_format="graph500")
    assert edges == "0>1 1>0 1>2 2>1" and "version 2" in notes and "Skipped 1 loops" in notes
    assert read_alone(save(gzip.compress(unpacked), "g.graph500.gz"))[1] == edges
    for content, cause in ((bytes(13), "whole edges"), (struct.pack("<III", 1, 2, 0xFFFF), "edge 1: an end is neg")):
        with pytest.raises(InputError, match=cause):
            read_alone(save(content, "g.graph500"))


def test_neo4j_gets_nodes_relationships_and_its_command(tmp_path):
    graph = make_graph(NAMES, weights=WEIGHTS)
    (relationships, nodes), (advice,) = write(graph, tmp_path / "g.csv", format="neo4j")
    assert csv_rows(nodes) == [["id:ID", ":LABEL"], *([name, "Node"] for name in NAMES)]
    header, *rows = csv_rows(relationships)
    assert header == [":START_ID", ":END_ID", ":TYPE", "weight:double"] and {row[2] for row in rows} == {"LINKS"}
    assert (
        sorted((row[0], row[1], float(row[3])) for row in rows) == edge_rows(graph) == read_rows(relationships, NAMES)
    )
    assert advice.endswith(f"--nodes={nodes} --relationships={relationships} --multiline-fields=true")


def test_neo4j_nodes_never_replace_another_file(save):
    with pytest.raises(InputError, match="holds something else"):
        check_destination(save("id,score\na,1\n", "g.nodes.csv").with_name("g.csv"), "neo4j")


def test_graphml_with_numbered_ids(tmp_path):
    graph, path = make_graph(NAMES, weights=WEIGHTS), tmp_path / "g.graphml"
    write(graph, path, numbered_ids=True)
    loaded = nx.read_graphml(path)
    assert dict(loaded.nodes(data="name")) == {f"n{at}": name for at, name in enumerate(NAMES)}
    assert igraph.Graph.Read_GraphML(str(path)).get_edgelist() == PAIRS
    assert read_alone(path)[0] == sorted(NAMES) and read_rows(path, NAMES[::-1]) == edge_rows(graph)
    nx.write_graphml(loaded, tmp_path / "saved.graphml")
    assert "alone" in read_alone(tmp_path / "saved.graphml")[0]
    path.write_text(path.read_text().replace("alone", "007"))
    assert read_alone(path)[0] == [f"n{at}" for at in range(5)] and "name of its own" in read_alone(path)[2]


def test_names_that_look_like_numbered_ids_stay_names(tmp_path):
    graph = make_graph(["n3", "n2", "n1", "n0"])
    write(graph, tmp_path / "g.graphml", numbered_ids=True)
    assert read_rows(tmp_path / "g.graphml", ["n0", "n1", "n2", "n3"]) == edge_rows(graph)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("g.el", {"weighted": True}, "Write wel"),
        ("g.graph", {"weighted": True}, "Write wel"),
        ("g.graph500", {"weighted": True}, "Write wel"),
        ("g.graph", {"directed": True}, "with --undirected"),
        ("g.graph500", {"directed": True}, "with --undirected"),
        ("g.graph500.gz", {}, "plain binary"),
        ("-", {"format": "graph500"}, "plain binary"),
        ("-", {"format": "neo4j"}, "pair of files"),
        ("g.csv", {"numbered_ids": True}, "for GraphML"),
        ("g.graphml", {"numbered_ids": True, "ids": id_array(["\x1b"])}, "control character"),
        ("g.csv", {"references": "all"}, "for Graphalytics"),
        ("g.e", {"references": "bfs,bc"}, "some of bfs,cdlp"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, name, options, cause):
    with pytest.raises(InputError, match=cause):
        check_destination(Path(name) if name == "-" else tmp_path / name, **options)


@pytest.mark.parametrize("name", ["g.graph", "g.graph500"])
def test_a_loop_is_refused_where_it_would_be_lost(tmp_path, name):
    with pytest.raises(InputError, match="to itself"):
        write(make_graph([0, 1], [(0, 1), (1, 0), (1, 1)]), tmp_path / name, undirected=True)
    assert not list(tmp_path.iterdir())
