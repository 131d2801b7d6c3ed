import numpy as np
import pytest

from invert.solvers.kronecker.scramble import Scramble


@pytest.mark.parametrize("size", [1, 2, 3, 64, 65, 5000])
def test_every_id_is_used_once(size):
    assert sorted(Scramble.seeded(size, 1).apply(np.arange(size))) == list(range(size))


def test_ids_of_63_bits_stay_in_range_and_come_back():
    scramble = Scramble.seeded((2**31 - 1) * (2**31 + 6), 3)
    ids = np.random.default_rng(0).integers(scramble.size, size=5000)
    mixed = scramble.apply(ids)
    assert (scramble.inverse().apply(mixed) == ids).all()
    assert 0 <= mixed.min() <= mixed.max() < scramble.size
