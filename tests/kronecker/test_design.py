import csv
import json
import subprocess
import sys
from collections import Counter

import igraph
import numpy as np
import pytest
from star_oracle import DESIGNS, adjacency

from invert import InputError
from invert.cli import main
from invert.kronecker.design import design

TRILLION = [3, 4, 5, 9, 16, 25, 81, 256]
DECETTA = [3, 4, 5, 7, 11, 9, 16, 25, 49, 81, 121, 256, 625, 2401, 14641]


def test_the_graph_challenge_counts(public_data):
    rows = list(csv.DictReader((public_data / "star-kronecker.csv").open()))
    assert len(rows) == 66
    for row in rows:
        found = design(map(int, row["stars"].split("-")), row["loops"])
        published = int(row["vertices"]), 2 * int(row["undirected_edges"]), int(row["triangles"])
        assert (found.vertices, found.edges, found.triangles) == published


@pytest.mark.parametrize(
    ("stars", "loops", "vertices", "edges", "triangles"),
    [
        ([5, 3], "center", 24, 76, 15),
        ([5, 3], "leaf", 24, 76, 1),
        (TRILLION, "none", 11_177_649_600, 1_146_617_856_000, 0),
        (TRILLION, "center", 11_177_649_600, 1_853_002_140_758, 6_777_007_252_427),
        ([*TRILLION, 625], "none", 6_997_208_649_600, 1_433_272_320_000_000, 0),
        # The paper prints one triangle less; the count is above 2^53.
        ([*TRILLION, 625], "center", 6_997_208_649_600, 2_318_105_678_089_508, 12_720_651_636_552_427),
        (DECETTA, "leaf", 144111718793178936483840000, 2705963586782877716483871216764, 178_940_587),
    ],
)
def test_the_papers_counts(stars, loops, vertices, edges, triangles):
    found = design(stars, loops)
    assert (found.vertices, found.edges, found.triangles, found.notes) == (vertices, edges, triangles, ())
    degrees = found.degree_distribution()
    assert (sum(degrees.values()), sum(degree * count for degree, count in degrees.items())) == (vertices, edges)


@pytest.mark.parametrize(("stars", "loops"), DESIGNS)
def test_every_property_is_that_of_the_built_graph(stars, loops):
    found, matrix = design(stars, loops), adjacency(stars, loops)
    graph = igraph.Graph.Adjacency(matrix.toarray(), mode="undirected")
    assert (found.to_scipy() != matrix).nnz == 0
    assert (found.vertices, found.edges) == (graph.vcount(), 2 * graph.ecount())
    assert (found.triangles, found.components) == (len(graph.list_triangles()), len(graph.components()))
    assert found.degree_distribution() == Counter(graph.degree())
    assert found.eigenvalues(40) == pytest.approx(np.linalg.eigvalsh(matrix.toarray())[::-1][:40], abs=1e-9)
    leaving, entering = found.incidence()
    assert (leaving.T @ entering != matrix).nnz == 0


def test_eigenvalues_hold_where_the_small_ones_are_dropped():
    from scipy.sparse.linalg import eigsh

    found = design([2] * 10, "center")
    assert found.eigenvalues(1) == pytest.approx(eigsh(found.to_scipy(), 1, which="LA")[0], rel=1e-11)


@pytest.mark.parametrize("loops", ["none", "center", "leaf"])
def test_stars_are_found_for_a_size(loops):
    for edges in np.geomspace(1e5, 1e40, 25):
        found = design(edges=edges, loops=loops)
        assert (abs(found.edges / edges - 1) <= 0.01, found.notes) == (True, ())
    assert all(design(edges=edges, loops=loops).edges < 2 * edges for edges in range(2, 200))


@pytest.mark.parametrize(("stars", "collide"), [([2, 3, 6], True), ([5, 5], True), ([4, 6, 9], False), ([1, 3], False)])
def test_the_warning_comes_exactly_when_the_power_law_breaks(stars, collide):
    products = {degree * count for degree, count in design(stars).degree_distribution().items()}
    assert bool(design(stars).notes) == (len(products) > 1) == collide


@pytest.mark.parametrize(
    "settings",
    [{}, {"stars": []}, {"stars": "345"}, {"stars": [0]}, {"stars": [2.5]}, {"stars": [3], "edges": 9}]
    + [{"stars": b"345"}, {"stars": np.array(3)}]
    + [{"edges": edges} for edges in (1, float("nan"), 1e200)]
    + [{"stars": [3], "loops": "all"}, {"stars": [10**6] * 30}, {"stars": DECETTA, "scramble": 1}],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        design(**settings)


def test_the_command_prints_exact_json_and_warns(capsys):
    assert main(["design", "--stars", "2,3,6", "--loops", "leaf", "--json"]) == 0
    out, errors = capsys.readouterr()
    printed = json.loads(out)
    assert (printed["vertices"], printed["edges"], printed["triangles"]) == (84, 454, 7)
    assert dict(printed["degree_distribution"]) == design([2, 3, 6], "leaf").degree_distribution()
    assert "collide" in errors


def test_a_thousands_separator_is_not_taken_for_a_list(capsys):
    with pytest.raises(SystemExit):
        main(["design", "--stars", "3,1,024"])
    assert "a comma separates numbers" in capsys.readouterr().err
    assert main(["design", "--stars", "100,007"]) == 0
    assert "100,7\n" in capsys.readouterr().out


def test_design_loads_no_heavy_library():
    code = (
        "import sys; from invert.cli import main, generate, truth; main(['design', '--edges', '1e9', '--degrees']);"
        "sys.exit(len({'numba', 'scipy', 'pyarrow', 'ray'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
