"""Large jobs, in stripes that are made small here. Threads stand in for actors, as the work is the same on both."""

import json
from dataclasses import replace

import numpy as np
import oracle
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

import invert
from invert.actors.exchange import exchange
from invert.actors.local import LocalEngine
from invert.actors.striped import StripedGraph, StripedScores
from invert.coordinator.job import Job
from invert.coordinator.methods import stripes as method
from invert.io.scores import parts
from invert.io.scores.parts import Parts
from invert.io.scores.striping import stripe_scores
from invert.io.store.folder import write_folder
from invert.model.graph import Edges, edge_keys, edges_from_keys
from invert.model.problem import Problem
from invert.model.stripes import Stripes
from invert.solvers.packing.stripes import Balance, flows
from invert.verify.check import check
from invert.verify.striped.forward import check_striped

pytestmark = pytest.mark.usefixtures("small_stripes")
ENGINE, N = LocalEngine(2), 24_003
SCORES = oracle.with_hub(oracle.heavy_tailed(N - 1), 0.05)


def with_many_at_the_floor():
    scores = oracle.heavy_tailed(N)
    scores[::3] = 0
    return 0.15 + 0.85 * scores / scores.mean()


@pytest.mark.parametrize(
    "scores",
    [SCORES, np.sort(SCORES), np.ones(N), with_many_at_the_floor()],
    ids=["hub", "sorted", "equal", "at the floor"],
)
def test_stripes_invert(scores):
    result = invert.solve(scores, tolerance=1e-5)
    assert result.counts["blocks"] == 12 and oracle.is_simple(result)
    assert oracle.error(result) == pytest.approx(result.certificate.max_error, rel=0.05, abs=1e-9)
    assert oracle.components(result) == result.certificate.components
    edges, layout = result.to_scipy().tocoo(), Stripes(N, 12)
    assert np.mean(layout.stripe_of(edges.row) == layout.stripe_of(edges.col)) < 0.5


def test_the_number_of_workers_changes_no_edge():
    one, three = (invert.solve(SCORES[-9000:] ** 0.5, workers=workers).to_scipy() for workers in (1, 3))
    assert (one != three).nnz == 0


def test_scores_that_stripes_cannot_take_get_one_plan():
    with pytest.raises(invert.ImpossibleScoresError, match="too few nodes score high enough"):
        invert.solve(oracle.with_hub(oracle.heavy_tailed(9000), 0.24))


@pytest.mark.parametrize("seed", range(6))
def test_every_node_is_in_one_stripe_and_flows_balance_them(seed):
    rng = np.random.default_rng(seed)
    count, n = 4 * int(rng.integers(1, 100)), int(rng.integers(2000, 9000))
    layout = Stripes(n, count, rng.choice(n, 20, replace=False))
    nodes = [layout.nodes(stripe) for stripe in range(count)]
    assert sorted(np.concatenate([*nodes, layout.hubs])) == list(range(n))
    assert all((layout.stripe_of(own) == s).all() and len(own) == layout.size(s) for s, own in enumerate(nodes))
    assert len(set(layout.senders(0))) == min(count, 8)
    need, supply = rng.normal(1e5, 1e3, (2, count))
    sent, scale = flows(layout, list(map(Balance, need, supply, supply)))
    receivers = np.array([layout.receivers(stripe)[1:] for stripe in range(count)])
    assert supply - sent.sum(axis=1) + np.bincount(receivers.ravel(), sent.ravel()) == pytest.approx(
        need * scale, 1e-12
    )


@pytest.mark.parametrize(("senders", "destinations"), [(1, 4), (3, 17), (40, 20), (7, 300)])
def test_an_exchange_delivers_everything_in_order(senders, destinations):
    def route(firsts, *messages):
        items, ends = np.concatenate(messages), [*firsts[1:], destinations]
        return [items[(first <= items[:, 0]) & (items[:, 0] < end)] for first, end in zip(firsts, ends, strict=True)]

    inputs = [(np.array([(to, sender) for to in range(destinations)]),) for sender in range(senders)]
    for to, messages in enumerate(exchange(ENGINE, route, inputs, route, destinations, "test")):
        assert np.concatenate(messages).tolist() == [[to, sender] for sender in range(senders)]


