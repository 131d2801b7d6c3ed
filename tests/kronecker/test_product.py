"""Every formula for any factors, against the product built with numpy.kron."""

import json
from functools import reduce

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from star_oracle import DESIGNS, adjacency

import invert
from invert import InputError, design, truth
from invert.cli import main
from invert.kronecker import VERTEX_QUESTIONS
from invert.solvers.kronecker.general import distances, pagerank, spectrum

KARATE = nx.to_scipy_sparse_array(nx.karate_club_graph(), weight=None)


def random_factors(seed):
    """Small and sparse, so that sinks, isolated nodes, bipartite parts and several components are all common."""
    rng = np.random.default_rng(seed)
    count, directed, looped, weighted = rng.integers(2, 5), seed % 2, seed % 3 == 0, seed % 5 == 0
    factors = []
    for _ in range(count):
        nodes = rng.integers(2, {2: 10, 3: 6, 4: 4}[count])
        matrix = (rng.random((nodes, nodes)) < rng.choice([0.15, 0.3, 0.7])).astype(float)
        np.fill_diagonal(matrix, looped * (rng.random(nodes) < 0.6))
        matrix[0, -1] = 1
        if weighted:
            matrix *= rng.integers(1, 5, matrix.shape)
        factors.append(matrix if directed and rng.random() < 0.7 else np.triu(matrix) + np.triu(matrix, 1).T)
    return factors


def random_product(seed, **settings):
    factors = random_factors(seed)
    return design(product=list(map(sp.csr_array, factors)), **settings), reduce(np.kron, factors)


def simple(matrix):
    return ((matrix + matrix.T > 0) & ~np.eye(len(matrix), dtype=bool)).astype(float)


def transitions(matrix):
    spread = np.where(matrix.any(axis=1, keepdims=True), matrix, 1)
    return spread / spread.sum(axis=1, keepdims=True)


def close(expected):
    return pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("seed", range(40))
def test_every_answer_is_that_of_the_built_product(seed):
    found, matrix = random_product(seed)
    assert np.array_equal(found.to_scipy().toarray(), matrix)
    if seed % 4 == 3:
        found, _ = random_product(seed, scramble=seed)
        matrix = found.to_scipy().toarray()
    n, linked, plain = len(matrix), matrix > 0, simple(matrix)
    assert (found.vertices, found.edges, found.directed) == (n, linked.sum(), (matrix != matrix.T).any())
    isolated = np.count_nonzero(~(linked | linked.T).any(axis=1))
    assert [note.split()[0] for note in found.notes] == [str(isolated)][:isolated]
    for direction, degrees in (("out", linked.sum(axis=1)), ("in", linked.sum(axis=0))):
        assert np.array_equal(truth(found, f"{direction}-degree"), degrees)
        assert list(found.degree_distribution(direction).items()) == list(
            zip(*np.unique(degrees, return_counts=True), strict=True)
        )
    assert np.array_equal(truth(found, "degree"), (linked | linked.T).sum(axis=1))
    on_edges = plain @ plain * plain
    assert np.array_equal(truth(found, "triangles"), on_edges.sum(axis=1) / 2)
    assert np.array_equal(truth(found, "edge-triangles"), on_edges[found.to_arrays()])
    graph = igraph.Graph(n, np.argwhere(np.triu(plain)))
    assert found.triangles == len(graph.list_triangles())
    assert truth(found, "clustering") == close(graph.transitivity_local_undirected(mode="zero"))
    if found.components is not None:
        labels, membership = truth(found, "component").tolist(), graph.components().membership
        assert len(set(zip(labels, membership, strict=True))) == max(labels) + 1 == found.components
        assert found.components == len(graph.components())
        assert found.scramble or labels == membership
    lengths = np.nan_to_num(igraph.Graph(n, np.argwhere(linked), directed=True).distances(), posinf=-1)
    for source in np.random.default_rng(seed).integers(n, size=4):
        assert np.array_equal(truth(found, "distance", source=source), lengths[source])
    walk = transitions(matrix)
    for damping in (0.3, 0.85):
        limit = np.linalg.solve(np.eye(n) - damping * walk.T, np.full(n, (1 - damping) / n))
        assert truth(found, "pagerank", damping=damping) == close(limit)
    for damping in (0.85, 1):
        scores = np.full(n, 1 / n)
        for steps in range(6):
            assert truth(found, "pagerank", damping=damping, steps=steps) == close(scores)
            scores = (1 - damping) / n + damping * scores @ walk
    if not found.directed:
        assert found.eigenvalues(7) == pytest.approx(np.linalg.eigvalsh(matrix)[::-1][:7], abs=1e-9)
        if found.components == 1:
            assert truth(found, "pagerank", damping=1) == close(matrix.sum(axis=1) / matrix.sum())
    leaving, entering = found.incidence()
    assert np.array_equal((leaving.T @ entering).toarray(), matrix)


