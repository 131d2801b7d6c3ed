import pytest

import invert

PUBLISHED = {
    "wiki-Vote": (608_389, 7066),
    "email-Enron": (727_044, 33_696),
    "ca-GrQc": (48_260, 4158),
    "facebook_combined": (1_612_010, 4039),
    "soc-Epinions1": (1_624_481, 75_877),
}
# The task, its input, its reference output and its options.
GRAPHALYTICS = [
    ("pagerank", "pr/dir-input", "pr/dir-output", {"iterations": 14}),
    ("pagerank", "pr/undir-input", "pr/undir-output", {"undirected": True}),
    ("pagerank", "example/example-directed.e", "example/example-directed-PR", {"iterations": 2}),
    ("pagerank", "example/example-undirected.e", "example/example-undirected-PR", {"iterations": 2}),
    ("components", "wcc/dir-input", "wcc/dir-output", {}),
    ("components", "wcc/undir-input", "wcc/undir-output", {}),
    ("components", "example/example-directed.e", "example/example-directed-WCC", {}),
    ("components", "example/example-undirected.e", "example/example-undirected-WCC", {}),
    ("paths", "sssp/dir-input.e", "sssp/dir-output", {"source": 1}),
    ("paths", "sssp/undir-input.e", "sssp/undir-output", {"source": 1, "undirected": True}),
    ("paths", "example/example-directed.properties", "example/example-directed-SSSP", {"source": 1}),
    ("paths", "example/example-undirected.v", "example/example-undirected-SSSP", {"source": 2}),
]


def figures(path, database=None):
    tasks = {"triangles": "triangles", "components": "largest"}
    return tuple(invert.mine(task, path, database=database).summary[key] for task, key in tasks.items())


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_figures(public_data, name):
    assert figures(public_data / "graphs" / f"{name}.txt.gz") == PUBLISHED[name]


def test_published_figures_on_postgres(public_data, postgres):
    assert figures(public_data / "graphs" / "ca-GrQc.txt.gz", postgres) == PUBLISHED["ca-GrQc"]


@pytest.mark.parametrize(("task", "graph", "reference", "options"), GRAPHALYTICS)
def test_graphalytics_outputs(public_data, database, task, graph, reference, options):
    folder = public_data / "graphalytics"
    rows = invert.mine(task, folder / graph, database=database, **options).table.to_pylist()
    expected = {node: float(value) for node, value in map(str.split, (folder / reference).read_text().splitlines())}
    assert {node: float(value) for node, value in map(dict.values, rows)} == pytest.approx(expected, rel=1e-4)