def random_graph(seed, edges_per_node):
    """Any edges that pieces may hold: with loops, repeats, sinks and lone nodes."""
    rng = np.random.default_rng(seed)
    scores = stripe_scores(invert.read_scores(SCORES), ENGINE)
    layout, pieces = scores.stripes, []
    for stripe in range(layout.count):
        own, first_hub = layout.size(stripe), layout.view_starts(stripe)[-1]
        sources, targets = rng.integers(0, [[len(layout.view(stripe))], [own]], (2, edges_per_node * own))
        sources[:3], targets[:3] = 5, 5
        sources[3:50], targets[3:50] = rng.integers(own, size=47), first_hub + rng.integers(len(layout.hubs), size=47)
        pieces.append(edges_from_keys(edge_keys(sources, targets)))
    return StripedGraph(scores, pieces, sum(len(piece.sources) for piece in pieces))


@pytest.mark.parametrize(("seed", "edges_per_node", "damping"), [(0, 4, 0.85), (1, 5, 0.95), (2, 9, 0.5)])
def test_the_striped_check_finds_what_the_plain_one_does(seed, edges_per_node, damping):
    graph = random_graph(seed, edges_per_node)
    striped, pagerank = check_striped(graph, damping, 1e-4)
    plain = check(graph.gathered(), SCORES / SCORES.sum(), damping, 1e-4, ENGINE)
    for name in ("passed", "edges", "sinks", "components", "self_loops", "repeated_edges"):
        assert getattr(striped, name) == getattr(plain, name)
    assert graph.scores.gather(pagerank) == pytest.approx(plain.pagerank, rel=1e-6)
    assert [node.id for node in striped.worst] == [node.id for node in plain.worst]
    assert (striped.max_error, striped.norm_error) == pytest.approx((plain.max_error, plain.norm_error), rel=1e-6)
    assert striped.median_error == pytest.approx(plain.median_error, rel=0.01)


def test_the_check_refuses_an_edge_in_the_wrong_piece():
    graph = random_graph(0, 5)
    sources, targets, _ = graph.pieces[0]
    astray = Edges(sources, np.append(targets[:-1], np.int32(graph.scores.stripes.size(0))))
    with pytest.raises(invert.InvertError, match="pieces overlap"):
        check_striped(replace(graph, pieces=[astray, *graph.pieces[1:]]), 0.85, 1e-4)


def folder_of(path, table, kind="parquet", rows=3000):
    path.mkdir(exist_ok=True)
    write = pyarrow.parquet.write_table if kind == "parquet" else pyarrow.csv.write_csv
    for start in range(0, len(table), rows):
        write(table.slice(start, rows), path / f"part-{start:05}.{kind}")
    return path


TABLE = pa.table({"url": [f"n{node * 7919 % N}" for node in range(N)], "pagerank": SCORES})


@pytest.mark.parametrize(
    ("table", "kind"), [(TABLE, "parquet"), (TABLE, "csv"), (TABLE.select(["pagerank"]), "parquet")]
)
def test_workers_read_what_one_process_does(tmp_path, table, kind):
    folder = folder_of(tmp_path, table, kind)
    striped, whole = Parts(folder).read_on(ENGINE), invert.read_scores(folder)
    assert isinstance(striped, StripedScores) and len(striped.described) == 0
    gathered = striped.gathered()
    assert gathered.ids.equals(whole.ids) and np.array_equal(gathered.values, whole.values)
    assert (gathered.notes, gathered.source) == (whole.notes, whole.source)
    assert np.array_equal(striped.gather(striped.target), striped.gather(stripe_scores(whole, ENGINE).target))


