"""The formats that are read but not written, the limits, and the formats that are only named."""

import io
import json
import pickle

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse
from graph_samples import read_alone, read_rows

from invert.io.graphs.reading import read_graph
from invert.model.errors import InputError

PATH = "1>2 2>1 2>3 3>2"
WEIGHTED_PATH = "1>2:7 2>1:7 2>3:8 3>2:8"
TRIANGLE = "1>2 1>3 2>1 2>3 3>1 3>2"


def gexf(body, graph='defaultedgetype="directed"'):
    return f'<?xml version="1.0"?>\n<gexf xmlns="http://www.gephi.org/gexf"><graph {graph}>{body}</graph></gexf>'


# Each has the text, the count of nodes and the edges. No name gives the format away.
READ = {
    "metis": ("3 2\n2\n1 3\n2\n", 3, PATH),
    "metis, lines like edges": ("3 3\n2 3\n1 3\n1 2\n", 3, TRIANGLE),
    "metis, comments and an isolated vertex": ("% a\n4 2\n\n3\n% b\n2 4\n3\n\n\n", 4, "2>3 3>2 3>4 4>3"),
    "metis, last blank line dropped": ("4 2 0\n2\n1 3\n2\n\n", 4, PATH),
    "metis, edge weights": ("3 2 1\n2 7\n1 7 3 8\n2 8\n", 3, WEIGHTED_PATH),
    "metis, vertex weights": ("3 2 10\n9 2\n9 1 3\n9 2\n", 3, PATH),
    "metis, sizes": ("3 2 100\n9 2\n9 1 3\n9 2\n", 3, PATH),
    "metis, everything": ("3 2 111 2\r\n9 5 6 2 7\r\n9 5 6 1 7 3 8\r\n9 5 6 2 8\r\n", 3, WEIGHTED_PATH),
    "dimacs col": ("c x\n\np edge 4 2\nn 1 9\ne 1 2\nc y\ne 3 2\n", 4, PATH),
    "dimacs col, both ways": ("p col 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", 3, PATH),
    "dimacs gr": ("c x\np sp 3 2\na 1 2 7\na 3 2 8\n", 3, "1>2:7 3>2:8"),
    "dimacs pace": ("p tw 3 2\n1 2\n2 3\n", 3, PATH),
    "konect sym": ("% sym unweighted\n% 2 4 4\n1\t2\n2\t3\n", 4, PATH),
    "konect times": ("% asym unweighted\n1 2 1 1400000000\n2 3 1 1400000009\n", 3, "1>2 2>3"),
    "konect weights": ("% sym posweighted\n1 2  7 1400000000\n2 3  8 1400000009\n", 3, WEIGHTED_PATH),
    "konect repeats": ("% sym positive\n1 2\n2 1\n", 2, "1>2 1>2 2>1 2>1"),
    "konect bip": ("% bip unweighted\n1 1 \n2 1 \n", 3, "1>3 2>3 3>1 3>2"),
    "konect bip, counted": ("% bip posweighted\n% 1 2 2\n1 1 7\n", 4, "1>3:7 3>1:7"),
    "neighbours": ("1 2 3\n2 3\n4\n", 4, "1>2 1>3 2>3"),
    "neighbours, two lengths": ("1 2\n2 1 3\n3 2 4\n4 3\n", 4, f"{PATH} 3>4 4>3"),
    "neighbours, colons": ("a: b c\nb: c\nc:\n", 3, "a>b a>c b>c"),
    "neighbours, names with spaces": (
        "New York: Oslo, Rome\nOslo: Rome\nRome:\n",
        3,
        "New York>Oslo New York>Rome Oslo>Rome",
    ),
    "neighbours, hadoop": ("1\t2,3\n2\t3\n3\t\n", 3, "1>2 1>3 2>3"),
    "neighbours, printed lists": ("a\t['b', 'c']\nb\t['c']\nc\t[]\n", 3, "a>b a>c b>c"),
    "neighbours, header": ('node,neighbors\n1,"2,3"\n2,3\n3,\n', 3, "1>2 1>3 2>3"),
    "neighbours, ended by -1": ("1: 2 3 -1\n2: -1\n", 3, "1>2 1>3"),
    "neighbours, networkx": ("#-c\n# GMT Mon\n# \na b\nb c\nc\n", 3, "a>b b>c"),
    "matrix": ("0 1 0\n0 0 1\n1 1 0\n", 3, "0>1 1>2 2>0 2>1"),
    "matrix, weights": ("0,0.5,0,0\n0,0,2,0\n0,0,0,0\n0,0,0,0\n", 4, "0>1:0.5 1>2:2"),
    "matrix, labels in another order": (";b;a\na;7;\nb;;1\n", 2, "a>b:7 b>a:1"),
    "matrix, labels above": ("x,y,z\n0,1,0\n0,0,1\n0,0,0\n", 3, "x>y y>z"),
    "matrix, labels beside": ("x 0 1 0\ny 0 0 1\nz 0 0 0\n", 3, "x>y y>z"),
    "matrix, as R prints it": ("  x y z\nx 0 1 0\ny 0 0 1\nz 0 0 0\n", 3, "x>y y>z"),
    "square, but edges": ("1 2 7\n2 3 8\n3 1 9\n", 3, "1>2:7 2>3:8 3>1:9"),
    "mtx array": ("%%MatrixMarket matrix array real general\n2 2\n0\n7\n0\n8\n", 2, "2>1:7 2>2:8"),
    "mtx array, symmetric": ("%%MatrixMarket matrix array real symmetric\n3 3\n0\n7\n0\n0\n8\n0\n", 3, WEIGHTED_PATH),
    "mtx, one percent sign": ("%MatrixMarket matrix coordinate pattern symmetric \n3 3 2\n2 1\n3 2\n", 3, PATH),
    "pajek": ("*Vertices 4\n*Edges\n1 2\n\n3 2\n", 4, PATH),
    "pajek, empty section": ('*Vertices 2\r\n1 "a b" 0.1 0.2\r\n2 c\r\n*Arcs\r\n1 2 1\r\n*Edges\r\n', 2, "a b>c"),
    "pajek, both kinds": ('% x\n*vertices 3\n*arcs :1 "x"\n1 2 7 c Red\n*edges\n2 3 c Blue\n', 3, "1>2:7 2>3:1 3>2:1"),
    "pajek, lists": ("*Vertices 3\n*Arcslist\n1 2 3\n2\n*Edgeslist\n2 3\n", 3, "1>2 1>3 2>3 3>2"),
    "pajek, matrix": ("*Vertices 2\n*Matrix\n0 7\n0 0\n", 2, "1>2:7"),
    "pajek, two modes": ("*Vertices 3 1\n*Matrix\n0 1\n", 3, "1>3 3>1"),
    "pajek, repeated labels": ('*Vertices 2\n1 "a"\n2 "a"\n*Arcs\n1 2\n', 2, "1>2"),
    "pajek, project": (
        "*Partition p\n*Vertices 2\n1\n1\n*Network n\n*Vertices 2\n*Arcs\n1 2\n*Network m\n*Vertices 9\n*Arcs\n8 9\n",
        2,
        "1>2",
    ),
    "gml": (
        'Creator "x"\ngraph\n[\nnode [ id 1 ] node [ id 2 ] node [ id 3 ]\n'
        "edge [ source 1 target 2 value 7 ] edge [ source 3 target 2 value 8.0 ] ]",
        3,
        WEIGHTED_PATH,
    ),
    "gml, labels and repeats": (
        'graph [ directed 1 node [ id 0 label "A&B &#233;" source "id 5" ] node [ id 1 label 007 ]\n'
        "edge [ source 0 target 1 ] edge [ source 0 target 1 weight 2 ] ]",
        2,
        "A&B é>007:1 A&B é>007:2",
    ),
    "gml, as Gephi writes it": (
        "graph\n[\nCreator Gephi\ndirected 1\nnode [ id a ] node [ id 90071992547409931 graphics [ x 1.0 ] ]\n"
        "edge [ id 0 source a target 90071992547409931 directed 0 ] ]",
        2,
        "90071992547409931>a a>90071992547409931",
    ),
    "gml, a word for the direction": (
        "graph [ directed true node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 1 target 2 ]\n"
        'edge [ source 2 target 3 directed "false" ] ]',
        3,
        "1>2 2>3 3>2",
    ),
    "gexf, a default weight": (
        gexf(
            '<attributes class="edge"><attribute id="0" title="weight"><default>7</default></attribute></attributes>'
            '<edge source="1" target="2"/><edge source="2" target="1" weight="8"/>'
        ),
        2,
        "1>2:7 2>1:8",
    ),
    "gexf": (gexf('<nodes><node id="9"/></nodes><edges><edge source="1" target="2" weight="7"/></edges>'), 3, "1>2:7"),
    "gexf, undirected by default": (gexf('<edge source="1" target="2"/><edge source="2" target="3"/>', ""), 3, PATH),
    "gexf, both kinds": (
        gexf('<edge source="1" target="2"/><edge source="2" target="3" type="mutual"/>'),
        3,
        "1>2 2>3 3>2",
    ),
    "gexf, weight as an attribute": (
        gexf(
            '<attributes class="edge"><attribute id="0" title="Weight"/></attributes>'
            '<node id="1"><attvalues><attvalue for="0" value="x"/></attvalues></node>'
            '<edge source="1" target="2"><attvalues><attvalue for="0" value="7"/></attvalues></edge>'
        ),
        2,
        "1>2:7",
    ),
}


