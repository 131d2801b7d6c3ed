"""A design that is a product of stars."""

from dataclasses import dataclass
from functools import partial

from invert.kronecker.known_graph import Answer, KnownGraph
from invert.model.arrays import Floats
from invert.model.errors import InputError
from invert.solvers.kronecker import answers
from invert.solvers.kronecker.digits import Integers
from invert.solvers.kronecker.sizing import colliding_degree
from invert.solvers.kronecker.stars import Star, StarProduct, top_eigenvalues

_LOCAL_ANSWERS = {
    "degree": answers.degrees,
    "out-degree": answers.degrees,
    "in-degree": answers.degrees,
    "triangles": answers.triangles,
    "clustering": answers.clustering,
    "component": answers.components,
}


@dataclass(frozen=True)
class StarGraph(StarProduct, KnownGraph):
    scramble_seed: int | None = None
    flag = "--stars"

    @property
    def factors(self) -> tuple[Star, ...]:
        return self.stars

    @property
    def notes(self) -> tuple[str, ...]:
        if (degree := colliding_degree([star.leaves for star in self.stars])) is None:
            return ()
        return (
            f"Two choices of these stars both multiply to {degree:,}, so their degrees collide and leave the power "
            "law. Primes and their repeated squares (3, 4, 5, 7, 9, 11, 13, 16, ...) never collide.",
        )

    @property
    def recipe(self) -> dict[str, object]:
        return {"stars": [star.leaves for star in self.stars], "loops": self.loops, "scramble": self.scramble_seed}

    def eigenvalues(self, count: int) -> list[float]:
        return top_eigenvalues(self, count)

    def edge_weights(self, sources: Integers, targets: Integers) -> Floats:
        return answers.are_joined(self, sources, targets).astype(float)

    def edge_triangles(self, sources: Integers, targets: Integers) -> Integers:
        return answers.edge_triangles(self, sources, targets)

    @property
    def _dropped(self) -> tuple[int, int]:
        return int(self.loops == "center"), int(self.loops == "leaf")  # the loop is the very first edge, or the last

    def _answer(self, question: str) -> Answer:
        if question == "community":
            raise InputError("Communities are known for --product with --partition, not for stars.")
        return partial(answers.by_symmetry, self, partial(_LOCAL_ANSWERS[question], self))

    def _distances(self, source: Integers) -> Answer:
        return partial(answers.distances, self, source)

    def _series(self, damping: float, steps: int | None) -> Answer:
        return partial(answers.by_symmetry, self, answers.PageRankSeries(self, damping, steps))

    def _undamped(self) -> Answer:
        return lambda vertices: self._answer("degree")(vertices).astype(float) / float(self.edges)
