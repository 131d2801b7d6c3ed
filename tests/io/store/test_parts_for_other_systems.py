"""Folders of the formats that other systems load, from the main job and from `generate`."""

import re

import networkx as nx
import numpy as np
import pytest
from graph_samples import PAIRS, edge_rows, make_certificate, make_graph, read_alone, read_rows

import invert
from invert.cli import main
from invert.io.graphs.formats import graph500
from invert.io.graphs.writing import write_graph
from invert.io.store import folder

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BOTH_WAYS = sorted({*PAIRS, *(pair[::-1] for pair in PAIRS)})
DESIGN = invert.design([3, 4, 5], "center", scramble=1)
STARS = ["--stars", "3,4,5", "--loops", "center", "--scramble", "1"]


@pytest.mark.parametrize("ids", [["b", "a,1", "c\n", "7", "alone"], [4, 2, 0, 3, 1], [5, 1, 3, 2, 4]])
@pytest.mark.parametrize("format", ["el", "wel", "neo4j", "graph500"])
def test_a_solved_graph_reads_back_from_parts(tmp_path, format, ids):
    weights = [source + target + 0.5 for source, target in BOTH_WAYS] if format in ("wel", "neo4j") else None
    graph = make_graph(ids, BOTH_WAYS, weights)
    for _ in range(2):  # the second replaces the first
        folder.write_folder(graph, tmp_path / "g", make_certificate(graph, undirected_edges=4), format, False, False)
    assert read_rows(tmp_path / "g", ids[::-1]) == edge_rows(graph)
    assert read_alone(tmp_path / "g")[0] == sorted(map(str, ids))
    if format == "el" and 0 in ids:
        assert sorted(map(tuple, np.loadtxt(tmp_path / "g/part-00000.el", int))) == edge_rows(graph)


@pytest.mark.parametrize(("format", "weights", "cause"), [("graph500", None, "undirected"), ("el", [2] * 5, "wel")])
def test_parts_refuse_what_they_cannot_hold(tmp_path, format, weights, cause):
    graph = make_graph([0, 1, 2, 3], weights=weights)
    with pytest.raises(invert.InputError, match=cause):
        folder.write_folder(graph, tmp_path / "g", make_certificate(graph), format, False, False)
    assert not list(tmp_path.iterdir())


def test_a_data_set_with_lengths_is_still_its_design(tmp_path):
    assert main(["generate", *STARS, "--out", str(tmp_path), "--format", "graphalytics", "--references", "all"]) == 0
    assert main(["verify", *STARS, "--graph", str(tmp_path)]) == 0


@pytest.mark.parametrize("format", ["el", "neo4j", "graph500"])
def test_parts_without_edges_are_read(tmp_path, format):
    invert.generate(invert.design([2], "none"), tmp_path, format=format, parts=7)
    assert read_alone(tmp_path)[1] == "0>1 0>2 1>0 2>0"


def test_graph500_parts_join_to_a_file_of_the_advised_size(tmp_path):
    with pytest.warns(UserWarning, match="graph500") as caught:
        for piece in range(3):
            invert.generate(DESIGN, tmp_path / "g", format="graph500", shard=(piece, 3))
    scale, edge_factor = map(int, re.search(r"bfs (\d+) (\d+)", str(caught[-1].message)).groups())
    joined = b"".join(path.read_bytes() for path in (tmp_path / "g").glob("*.graph500"))
    assert len(joined) == graph500.RECORD.itemsize * edge_factor << scale and 2**scale >= DESIGN.vertices
    (tmp_path / "all.graph500").write_bytes(joined)
    expected = sorted(zip(*DESIGN.to_arrays(), strict=True))
    assert read_rows(tmp_path / "all.graph500", list(range(DESIGN.vertices))) == expected


def test_generate_writes_the_references_that_the_main_job_would(tmp_path):
    invert.generate(DESIGN, tmp_path / "g", format="graphalytics", references="all")
    graph = make_graph(list(range(DESIGN.vertices)), np.transpose(DESIGN.to_arrays()))
    certificate = make_certificate(graph, undirected_edges=DESIGN.edges // 2)
    write_graph(graph, tmp_path / "graph.e", certificate, references="all")
    for name in ("graph.e", "graph-CDLP", "graph-LCC"):
        assert np.loadtxt(tmp_path / "g" / name) == pytest.approx(np.loadtxt(tmp_path / name))
    source = re.search(r"sssp.source-vertex = (\d+)", (tmp_path / "g/graph.properties").read_text())[1]
    lengths = nx.shortest_path_length(nx.read_weighted_edgelist(tmp_path / "g/graph.e"), source, weight="weight")
    assert np.loadtxt(tmp_path / "g/graph-SSSP")[:, 1] == pytest.approx([lengths[str(v)] for v in range(len(lengths))])


@pytest.mark.parametrize(
    ("stars", "options", "cause"),
    [
        ([300] * 4, {"format": "graphalytics", "references": "all"}, "--references bfs,lcc,pr,wcc"),
        ([3], {"references": "all"}, "for Graphalytics"),
        ([2**24] * 2, {"format": "graph500"}, "at most"),
    ],
)
def test_generate_refuses_early(tmp_path, stars, options, cause):
    with pytest.raises(invert.InputError, match=cause):
        invert.generate(invert.design(stars, "none"), tmp_path, dry_run=True, **options)
