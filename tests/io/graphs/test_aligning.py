import gzip
import unicodedata

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.io
import scipy.sparse
from graph_samples import edge_rows, id_array, make_certificate, make_graph, read_over, read_rows

from invert.io.graphs.writing import write_graph
from invert.model.errors import InputError

IDS = ["1", "2", "3"]
PATH = [("1", "2"), ("2", "3")]
BOTH_WAYS = [("1", "2"), ("2", "1"), ("2", "3"), ("3", "2")]
WEIGHTED = [("1", "2", 0.5), ("2", "3", 2.0)]
MTX = "%%MatrixMarket matrix coordinate pattern general\n"


def graphml(body, edges="directed"):
    return f'<graphml>\n<graph edgedefault="{edges}">\n{body}</graph></graphml>'


@pytest.mark.parametrize(
    "content",
    [
        "1 2\n2 3",
        "1,2\r2,3\r",
        '# Directed graph: "x\n# FromNodeId\tToNodeId\n1\t2\n# more\n\n2 3\n',
        "  1   2 \n2\t3  # last\n",
        "dst|src\n2|1\n3|2\n",
        "# target source\n2 1\n3 2\n",
        "Links from A to B\n\nFrom;To\n1;2\n;\n2;3\nFrom;To\n",
        "Report,\n1,2\n2,3\n",
        "sep=;\nu;v\n1;2\n2;3\n",
        ",source,target\n0,1.0,2.0\n1,2.0,3.0\n",
        ",u,v\n0,1,2\n1,2,3\n",
        '"from", "to"\n"1", "2"\n"2", "3"\n',
        '"from" "to"\n"1" "2"\n"2" "3"\n',
        "source,target,year\n1,2,2020\n2,3,\n",
        "1,2,\n2,3,\n",
        "1 2 {}\n2 3 {}\n",
        "1.000e+00 2.000e+00\n2.000e+00 3.000e+00\n",
        "\ufeffsource,target\r\n1,2\r\n2,3\r\n",
        "source\ttarget\n1\t2\n2\t3\n".encode("utf-16"),
        gzip.compress(b"1 2\n2 3\n"),
        MTX + "% note\n3 3 2\n1  2\n2 3\n",
        graphml('<edge source="1" target="2"/><edge source="2" target="3"/>').encode("utf-16"),
    ],
)
@pytest.mark.parametrize("ids", [IDS, [*IDS, "text"]], ids=["numbers", "text"])
def test_forms_of_one_graph(save, content, ids):
    assert read_rows(save(content), IDS if content[:2] == "%%" else ids) == PATH


@pytest.mark.parametrize(
    "content",
    [
        "1 2 0.5\n2 3 2\n",
        "Weight,Target,Source\n.5,2,1\n2e0,3,2\n",
        "from;to;weight\n1;2;0,5\n2;3; 2\n",
        "1 2 {'weight': 0.5}\n2 3 {'color': 'red', 'weight': np.float64(2)}\n",
        '<graphml><key id="k" for="edge" attr.name="weight"><default>2</default></key><graph>'
        '<edge source="1" target="2"><data key="k"> 0.5 </data></edge><edge source="2" target="3"/>'
        "</graph></graphml>",
    ],
)
def test_forms_of_weights(save, content):
    assert read_rows(save(content), IDS) == WEIGHTED


@pytest.mark.parametrize(
    "content",
    [
        "# undirected path\n1 2\n2 3\n",
        "Source,Target,Type\n1,2,Undirected\n2,3,Directed\n3,2,Directed\n",
        MTX.replace("general", "symmetric") + "3 3 2\n2 1\n3 2\n",
        graphml('<edge source="1" target="2"/><edge source="2" target="3"/>', "undirected"),
    ],
)
def test_undirected_files_give_both_directions_and_say_so(save, content):
    graph, notes = read_over(save(content), id_array(IDS))
    assert edge_rows(graph) == BOTH_WAYS
    assert "both directions" in notes[-1]


def test_loops_and_repeats_are_kept(save):
    path = save("1 1\n1 2\n1 2\n")
    assert read_rows(path, [1, 2]) == [(1, 1), (1, 2), (1, 2)]
    assert read_rows(path, [1, 2], undirected=True) == [(1, 1), (1, 2), (1, 2), (2, 1), (2, 1)]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1 2\n2 1\n3 2\n", BOTH_WAYS),
        ("2 1\n1 2\n2 1\n", [("1", "2")] * 2 + [("2", "1")] * 2),
        ("1 2 0.5\n2 1 0.5\n", [("1", "2", 0.5), ("2", "1", 0.5)]),
        ("1 2 0.5\n2 1 2\n", [("1", "2", 0.5), ("1", "2", 2.0), ("2", "1", 0.5), ("2", "1", 2.0)]),
    ],
)
def test_an_undirected_pair_listed_both_ways_is_one_edge(save, content, expected):
    assert read_rows(save(content), IDS, undirected=True) == expected
    assert read_rows(save("# undirected\n" + content), IDS) == expected


