"""Products of stars built the plain way, with scipy."""

from functools import reduce

import numpy as np
import scipy.sparse as sp

STARS = [[1], [4], [1, 1], [3, 4], [2, 1, 3], [5, 2, 2], [3, 4, 5], [2, 3, 1, 4]]
DESIGNS = [(stars, loops) for stars in STARS for loops in ("none", "center", "leaf")]


def star(leaves, loops):
    spokes = sp.csr_array(np.ones((1, leaves)))
    loop = np.zeros(leaves + 1)
    loop[0], loop[-1] = loops == "center", loops == "leaf"
    return sp.block_array([[None, spokes], [spokes.T, None]], format="csr") + sp.diags_array(loop, format="csr")


def adjacency(stars, loops):
    product = reduce(lambda left, right: sp.kron(left, right, format="csr"), (star(count, loops) for count in stars))
    return sp.csr_array(product - sp.diags_array(product.diagonal()))
