"""Communities of a product: one for each choice of a community in every factor, in `numpy.kron` order."""

from collections.abc import Sequence
from functools import partial, reduce
from math import prod

import numpy as np
import scipy.sparse as sp

from invert.model.arrays import Ints
from invert.solvers.kronecker.digits import Integers, integer_type
from invert.solvers.kronecker.general.factors import GraphProduct


class Partition:
    """``labels`` has, for each factor, its nodes' communities, which count from 0 without gaps."""

    def __init__(self, graph: GraphProduct, labels: Sequence[Ints]) -> None:
        self._graph, self._labels = graph, labels
        self._between = [
            sp.csr_array(
                (factor.weights, (own[factor.edges.sources], own[factor.edges.targets])), shape=(own.max() + 1,) * 2
            )
            for factor, own in zip(graph.factors, labels, strict=True)
        ]
        self.count: int = prod(int(matrix.shape[0]) for matrix in self._between)
        self.joined_pairs: int = prod(int(matrix.nnz) for matrix in self._between)

    def __call__(self, vertices: Integers) -> Integers:
        found: Integers = np.zeros(len(vertices), integer_type(self.count))
        for own, matrix, (_, digits) in zip(self._labels, self._between, self._graph.digits(vertices), strict=True):
            found = found * matrix.shape[0] + own[digits].astype(found.dtype)
        return found

    def edges_between(self) -> sp.csr_array:
        """Entry (a, b) is the weight of the edges from community a to community b."""
        return sp.csr_array(reduce(partial(sp.kron, format="csr"), self._between))

    def modularity(self) -> float:
        """The share of the weight that stays inside a community, less the share that chance would give. Both factor."""
        shares = [matrix / matrix.sum() for matrix in self._between]
        by_chance = prod(float(share.sum(axis=0) @ share.sum(axis=1)) for share in shares)
        return prod(float(share.trace()) for share in shares) - by_chance