def test_the_reverse_may_be_in_another_part(save, tmp_path):
    save("1 2\n2 3\n", "part-0.csv")
    save("2 1\n", "part-1.csv")
    assert read_rows(tmp_path, IDS, undirected=True) == BOTH_WAYS


def test_a_directed_edge_is_not_the_reverse_of_an_undirected_one(save):
    path = save("Source,Target,Type\n1,2,Undirected\n2,1,Directed\n")
    assert read_rows(path, IDS) == [("1", "2"), ("2", "1"), ("2", "1")]


def test_ids_decide_between_comments_separators_and_names(save):
    assert read_rows(save("# tags\n#a #b\n# x\n#b #a\n"), ["#a", "#b"]) == [("#a", "#b"), ("#b", "#a")]
    assert read_rows(save("Doe, J\tNew York\n"), ["New York", "Doe, J"]) == [("Doe, J", "New York")]


@pytest.mark.parametrize(
    "content", ["from,to\nZürich,Köln\n".encode("cp1252"), unicodedata.normalize("NFD", "Zürich,Köln\n")]
)
def test_accents_match_however_they_were_saved(save, content):
    assert read_rows(save(content), ["Köln", "Zürich"]) == [("Zürich", "Köln")]


def test_guesses_are_noted(save):
    notes = " ".join(read_over(save("My graph\n\n1,2,5\n"), id_array(IDS))[1])
    assert all(part in notes for part in ("line 1 ('My graph') was skipped", "third column", "isolated"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,target\n1,2\n2,9\n", "line 3: node '9' is not among"),
        ("# c\n1 2\n\n\n9 1\n", "line 5: node '9'"),
        ("1 2\n# a b c\n1 -1\n", "line 3: node '-1'"),
        ("8 9\n1 2\n", "line 1: node '8'"),
        ("x y\nz w\n", "line 2: node 'z'"),
        ("#REF!,2\n1,2\n", "line 1: node '#REF!'"),
        ("1 2\n02 3\n", "same leading zeros"),
        ("1,2\n2,\n", "line 2: a node is missing"),
        ("1 2\n2\n", "line 2: a node is missing"),
        ("1 2\n2 3 1\n", "line 2: .* has 3 fields.*--graph-format adjacency"),
        ("1 2 1\n2 3 -1\n", "line 2: the weight '-1'"),
        ("1 2 nan\n", "line 1: the weight 'nan'"),
        ("from,to,weight\n1,2,1\n2,3,\n", "line 3: the weight is missing"),
        ("1;2;1,000\n", "line 1: the weight '1,000'"),
        ("target,weight\n1,2\n", "Name the two ends"),
        ("1\n2\n", "line 1: '1' is not an edge"),
        ("\n", "is empty"),
        (b"PAR1\x15 cut off", "cut-off Parquet"),
        (MTX + "3 3 2\n1 2\n", "states 2 entries but holds 1"),
        (MTX + "3 3 1\n1 4\n", "line 3: '4' is not a node number"),
        (MTX + "3 3 1\n1 x\n", "line 3: 'x' is not a node number"),
        (MTX + "3 4 0\n", "line 2: .* square"),
        (MTX + "99999999999 99999999999 0\n", "states 99,999,999,999 nodes"),
        (MTX + "4 4 0\n", "there are 3 scores"),
        (MTX, "ends before"),
        (MTX.replace("pattern", "complex"), "real sparse matrix"),
        (graphml('<node id="9"/>'), "line 3: node '9'"),
        (graphml('<edge source="1"/>'), "line 3: .* a target"),
        (graphml("<hyperedge/>"), "hyperedge"),
        (graphml("</graph><graph>"), "holds 2 GraphML graphs"),
        (graphml("")[:-5], "not valid XML"),
        ('<?xml version="1.0"?><gxl/>', "not GraphML"),
        ('<!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>' + graphml("&b;"), "entities are not read"),
        ('<!DOCTYPE g [<!ENTITY a SYSTEM "g.txt">]>' + graphml("&a;"), "entities are not read"),
    ],
)
def test_bad_files_name_the_place_and_the_cause(save, content, message):
    with pytest.raises(InputError, match=rf"g\.txt.*{message}"):
        read_over(save(content), id_array(IDS))


