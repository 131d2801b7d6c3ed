"""A stable argsort of positive floats, several times faster than numpy's."""

import numpy as np

from invert.model.arrays import Floats, Ints


def ascending(values: Floats) -> Ints:
    """Sort indices by value, ties by index, so that the order is the same on every machine."""
    # Positive floats sort like their bits. With the index in the low bits, a plain sort nearly does the job.
    mask = (1 << len(values).bit_length()) - 1
    keys = values.view(np.int64) & ~mask
    keys |= np.arange(len(values))
    keys.sort()
    keys &= mask
    return keys[np.argsort(values[keys], kind="stable")].astype(np.int32)
