import numpy as np
import pytest

from invert.model.graph import EdgeList, Edges
from invert.solvers.kronecker import copies
from invert.solvers.kronecker.product import Product
from invert.solvers.kronecker.scramble import Scramble
from invert.solvers.kronecker.stars import Star


@pytest.mark.parametrize("size", [1, 2, 3, 64, 65, 5000])
def test_every_id_is_used_once(size):
    assert sorted(Scramble.seeded(size, 1).apply(np.arange(size))) == list(range(size))


def test_ids_of_63_bits_stay_in_range_and_come_back():
    scramble = Scramble.seeded((2**31 - 1) * (2**31 + 6), 3)
    ids = np.random.default_rng(0).integers(scramble.size, size=5000)
    mixed = scramble.apply(ids)
    assert (scramble.inverse().apply(mixed) == ids).all()
    assert 0 <= mixed.min() <= mixed.max() < scramble.size


def spelled_out(scramble, value):
    half = (scramble.bits + 1) // 2
    while True:
        value ^= value >> half
        for multiplier, offset in scramble.rounds:
            value = (value * multiplier + offset) % 2**scramble.bits
            value ^= value >> half
        if value < scramble.size:
            return value


@pytest.mark.parametrize("size", [4097, 2**31 + 1, 2**62 + 5])
def test_the_permutation_is_the_released_one(size):
    scramble, ids = Scramble.seeded(size, 2), np.random.default_rng(0).integers(size, size=3000)
    assert scramble.apply(ids).tolist() == [spelled_out(scramble, value) for value in ids.tolist()]


@pytest.mark.parametrize("seed", range(40))
def test_cached_ids_are_those_of_each_edge_alone(seed, monkeypatch):
    """Long and short runs, ids of over 32 bits, stretches that cut copies, and a cache that has to evict."""
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(copies, "_CACHE_BYTES", int(rng.choice([1, 30_000, 1 << 23])))
    factors = [
        Star(int(leaves), rng.choice(["none", "center", "leaf"])) for leaves in rng.integers(1, 60, 2 + seed % 7)
    ]
    if seed % 3 == 0:
        sources, targets = np.nonzero(rng.random((40, 40)) < rng.choice([0.02, 0.5, 0.97]))
        factors[-1] = EdgeList(40, Edges(sources, targets))
    product = Product(factors, scramble=Scramble.seeded(Product(factors).node_count, seed))
    start = int(rng.integers(product.edge_count))
    span = range(start, min(start + 60_000, product.edge_count))
    found = np.hstack([block[:2] for block in product.blocks(span, int(rng.integers(500, 9000)))])
    assert np.array_equal(found, product.take(np.array(span))[:2])
