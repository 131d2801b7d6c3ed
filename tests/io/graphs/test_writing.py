import csv
import gzip
import io
import subprocess
import sys
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import scipy.io
from graph_samples import PAIRS, edge_rows, id_array, make_certificate, make_graph, read_rows
from hypothesis import example, given, settings
from hypothesis import strategies as st

from invert.io.graphs.formats import WRITTEN_FORMATS, edge_list, mtx, parquet
from invert.io.graphs.writing import check_destination, write_graph
from invert.model.errors import InputError
from invert.model.graph import Edges

NAMES = ["007", 'say "hi", <b>&', "two\nlines\r", "Zoë\t🙂"]
WEIGHTS = [0.1 + 0.2, 5e-324, 1.7976931348623157e308, 1 / 3, 2.0]
FILE_NAMES = ["g.csv", "g.tsv", "g.csv.gz", "g.parquet", "g.mtx", "g.mtx.gz", "g.graphml", "g.e", "g.wel"]


def write(graph, path, **options):
    return write_graph(graph, path, make_certificate(graph), **options)


def csv_rows(path, delimiter=","):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter=delimiter))


def test_csv_quotes_only_where_needed(tmp_path):
    written = write(make_graph(["007", "a b", "c,d", '"']), tmp_path / "g.csv")
    assert written == ((tmp_path / "g.csv",), ())
    assert written.paths[0].read_text() == 'source,target\n007,a b\n007,"c,d"\na b,"c,d"\n"c,d",007\n"c,d",""""\n'


@pytest.mark.parametrize(("name", "delimiter"), [("g.csv", ","), ("g.TSV", "\t")])
def test_the_csv_module_reads_ids_and_exact_weights(tmp_path, name, delimiter):
    graph = make_graph(NAMES, weights=WEIGHTS)
    header, *rows = csv_rows(write(graph, tmp_path / name).paths[0], delimiter)
    assert header == ["source", "target", "weight"]
    assert sorted((source, target, float(weight)) for source, target, weight in rows) == edge_rows(graph)


def test_gzip_is_repeatable_and_pandas_reads_it(tmp_path):
    graph = make_graph([-5, 2**63 - 1, 0, 7])
    first, second = (write(graph, tmp_path / name).paths[0] for name in ("a.csv.gz", "b.csv.gz"))
    assert sorted(pd.read_csv(first).itertuples(index=False, name=None)) == edge_rows(graph)
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize("hub", ["", "h" * 9, "h" * 25, "h" * 3000])
def test_many_chunks_stay_in_order_whatever_a_hubs_length(hub):
    ids = [hub, *map(str, range(5000))]
    sources, targets = np.random.default_rng(0).integers(0, len(ids), (2, 200_000))
    targets[:4000] = 0
    file = io.BytesIO()
    edge_list.write_blocks(file, [Edges(sources, targets)], id_array(ids))
    expected = [f"{ids[source]},{ids[target]}" for source, target in zip(sources, targets, strict=True)]
    assert file.getvalue().decode().splitlines()[1:] == expected


def reused_blocks(numbers):
    block = np.empty(1, np.int64)
    for number in numbers:
        block[0] = number
        yield Edges(block, block)


def test_blocks_without_ids_are_written_as_numbers():
    numbers = [0, 9, 10, 99, 100, 10**18, 2**63 - 1]
    text, table, matrix = io.BytesIO(), io.BytesIO(), io.BytesIO()
    edge_list.write_blocks(text, reused_blocks(numbers))
    parquet.write_blocks(table, reused_blocks(numbers))
    mtx.write_blocks(matrix, reused_blocks([0, 2]), (3, 3), 2, weighted=False)
    assert text.getvalue().decode().split()[1:] == [f"{number},{number}" for number in numbers]
    assert pq.read_table(table)["target"].to_pylist() == numbers
    assert matrix.getvalue().endswith(b"general\n3 3 2\n1 1\n3 3\n")


