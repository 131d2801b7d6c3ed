import igraph
import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from star_oracle import DESIGNS

from invert import InputError
from invert.cli import main
from invert.kronecker.design import design
from invert.kronecker.truth import truth

TRILLION = design([3, 4, 5, 9, 16, 25, 81, 256], "center")


def built(found):
    sources, targets = found.to_arrays()
    return igraph.Graph(found.vertices, np.column_stack([sources, targets])[sources < targets])


@pytest.mark.parametrize("scramble", [None, 7])
@pytest.mark.parametrize(("stars", "loops"), DESIGNS)
def test_every_answer_is_igraphs(stars, loops, scramble):
    found = design(stars, loops, scramble=scramble)
    graph = built(found)
    assert truth(found, "degree").tolist() == graph.degree()
    corners = np.array(graph.list_triangles(), int).ravel()
    assert truth(found, "triangles").tolist() == np.bincount(corners, minlength=found.vertices).tolist()
    assert truth(found, "clustering") == pytest.approx(graph.transitivity_local_undirected(mode="zero"))
    labels, membership = truth(found, "component").tolist(), graph.components().membership
    assert len(set(zip(labels, membership, strict=True))) == len(set(labels)) == found.components
    assert scramble or labels == membership
    for source, lengths in enumerate(graph.distances()):
        assert truth(found, "distance", source=source).tolist() == np.nan_to_num(lengths, posinf=-1).tolist()
    for damping in (0.3, 0.85, 0.99):
        known = truth(found, "pagerank", damping=damping)
        assert known == pytest.approx(graph.pagerank(damping=damping), rel=1e-10, abs=0)


@pytest.mark.parametrize("damping", [0.85, 1])
@pytest.mark.parametrize(("stars", "loops"), DESIGNS)
def test_pagerank_after_each_step(stars, loops, damping):
    found = design(stars, loops)
    matrix, scores = found.to_scipy(), np.full(found.vertices, 1 / found.vertices)
    for steps in range(14):
        assert truth(found, "pagerank", damping=damping, steps=steps) == pytest.approx(scores, rel=1e-12, abs=0)
        scores = (1 - damping) / found.vertices + damping * matrix @ (scores / matrix.sum(axis=0))


def test_without_damping_pagerank_follows_degree():
    found = design([3, 4], "leaf")
    assert truth(found, "pagerank", damping=1) == pytest.approx(truth(found, "degree") / found.edges)


def test_trillion_edge_answers_meet_their_definition():
    # A vertex on a leaf of all stars but the first has as neighbours that star's four vertices.
    worth = TRILLION.vertices // 4
    vertex, neighbours = worth - 1, [digit * worth for digit in range(4)]
    shares = truth(TRILLION, "pagerank", neighbours) / truth(TRILLION, "degree", neighbours)
    expected = 0.15 / TRILLION.vertices + 0.85 * shares.sum()
    assert truth(TRILLION, "pagerank", [vertex]) == pytest.approx([expected], rel=1e-12, abs=0)
    assert truth(TRILLION, "distance", [*neighbours, 1], source=vertex).tolist() == [1, 1, 1, 1, 2]
    assert truth(TRILLION, "triangles", [vertex]).tolist() == [3]
    assert truth(TRILLION, "pagerank", [0], steps=400) == pytest.approx(truth(TRILLION, "pagerank", [0]), rel=1e-12)


def test_answers_beyond_64_bits_are_exact(capsys):
    stars = [10**6 + at for at in range(5)]
    found = design(stars, "center")
    assert truth(found, "degree", range(0, found.vertices, found.vertices - 1)).tolist() == [found.vertices - 1, 1]
    assert main(["truth", "degree", "--stars", ",".join(map(str, stars)), "--loops", "center", "--vertices", "0"]) == 0
    assert capsys.readouterr().out == f"id,degree\n0,{found.vertices - 1}\n"


def test_scrambled_ids_never_change():
    degrees = [4, 1, 3, 1, 1, 1, 1, 1, 1, 1, 4, 1, 3, 4, 1, 1, 12, 1, 3, 3]
    assert truth(design([3, 4], scramble=1), "degree").tolist() == degrees


def test_streamed_files_hold_the_same_answers(tmp_path):
    found = design([3, 4, 5, 9, 150], "leaf")
    known = truth(found, "pagerank")
    for name in ("a.csv", "a.tsv.gz", "a.parquet"):
        truth(found, "pagerank", out=tmp_path / name)
        assert found.certify(tmp_path / name, tolerance=1e-14).passed
    assert (pq.read_table(tmp_path / "a.parquet")["score"].to_numpy() == known).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("degree --stars 3,4 --vertices 20", "no vertex 20"),
        ("distance --stars 3,4", "--source"),
        ("distance --stars 3,4 --source -1", "no vertex -1"),
        ("degree --stars 3,4 --steps 2", "pagerank only"),
        ("pagerank --stars 3,4 --damping 1", "not unique"),
        ("pagerank --stars 3,4 --damping 0.9999999", "too near 1"),
        ("degree --stars 3,4 --out a.xlsx", ".csv"),
        ("degree --edges 1e30 --out a.csv", "free"),
    ],
)
def test_bad_questions_are_refused(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["truth", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_short_range_may_have_any_step():
    assert truth(design([3]), "degree", range(0, 1, 10**30)).tolist() == [3]
    assert truth(design([3]), "degree", range(10**30, 0)).tolist() == []


def test_verify_catches_an_early_stop(tmp_path, capsys):
    graph, scores = nx.Graph(design([3, 4, 5, 9], "center").to_scipy()), tmp_path / "scores.csv"
    command = ["verify", "--scores", str(scores), "--stars", "3,4,5,9", "--loops", "center"]
    for tolerance, code in ((1e-12, 0), (1e-4, 3)):
        ranks = nx.pagerank(graph, tol=tolerance, max_iter=1000)
        scores.write_text("id,score\n" + "".join(f"{vertex},{score}\n" for vertex, score in ranks.items()))
        assert main(command) == code
    steps = capsys.readouterr().err.split("--steps ")[1].split()[0]
    assert main([*command, "--steps", steps]) == 0
    assert main([*command, "--graph", "g.csv"]) == main(command[:3]) == 2


def test_certify_takes_ids_that_were_saved_as_floats():
    found = design([3, 4], "leaf")
    known = truth(found, "pagerank")
    for first in (0, 1):
        assert found.certify({f"{vertex:.1f}": score for vertex, score in enumerate(known, first)}).passed
    assert found.certify({"1e+01": known[10], "0": known[0]}, sample=True).passed
    with pytest.raises(InputError, match="vertex 1 in two spellings"):
        found.certify({"1": 1, "1.0": 1}, sample=True)


def test_certify_names_the_damping_and_takes_samples():
    found = design([3, 4, 5], "leaf")
    known = truth(found, "pagerank", damping=0.9)
    assert found.certify(known).fitting_damping == 0.9
    assert found.certify(dict(enumerate(known, 1)), damping=0.9).passed
    some = [0, 5, 10**10]
    sample = dict(zip(some, 7 * truth(TRILLION, "pagerank", some), strict=True))
    assert TRILLION.certify(sample, sample=True).passed
    assert not TRILLION.certify({**sample, 6: 1.0}, sample=True).passed
    for scores, message in ((sample, "--sample"), ({"a": 1}, "not a vertex"), ({10**12: 1}, "no vertex")):
        with pytest.raises(InputError, match=message):
            TRILLION.certify(scores)