@pytest.mark.parametrize(("text", "nodes", "edges"), READ.values(), ids=READ)
def test_content_tells_the_format(save, text, nodes, edges):
    ids, found, _ = read_alone(save(text))
    assert (len(ids), found) == (nodes, edges)


@pytest.mark.parametrize(
    ("text", "format", "edges"),
    [
        ("3 3\n2 3\n1 3\n1 2\n", "edges", "1>2 1>3 2>3 3>3"),
        ("0 1 0\n0 0 1\n1 1 0\n", "edges", "0>0:1 0>1:0 1>1:0"),
        ("1 2 3\n2 3 1\n", "adjacency", "1>2 1>3 2>1 2>3"),
        ("0 1\n0 0\n", "matrix", "0>1"),
        ("2 1\n2\n\n", "metis", "1>2"),
    ],
)
def test_the_flag_overrides_the_shape(save, text, format, edges):
    assert read_alone(save(text), graph_format=format)[1] == edges


def test_an_edge_list_named_like_metis_is_an_edge_list(save):
    assert read_alone(save("3 3\n1 2\n2 3\n3 1\n", "g.graph"), graph_header=True)[1] == "1>2 2>3 3>1"
    assert read_alone(save("4 4\n0 1\n1 2\n2 3\n3 0\n", "g.graph"))[1] == "0>1 1>2 2>3 3>0"