@pytest.mark.parametrize("node", [-1, 4])
def test_an_edge_outside_the_ids_never_reaches_the_kernel(node):
    with pytest.raises(ValueError, match="does not have"):
        edge_list.write_blocks(io.BytesIO(), reused_blocks([node]), id_array(NAMES))


def test_pandas_reads_parquet(tmp_path):
    graph = make_graph(NAMES, weights=WEIGHTS)
    path = write(graph, tmp_path / "g.parquet").paths[0]
    assert sorted(pd.read_parquet(path).itertuples(index=False, name=None)) == edge_rows(graph)
    assert pq.read_schema(path).metadata[b"invert.max_error"] == b"2.5e-07"


def test_scipy_reads_mtx_through_its_mapping(tmp_path):
    graph = make_graph(NAMES, weights=WEIGHTS)
    (path, mapping), (warning,) = write(graph, tmp_path / "g.mtx")
    ids = {int(node) - 1: name for node, name in csv_rows(mapping)[1:]}
    matrix = scipy.io.mmread(path)
    entries = zip(matrix.row, matrix.col, matrix.data, strict=True)
    assert sorted((ids[row], ids[column], value) for row, column, value in entries) == edge_rows(graph)
    assert "g.mtx.ids.csv" in warning


@pytest.mark.parametrize("ids", [[3, 1, 4, 2], [2, 0, 3, 1]])
def test_mtx_keeps_ids_that_are_row_numbers_and_ignores_a_stale_mapping(tmp_path, ids):
    write(make_graph(NAMES), tmp_path / "g.mtx")
    graph = make_graph(ids)
    (path,) = write(graph, tmp_path / "g.mtx").paths
    matrix = scipy.io.mmread(path)
    assert sorted(zip(matrix.row + min(ids), matrix.col + min(ids), strict=True)) == edge_rows(graph)
    assert read_rows(path, ids[::-1]) == edge_rows(graph)


def test_networkx_and_igraph_read_graphml(tmp_path):
    graph = make_graph([*NAMES, "alone"], weights=[0.1 + 0.2, 1e-300, 3, 4, 5])
    path = write(graph, tmp_path / "g.graphml").paths[0]
    loaded = nx.read_graphml(path)
    assert (sorted(loaded.edges(data="weight")), list(loaded)) == (edge_rows(graph), [*NAMES, "alone"])
    assert (loaded.graph["damping"], loaded.graph["status"]) == (0.85, "certified")
    assert igraph.Graph.Read_GraphML(str(path)).get_edgelist() == PAIRS


@pytest.mark.parametrize("name", ["g.parquet", "g.mtx", "g.graphml", "g.properties"])
def test_a_missed_tolerance_is_labelled(tmp_path, name):
    graph = make_graph(NAMES)
    write_graph(graph, tmp_path / name, make_certificate(graph, passed=False))
    assert b"missed the tolerance" in (tmp_path / name).read_bytes()


def graphalytics_run(folder):
    """Run Graphalytics' PageRank on a data set, and return its values and the reference."""
    lines = (folder / "g.properties").read_text().splitlines()
    settings = dict(line.removeprefix("graph.g.").split(" = ") for line in lines if line[0] != "#")
    vertices = np.loadtxt(folder / settings["vertex-file"], int).tolist()
    edges = np.loadtxt(folder / settings["edge-file"], int).tolist()
    assert (vertices, edges) == (sorted(vertices), sorted(edges))
    assert (int(settings["meta.vertices"]), int(settings["meta.edges"])) == (len(vertices), len(edges))
    damping, count = float(settings["pr.damping-factor"]), len(vertices)
    following = {vertex: [target for source, target in edges if source == vertex] for vertex in vertices}
    values = dict.fromkeys(vertices, 1 / count)
    for _ in range(int(settings["pr.num-iterations"])):
        previous, values = values, dict.fromkeys(vertices, (1 - damping) / count)
        for source, targets in following.items():
            for target in targets or vertices:
                values[target] += damping * previous[source] / len(targets or vertices)
    return values, {int(vertex): value for vertex, value in np.loadtxt(folder / "g-PR")}