@pytest.mark.parametrize("seed", range(10))
def test_communities_and_modularity(seed):
    rng = np.random.default_rng(seed)
    labels = [rng.choice([2, 10, 11], len(factor)) for factor in random_factors(seed)]
    found, matrix = random_product(seed, partition=[dict(list(enumerate(own))[::-1]) for own in labels])
    members = reduce(np.kron, [own[:, None] == np.unique(own) for own in labels])
    assert np.array_equal(truth(found, "community"), members.argmax(axis=1))
    assert np.array_equal(found.community_edges().toarray(), members.T @ matrix @ members)
    groups = [np.flatnonzero(column) for column in members.T]
    assert found.modularity == pytest.approx(nx.community.modularity(nx.DiGraph(matrix), groups), abs=1e-12)


@pytest.mark.parametrize(("stars", "loops"), DESIGNS)
def test_triangles_on_the_edges_of_stars(stars, loops):
    found, matrix = design(stars, loops), adjacency(stars, loops).toarray()
    assert np.array_equal(truth(found, "edge-triangles"), (matrix @ matrix)[found.to_arrays()])
    assert np.array_equal(found._graph.edge_weights(*np.indices(matrix.shape).reshape(2, -1)), matrix.ravel())


def test_directed_cycles_meet_after_the_product_of_their_lengths(monkeypatch):
    def cycles(*lengths):
        return design(product=[nx.cycle_graph(length, nx.DiGraph) for length in lengths])

    assert sorted(truth(cycles(3, 5, 7), "distance", source=0)) == list(range(105))
    monkeypatch.setattr(distances, "_MOST_LENGTHS", 100)
    with pytest.raises(InputError, match="too long to repeat"):
        truth(cycles(3, 5, 7), "distance", source=0)


