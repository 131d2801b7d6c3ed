import base64
from html.parser import HTMLParser

import networkx as nx
import pytest

import invert
from invert.cli import main

HOSTILE = ["<script>alert(1)</script>", '"><img src=x onerror=alert(1)>', "$\\frac{$", "a\x00b", "東京"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.images, self.text = set(), [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            assert base64.b64decode(dict(attributes)["src"].removeprefix("data:image/png;base64,"))[1:4] == b"PNG"
            self.images.append(dict(attributes)["alt"])

    def handle_data(self, data):
        self.text += data


def test_a_small_graph_is_drawn_and_hostile_names_stay_text(tmp_path):
    invert.solve(dict(zip(HOSTILE, [5, 4, 3, 2, 1], strict=True)), weighted=True).write_report(tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert page.images == ["Target against achieved", "Error distribution", "In-degrees", "Out-degrees", "The graph"]
    assert not page.tags & {"script", "link", "a"}
    assert all(name.replace("\x00", "\\x00") in page.text for name in HOSTILE) and "certified within" in page.text


def test_a_shape_is_shown_asked_beside_achieved(tmp_path):
    graph = nx.planted_partition_graph(3, 30, 0.3, 0.01, seed=0, directed=True)
    invert.solve(like=graph, weighted=True).write_report(tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert page.images[2:] == ["In-degrees", "Out-degrees", "Mutual degrees", "Clustering by degree", "Communities"]
    assert f"(asked {nx.reciprocity(graph):.3f})" in page.text and "modularity" in page.text


def test_a_miss_is_labelled(tmp_path):
    with pytest.raises(invert.ToleranceError) as miss:
        invert.solve([0.41, 0.23, 0.19, 0.11, 0.06])
    miss.value.result.write_report(tmp_path / "r.html")
    assert "TOLERANCE MISSED" in Page(tmp_path / "r.html").text


def test_design_plots_its_degrees(tmp_path):
    assert main(["design", "--stars", "3,4,5,9", "--report", str(tmp_path / "r.html")]) == 0
    assert Page(tmp_path / "r.html").images == ["Degree distribution"]


@pytest.mark.parametrize("task", ["degrees", "pagerank", "radius", "eigen", "beliefs", "triangles", "paths"])
def test_mine_plots_its_distributions(tmp_path, task):
    (tmp_path / "g.csv").write_text("source,target\na,b\nb,c\nc,a\nc,d\ne,f\n")
    assert main(["mine", task, "--graph", str(tmp_path / "g.csv"), "--report", str(tmp_path / "r.html")]) == 0
    images = Page(tmp_path / "r.html").images
    assert images == ["Score by rank"] if task == "pagerank" else images
