import numpy as np
import oracle
import pyarrow as pa
import pyarrow.csv
import pytest
from scipy.stats import ks_2samp
from shape_samples import column, figures, social_graph

import invert
from invert.cli import main
from invert.coordinator import completion
from invert.coordinator.completion import from_histogram, from_top_list, scaled
from invert.coordinator.shape_options import ShapeOptions
from invert.coordinator.shaping import with_shape
from invert.model.problem import PageRank, Problem

SCORES = np.sort(oracle.heavy_tailed(3000))[::-1] / oracle.heavy_tailed(3000).sum()


def completed(top, nodes, damping=0.85):
    return from_top_list(invert.read_scores(top), nodes, PageRank(damping), [])


def test_a_top_list_keeps_its_values_and_its_places(tmp_path, capsys):
    (tmp_path / "top.csv").write_text("page,score\n" + "".join(f"p{i},{x}\n" for i, x in enumerate(SCORES[:10])))
    paths = ["--out", tmp_path / "g.csv", "--out-scores", tmp_path / "all.csv"]
    assert main(list(map(str, ["--scores", tmp_path / "top.csv", "--nodes", 3000, *paths]))) == 0
    said = capsys.readouterr()
    assert "keep their values" in said.err and "'score'" in said.out
    table = pyarrow.csv.read_csv(tmp_path / "all.csv")
    pagerank = invert.certify(tmp_path / "all.csv", tmp_path / "g.csv").pagerank
    assert table["id"].to_pylist()[9:11] == ["p9", "node-1"] and len(table) == 3000
    assert pagerank[:10] == pytest.approx(SCORES[:10], rel=1e-6) and pagerank[10:].max() < pagerank[9]


@pytest.mark.parametrize("seed", range(40))
def test_any_top_list_gets_a_falling_tail_above_the_floor(seed):
    rng = np.random.default_rng(seed)
    nodes, damping = int(10 ** rng.uniform(0.5, 4.5)), rng.choice([0.3, 0.85, 0.99, 1])
    carried = rng.pareto(rng.uniform(1.2, 4), nodes) * (rng.random(nodes) < rng.uniform(0.3, 1.5)) + 1e-3
    whole = np.sort((1 - damping) / nodes + damping * carried / carried.sum())[::-1]
    top, unit = whole[: int(nodes ** rng.uniform(0, 0.99))], rng.choice([1, 1, 1e7, 1e-200])
    values = completed(top * unit, nodes, damping).values
    assert np.array_equal(values[: len(top)], top * unit) and (np.diff(values) <= 0).all() and values.min() > 0
    if unit == 1:
        assert values.sum() == pytest.approx(1, abs=1e-9)
    assert values.min() / values.sum() >= (1 - damping) / nodes * (1 - 1e-9)


def test_scores_on_another_scale_keep_their_ratios():
    result = invert.solve({"a": 100, "b": 61, "c": 55}, nodes=800)
    pagerank = result.certificate.pagerank
    assert pagerank[:3] / pagerank[0] == pytest.approx([1, 0.61, 0.55], rel=1e-5) and oracle.error(result) <= 1e-6
    assert "keep their ratios" in result.notes[0] and len(result.to_networkx()) == 800


@pytest.mark.parametrize(
    ("ids", "first"),
    [([7, 2], 8), (["007", "2"], "8"), (["Node-1", "new-node-3"], "new-new-node-1"), ([2**63 - 1, 0], "node-1")],
)
def test_new_ids_cannot_collide(ids, first):
    made = completed(pa.table({"id": ids, "score": [0.2, 0.1]}), 30).ids.to_pylist()
    assert made[2] == first and len(set(made)) == 30


def test_the_advice_names_the_flag_for_a_short_or_a_top_list():
    with pytest.raises(invert.ToleranceError, match="--nodes"):
        invert.solve([0.41, 0.23, 0.19, 0.11, 0.06])
    with pytest.raises(invert.ImpossibleScoresError, match="--nodes"):
        invert.solve([0.3, *[0.001] * 9])
    assert any("--nodes" in note for note in invert.solve(SCORES[:500]).notes)
    assert not any("--nodes" in note for note in invert.solve(SCORES).notes)