@pytest.mark.parametrize("damping", [0.01, 0.85, 0.9999, 1.0])
def test_graphalytics_rule_accepts_the_reference_and_it_is_the_certified_pagerank(tmp_path, damping):
    ids = ["30", "4", "100", "0"]
    graph = make_graph(ids)
    certificate = make_certificate(graph, damping)
    written = write_graph(graph, tmp_path / "g", certificate, format="graphalytics")
    values, reference = graphalytics_run(tmp_path)
    assert values == pytest.approx(reference, rel=1e-4)
    assert [reference[int(id_)] for id_ in ids] == pytest.approx(certificate.pagerank, rel=1e-5)
    assert ([path.name for path in written.paths], written.warnings) == (
        ["g.e", "g.v", "g-PR", "g.properties"],
        (),
    )


def test_graphalytics_says_when_its_iteration_never_settles(tmp_path):
    periodic = make_graph([1, 2, 3], [(0, 1), (0, 2), (1, 0), (2, 0)])
    written = write_graph(periodic, tmp_path / "g.e", make_certificate(periodic, 1.0))
    values, reference = graphalytics_run(tmp_path)
    assert values == pytest.approx(reference, rel=1e-4)
    assert "do not reach" in written.warnings[0]


def test_graphalytics_keys_are_those_of_the_published_example(tmp_path, public_data):
    def keys(path):
        return {line.split()[0].split(".", 2)[2] for line in path.read_text().splitlines() if line[:6] == "graph."}

    write(make_graph(NAMES), tmp_path / "g.e")
    assert keys(tmp_path / "g.properties") < keys(public_data / "graphalytics/example/example-directed.properties")


@pytest.mark.parametrize("name", ["g.csv", "g.mtx", "g.e"])
def test_formulas_are_warned_of_or_escaped(tmp_path, name):
    ids = ["=1+1", "'=1+1", "-2.5", "@cmd"]
    graph = make_graph(ids)
    assert "2 ids, such as '=1+1'" in write(graph, tmp_path / name).warnings[-1]
    written = write(graph, tmp_path / name, escape_formulas=True)
    cells = {cell for path in written.paths if path.suffix == ".csv" for row in csv_rows(path) for cell in row}
    assert cells >= {"'=1+1", "''=1+1", "-2.5", "'@cmd"}
    assert "spreadsheet" not in "".join(written.warnings)
    assert read_rows(tmp_path / name, ids) == edge_rows(graph)


def test_an_edge_list_warns_of_isolated_nodes(tmp_path):
    graph = make_graph([*"abcd", "alone"])
    written = write_graph(graph, tmp_path / "g.csv", make_certificate(graph, components=2))
    assert "'alone' has no edges" in written.warnings[0]


TRICKY = [
    " ",
    "source",
    "target",
    "#",
    "% a",
    "1",
    "01",
    "1.0",
    "=a",
    "'=a",
    "\ufeffa",
    "\0",
    '"',
    ",",
    "{}",
]
HOSTILE_IDS = (
    st.sampled_from(TRICKY)
    | st.text("a1 ,;\t\r\n\"'<&#=\\\x01\x85é", min_size=1, max_size=5)
    | st.text(min_size=1, max_size=40)
)


