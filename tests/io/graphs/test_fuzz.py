"""Seeded: odd ids read back from every format that we write, and damaged files are read or refused in words."""

import random
import re

import pytest
from graph_samples import edge_rows, make_certificate, make_graph, read_alone, read_over

from invert.io.graphs.formats import FORMATS, WRITTEN_FORMATS
from invert.io.graphs.reading import read_graph
from invert.io.graphs.writing import write_graph
from invert.model.errors import InputError

PATH = [(0, 1), (1, 0), (1, 2), (2, 1)]
PIECES = [*"a7,;|#%'=<&:(", "007", "# x", "% x", "// x", "graph [", "*Vertices 2", "---", "source", "a\r\nb", 'a"']
DAMAGE = [b"", b"-1", b"9" * 11, b"9" * 30, b"nan", b'"', b"[", b"\0", b"\xff", b"\n\x0b\n", "\n\u2003\n".encode()]


def written(folder, format, ids, pairs=PATH):
    entry = FORMATS[format]
    graph = make_graph(ids, pairs, [2, 2, 0.5, 0.5] if format == "wel" else None)
    certificate = make_certificate(graph, undirected_edges=None if entry.directions else 2)
    return graph, write_graph(graph, folder / f"g{entry.extensions[0]}", certificate, format=format).paths


@pytest.mark.parametrize("format", WRITTEN_FORMATS)
def test_odd_ids_read_back(tmp_path, format):
    chance = random.Random(format)
    for _ in range(6):
        ids = [piece + chance.choice(["", "b"]) for piece in chance.sample(PIECES, 3)]
        graph, (path, *_) = written(tmp_path, format, ids)
        assert edge_rows(read_graph(path).graph) == edge_rows(read_over(path, graph.ids)[0]) == edge_rows(graph)


@pytest.mark.parametrize("format", ["csv", "tsv", "neo4j"])
@pytest.mark.parametrize("first", ["# x", "graph ["])
def test_an_id_is_neither_a_comment_nor_a_signature(tmp_path, format, first):
    graph, (path, *_) = written(tmp_path, format, [first, "a", "b"])
    assert edge_rows(read_graph(path).graph) == edge_rows(graph)


def test_quotes_that_are_dropped_from_an_id_are_noted(tmp_path):
    ids, _, notes = read_alone(written(tmp_path, "csv", ['"a"', "b", "c"])[1][0])
    assert ids == ["a", "b", "c"] and "dropped the quotes" in notes


@pytest.mark.parametrize("format", ["binary", "metis", "mtx"])
def test_a_mapping_that_was_cut_off_is_refused_or_noted(tmp_path, format):
    _, (path, mapping) = written(tmp_path, format, ["a", "b", "c", "lone"])
    mapping.write_bytes(mapping.read_bytes()[:-2])
    assert "cut off" in read_alone(path)[2]
    mapping.write_text("".join(mapping.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(InputError, match=r"states 4 nodes, but .* has 3"):
        read_graph(path)


@pytest.mark.parametrize("format", WRITTEN_FORMATS)
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, format):
    chance, (_, paths) = random.Random(format), written(tmp_path, format, ["a", "b", "c"])
    for _ in range(10):
        whole = (path := chance.choice(paths)).read_bytes()
        word = chance.choice(list(re.finditer(rb"(?s)\w+|.", whole)))
        path.write_bytes(whole[: word.start()] + chance.choice(DAMAGE) + chance.choice([b"", whole[word.end() :]]))
        try:
            graph = read_graph(paths[0]).graph
        except InputError as error:
            assert str(tmp_path) in str(error)
        else:
            assert all(0 <= node < graph.node_count for ends in graph.edges[:2] for node in ends)
        path.write_bytes(whole)


@pytest.mark.parametrize("format", ["el", "graphalytics", "metis", "mtx", "neo4j"])
@pytest.mark.parametrize(("start", "end"), [("\ufeff", "\r\n"), ("", "\r")])
def test_files_that_were_saved_again_keep_their_companions(tmp_path, format, start, end):
    _, paths = written(tmp_path, format, ["a", "b", "c", "lone"])
    before = read_alone(paths[0])
    for path in paths:
        path.write_text(start + path.read_text().replace("\n", end), newline="")
    assert read_alone(paths[0]) == before and "lone" in before[0]


def test_an_el_file_with_a_comment_and_tabs_keeps_its_mapping(tmp_path):
    graph, (path, _) = written(tmp_path, "el", ["a", "b", "c"])
    path.write_text("# mine\n" + path.read_text().replace(" ", "\t"))
    assert edge_rows(read_graph(path).graph) == edge_rows(graph)


def test_neo4j_nodes_that_are_not_read_are_noted(tmp_path):
    _, (path, nodes) = written(tmp_path, "neo4j", ["a", "b", "c", "lone"])
    nodes.write_text(nodes.read_text().replace(",", ";"))
    assert "its nodes were not read" in read_alone(path)[2]