@pytest.mark.parametrize("edges", [np.geomspace(SCORES[-1], SCORES[0], 15), np.linspace(0, SCORES[0], 30)])
def test_the_graph_of_a_histogram_has_just_its_counts(edges):
    counts = np.histogram(SCORES, edges)[0]
    result = invert.solve(histogram=(counts, edges))
    assert np.array_equal(np.histogram(oracle.pagerank(result.to_scipy()), edges)[0], counts)


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("0.2,1,700\n1,3,280\n3,,20\n", 1000),
        (",Count,bin_start,bin_end\n0,20,3,inf\n1,700,0.2,1\n2,0,0,0.2\n3,280,1,3\n", 1000),
        ("von;bis;Anzahl\n0,2;1;700\n1;3;280\n3;9,5;20\n", 1000),
        ("low,high,count\n20,100,700\n100,300,280\n300,300,20\n", None),
    ],
)
def test_histograms_as_people_save_them(tmp_path, text, total):
    (tmp_path / "bins.csv").write_text(text)
    notes = []
    values = from_histogram(tmp_path / "bins.csv", PageRank(), 1e-4, notes).values
    edges = np.array([0.2, 1, 3, np.inf]) * (1 if total else 100)
    assert np.histogram(values, edges)[0].tolist() == [700, 280, 20]
    assert f"{values.sum():,.0f}" == "1,000" if total else f"times {values.sum():.9g}" in notes[-1]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("1,2,5\n1.5,3,5\n", "line 2: the bin starts at 1.5, inside"),
        ("low,high,count\n1,2,5\n2,3,0.5\n", "line 3: count is '0.5'"),
        ("-4,-3,5\n-3,-2,1\n", "line 1: low is '-4'.*logarithm"),
        ("2,1,5\n3,4,1\n", "line 1: high is '1'"),
        ("count,a,b\n5,1,2\n", "not those of a histogram"),
        ("1,2,0\n2,3,0\n", "counts 0 nodes"),
    ],
)
def test_a_bad_histogram_is_refused(tmp_path, text, fault):
    (tmp_path / "bins.csv").write_text(text)
    with pytest.raises(invert.InputError, match=fault):
        invert.solve(histogram=tmp_path / "bins.csv")


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"nodes": 2}, "has 3 scores"),
        ({"scale": 0.1}, "is 0"),
        ({"scale": -1}, "--scale must be"),
        ({"nodes": 9, "match": "all"}, "Leave out --nodes or --match"),
        ({"scale": 2, "teleport": {0: 1}}, "Leave out --scale or --teleport"),
        ({"histogram": [(1, 2, 3)]}, "Leave out --scores or --histogram"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, fault):
    with pytest.raises(invert.InputError, match=fault):
        invert.solve([3, 2, 2], **settings)


def test_more_nodes_than_fit_the_memory_are_refused_at_once(monkeypatch):
    monkeypatch.setattr(completion, "_BYTES_PER_NODE", 10**12)
    for settings in ({"scores": [3, 2], "nodes": 900}, {"scores": [3, 2], "scale": 450}, {"histogram": [(1, 2, 900)]}):
        with pytest.raises(invert.InputError, match="900 nodes take over"):
            invert.solve(**settings)


@pytest.mark.parametrize("scale", [0.2, 1.7, 30])
def test_scaled_scores_keep_their_distribution_and_the_tail_follows_the_size(scale):
    values = scaled(Problem(scores=invert.read_scores(SCORES)), scale, 0, [])[0].scores.values
    assert len(values) == round(3000 * scale) and values.min() * scale >= SCORES[-1] * (1 - 1e-12)
    assert ks_2samp(values * scale, SCORES, method="asymp").statistic <= 0.05
    assert (values.max() * scale > SCORES[0]) == (scale > 1)


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("scale", [0.05, 0.4, 1.5, 7, 12.3])
def test_a_scaled_table_does_not_contradict_itself(scale, undirected):
    table = invert.profile(social_graph(0, kept=None if undirected else 0.5))
    asked = ShapeOptions(match="all", undirected=undirected)
    shaping = with_shape(Problem(scores=invert.read_scores(table)), asked, scale=scale)
    made = pa.table({"id": shaping.problem.scores.ids, "score": shaping.problem.target, **vars(shaping.shape.columns)})
    assert with_shape(Problem(scores=invert.read_scores(made)), asked).problem.node_count == 600 * scale
    assert (np.max(made["in_degree"]) > np.max(table["in_degree"])) == (scale > 2)


@pytest.mark.parametrize("scale", [0.5, 4])
def test_a_scaled_stand_in_keeps_the_shape(scale):
    original = social_graph(1, communities=3, size=400 if scale < 1 else 100, edges_each=8)
    result = invert.solve(like=original, scale=scale)
    made, table = result.to_networkx(), result.to_node_table()
    assert result.method == "shape" and len(made) == len(original) * scale and oracle.error(result) <= 1e-4
    degrees = ([degree for _, degree in graph.out_degree] for graph in (made, original))
    assert ks_2samp(*degrees, method="asymp").statistic <= 0.05
    before = figures(original, dict.fromkeys(original, 0))
    assert figures(made, column(table, "community"))[:2] == pytest.approx(before[:2], abs=0.05)


def test_a_total_below_a_histogram_is_left_out(tmp_path):
    (tmp_path / "bins.csv").write_text("low,high,count\n0.2,1,70\n1,3,30\nTotal,,100\n")
    notes = []
    assert len(from_histogram(tmp_path / "bins.csv", PageRank(), 1e-4, notes)) == 100
    assert any("line 4 ('Total') was left out" in note for note in notes)
