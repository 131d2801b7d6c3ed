import threading
from collections import Counter
from itertools import count

import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import invert
from invert.actors.base_cases import BaseCases
from invert.actors.local import LocalEngine
from invert.coordinator.methods.exact import solve_plan
from invert.memo.entry import Part
from invert.memo.store import Store
from invert.solvers.exact import bisection, joint_degrees
from invert.solvers.exact.prinv import prinv

SCORE_LISTS = st.lists(st.integers(1, 9), min_size=2, max_size=30)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(degrees=SCORE_LISTS)
def test_the_test_for_degree_sequences_agrees_with_networkx(degrees):
    assert joint_degrees.is_digraphic(Counter(degrees)) == nx.is_digraphical(degrees, degrees)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(scores=SCORE_LISTS, flows=st.sampled_from([(1,), (1, 1)]), solver=st.sampled_from(["z3", "cvc5"]))
def test_a_part_that_passes_the_test_is_solved_with_edges_of_weight_one(scores, flows, solver):
    while not joint_degrees.has_unit_graph(Counter(scores), len(flows)):
        scores = [*scores, 1]
    part = Part.of(scores, flows)
    edges = prinv(part, solver, 1).edges
    assert oracle.has_scores_exactly(edges, part.values) and len(edges) == sum(part.values)
    assert all(min(edge) < len(scores) for edge in edges)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(counts=st.dictionaries(st.integers(1, 60), st.integers(300, 10**5), min_size=1, max_size=8))
def test_a_plan_uses_each_score_once_in_few_distinct_parts(counts):
    plan = bisection.plan(Counter({**counts, 1: 4000}), [], 1)
    used = Counter()
    for cut, copies in plan.items():
        used.update({score: copies * times for score, times in Counter(cut.scores).items()})
    first, *middle, last = bisection.in_chain_order(plan)
    assert used == {**counts, 1: 4000} and len(plan) <= 8 * len(used)
    assert (first.inner, last.outer, plan[first], plan[last]) == (None, None, 1, 1)
    assert all(cut.inner == cut.outer == 1 for cut in middle)


@pytest.mark.parametrize(("exponent", "solver"), [(0, "cvc5"), (2, "z3")], ids=["uniform", "skewed"])
def test_3000_scores_up_to_100(exponent, solver):
    odds = np.arange(1, 101.0) ** -exponent
    scores = np.random.default_rng(exponent).choice(np.arange(1, 101), 3000, p=odds / odds.sum())
    result = invert.solve(scores, damping=1, method="smt", solver=solver)
    matrix = result.to_scipy()
    assert result.certificate.exact and oracle.is_simple(result) and oracle.components(result, "strong") == 1
    assert np.array_equal(matrix.sum(axis=0).ravel(), scores) and np.array_equal(matrix.sum(axis=1).ravel(), scores)


@pytest.mark.parametrize("solver", ["z3", "cvc5"])
def test_many_distinct_scores_with_no_receiver_to_spare(solver):
    scores = list(range(2, 31))
    while not joint_degrees.has_unit_graph(Counter(scores), 1):
        scores.append(1)
    part = Part.of(scores, [1])
    assert oracle.has_scores_exactly(prinv(part, solver, 1).edges, part.values)


def test_every_worker_has_a_part_at_once_and_the_store_does_not_depend_on_their_number():
    plan, stores = bisection.plan(Counter(dict.fromkeys(range(1, 8), 100)), [], 1), []
    for workers in (1, 12):
        meeting, calls, store = threading.Barrier(workers), count(), Store()

        def solve(part, meeting=meeting, calls=calls):
            if next(calls) < meeting.parties:
                meeting.wait(timeout=30)
            return prinv(part, "cvc5", 1)

        assert solve_plan(plan, BaseCases(store, LocalEngine(workers), solve, lambda entry: True))
        stores.append(list(store.entries()))
    assert stores[0] == stores[1] and len(stores[0]) >= 12
