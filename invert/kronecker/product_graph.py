"""A design that is a product of the user's own graphs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from hashlib import sha256
from typing import TYPE_CHECKING

from invert.kronecker.known_graph import Answer, KnownGraph
from invert.model.arrays import Floats, Ints
from invert.model.errors import InputError
from invert.solvers.kronecker.answers import steps_to_converge
from invert.solvers.kronecker.digits import Integers
from invert.solvers.kronecker.general.components import Components
from invert.solvers.kronecker.general.distances import distances_from
from invert.solvers.kronecker.general.factors import GraphFactor, GraphProduct
from invert.solvers.kronecker.general.pagerank import FactorWalk, ProductSeries, undamped
from invert.solvers.kronecker.general.partition import Partition
from invert.solvers.kronecker.general.spectrum import top_eigenvalues

if TYPE_CHECKING:  # it loads numba
    from invert.solvers.kronecker.general.triangles import Triangles

_DIGEST_DIGITS = 16  # enough that two factors never share one by chance


@dataclass(frozen=True, eq=False)
class ProductGraph(GraphProduct, KnownGraph):
    factors: tuple[GraphFactor, ...] = ()
    names: tuple[str, ...] = ()
    reading_notes: tuple[str, ...] = ()
    community_labels: tuple[Ints, ...] | None = None
    scramble_seed: int | None = None
    flag = "--product"

    @property
    def triangles(self) -> int:
        return self._triangles.total

    @property
    def components(self) -> int | None:
        return None if self._components is None else self._components.count

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.isolated:
            return self.reading_notes
        return (
            *self.reading_notes,
            f"{self.isolated:,} of the product's vertices have no edge, so an edge list does not show them. "
            f"Tell your system that the ids run from 0 to {self.vertices - 1}, or its PageRank will differ.",
        )

    @property
    def recipe(self) -> dict[str, object]:
        described = [
            {"nodes": factor.node_count, "edges": factor.edge_count, "sha256": _digest(factor)}
            for factor in self.factors
        ]
        return {"product": described, "scramble": self.scramble_seed}

    @cached_property
    def partition(self) -> Partition | None:
        return None if self.community_labels is None else Partition(self, self.community_labels)

    def eigenvalues(self, count: int) -> list[float]:
        if self.directed and count:
            raise InputError(f"Eigenvalues are given for undirected factors only, and {self._directed_ones()}.")
        if (values := top_eigenvalues(self, count)) is None:
            raise InputError("A factor's eigenvalues lie too close together to be found. Pass --eigenvalues 0.")
        return values

    def edge_triangles(self, sources: Integers, targets: Integers) -> Integers:
        return self._triangles.on_edges(sources, targets)

    def graphalytics_clustering(self) -> Answer:
        return lambda ids: self._triangles.clustering(self.unscrambled(ids), directed=True)

    def _answer(self, question: str) -> Answer:
        match question:
            case "triangles":
                return self._triangles.at_vertices
            case "clustering":
                return self._triangles.clustering
            case "component":
                if self._components is None:
                    raise InputError(
                        f"Components are known if at most one factor is directed, and {self._directed_ones()}. "
                        "Pass --undirected, or generate the graph and run: mine components"
                    )
                return self._components
            case "community":
                if self.partition is None:
                    raise InputError("Communities need --partition, with a table of id,community for each factor.")
                return self.partition
        return {"degree": self.degrees, "out-degree": self.out_degrees, "in-degree": self.in_degrees}[question]

    def _distances(self, source: Integers) -> Answer:
        if (answer := distances_from(self, source)) is None:
            raise InputError(
                "From this --source the walks in the directed factors take too long to repeat, as on long chains or "
                "cycles of unlike lengths. Pass --undirected, or generate the graph and run: mine paths"
            )
        return answer

    def _series(self, damping: float, steps: int | None) -> Answer:
        terms = 1 + (steps_to_converge(self.vertices, damping) if steps is None else steps)
        return ProductSeries(self, self._walks, damping, terms, converged=steps is None)

    def _undamped(self) -> Answer:
        return partial(undamped, self, self._walks)

    @cached_property
    def _walks(self) -> dict[GraphFactor, FactorWalk]:
        return {factor: FactorWalk(factor) for factor in self.distinct_factors}

    @cached_property
    def _triangles(self) -> Triangles:
        from invert.solvers.kronecker.general.triangles import Triangles

        return Triangles(self)

    @cached_property
    def _components(self) -> Components | None:
        return Components(self) if sum(not factor.undirected for factor in self.factors) <= 1 else None

    def _directed_ones(self) -> str:
        names = [name for name, factor in zip(self.names, self.factors, strict=True) if not factor.undirected]
        first, *others = dict.fromkeys(names)
        if others:
            return f"{first} and {others[0]} are directed"
        return f"{first} is directed" + (f" and is named {len(names)} times" if len(names) > 1 else "")


def _digest(factor: GraphFactor) -> str:
    weights: Floats = factor.weights.astype("<f8")
    return sha256(factor.keys.astype("<i8").tobytes() + weights.tobytes()).hexdigest()[:_DIGEST_DIGITS]