@pytest.mark.parametrize(
    ("column", "value", "fault", "of_a_large_folder"),
    [
        (
            "url",
            "n0",
            "part-21000.parquet, row 2: the id 'n0' is repeated",
            "the id 'n0' is repeated from .*part-00000",
        ),
        ("pagerank", -1.0, "part-21000.parquet, row 2 .* negative", "part-21000.parquet, row 2 .* negative"),
    ],
)
def test_a_fault_in_one_part_is_named(tmp_path, monkeypatch, column, value, fault, of_a_large_folder):
    columns = TABLE.to_pydict()
    columns[column][21_001] = value
    folder = Parts(folder_of(tmp_path, pa.table(columns)))
    with pytest.raises(invert.InputError, match=fault):
        folder.read_on(ENGINE)
    monkeypatch.setattr(parts, "_MOST_BYTES_READ_AGAIN", 0)
    with pytest.raises(invert.InputError, match=of_a_large_folder):
        folder.read_on(ENGINE)


def test_what_only_the_whole_shows_is_not_misread(tmp_path):
    places = TABLE.set_column(1, "rank", [np.random.default_rng(0).permutation(N) + 1])
    with pytest.raises(invert.InputError, match="places"):
        Parts(folder_of(tmp_path / "places", places)).read_on(ENGINE)
    mixed = folder_of(tmp_path / "mixed", TABLE)
    pyarrow.parquet.write_table(pa.table({"id": np.arange(3000), "score": SCORES[:3000]}), mixed / "part-x.parquet")
    with pytest.raises(invert.InputError, match="other columns"):
        Parts(mixed).read_on(ENGINE)


def test_held_scores_under_the_floor_are_refused_in_the_same_words(tmp_path):
    folder = folder_of(tmp_path, TABLE.set_column(1, "pagerank", [SCORES - 0.9]))
    with pytest.raises(invert.ImpossibleScoresError) as whole:
        invert.solve(folder)
    scores = Parts(folder).read_on(ENGINE)
    with pytest.raises(invert.ImpossibleScoresError) as held:
        method.solve(Job(problem=Problem(scores=scores.described), engine=ENGINE), scores)
    assert str(held.value) == str(whole.value) and held.value.suggested_damping == whole.value.suggested_damping


@pytest.mark.parametrize("format", ["csv", "parquet", "binary", "el", "neo4j"])
@pytest.mark.parametrize(
    "ids", [np.arange(8000, 0, -1), ["=a,b", *(f"n{node}" for node in range(7999))]], ids=["numbers", "text"]
)
def test_striped_parts_hold_the_graph(tmp_path, format, ids):
    scores = invert.read_scores(pa.table({"id": ids, "score": SCORES[-8000:] ** 0.7}))
    job = Job(problem=Problem(scores=scores, promised=1e-3, mean_degree=5), engine=ENGINE)
    graph, certificate = method.solve(job, stripe_scores(scores, ENGINE)).certified
    written = write_folder(graph, tmp_path / "graph", certificate, format, False, False)
    assert any("as a formula" in line for line in written.warnings) == (format in ("csv", "neo4j") and ids[0] != 8000)
    read_back = invert.certify(scores, tmp_path / "graph", tolerance=1e-3)
    assert read_back.passed and read_back.edges == certificate.edges


def test_a_checkpoint_resumes_in_the_way_that_it_began(tmp_path, monkeypatch):
    scores = SCORES[:9000]
    first, again = (invert.solve(scores, checkpoint=tmp_path / "striped") for _ in range(2))
    assert (first.counts["blocks_resumed"], again.counts["blocks_resumed"]) == (0, 4)
    with pytest.raises(invert.InputError, match="it differs in: scores"):
        invert.solve(scores[::-1], checkpoint=tmp_path / "striped")
    with monkeypatch.context() as patch:
        patch.setattr("invert.model.stripes.SMALLEST", 10**6)
        invert.solve(scores, checkpoint=tmp_path / "whole")
    assert "stripes" not in json.loads((tmp_path / "whole" / "checkpoint.json").read_text())
    resumed = invert.solve(scores, checkpoint=tmp_path / "whole")
    assert resumed.counts["blocks_resumed"] == resumed.counts["blocks"] > 0
