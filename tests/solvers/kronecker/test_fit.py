import numpy as np
import pytest

from invert.solvers.kronecker.exact_factors import exact_factors
from invert.solvers.kronecker.fit import factorise, nearest_pair, product_of
from invert.solvers.kronecker.lengths import first_lengths


def worst_error_of_fit(values):
    return np.abs(np.sort(product_of(factorise(values))) / (np.sort(values) / values.sum()) - 1).max()


def shuffled_product(seed, *lengths):
    rng = np.random.default_rng(seed)
    return rng.permutation(product_of([rng.random(length) + 0.5 for length in lengths]))


def test_the_papers_vectors():
    near = np.sort(product_of(list(nearest_pair(np.array([1.0, 2, 3, 4]), 2))))
    assert near == pytest.approx([1.274, 1.808, 2.880, 4.086], abs=2e-3)
    assert np.sort(product_of(list(nearest_pair(np.array([1.0, 2, 4, 2]), 2)))) == pytest.approx([1, 2, 2, 4])
    assert np.allclose(exact_factors(np.array([1.0, 2, 4, 2])), [[1, 2], [1, 2]])
    assert len(exact_factors(np.array([1.0, 2, 3, 4]))) == 1


@pytest.mark.parametrize("seed", range(24))
def test_a_shuffled_exact_product_is_recovered(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(8, 40 if seed % 2 else 16, size=2 if seed % 2 else 3)
    draw = [lambda size: rng.pareto(1.5, size) + 1, lambda size: rng.integers(1, 9, size).astype(float)][seed % 3 == 0]
    values = rng.permutation(product_of([draw(length) for length in lengths]))
    assert worst_error_of_fit(values) < 1e-10


def test_a_product_printed_to_seven_digits_is_recovered():
    values = np.array([float(f"{value:.7g}") for value in shuffled_product(0, 20, 31)])
    assert worst_error_of_fit(values) < 1e-5


def test_values_too_dense_to_tell_apart_are_no_exact_product():
    assert len(exact_factors(np.linspace(1, 1.01, 10_000))) == 1


def test_long_factors_are_split_again():
    assert sorted(map(len, factorise(shuffled_product(0, 9, 10, 11), longest=20))) == [9, 10, 11]
    assert list(map(len, factorise(np.arange(1.0, 513), longest=20))) == [8] * 3


@pytest.mark.parametrize(
    ("length", "longest", "lengths"),
    [
        (10**6, 4096, [1000, 500, 250]),
        (10**6, 100, [100]),
        (211, 4096, []),
        (64 * 5003, 4096, [64]),
        (10**9, 1000, [1000]),
    ],
)
def test_first_lengths_lead_to_the_fewest_short_factors(length, longest, lengths):
    assert first_lengths(length, longest) == lengths
