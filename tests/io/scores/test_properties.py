import csv
import io
import json
import random
from unittest import mock

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from invert.io.buffers import first_repeat
from invert.io.scores import read_scores
from invert.model.errors import InputError

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)
positive = st.floats(min_value=5e-324, allow_infinity=False)
awkward_ids = st.text("ab01 ,;\t\"'|:#(é中\n", max_size=8).map(lambda text: f"n{text}x")
tables = st.dictionaries(awkward_ids, positive, min_size=1, max_size=8)
PIECES = [
    *"\n\n\n,,;\t \"'#%()[]{}:/-=|\x1f",
    "a",
    "é",
    "0",
    "1",
    "0.5",
    "1e9",
    "id",
    "score",
    "Total",
    "nan",
]


def read(text):
    with mock.patch("sys.stdin", io.StringIO(text)):
        return read_scores("-")


def as_dict(scores):
    return dict(zip(scores.ids.to_pylist(), scores.values.tolist(), strict=True))


def is_read_or_refused(text):
    try:
        scores = read(text)
    except InputError as error:
        return "standard input" in str(error)
    valid = np.isfinite(scores.values).all() and scores.values.min() > 0
    return valid and len(set(scores.ids.to_pylist())) == len(scores)


@seeded
@given(tables, st.sampled_from(",;\t|"), st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
def test_what_the_csv_module_writes_reads_back_exactly(table, separator, quoting):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows([("id", "score"), *table.items()])
    assert as_dict(read(text.getvalue())) == table


@seeded
@given(tables)
def test_json_reads_back_exactly(table):
    assert as_dict(read(json.dumps(table))) == table


@seeded
@given(st.lists(st.tuples(st.integers(1, 10**25), st.integers(1, 10**25)), min_size=2, max_size=5))
def test_fractions_and_decimal_commas_are_correctly_rounded(terms):
    ratios = read("".join(f"n{row};{a}/{b}\n" for row, (a, b) in enumerate(terms)))
    commas = read("".join(f"n{row};{a},{b:04}\n" for row, (a, b) in enumerate(terms)))
    assert ratios.values.tolist() == [a / b for a, b in terms]
    assert commas.values.tolist() == [float(f"{a}.{b:04}") for a, b in terms]


@seeded
@given(st.lists(st.builds(str.__add__, st.sampled_from(["", "p" * 7, "p" * 300]), st.text("ab", max_size=3))))
def test_first_repeat_agrees_with_a_plain_search(ids):
    repeats = [(ids.index(text), row) for row, text in enumerate(ids) if text in ids[:row]]
    assert first_repeat(pa.array(ids, pa.large_string())) == (repeats[0] if repeats else None)


@settings(seeded, max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_text_is_read_or_refused(text):
    assert is_read_or_refused(text)


SCORES = {"Ada": 0.425, "Bo Lee": 0.25, "Cy": 0.175, "Dee": 0.15}
LISTS = [
    json.dumps(SCORES),
    json.dumps(list(SCORES.values())),
    "[5, 4, 31, 2]",
    repr(list(SCORES.items())),
    repr(SCORES).replace("'", ""),
]


def printed(form):
    return "".join(form.format(place, *row) + "\n" for place, row in enumerate(SCORES.items(), 1))


@pytest.mark.parametrize("text", LISTS)
def test_a_list_that_is_cut_off_is_refused(text):
    for end in range(1, len(text)):
        with pytest.raises(InputError, match="standard input"):
            read(text[:end])


@pytest.mark.parametrize("form", ["({1},{2})", "[{1},{2}]", "{0}. {1} ({2})"])
def test_a_row_that_is_cut_off_within_its_brackets_is_refused(form):
    with pytest.raises(InputError, match=r"line 4 .* lacks its closing bracket"):
        read(printed(form)[:-3])


def test_damaged_files_are_read_or_refused():
    generator = random.Random(3)
    forms = ["{1},{2}", "#{0}: {1} ({2})", "{1} (score: {2})", "Node: {1}, Score: {2}", "({1},{2})"]
    for text in [*LISTS, *map(printed, forms)] * 10:
        start = generator.randrange(len(text))
        damaged = text[:start] + generator.choice(PIECES) + text[start + generator.randrange(4) :]
        assert is_read_or_refused(damaged), damaged


keys = st.sampled_from(["a", "id", "score", "data", "index", "columns"])
documents = st.recursive(
    st.none() | st.integers(0, 3) | keys,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
    max_leaves=8,
)


@seeded
@given(documents)
def test_any_json_is_read_or_refused(document):
    assert is_read_or_refused(json.dumps(document))
