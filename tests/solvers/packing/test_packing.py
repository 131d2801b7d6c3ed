import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import invert
from invert.model.problem import PageRank
from invert.native.radix import ascending
from invert.solvers.packing.plan import Attempt, Planner
from invert.solvers.packing.schedule import plans_promising
from invert.solvers.packing.split import solve_block, split

SHAPES = {
    "heavy tail": lambda: oracle.heavy_tailed(9000),
    "dominant hub": lambda: oracle.with_hub(oracle.heavy_tailed(20_000), 0.05),
    "all equal": lambda: np.ones(9000),
    "nearly equal": lambda: 1 + 0.01 * np.random.default_rng(1).random(2000),
    "rounded": lambda: np.round(oracle.heavy_tailed(6000), 1),
    "half tied at the floor": lambda: oracle.scores_of(nx.DiGraph(nx.scale_free_graph(4000, seed=1))),
    "tree": lambda: oracle.scores_of(nx.barabasi_albert_graph(3000, 1, seed=1)),
    "star": lambda: oracle.scores_of(nx.star_graph(300)),
    "down to the floor": lambda: 0.15 + 0.85 * (x := np.random.default_rng(2).lognormal(0, 1.6, 20_000)) / x.mean(),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_scores_of_many_shapes_invert(shape):
    result = invert.solve(SHAPES[shape](), tolerance=1e-6)
    assert oracle.error(result) <= 1e-6
    assert oracle.is_simple(result)
    assert oracle.components(result) == 1
    assert result.certificate.edges <= 16 * result.certificate.nodes


@settings(max_examples=25, deadline=None, derandomize=True)
@given(n=st.integers(80, 400), damping=st.sampled_from([0.05, 0.3, 0.6, 0.85, 0.99, 1]), seed=st.integers(0, 1000))
def test_the_pagerank_of_a_random_graph_inverts_at_any_damping(n, damping, seed):
    scores = oracle.scores_of(nx.barabasi_albert_graph(n, 3, seed=seed), damping)
    result = invert.solve(scores, damping=damping, tolerance=1e-4, seed=seed)
    assert oracle.error(result, damping) == pytest.approx(result.certificate.max_error, rel=0.02, abs=1e-12)
    assert result.certificate.max_error <= 1e-4
    assert oracle.is_simple(result)
    assert oracle.components(result, "strong" if damping == 1 else "weak") == 1


@pytest.mark.parametrize("mean_degree", [6, 10, 30])
def test_mean_degree_is_followed_with_varied_degrees_and_no_sinks(mean_degree):
    result = invert.solve(oracle.heavy_tailed(5000), mean_degree=mean_degree)
    matrix = result.to_scipy()
    assert matrix.nnz / 5000 == pytest.approx(mean_degree, rel=0.15)
    assert len(set(matrix.sum(axis=0))) > 20 and len(set(matrix.sum(axis=1))) > 20
    assert matrix.sum(axis=1).min() >= 1
    assert result.notes == ()


def test_extra_edges_are_announced():
    result = invert.solve(oracle.heavy_tailed(300), mean_degree=1)
    assert "more than the 1 asked for" in result.notes[0]


def test_an_isolated_node_stays_the_only_one():
    graph = nx.barabasi_albert_graph(1500, 2, seed=3)
    graph.add_node(1500)
    result = invert.solve(oracle.scores_of(graph), tolerance=1e-6)
    assert oracle.error(result) <= 1e-6
    assert (oracle.components(result), result.certificate.sinks) == (2, 1)
    assert any("2 components" in note for note in result.notes)


def test_a_hub_that_must_be_a_sink_becomes_one():
    result = invert.solve(oracle.scores_of(nx.DiGraph((leaf, 0) for leaf in range(1, 200))))
    assert (result.certificate.edges, result.certificate.sinks) == (199, 1)


def test_the_karate_club_inverts():
    assert oracle.error(invert.solve(oracle.scores_of(nx.karate_club_graph()), tolerance=1e-4)) <= 1e-4


def test_a_tight_tolerance_is_kept():
    result = invert.solve(oracle.heavy_tailed(1200), tolerance=1e-9, damping=1)
    assert oracle.error(result, 1) <= 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_the_pagerank_of_a_tiny_graph_is_matched(seed):
    scores = oracle.scores_of(nx.gnm_random_graph(5, 10, seed=seed, directed=True))
    assert oracle.error(invert.solve(scores)) < 1e-12


def test_one_node_needs_no_edge():
    assert invert.solve([3.0]).certificate.edges == 0


def test_a_miss_carries_the_best_graph_and_advice():
    with pytest.raises(invert.ToleranceError, match=r"too few nodes.*--weighted") as miss:
        invert.solve([0.41, 0.23, 0.19, 0.11, 0.06])
    result = miss.value.result
    assert not result.certificate.passed
    assert oracle.error(result) == pytest.approx(result.certificate.max_error, rel=1e-3)
    assert result.certificate.max_error < 0.1


def test_an_unreachable_tolerance_ends_with_a_close_graph():
    with pytest.raises(invert.ToleranceError) as miss:
        invert.solve(oracle.heavy_tailed(16) ** 0.5, tolerance=1e-14)
    assert 1e-14 < oracle.error(miss.value.result) < 0.03


def test_the_graph_depends_on_the_seed_but_not_on_the_workers():
    scores = oracle.heavy_tailed(70_000)
    one, three, other = (invert.solve(scores, workers=w, seed=s).to_scipy() for w, s in ((1, 5), (3, 5), (1, 6)))
    assert (one != three).nnz == 0
    assert (one != other).nnz > 0


def test_halves_are_independent_and_balanced():
    scores = oracle.with_hub(oracle.heavy_tailed(12_000), 0.07)
    plan = Planner(scores / scores.sum(), PageRank(0.85), 10, 0).plan(Attempt(1e-6))
    hubs, halves = split(plan.block, plan.limits)
    assert len(hubs.keys) > 0
    assert len(hubs.keys) + sum(half.shares.count.sum() for half in halves) == plan.block.shares.count.sum()
    assert not set(halves[0].bins.node) & set(halves[1].bins.node)
    for half in halves:
        assert half.shares.weight @ half.shares.count == pytest.approx(half.bins.need.sum(), rel=1e-8)
        assert solve_block(half, plan.limits).worst <= 1


def test_a_dropped_plan_is_logged_with_its_settings_and_cause(caplog):
    planner = Planner(np.array([0.15 + 1e-5] + [1 + (0.85 - 1e-5) / 99] * 99) / 100, PageRank(0.85), 10, 0)
    with caplog.at_level("INFO", "invert.solvers.packing"):
        assert planner.plan(Attempt(1e-6, effort=2)) is None
    (message,) = caplog.messages
    assert "tolerance=1e-06, effort=2" in message and "the smallest bin needs 1.18e-05" in message


def test_a_leaf_that_gives_up_says_so(caplog):
    scores = oracle.heavy_tailed(60)
    plan = Planner(scores / scores.sum(), PageRank(1), 10, 0).plan(Attempt(1e-12))
    with caplog.at_level("INFO", "invert.solvers.packing"):
        packed = solve_block(plan.block, plan.limits._replace(steps_per_bin=1))
    assert packed.worst > plan.limits.give_up_at
    (message,) = caplog.messages
    assert "a leaf stops" in message and f"{packed.worst:.3g} slacks" in message


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([1.0, 1 + 2e-16, 1 + 1e-15, 1e-30, 7.5]) | st.floats(1e-9, 1e9), min_size=1))
def test_the_fast_argsort_is_numpys(values):
    assert ascending(np.array(values)).tolist() == np.argsort(values, kind="stable").tolist()