def test_answers_beyond_64_bits_are_exact():
    one, last = design(product=[KARATE, sp.csr_array([[1]])]), 34**20 - 1
    found = design(product=[KARATE] * 20)
    assert (found.edges, found.triangles, found.components) == (156**20, 270**20 // 6, 1)
    assert truth(found, "degree", [0, last]).tolist() == [16**20, 17**20]
    assert truth(found, "triangles", [0]).tolist() == [2**19 * int(truth(one, "triangles")[0]) ** 20]
    assert truth(found, "edge-triangles", pairs=[(0, last // 33)]).tolist() == [7**20]
    assert truth(found, "distance", [0, last], source=0).tolist() == [0, 2]
    assert truth(found, "component", [last]).tolist() == [0]
    assert truth(design(product=[nx.path_graph(2)] * 70), "component", [2**69 - 1]).tolist() == [2**69 - 1]
    assert sum(design(product=[nx.path_graph(3)] * 50).degree_distribution().values()) == 3**50


def test_a_factor_too_large_to_hold_gives_the_same_scores(monkeypatch):
    held = truth(random_product(1)[0], "pagerank")
    monkeypatch.setattr(pagerank, "_MOST_HELD", 500)
    assert np.array_equal(truth(random_product(1)[0], "pagerank"), held)


def test_lanczos_finds_repeated_eigenvalues(monkeypatch):
    factors = [sp.block_diag([KARATE] * 3), nx.to_scipy_sparse_array(nx.star_graph(60))]
    dense = design(product=factors).eigenvalues(8)
    monkeypatch.setattr(spectrum, "_DENSE_NODES", 0)
    assert design(product=factors).eigenvalues(8) == pytest.approx(dense, rel=1e-9)
    monkeypatch.setattr(spectrum, "_RESTARTS_TIMES_NODES", 0)
    with pytest.raises(InputError, match="too close together"):
        design(product=[nx.path_graph(2000), KARATE]).eigenvalues()


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = {
        "a.csv": "source,target\n10,9\n9,100\n100,10\n10,9\n100,7\n",
        "b.csv": "source,target\nx,y\ny,x\ny,z\nz,x\n",
        "loop.csv": "source,target\n0,0\n0,1\n",
        "heavy.csv": "source,target,weight\n0,1,1e200\n",
        "zero.csv": "source,target,weight\n0,1,0\n",
        "pa.csv": "id,score,community\n7,1,u\n9,1,v\n10,1,v\n100,1,u\n",
        "pb.csv": "community,id\n1,x\n1,y\n0,z\n",
        "short.csv": "id,community\nx,1\n",
        "twice.csv": "id,community\nx,1\nx,2\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_the_commands_take_files_as_factors(files, capsys):
    def run(command, code=0):
        assert main(command.split()) == code
        return capsys.readouterr()

    printed = run("design --product a.csv,b.csv --json")
    document = json.loads(printed.out)
    assert [document[key] for key in ("vertices", "edges", "directed", "components")] == [12, 16, True, None]
    assert "1 edges repeat" in printed.err
    assert "in_degree,vertices" in run("design --product a.csv,b.csv --degrees").out
    assert "modularity" in run("design --product a.csv,b.csv --undirected --partition pa.csv,pb.csv").out
    # The nodes of a.csv are in the order 7, 9, 10, 100.
    assert run("truth out-degree --product a.csv,b.csv --vertices 1,4,10").out == "id,out_degree\n1,0\n4,2\n10,4\n"
    communities = run("truth community --product a.csv,b.csv --partition pa.csv,pb.csv --vertices 0,2,3").out
    assert communities == "id,community\n0,1\n2,0\n3,3\n"
    on_edge = run("truth edge-triangles --product a.csv,b.csv --undirected --pairs 3:7").out
    assert on_edge == "source,target,triangles\n3,7,1\n"
    flags = "--product a.csv,b.csv,a.csv --scramble 3"
    run(f"generate {flags} --out g --parts 2")
    run(f"truth pagerank {flags} --out scores.csv")
    run(f"verify {flags} --graph g")
    run(f"verify {flags} --undirected --graph g", 3)
    run("verify --graph g --scores scores.csv --tolerance 1e-10")
    run(f"verify {flags} --scores scores.csv --tolerance 1e-13")
    run(f"verify {flags} --undirected --scores scores.csv", 3)
    assert "other settings" in run(f"generate {flags} --undirected --out g --parts 2", 2).err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("design --product a.csv", "two or more"),
        ("design --product a.csv,none.csv", "does not exist"),
        ("design --product a.csv,b.csv --stars 3", "either"),
        ("design --product a.csv,b.csv --loops leaf", "for stars"),
        ("design --stars 3,4 --partition pa.csv", "factors of --product"),
        ("design --product a.csv,b.csv --eigenvalues 2", "undirected factors only"),
        ("design --product a.csv,heavy.csv", "--unweighted"),
        ("design --product a.csv,zero.csv", "zero.csv has no edges"),
        ("design --product a.csv,b.csv --partition pa.csv", "each of the 2"),
        ("design --product a.csv,b.csv --partition pb.csv,pa.csv", "pb.csv, line 2: 'x' is not a node of a.csv"),
        ("design --product a.csv,b.csv --partition pa.csv,short.csv", "no community for node 'y'"),
        ("design --product a.csv,b.csv --partition pa.csv,twice.csv", "line 3: the id 'x' comes again"),
        ("design --product a.csv,b.csv --partition a.csv,b.csv", "columns id and community"),
        ("truth component --product a.csv,b.csv", "a.csv and b.csv are directed"),
        ("truth community --product a.csv,b.csv", "--partition"),
        ("truth community --stars 3,4", "--partition"),
        ("truth pagerank --product a.csv,b.csv --damping 1", "undirected factors only"),
        ("truth edge-triangles --stars 3,4 --pairs 0:1", "no edge from 0 to 1"),
        ("truth edge-triangles --stars 3,4 --vertices 0", "--pairs"),
        ("truth degree --product a.csv,b.csv --out b.csv", "both --product and --out"),
        ("truth degree --stars 3,4 --pairs 0:6", "--vertices"),
        ("generate --product loop.csv,loop.csv --format graphalytics --out g", "no self-loop"),
    ],
)
def test_what_is_not_known_is_refused(files, capsys, command, message):
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("seed", [1, 2, 7, 11, 13, 14])
def test_graphalytics_references_of_any_product(tmp_path, seed):
    found, _ = random_product(seed, scramble=seed if seed > 7 else None)
    matrix = found.to_scipy().toarray()
    invert.generate(found, tmp_path, format="graphalytics")
    edges = np.loadtxt(tmp_path / "graph.e", int, ndmin=2)
    assert np.array_equal(edges, np.argwhere(matrix if found.directed else np.triu(matrix)))
    assert f"directed = {str(found.directed).lower()}" in (tmp_path / "graph.properties").read_text()
    plain = simple(matrix)
    degrees = plain.sum(axis=1)
    expected = (plain @ matrix * plain).sum(axis=1) / np.maximum(degrees * (degrees - 1), 1)
    assert np.loadtxt(tmp_path / "graph-LCC")[:, 1] == close(expected)
    assert (tmp_path / "graph-WCC").exists() == (found.components is not None)


def test_a_real_graph_cubed_meets_the_definitions(public_data):
    path = public_data / "graphs" / "polblogs.txt.gz"
    found = design(product=[path] * 3)
    factor = design(product=[path, sp.csr_array([[1]])]).to_scipy().tocsc()
    digits = np.flatnonzero(np.diff(factor.indptr) == 5)[:3]

    def inflow(vertex_digits):
        sources = np.ravel_multi_index(np.ix_(*(factor[:, [at]].indices for at in vertex_digits)), factor.shape[:1] * 3)
        return (truth(found, "pagerank", sources.ravel()) / truth(found, "out-degree", sources.ravel())).sum()

    unlinked = int(np.flatnonzero(np.diff(factor.indptr) == 0)[0])
    score, restart = truth(found, "pagerank", [np.ravel_multi_index(digits, factor.shape[:1] * 3), unlinked])
    assert score == close(restart + 0.85 * inflow(digits))


@pytest.mark.parametrize("seed", [1, 7, 10])
def test_the_cause_of_a_mismatch_is_named_for_any_factors(seed):
    found = design(product=[KARATE, sp.csr_array(random_factors(seed)[0])])
    assert found.certify(truth(found, "pagerank", steps=3)).passing_options == {"steps": 3}
    assert found.certify(truth(found, "pagerank", damping=0.6)).causes == ("damping",)
    assert found.certify(np.random.default_rng(seed).random(found.vertices) + 1).causes == ()


@pytest.mark.parametrize("question", VERTEX_QUESTIONS)
@pytest.mark.parametrize("first", [KARATE, sp.csr_array([[0, 1], [0, 0]])])
def test_no_vertices_have_no_answers(question, first):
    found = design(product=[first, KARATE], partition=[dict.fromkeys(range(n), 0) for n in (first.shape[0], 34)])
    assert len(truth(found, question, [], source=0 if question == "distance" else None)) == 0
    assert len(truth(found, "edge-triangles", pairs=[])) == 0


@pytest.mark.parametrize(
    ("ids", "order", "noted"),
    [
        (["9", "10", "100"], [0, 1, 2], False),
        (["009", "010", "100"], [0, 1, 2], False),
        (["-2", "9", "10"], [0, 2, 1], True),
        (["1.5", "9.5", "10.5"], [0, 2, 1], True),
        (["n2", "n9", "n10"], [2, 0, 1], False),
    ],
)
def test_the_order_of_a_factors_ids_never_changes(tmp_path, ids, order, noted):
    (path := tmp_path / "a.csv").write_text("source,target\n{0},{1}\n{1},{2}\n".format(*ids))
    found, factor = design(product=[path] * 2), np.eye(3, k=1)[np.ix_(order, order)]
    assert np.array_equal(found.to_scipy().toarray(), np.kron(factor, factor))
    assert any("order of their text" in note for note in found.notes) == noted


def test_a_community_is_one_in_either_unicode_form():
    labels = {0: "\u00e9", 1: "e\u0301", 2: "f"}
    found = design(product=[nx.path_graph(3)] * 2, partition=[labels] * 2)
    assert truth(found, "community", [0, 1, 2, 8]).tolist() == [3, 3, 2, 0]


def test_pairs_must_be_pairs():
    with pytest.raises(InputError, match="pairs of a source"):
        truth(design([3, 4]), "edge-triangles", pairs=[1, 2])
