"""Check a question about a design, and answer it a block of vertices at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from numbers import Integral

import numpy as np

from invert.kronecker.choices import QUESTIONS
from invert.kronecker.design import Design
from invert.model import options
from invert.model.errors import InputError
from invert.solvers.kronecker import answers
from invert.solvers.kronecker.pagerank import PageRank, steps_to_converge
from invert.solvers.kronecker.stars import StarProduct, Wholes

Answer = Callable[[Wholes], Wholes]

_VERTICES_AT_ONCE = 1 << 17
_MOST_STEPS = 20_000
_MOST_TERMS = 1_000_000


def answerer(design: Design, question: str, damping: float, steps: int | None, source: int | None) -> Answer:
    """Check the settings, and return the function from vertex ids to answers."""
    graph, damping = design._graph, options.checked_damping(damping)
    options.one_of("The question", question, QUESTIONS)
    if (source is None) == (question == "distance"):
        raise InputError("Distances need --source, the vertex to start from, and no other question takes it.")
    if steps is not None and question != "pagerank":
        raise InputError("--steps is for pagerank only. Leave it out.")
    scramble = design._scrambler()
    unscramble: Answer = np.asarray if scramble is None else scramble.inverse().apply
    if source is not None:
        start = unscramble(checked_vertices(design, [source], "--source"))
        return lambda ids: answers.distances(graph, start, unscramble(ids))
    counted = {
        "degree": answers.degrees,
        "triangles": answers.triangles,
        "clustering": answers.clustering,
        "component": answers.components,
    }
    answer = _pagerank(graph, damping, steps) if question == "pagerank" else partial(counted[question], graph)
    return lambda ids: answers.by_symmetry(graph, answer, unscramble(ids))


def answered_blocks(
    design: Design, answer: Answer, vertices: range | Wholes, tell: Callable[[int, int], None] | None = None
) -> Iterator[tuple[Wholes, Wholes]]:
    """Yield ids and their answers. There is always a first block, even if it is empty."""
    count = count_of(vertices)
    for start in range(0, max(count, 1), _VERTICES_AT_ONCE):
        if tell:
            tell(start, count)
        ids = vertices[start : start + _VERTICES_AT_ONCE]
        if isinstance(ids, range):
            ids = np.arange(len(ids)).astype(_id_type(design)) * ids.step + ids.start
        yield ids, answer(ids)


def checked_vertices(design: Design, vertices: Iterable[int], flag: str) -> Wholes:
    if not isinstance(vertices, Iterable):
        raise InputError(f"{flag} must list vertices, such as [0, 7, 9], not {vertices!r}.")
    if isinstance(vertices, np.ndarray) and vertices.ndim == 1 and vertices.dtype.kind in "iu":
        ids = vertices
    else:
        listed = list(vertices)
        if strays := [id_ for id_ in listed if isinstance(id_, bool) or not isinstance(id_, Integral)]:
            raise InputError(f"{flag}: {strays[0]!r} is not a vertex. Vertices are whole numbers.")
        ids = np.array([int(id_) for id_ in listed], object)
    if len(outside := ids[(ids < 0) | (ids >= design.vertices)]):
        raise InputError(f"{flag}: there is no vertex {outside[0]}. This design has 0 to {design.vertices - 1}.")
    return ids.astype(_id_type(design))


def _id_type(design: Design) -> type:
    return np.int64 if design.vertices < 2**63 else object


def count_of(vertices: range | Wholes) -> int:
    """`len` fails on a range that outgrows 64 bits."""
    return vertices.index(vertices[-1]) + 1 if isinstance(vertices, range) and vertices else len(vertices)


def _pagerank(graph: StarProduct, damping: float, steps: int | None) -> Answer:
    if steps is not None:
        if options.whole_number("--steps", steps, 0) > _MOST_STEPS:
            raise InputError(f"--steps must be at most {_MOST_STEPS:,}. Leave it out to get the limit.")
        return PageRank(graph, damping, int(steps))
    if damping == 1:
        if graph.components > 1:
            raise InputError(
                f"This design has {graph.components:,} components, so at damping 1 its PageRank is not unique. "
                "Pass a lower --damping, --steps, or --loops center or leaf."
            )
        return lambda vertices: answers.degrees(graph, vertices).astype(float) / float(graph.edges)
    if steps_to_converge(graph, damping) > _MOST_TERMS:
        raise InputError(f"Damping {damping!r} is too near 1 for the series to be summed. Pass 1, or at most 0.999.")
    return PageRank(graph, damping, None)
