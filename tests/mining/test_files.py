import gzip
import json

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import invert
from invert.cli import main


def degrees(path, **options):
    return {row.pop("id"): tuple(row.values()) for row in invert.mine("degrees", path, **options).table.to_pylist()}


@pytest.fixture(scope="module", params=["{}", "0{}", 'n, "{}"'])
def solved(request):
    return invert.solve({request.param.format(node + 1): 1 + 100 / (node + 20) for node in range(100)})


@pytest.mark.filterwarnings("ignore:.*numbered")
@pytest.mark.parametrize("name", ["g.csv", "g.tsv.gz", "g.parquet", "g.mtx", "g.graphml", "g.e", "g.bin"])
def test_every_format_that_we_write_is_read(tmp_path, solved, name):
    solved.write(tmp_path / name)
    graph = solved.to_networkx()
    assert degrees(tmp_path / name) == {str(node): (graph.in_degree(node), graph.out_degree(node)) for node in graph}


@pytest.mark.parametrize(
    ("text", "a", "b", "c"),
    [
        ("1 2\n1 3\n", "1", "2", "3"),
        ("# FromNodeId\tToNodeId\r\n1\t2\r\n1\t3", "1", "2", "3"),
        ("1 2\n# later\n\n1   3\n", "1", "2", "3"),
        ("1,2\n1,02\n", "1", "2", "02"),
        ("# target source\n2 1\n3 1\n", "1", "2", "3"),
        ("\ufeffLinks of 2024\n\nTo;From\n2;1\n3;1\n;\n", "1", "2", "3"),
        ("left,right\n1.0,2\n1.0,3\n", "1", "2", "3"),
        ("ann, bob\nann, O'Neil\n", "ann", "bob", "O'Neil"),
        ("node1,node2\nNew York,Rome\nNew York,La Paz\n", "New York", "Rome", "La Paz"),
        ("source,target\n#py,#go\n#py,NULL\n", "#py", "#go", "NULL"),
        ("a b {'weight': 2}\na c {}\n", "a", "b", "c"),
    ],
)
def test_edge_lists_as_people_save_them(tmp_path, text, a, b, c):
    (tmp_path / "g.txt").write_text(text, newline="")
    assert degrees(tmp_path / "g.txt") == {a: (0, 2), b: (1, 0), c: (1, 0)}


@pytest.mark.parametrize("name", ["it's'); --.txt", "g[1]*.txt", "g.gz"])
def test_a_path_is_only_a_path(tmp_path, name):
    (tmp_path / "g1.txt").write_text("8 9\n")
    (tmp_path / name).write_text("1 2\n")
    assert list(degrees(tmp_path / name)) == ["1", "2"]


def test_a_snap_list_may_say_undirected(tmp_path):
    (path := tmp_path / "g.txt.gz").write_bytes(gzip.compress(b"# Undirected graph\n10 2\n2 10\n2 2\n2 3\n"))
    assert degrees(path) == {"2": (3,), "3": (1,), "10": (1,)}
    assert invert.mine("degrees", path).summary["edges"] == 3


@pytest.mark.parametrize("header", ["source,target", "source,target,weight", "source,target,weight,type"])
def test_mine_and_verify_read_the_same_undirected_graph(tmp_path, header):
    random, width = np.random.default_rng(0), header.count(",") + 1
    columns = [
        *random.integers(0, 8, (2, 90)),
        random.integers(1, 3, 90),
        random.choice(["directed", "undirected"], 90),
    ]
    lines = [",".join(map(str, row[:width])) for row in zip(*columns, strict=True)]
    (path := tmp_path / "g.csv").write_text("\n".join([header, *lines]))
    found = invert.mine("pagerank", path, undirected=True)
    certificate = invert.certify(found.table, path, undirected=True, tolerance=1e-7)
    assert certificate.passed
    assert certificate.edges == 2 * found.summary["edges"] - found.summary["self_loops"]


