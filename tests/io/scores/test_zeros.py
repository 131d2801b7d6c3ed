"""Teleport vectors and personalised scores may hold zeros."""

import pytest

from invert import InputError, read_scores
from invert.io.scores import read_scores_or_zeros


@pytest.mark.parametrize("text", ["id,weight\na,0\nb,1\nc,0\n", "a 0.0\nb 1.0\nc 0.0\n", '{"a": 0, "b": 1, "c": 0}'])
def test_zeros_are_read_only_on_request(tmp_path, text):
    (path := tmp_path / "teleport").write_text(text)
    scores = read_scores_or_zeros(path)
    assert (scores.ids.to_pylist(), scores.values.tolist()) == (["a", "b", "c"], [0, 1, 0])
    assert read_scores_or_zeros(scores) is scores
    with pytest.raises(InputError, match=r"zero.*--teleport"):
        read_scores(path)


@pytest.mark.parametrize(("values", "cause"), [([0, 0], "every value"), ([0, 1, -1], "index 2.*negative")])
def test_other_faults_are_still_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        read_scores_or_zeros(values)
