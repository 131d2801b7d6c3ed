import inspect
import itertools
import pickle
import re
from pathlib import Path

import networkx as nx
import numpy as np
import oracle
import pytest

import invert


def refusal(scores, **settings):
    with pytest.raises(invert.ImpossibleScoresError) as refused:
        invert.solve(scores, **settings)
    return str(refused.value)


def test_scores_under_the_floor_name_dampings_that_work():
    scores = np.append(oracle.heavy_tailed(800), 0.05)
    message = refusal(scores)
    smallest, suggested = map(float, re.search(r"works is ([\d.]+)\. .*--damping ([\d.]+)", message).groups())
    assert "node 800" in message
    assert smallest == pytest.approx(1 - len(scores) * 0.05 / scores.sum(), abs=1e-7)
    for damping in (smallest, suggested):
        assert invert.solve(scores, damping=damping).certificate.passed
    assert "under the floor" in refusal(scores, damping=smallest - 1e-3)


def test_rounding_just_under_the_floor_is_no_refusal():
    scores = oracle.heavy_tailed(500) - 1
    scores[:100] = 0
    scores = 0.15 + 0.85 * scores / scores.mean()
    scores[:100] *= 1 - 1e-6
    assert invert.solve(scores, weighted=True).certificate.max_error < 2e-6


def test_a_node_with_half_of_all_score_needs_damping_one():
    assert refusal([10, 4, 3, 2, 1]).endswith("--damping 1")


def test_a_node_with_most_of_all_score_is_impossible():
    assert "No damping" in refusal({"big": 9, "a": 1, "b": 1}, weighted=True)


def test_a_hub_too_big_for_equal_shares_needs_weights():
    scores = oracle.with_hub(oracle.heavy_tailed(3000), 0.35)
    assert refusal(scores).endswith("Pass --weighted.")
    assert invert.solve(scores, weighted=True).certificate.passed
    assert refusal(scores, method="smt").endswith("Pass --method packing --weighted.")


def test_an_error_says_in_a_field_whether_it_suggests_weights():
    cases = {(0.41, 0.33, 0.26): True, tuple(oracle.with_hub(oracle.heavy_tailed(300), 0.35)): True, (9, 1, 1): False}
    for scores, suggests in cases.items():
        with pytest.raises(invert.InvertError) as failure:
            invert.solve(scores)
        error = pickle.loads(pickle.dumps(failure.value))
        assert error._suggests_weights == ("--weighted" in str(error)) == suggests


def test_a_graph_is_not_taken_for_scores():
    with pytest.raises(invert.InputError, match="holds no scores"):
        invert.solve(nx.path_graph(range(1, 50)))


def test_a_range_past_floating_point_is_refused():
    assert "Remove such nodes" in refusal([1e-300, 1, 1e300], damping=1)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("damping", value) for value in (0, 1.01, float("nan"), "0.85")],
        *[("tolerance", value) for value in (0, -1, 1e-20)],
        *[("mean_degree", 0), ("seed", -1), ("seed", 1.5), ("workers", 0), ("method", "magic")],
        *[("weighted", "no"), ("workers", 10**30)],
    ],
)
def test_bad_settings_name_their_flag(name, value):
    with pytest.raises(invert.InputError, match="--" + name.replace("_", "-")):
        invert.solve([1, 1, 1], **{name: value})


@pytest.mark.parametrize("function", [invert.solve, invert.certify, invert.profile])
def test_no_argument_takes_what_can_mean_nothing(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("graph.csv").write_text("a,b\nb,a\n")
    usual = {"scores": {"a": 1, "b": 1}, "graph": "graph.csv", "engine": "local"}  # so no address is ever tried
    names = inspect.signature(function).parameters
    usual = {name: usual[name] for name in usual if name in names}
    odd = float("nan"), -(10**5000), 1j, "a\0b", "\ud800", object(), np.zeros((2, 2, 2)), np.array(-1.0)
    switches = {name for name, parameter in names.items() if "bool" in str(parameter.annotation)}
    for name, value in [*itertools.product(set(names) - switches, odd), *itertools.product(switches, ["No", odd[-2]])]:
        with pytest.raises(invert.InputError):
            function(**usual | {name: value})


@pytest.mark.parametrize("value", [1, 2, "yes", "weight", np.True_])
def test_a_switch_goes_by_pythons_truth(value):
    assert invert.solve([0.41, 0.23, 0.19, 0.11, 0.06], weighted=value).certificate.weighted


def test_an_empty_path_is_not_the_current_folder():
    for settings in ({"like": ""}, {"scores": [1, 1], "checkpoint": ""}):
        with pytest.raises(invert.InputError, match="must be the name of a file or folder"):
            invert.solve(**settings)


def test_a_refusal_carries_its_damping_as_a_field():
    scores = np.append(1 + np.random.default_rng(0).random(300), 0.1)
    with pytest.raises(invert.ImpossibleScoresError) as refusal:
        invert.solve(scores)
    error = pickle.loads(pickle.dumps(refusal.value))
    assert str(error) == str(refusal.value) and "--damping" not in error.cause
    assert invert.solve(scores, damping=error.suggested_damping).certificate.passed