def test_a_folder_of_parts(save, tmp_path):
    save("{}", "manifest.json")
    save("target,source\n2,1\n", "part-0.csv")
    save("", "part-1.csv")
    save(gzip.compress(b"3,2\n"), "part-2.csv.gz")
    assert read_rows(tmp_path, IDS) == PATH
    pd.DataFrame({"src": [3], "dst": [9]}).to_parquet(tmp_path / "part-3.parquet")
    with pytest.raises(InputError, match=r"part-3\.parquet, row 1: node '9'"):
        read_rows(tmp_path, IDS)
    save("1 2 3\n", "part-4.txt")
    with pytest.raises(InputError, match="has weights and"):
        read_rows(tmp_path, IDS)


def test_graphalytics_by_any_of_its_names(save, tmp_path):
    save("1 2 0.5\n2 3 0.1\n", "g.e")
    assert read_rows(tmp_path / "g.e", IDS) == PATH
    save("1\n2\n3\n", "g.v")
    save("graph.g.directed = false\n", "g.properties")
    for name in ("g.e", "g.v", "g.properties", "g", "."):
        assert read_rows(tmp_path / name, IDS) == BOTH_WAYS
    save("1\n2\n3\n4\n", "g.v")
    with pytest.raises(InputError, match=r"g\.v, line 4: node '4'"):
        read_rows(tmp_path, IDS)


@pytest.mark.parametrize(
    ("mapping", "cause"), [(None, "is missing"), ("a,b\n", "not the list"), ("node,id\n2,a\n", "count up")]
)
def test_a_lost_or_damaged_mapping_is_named(tmp_path, mapping, cause):
    graph = make_graph(list("abcd"))
    path, mapping_path = write_graph(graph, tmp_path / "g.mtx", make_certificate(graph)).paths
    mapping_path.write_text(mapping) if mapping else mapping_path.unlink()
    with pytest.raises(InputError, match=cause):
        read_over(path, graph.ids)


def test_files_from_other_libraries(tmp_path):
    nx.write_graphml(nx.Graph(PATH), tmp_path / "nx.graphml")
    igraph.Graph.TupleList(WEIGHTED, directed=True, weights=True).write_graphml(str(tmp_path / "ig.graphml"))
    scipy.io.mmwrite(tmp_path / "g.mtx", scipy.sparse.coo_array(([0.5, 2], ([0, 1], [1, 2])), shape=(3, 3)))
    assert read_rows(tmp_path / "nx.graphml", IDS) == BOTH_WAYS
    assert read_rows(tmp_path / "ig.graphml", IDS) == read_rows(tmp_path / "g.mtx", IDS) == WEIGHTED


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (scipy.sparse.csr_array(np.eye(3, k=1, dtype=bool)), PATH),
        (scipy.sparse.csc_matrix([[0, 0.5, 0], [0, 0, 2], [0, 0, 0]]), WEIGHTED),
        (nx.path_graph([1, 2, 3]), BOTH_WAYS),
        (nx.MultiDiGraph([(1, 2, {"weight": 0.5}), (1, 2)]), [("1", "2", 0.5), ("1", "2", 1.0)]),
        (pa.table({"to": [2, 3], "from": ["1", "2"]}), PATH),
        (pd.DataFrame({"source": [1, "2"], "target": pd.Categorical([2, 3]), "weight": [0.5, 2]}), WEIGHTED),
        (pd.DataFrame([[1.0, 2.0], [2.0, 3.0]]), PATH),
        (make_graph([3, 2, 1], [(1, 0), (2, 1)]), PATH),
    ],
)
def test_graphs_in_memory(source, expected):
    assert read_rows(source, IDS) == expected


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (scipy.sparse.eye_array(2), "3 scores"),
        (-scipy.sparse.eye_array(3), r"entry \(0, 0\): the weight"),
        (scipy.sparse.eye_array(3) * 1j, "complex"),
        (nx.path_graph(3), "node '0'"),
        (nx.Graph([(1, "1")]), "same text"),
        (pa.table({"source": [1, None], "target": [2, 3]}), "row 2: a node is missing"),
        (pa.table({"source": [1], "target": [2], "weight": [None]}), "row 1: the weight is missing"),
        (pa.table({"source": [[1]], "target": [2]}), "Use text or numbers"),
        (42, "cannot be read from int"),
        ("absent.csv", "does not exist"),
    ],
)
def test_bad_graphs_in_memory(source, message):
    with pytest.raises(InputError, match=message):
        read_rows(source, IDS)


@pytest.mark.parametrize(("name", "edges"), [("karate", 2 * 78), ("polblogs", 19025)])
def test_published_edge_lists(public_data, name, edges):
    path = public_data / "graphs" / f"{name}.txt.gz"
    graph, notes = read_over(path, pa.array(np.unique(np.loadtxt(path, int))))
    assert graph.edge_count == edges
    assert "directed" in notes[0]


def test_published_graphalytics_example(public_data):
    path = public_data / "graphalytics/example/example-undirected.properties"
    assert len(read_rows(path, list(range(2, 11)))) == 2 * 12