def zipf(n):
    return 0.15 + 0.85 * (x := 1 / np.arange(1, n + 1)) / x.mean()


def test_zipf_scores_with_a_floor_invert():
    assert oracle.error(invert.solve(zipf(3000), tolerance=1e-6)) <= 1e-6


@pytest.mark.parametrize("scores", [zipf(600), oracle.heavy_tailed(600)])
def test_a_lower_mean_degree_never_plans_more_edges(scores):
    def sizes(mean_degree):
        planner = Planner(scores / scores.sum(), PageRank(0.85), mean_degree, 0)
        return [plan.edge_count for plan in plans_promising(planner, 1e-5)]

    default, middle, low = map(sizes, (10, 5.2, 2))
    assert low[-len(middle) :] == middle and middle[-len(default) :] == default
    ladder = low[: len(low) - len(default) + 1]
    assert len(ladder) > 1 and ladder == sorted(ladder)


def test_many_nodes_with_few_scores_get_copies_of_one_sample(caplog):
    scores = np.random.default_rng(0).choice(1 + np.sqrt(np.arange(20)), 20_000)
    with caplog.at_level("INFO", "invert"):
        result = invert.solve(scores, tolerance=1e-5)
    assert "copies" in caplog.text and "attempt 1" not in caplog.text
    assert oracle.error(result) <= 1e-5
    assert oracle.is_simple(result)
    assert oracle.components(result) == 1


def test_the_narrowest_windows_are_hit_through_hashed_tables():
    result = invert.solve(oracle.heavy_tailed(3000), tolerance=1e-10)
    assert result.certificate.max_error <= 1e-10 and oracle.error(result) <= 1e-10