@pytest.mark.parametrize("name", FILE_NAMES)
@settings(derandomize=True, deadline=None, max_examples=30, database=None)
@given(
    ids=st.lists(HOSTILE_IDS, min_size=4, max_size=4, unique=True)
    | st.lists(st.integers(-3, 2**63 - 1), min_size=4, max_size=4, unique=True),
    weights=st.none() | st.lists(st.floats(0, allow_infinity=False), min_size=5, max_size=5),
    escape=st.booleans(),
)
@example(ids=["\ufeffa", "a", "% a", "#"], weights=None, escape=False)
@example(ids=["source", "target", " ", "1"], weights=None, escape=False)
def test_round_trip(tmp_path_factory, name, ids, weights, escape):
    graph = make_graph(ids, weights={"g.e": None, "g.wel": weights or WEIGHTS}.get(name, weights))
    path = tmp_path_factory.mktemp("graph") / name
    try:
        write(graph, path, escape_formulas=escape)
    except InputError as error:
        assert "XML forbids" in str(error)
        return
    assert read_rows(path, ids[::-1]) == edge_rows(graph)


@pytest.mark.parametrize("name", FILE_NAMES)
def test_a_graph_without_edges_round_trips(tmp_path, name):
    write(make_graph(["a", "b"], []), tmp_path / name)
    assert read_rows(tmp_path / name, ["a", "b"]) == []


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("g.xlsx", {}, "--format"),
        ("g.csv", {"format": "dot"}, "not a graph format"),
        ("absent/g.csv", {}, "does not exist"),
        ("g.parquet.gz", {}, "compressed already"),
        ("g.e", {"weighted": True}, "ignores weights"),
        ("g.e.gz", {}, "plain files"),
        ("my graph.e", {}, "letters, digits"),
        ("g.graphml", {"ids": id_array(["a\x1b"])}, "control character"),
    ],
)
def test_destinations_are_refused_early(tmp_path, name, options, cause):
    with pytest.raises(InputError, match=cause):
        check_destination(tmp_path / name, **options)


def test_standard_output_takes_the_single_file_text_formats(capsysbinary, tmp_path):
    graph = make_graph(list("abcd"))
    for format in ("csv", "tsv", "mtx", "graphml"):
        assert write(graph, Path("-"), format=format).paths == (Path("-"),)
        (tmp_path / "piped").write_bytes(gzip.compress(capsysbinary.readouterr().out))
        assert read_rows(tmp_path / "piped", list("abcd")) == edge_rows(graph)
    for format in ("parquet", "graphalytics"):
        with pytest.raises(InputError):
            check_destination(Path("-"), format)
    assert check_destination(Path("/dev/null")) == "csv"


FULL_DISK = """
import resource, sys, types
from pathlib import Path
import numpy as np
from invert.io.graphs.formats import FORMATS, WRITTEN_FORMATS
from invert.io.graphs.reading import read_graph
from invert.io.graphs.writing import write_graph
from invert.io.buffers import from_strings
from invert.model.errors import OutputError
from invert.model.graph import Edges, Graph

ids = from_strings([np.random.default_rng(at).bytes(900).hex() for at in range(2)])
graph = Graph(ids, Edges(np.array([0, 1]), np.array([1, 0])))
certificate = types.SimpleNamespace(passed=True, approximate=False, damping=0.5, tolerance=1, max_error=0,
                                    median_error=0, uncertainty=0, components=1, pagerank=np.ones(2) / 2,
                                    undirected=True, undirected_edges=1, teleport_nodes=None)
for format in WRITTEN_FORMATS:
    name = f"../{format}{FORMATS[format].extensions[0]}"
    read_graph(write_graph(graph, Path(name), certificate, format=format).paths[0]).graph
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
for format in WRITTEN_FORMATS:
    try:
        write_graph(graph, Path("g"), certificate, format=format)
    except OutputError as error:
        print(error)
assert "pandas" not in sys.modules
"""


def test_a_full_disk_leaves_nothing_and_pandas_is_never_loaded(tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    (folder / "g").write_text("older")
    run = subprocess.run([sys.executable, "-c", FULL_DISK], cwd=folder, capture_output=True, text=True)
    assert (run.stderr, run.stdout.count("File too large")) == ("", len(WRITTEN_FORMATS))
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"g": "older"}