@pytest.mark.parametrize(("name", "text"), [("g.graph", "5 5\n2 5\n1 3\n"), ("g.mtx", "1 2\n2 3\n")])
def test_a_file_that_does_not_fit_its_name_is_noted(save, name, text):
    assert "so it was read as edges" in read_alone(save(text, name))[2]
    assert "does not fit" not in read_alone(save(text, name), graph_format="edges")[2]


def test_neighbours_may_follow_their_count(save):
    lists = {node: [(node + step) % 12 for step in range(1, node % 3 + 1)] for node in range(12)}
    text = "12\n" + "".join(f"{node} {len(ends)} {' '.join(map(str, ends))}\n" for node, ends in lists.items())
    assert read_rows(save(text), list(lists)) == sorted((node, end) for node in lists for end in lists[node])


def test_a_konect_folder_is_its_out_file(save, tmp_path):
    save("% asym unweighted\n1 2\n", "out.toy")
    save("name: Toy\n", "meta.toy")
    assert read_alone(tmp_path)[1] == "1>2"


@pytest.mark.parametrize(
    ("ids", "edge"), [([2, 1], (1, 2)), ([1, 0], (0, 1)), (["y", "x"], ("y", "x"))], ids=["from 1", "from 0", "names"]
)
@pytest.mark.parametrize("text", ["p sp 2 1\na 1 2\n", "*Vertices 2\n*Arcs\n1 2\n", "0 1\n0 0\n"])
def test_numbered_nodes_pair_with_scores_by_number_or_in_order(save, text, ids, edge):
    assert read_rows(save(text), ids, graph_format="matrix" if text[0] == "0" else None) == [edge]


@pytest.mark.parametrize(
    "text",
    [
        '*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2\n',
        'graph [ directed 1 node [ id 1 label "a" ] node [ id 2 label "b" ] edge [ source 1 target 2 ] ]',
        gexf('<node id="1" label="a"/><node id="2" label="b"/><edge source="1" target="2"/>'),
    ],
)
def test_scores_may_go_by_label_or_by_id(save, text):
    assert (read_rows(save(text), ["b", "a"]), read_rows(save(text), [2, 1])) == ([("a", "b")], [(1, 2)])