def test_graphalytics_has_isolated_vertices_and_lengths_that_pagerank_ignores(tmp_path):
    (tmp_path / "g.v").write_text("1\n2\n3\n9\n")
    (tmp_path / "g.e").write_text("1 2 0.5\n1 3 4\n")
    assert invert.mine("paths", tmp_path).table["distance"].to_pylist() == [0, 0.5, 4, np.inf]
    assert invert.mine("paths", tmp_path, unweighted=True).table["distance"].to_pylist() == [0, 1, 1, np.inf]
    scores = invert.mine("pagerank", tmp_path / "g.e").table["score"]
    assert scores[1] == scores[2]


def test_priors_are_parquet_only_if_more_than_their_first_id_says_so(tmp_path):
    def priors(name):
        graph = nx.path_graph(["PAR1", "PAR2"])
        return invert.mine("beliefs", graph, priors=tmp_path / name).table["prior"].to_pylist()

    (tmp_path / "p.csv").write_text("PAR1,0.1\nPAR2,-0.2\n")
    pq.write_table(pa.table({"id": ["PAR1", "PAR2"], "prior": [0.1, -0.2]}), tmp_path / "p.parquet")
    assert priors("p.csv") == priors("p.parquet") == [0.1, -0.2]
    (tmp_path / "cut.parquet").write_bytes((tmp_path / "p.parquet").read_bytes()[:-9])
    with pytest.raises(invert.InputError, match="cut-off Parquet"):
        priors("cut.parquet")


def test_priors_follow_their_header_and_name_each_node_once(tmp_path):
    graph, path = nx.path_graph(3), tmp_path / "priors.csv"
    path.write_text("prior,id\n1,2\n2,0\n")
    assert invert.mine("beliefs", graph, priors=path).table["prior"].to_pylist() == [2, 0, 1]
    path.write_text("id,prior\n1,1\n1.0,-1\n")
    with pytest.raises(invert.InputError, match=r"line 3: '1\.0' is the same node as '1'"):
        invert.mine("beliefs", graph, priors=path)


def test_adjacency_lists_and_results_in_memory(tmp_path, solved):
    (tmp_path / "g").write_text("1 2 3\n2 3\n4\n")
    assert degrees(tmp_path / "g") == {"1": (0, 2), "2": (1, 1), "3": (2, 0), "4": (0, 0)}
    assert degrees(solved) == degrees(solved.to_arrow())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "has no edges"),
        (b"source,target\n", "has no edges"),
        (b"1,2\n3,\n", "line 2"),
        (b"1 2\n3 4\n5\n", "line 3"),
        (b"1 2\n3 4\n5 6 7\n", "line 3"),
        (b"1 2 1\n2 3 -1\n", "line 2: the weight"),
        (gzip.compress(b"".join(b"%d 1\n" % node for node in range(50_000)))[:-900], "cut-off"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faulty_files_are_refused(tmp_path, data, message):
    (tmp_path / "g.txt").write_bytes(data)
    with pytest.raises(invert.InputError, match=message):
        invert.mine("pagerank", tmp_path / "g.txt")


def test_the_command_prints_json_and_writes_each_node(tmp_path, capsys):
    graph = tmp_path / "g.csv"
    graph.write_text('source,target\n007,"a,b"\n"a,b",c\nc,007\nx,y\n')

    def run(task, *flags):
        return main(["mine", task, "--graph", str(graph), *map(str, flags)]), capsys.readouterr().out

    assert json.loads(run("triangles", "--json", "--out", tmp_path / "t.parquet")[1])["triangles"] == 1
    assert pq.read_table(tmp_path / "t.parquet").to_pylist()[0] == {"id": "007", "triangles": 1}
    assert json.loads(run("components", "--json")[1]).items() >= {"components": 2, "largest": 3}.items()
    assert run("paths", "--source", "c", "--out", "-") == (
        0,
        'id,distance\n"007",1\n"a,b",2\n"c",0\n"x",inf\n"y",inf\n',
    )
    assert "eigenvalues   2  1" in run("eigen")[1]
    assert [run("degrees", "--out", out)[0] for out in (graph, tmp_path / "d.xlsx")] == [2, 2]


def test_a_missed_tolerance_exits_3(tmp_path):
    nx.write_edgelist(nx.karate_club_graph(), tmp_path / "g.txt")
    assert main(["mine", "pagerank", "--graph", str(tmp_path / "g.txt"), "--tolerance", "2e-15"]) == 3
