"""A graph that is kept as its Kronecker factors until somebody asks for its edges."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from invert.io.store.factors import Factors
from invert.model import defaults
from invert.model.arrays import Ints
from invert.model.errors import InputError, InvertError
from invert.model.graph import Edges, Graph, edge_keys, edges_from_keys
from invert.solvers.kronecker.product import Product
from invert.verify.product import ProductWalk


class FactoredGraph(Graph):
    _factors: Factors

    def __init__(self, factors: Factors) -> None:
        vars(self).update(ids=factors.ids, _factors=factors)  # a Graph is frozen

    def __repr__(self) -> str:
        return f"FactoredGraph({self.node_count} nodes, {self.edge_count} edges)"

    @property
    def edge_count(self) -> int:
        return self._product.edge_count

    @property
    def weighted(self) -> bool:
        return self._product.weighted

    def blocks(self) -> Iterator[Edges]:
        return map(self._renamed, self._product.blocks(range(self.edge_count)))

    @cached_property
    def edges(self) -> Edges:
        """The certificate was measured on the factors, so the edges are checked to be their product."""
        if self.edge_count > (most := defaults.MOST_EXPANDED_EDGES):
            raise InputError(
                f"The product has {self.edge_count:,} edges, and at most {most:,} are held at once. "
                "Save it with --factors FILE and no --out (in Python, write_factors), and expand that with generate."
            )
        sources, targets, weights = self._renamed(self._product.whole())
        keys = edge_keys(sources, targets)
        if weights is not None:
            weights = weights[np.argsort(keys)]
        edges = edges_from_keys(keys)._replace(weights=weights)
        if not ProductWalk(self._factors.graphs).is_walk_of(edges, self._factors.permutation):
            raise InvertError(
                "The edges are not the product that was checked. This is a bug in invert; please report it."
            )
        return edges

    @cached_property
    def _product(self) -> Product:
        return Product(self._factors.graphs)

    @cached_property
    def _names(self) -> Ints:
        return self._factors.permutation.astype(np.int32)

    def _renamed(self, edges: Edges) -> Edges:
        return Edges(self._names[edges.sources], self._names[edges.targets], edges.weights)