def test_a_node_that_is_only_counted_needs_no_score(save):
    assert read_rows(save("% asym unweighted\n% 1 5 5\n1 2\n"), [1, 2]) == [(1, 2)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.graph", "9 9\n2\n1 3\n", "states 9 vertices but has lines for 2"),
        ("g.graph", "3 2\n2\n1 4\n2\n", "line 3: '4' is not a node number from 1 to 3"),
        ("g.graph", "3 2 1\n2 7\n1 7 3\n2 8\n", "line 3 .* lacks a weight"),
        ("g", "p edge 2 2\ne 1 2\ne 2\n", "line 3 .* is no edge"),
        ("g", "p edge 2 1\ne 0 1\n", "line 2: '0' is not a node number"),
        ("g", "e 1 2\ne 2 3\ne 3 1\n", "needs a line such as 'p edge"),
        ("g", "% asym signed\n1 2 -1\n", "line 2: the weight '-1'.*--unweighted"),
        ("g", "% sym dynamic\n1 2 +1 5\n1 2 -1 6\n", "line 3 removes an edge"),
        ("g", "0 1 0 0 1\n1 0 0 0 1\n0 0 1 0 1\n", "3 rows and 5 columns"),
        ("g", ",a,b\na,0,n/a\nb,1,0\n", "line 2: entry 2 of the row is no number"),
        ("g", ",a,a\na,0,1\na,1,0\n", "label 'a' is empty or repeated"),
        ("g", "*Vertices 2\n*Arcs\n1 3\n", "line 3: '3' is not a node number"),
        ("g", "*Vertices 2\n*Arcs\n1\n", "line 3 .* has one vertex"),
        ("g", "*Vertices 2\n*Matrix\n0 1\n", "does not have 2 by 2 entries"),
        ("g", "*Vertices 2\n*Events\n", "line 2 .* is no section"),
        ("g", "graph [\nnode [ id 1 ]\nedge [ source 1 ] ]", "not valid GML: .*line 3"),
        ("g", "*Arcs\n1 2\n*Vertices 2\n", "line 1 .* is outside any network"),
        ("g", "*Vertices 3\n1 2\n1 3\n", "line 3 .* repeats a vertex"),
        ("g", "graph [\ndirected maybe ]", "line 2: write directed 1 or directed 0"),
        ("g", "graph [ node [ id 1 ]", "not valid GML"),
        ("g", gexf('<edge source="1"/>'), "line 2: .* a target"),
        ("g", '<!DOCTYPE gexf [<!ENTITY a "b">]><gexf><graph/></gexf>', "entities are not read"),
    ],
)
def test_faults_name_the_place_and_the_cause(save, name, text, message):
    with pytest.raises(InputError, match=message):
        read_graph(save(text, name))


@pytest.mark.parametrize("opening", ["p edge 3 {}\ne ", "% asym unweighted\n% {} 3 3\n", "# Nodes: 3 Edges: {}\n"])
def test_a_file_with_fewer_edges_than_it_states_is_noted(save, opening):
    assert "states 5 edges but holds 1" in read_alone(save(opening.format(5) + "1 2\n"))[2]
    assert "states" not in read_alone(save(opening.format(1) + "1 2\n"))[2]


def test_a_count_in_a_folders_first_part_is_not_that_parts(save, tmp_path):
    save("# Nodes: 3 Edges: 3\n1 2\n", "part-0")
    save("2 3\n3 1\n", "part-1")
    assert "states" not in read_alone(tmp_path)[2]


def test_a_cut_off_graphalytics_data_set_is_noted(save):
    save("1\n2\n\x0b\n", "g.v")
    save("graph.g.meta.vertices = 3\ngraph.g.directed = fal", "g.properties")
    notes = read_alone(save("1 2\n", "g.e"))[2]
    assert "states 3 vertices but holds 2" in notes and "taken as directed" in notes


@pytest.mark.parametrize("extension", [".e", ".el", ".txt"])
def test_a_name_may_leave_no_room_for_a_companions(save, extension):
    assert read_alone(save("0 1\n", "g" * 250 + extension))[1] == "0>1"


def test_gml_edges_outside_the_graph_are_noted(save):
    text = 'graph [ node [ id 1 label "edge [" ] edge [ source 1 target 1 ] ] edge [ source 1 target 1 ]'
    assert "1 edges of" in read_alone(save(text))[2]


@pytest.mark.parametrize(
    ("column", "message"),
    [(pa.array([1, np.nan]), "row 2: a node is missing"), (pa.array([b"a", b"\xff"]), "'source' holds binary")],
)
def test_a_typed_column_that_names_no_node_is_refused(column, message):
    with pytest.raises(InputError, match=message):
        read_graph(pa.table({"source": column, "target": [2, 3]}))


