"""A design as users see it: a product of stars under their ids, with their questions checked and answered."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from invert.kronecker import QUESTIONS
from invert.model import options
from invert.model.errors import InputError
from invert.solvers.kronecker import answers
from invert.solvers.kronecker.stars import Integers, StarProduct

if TYPE_CHECKING:  # these load numba, which counting a design must not wait for
    from invert.solvers.kronecker.product import Product
    from invert.solvers.kronecker.scramble import Scramble

log = logging.getLogger(__name__)

Answer = Callable[[Integers], Integers]

_VERTICES_AT_ONCE = 1 << 17
_MOST_STEPS = 20_000  # the work grows with their square
_MOST_TERMS = 1_000_000  # of the series for the limit, each held for every star
_LOCAL_ANSWERS = {
    "degree": answers.degrees,
    "triangles": answers.triangles,
    "clustering": answers.clustering,
    "component": answers.components,
}


@dataclass(frozen=True)
class StarGraph(StarProduct):
    scramble_seed: int | None = None

    @cached_property
    def scramble(self) -> Scramble | None:
        if self.scramble_seed is None:
            return None
        from invert.solvers.kronecker.scramble import Scramble

        return Scramble.seeded(self.vertices, self.scramble_seed)

    def product(self) -> Product:
        """Return what expands this graph into edges."""
        from invert.solvers.kronecker.product import Product

        if self.edges >= 2**63 - 1:
            raise InputError(
                f"This design has {self.vertices:.3g} vertices and {self.edges:.3g} edges, too many to number in "
                "64 bits. Use fewer stars; design and truth work at any size."
            )
        loop = int(self.loops == "center"), int(self.loops == "leaf")  # the very first edge, or the very last
        return Product(self.stars, loop, None if self.scramble is None else self.scramble.apply)

    def answerer(self, question: str, damping: float, steps: int | None = None, source: int | None = None) -> Answer:
        """Check the settings, and return the function from vertex ids to answers."""
        damping = options.checked_damping(damping)
        options.one_of("The question", question, QUESTIONS)
        if (source is None) == (question == "distance"):
            raise InputError("Distances need --source, the vertex to start from, and no other question takes it.")
        if steps is not None and question != "pagerank":
            raise InputError("--steps is for pagerank only. Leave it out.")
        unscramble: Answer = np.asarray if self.scramble is None else self.scramble.inverse().apply
        if source is not None:
            start = unscramble(self.checked_vertices([source], "--source"))
            return lambda ids: answers.distances(self, start, unscramble(ids))
        answer = self._pagerank(damping, steps) if question == "pagerank" else partial(_LOCAL_ANSWERS[question], self)
        return lambda ids: answers.by_symmetry(self, answer, unscramble(ids))

    def id_blocks(self, vertices: range | Integers) -> Iterator[Integers]:
        """Yield ids a block at a time. There is always a first block, even if it is empty."""
        for start in range(0, max(count_of(vertices), 1), _VERTICES_AT_ONCE):
            ids = vertices[start : start + _VERTICES_AT_ONCE]
            yield np.arange(len(ids)).astype(self._id_type) * ids.step + ids.start if isinstance(ids, range) else ids

    def checked_vertices(self, vertices: Iterable[int], flag: str) -> Integers:
        if not isinstance(vertices, Iterable):
            raise InputError(f"{flag} must list vertices, such as [0, 7, 9], not {vertices!r}.")
        if isinstance(vertices, np.ndarray) and vertices.ndim == 1 and vertices.dtype.kind in "iu":
            ids = vertices
        else:
            listed = list(vertices)
            if strays := [id_ for id_ in listed if isinstance(id_, bool) or not isinstance(id_, Integral)]:
                raise InputError(f"{flag}: {strays[0]!r} is not a vertex. Vertices are whole numbers.")
            ids = np.array([int(id_) for id_ in listed], object)
        if len(outside := ids[(ids < 0) | (ids >= self.vertices)]):
            raise InputError(f"{flag}: there is no vertex {outside[0]}. This design has 0 to {self.vertices - 1}.")
        return ids.astype(self._id_type)

    @property
    def _id_type(self) -> type:
        return np.int64 if self.vertices < 2**63 else object

    def _pagerank(self, damping: float, steps: int | None) -> Answer:
        if steps is not None:
            if options.whole_number("--steps", steps, 0) > _MOST_STEPS:
                raise InputError(f"--steps must be at most {_MOST_STEPS:,}. Leave it out to get the limit.")
            return answers.PageRankSeries(self, damping, int(steps))
        if damping == 1:
            if self.components > 1:
                raise InputError(
                    f"This design has {self.components:,} components, so at damping 1 its PageRank is not unique. "
                    "Pass a lower --damping, --steps, or --loops center or leaf."
                )
            return lambda vertices: answers.degrees(self, vertices).astype(float) / float(self.edges)
        if (terms := answers.steps_to_converge(self, damping)) > _MOST_TERMS:
            raise InputError(
                f"Damping {damping!r} is too near 1 for the series to be summed. Pass 1, or at most 0.999."
            )
        log.debug("summing %d terms of PageRank at damping %g", terms, damping)
        return answers.PageRankSeries(self, damping, None)


def count_of(vertices: range | Integers) -> int:
    """`len` fails on a range that outgrows 64 bits."""
    return vertices.index(vertices[-1]) + 1 if isinstance(vertices, range) and vertices else len(vertices)
