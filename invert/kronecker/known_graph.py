"""A design as users see it: a product under their ids, with their questions checked and answered."""

from __future__ import annotations

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from invert.kronecker import VERTEX_QUESTIONS
from invert.model import options
from invert.model.arrays import Floats
from invert.model.errors import InputError
from invert.solvers.kronecker.answers import steps_to_converge
from invert.solvers.kronecker.digits import Integers, integer_type

if TYPE_CHECKING:  # these load numba, which counting a design must not wait for
    from invert.solvers.kronecker.product import Product, SortedFactor
    from invert.solvers.kronecker.scramble import Scramble

log = logging.getLogger(__name__)

Answer = Callable[[Integers], Integers]

_VERTICES_AT_ONCE = 1 << 17  # hides numpy's cost for each call, in a megabyte of ids
_MOST_STEPS = 20_000  # the work grows with their square
_MOST_TERMS = 1_000_000  # of the series for the limit, each held for every factor


class KnownGraph(ABC):
    """Its own methods take the user's ids. Those that a kind of product supplies take unscrambled vertices."""

    flag: str  # that names the factors
    scramble_seed: int | None

    @property
    @abstractmethod
    def factors(self) -> Sequence[SortedFactor]: ...

    @property
    @abstractmethod
    def vertices(self) -> int: ...

    @property
    @abstractmethod
    def edges(self) -> int: ...

    @property
    @abstractmethod
    def triangles(self) -> int: ...

    @property
    @abstractmethod
    def components(self) -> int | None:
        """None where no formula gives them."""

    @property
    @abstractmethod
    def notes(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def recipe(self) -> dict[str, object]:
        """What tells this graph from any other, for a manifest."""

    @property
    def directed(self) -> bool:
        return False

    @property
    def weighted(self) -> bool:
        return False

    @property
    def self_loops(self) -> int:
        return 0

    @property
    def sinks(self) -> int:
        return 0

    @property
    def isolated(self) -> int:
        return 0

    @abstractmethod
    def degree_distribution(self, direction: str = "out") -> dict[int, int] | None: ...

    @abstractmethod
    def eigenvalues(self, count: int) -> list[float]: ...

    @abstractmethod
    def edge_weights(self, sources: Integers, targets: Integers) -> Floats:
        """The entries of the adjacency matrix, so 0 where there is no edge."""

    @abstractmethod
    def edge_triangles(self, sources: Integers, targets: Integers) -> Integers: ...

    @abstractmethod
    def _answer(self, question: str) -> Answer:
        """For the questions that have no settings."""

    @abstractmethod
    def _distances(self, source: Integers) -> Answer: ...

    @abstractmethod
    def _series(self, damping: float, steps: int | None) -> Answer: ...

    @abstractmethod
    def _undamped(self) -> Answer:
        """The limit at damping 1, on a connected undirected graph."""

    @property
    def _dropped(self) -> tuple[int, int]:
        """How many of the product's first and last edges the graph lacks."""
        return 0, 0

    @cached_property
    def scramble(self) -> Scramble | None:
        if self.scramble_seed is None:
            return None
        from invert.solvers.kronecker.scramble import Scramble

        return Scramble.seeded(self.vertices, self.scramble_seed)

    def unscrambled(self, ids: Integers) -> Integers:
        return ids if self.scramble is None else self.scramble.inverse().apply(ids)

    def product(self) -> Product:
        """Return what expands this graph into edges."""
        from invert.solvers.kronecker.product import Product

        if max(self.vertices, self.edges) >= 2**63 - 1:
            raise InputError(
                f"This design has {self.vertices:.3g} vertices and {self.edges:.3g} edges, too many to number in "
                f"64 bits. Use fewer of {self.flag}; design and truth work at any size."
            )
        return Product(self.factors, self._dropped, self.scramble)

    def answerer(self, question: str, damping: float, steps: int | None = None, source: int | None = None) -> Answer:
        """Check the settings, and return the function from vertex ids to answers."""
        damping = options.checked_damping(damping)
        options.one_of("The question", question, VERTEX_QUESTIONS)
        check_settings(question, steps, source)
        if source is not None:
            answer = self._distances(self.unscrambled(self.checked_vertices([source], "--source")))
        else:
            answer = self._pagerank(damping, steps) if question == "pagerank" else self._answer(question)
        return lambda ids: answer(self.unscrambled(ids))

    def graphalytics_clustering(self) -> Answer:
        """In a directed graph, Graphalytics counts each direction between two neighbours."""
        return lambda ids: self._answer("clustering")(self.unscrambled(ids))

    def id_blocks(self, vertices: range | Integers) -> Iterator[Integers]:
        """Yield ids a block at a time. There is always a first block, even if it is empty."""
        kind = integer_type(self.vertices)
        for start in range(0, max(count_of(vertices), 1), _VERTICES_AT_ONCE):
            ids = vertices[start : start + _VERTICES_AT_ONCE]
            if isinstance(ids, range) and len(ids) > 1:
                ids = np.arange(len(ids)).astype(kind) * ids.step + ids.start
            elif isinstance(ids, range):  # whose start or step may outgrow the ids' type
                ids = np.array(ids, kind)
            yield ids

    def checked_vertices(self, vertices: Iterable[int], flag: str) -> Integers:
        if isinstance(vertices, bytes) or not np.iterable(vertices):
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
        return ids.astype(integer_type(self.vertices))

    def _pagerank(self, damping: float, steps: int | None) -> Answer:
        if steps is not None:
            if options.whole_number("--steps", steps, 0) > _MOST_STEPS:
                raise InputError(f"--steps must be at most {_MOST_STEPS:,}. Leave it out to get the limit.")
            return self._series(damping, int(steps))
        if damping == 1:
            if self.directed:
                raise InputError(
                    "At damping 1 the limit is known for undirected factors only. Pass a lower --damping, or --steps."
                )
            if self.components != 1:
                way_out = "--loops center or leaf" if self.flag == "--stars" else "connected factors with odd cycles"
                raise InputError(
                    f"This design has {self.components:,} components, so at damping 1 its PageRank is not unique. "
                    f"Pass a lower --damping, --steps, or {way_out}."
                )
            return self._undamped()
        if (terms := steps_to_converge(self.vertices, damping)) > _MOST_TERMS:
            raise InputError(
                f"Damping {damping!r} is too near 1 for the series to be summed. Pass 1, or at most 0.999."
            )
        log.debug("summing %d terms of PageRank at damping %g", terms, damping)
        return self._series(damping, None)


def check_settings(question: str, steps: int | None, source: int | None) -> None:
    if (source is None) == (question == "distance"):
        raise InputError("Distances need --source, the vertex to start from, and no other question takes it.")
    if steps is not None and question != "pagerank":
        raise InputError("--steps is for pagerank only. Leave it out.")


def count_of(vertices: range | Integers) -> int:
    """`len` fails on a range that outgrows 64 bits."""
    return vertices.index(vertices[-1]) + 1 if isinstance(vertices, range) and vertices else len(vertices)