def test_a_column_that_python_cannot_hold_is_passed_over():
    never = pa.array([2**62], pa.timestamp("ms"))
    assert read_alone(pa.table({"source": [1], "target": [2], "until": never}))[1] == "1>2"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g", "%%MatrixMarket matrix coordinate pattern general\n{0} {0} 1\n1 2\n"),
        ("g", "p edge {0} 1\ne 1 2\n"),
        ("g", "*Vertices {0}\n*Arcs\n1 2\n"),
        ("g", "% sym unweighted\n% 1 {0} {0}\n1 2\n"),
        ("g.graph", "{0} 2\n2\n1 3\n2\n"),
    ],
)
@pytest.mark.parametrize("count", [10**9, 10**17])
def test_a_few_bytes_cannot_state_any_number_of_nodes(save, name, text, count):
    with pytest.raises(InputError, match=f"states {count:,} nodes, and the limit"):
        read_graph(save(text.format(count), name))


def test_parquet_is_judged_by_its_decoded_size(tmp_path):
    zeros = pa.table({name: pa.nulls(2**25, pa.int8()) for name in ("source", "target")})
    with pq.ParquetWriter(tmp_path / "g.parquet", zeros.schema) as writer:
        for _ in range(9):
            writer.write_table(zeros)
    with pytest.raises(InputError, match="unpacks to more than 4 GiB"):
        read_graph(tmp_path / "g.parquet")


def test_parquet_is_judged_by_its_repeats_of_a_long_text(tmp_path):
    def repeating(times):
        ends = pa.DictionaryArray.from_arrays((np.arange(100_000) >= 100_000 - times).view("i1"), ["a", "b" * 60_000])
        pq.write_table(pa.table({"source": ends, "target": ends}), tmp_path / "g.parquet", store_schema=False)
        return tmp_path / "g.parquet"

    assert read_graph(repeating(3)).graph.edge_count == 100_000
    with pytest.raises(InputError, match="unpacks to more than 4 GiB"):
        read_graph(repeating(40_000))


def saved(write, *arguments):
    write(file := io.BytesIO(), *arguments)
    return file.getvalue()


UNREAD = {
    "Graphviz DOT": "// x\ndigraph G\n{\n a -> b\n}\n",
    "graph6": nx.to_graph6_bytes(nx.path_graph(3)),
    "WebGraph": "#BVGraph properties\nnodes=3\ngraphclass=it.unimi.dsi.webgraph.BVGraph\n",
    "node-link": json.dumps({"nodes": [{"id": 1}], "links": []}, indent=1),
    r"\.mat file": saved(scipy.io.savemat, {"A": np.eye(2)}),
    r"\.npz archive": saved(scipy.sparse.save_npz, scipy.sparse.eye_array(2, format="csr")),
    r"\.npy file": saved(np.save, np.eye(2)),
    r"\.xlsx": b"PK\x03\x04" + bytes(26) + b"[Content_Types].xml",
    "pickle": pickle.dumps(nx.path_graph(2), 2),
    "HTML page": "\n\n<!DOCTYPE html>\n<html><body>a b</body></html>",
    "Git LFS pointer": "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n",
    "UCINET": "DL n=2\nformat = edgelist1\ndata:\n1 2\n",
    "Trivial Graph": "1 a\n2 b\n#\n1 2\n",
    "gSpan": "t # 0\nv 0 1\nv 1 1\ne 0 1 1\n",
    "multiline": saved(lambda file: nx.write_multiline_adjlist(nx.path_graph(3), file)),
}


@pytest.mark.parametrize(("kind", "content"), UNREAD.items(), ids=UNREAD)
@pytest.mark.parametrize("name", ["g.txt", "g.mtx", "g.properties"])
def test_a_format_that_is_not_read_is_named(save, name, kind, content):
    with pytest.raises(InputError, match=rf"{name} is .*{kind}"):
        read_graph(save(content, name))


@pytest.mark.parametrize("task", ["bfs", "lcc", "pr", "wcc"])
def test_graphalytics_own_inputs(public_data, task):
    path = public_data / "graphalytics" / task / "dir-input"
    expected = nx.read_adjlist(path, create_using=nx.DiGraph)
    assert read_rows(path, list(expected)) == sorted(expected.edges)
