"""The known answers at the vertices of a design."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import overload

import numpy as np

from actors.progress import Progress, no_progress
from invert.api.design import Design
from invert.kronecker import answers
from invert.kronecker.choices import QUESTIONS
from invert.kronecker.pagerank import PageRank, steps_to_converge
from invert.kronecker.stars import StarProduct, Wholes
from invert.model import defaults, options
from invert.model.errors import InputError

Answer = Callable[[Wholes], Wholes]

_VERTICES_AT_ONCE = 1 << 17
_MOST_IN_MEMORY = 1 << 30
_MOST_STEPS = 20_000
_MOST_TERMS = 1_000_000


@overload
def truth(
    design: Design,
    question: str,
    vertices: Iterable[int] | None = ...,
    *,
    damping: float = ...,
    steps: int | None = ...,
    source: int | None = ...,
    out: None = ...,
    progress: Progress | None = ...,
) -> Wholes: ...


@overload
def truth(
    design: Design,
    question: str,
    vertices: Iterable[int] | None = ...,
    *,
    damping: float = ...,
    steps: int | None = ...,
    source: int | None = ...,
    out: str | os.PathLike[str],
    progress: Progress | None = ...,
) -> None: ...


def truth(
    design: Design,
    question: str,
    vertices: Iterable[int] | None = None,
    *,
    damping: float = defaults.DAMPING,
    steps: int | None = None,
    source: int | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Wholes | None:
    """Answer a question at any vertices of a design, without generating the graph.

    Parameters
    ----------
    design : Design
        From `invert.design`. Ids follow its ``scramble``.
    question : {"pagerank", "degree", "triangles", "clustering", "component", "distance"}
        PageRank sums to 1 over the graph. Components count from 0. An unreachable vertex is at distance -1.
    vertices : iterable of int, optional
        By default all.
    damping : float
        Of PageRank.
    steps : int, optional
        PageRank after this many steps from the uniform start. By default its limit.
    source : int
        The vertex that distances are measured from.
    out : path, optional
        Stream the answers to this CSV, TSV or Parquet file, or to "-", in constant memory, and return nothing.
    progress : callable, optional
        Called as ``progress(stage, done, total)``.

    Returns
    -------
    numpy.ndarray
        An answer for each vertex: float64, int64, or Python integers where a design's answers outgrow that.

    Examples
    --------
    >>> import invert
    >>> trillions = invert.design([3, 4, 5, 9, 16, 25, 81, 256], "center")
    >>> invert.truth(trillions, "degree", [0, 1, 257]).tolist()
    [11177649599, 43492800, 136312800]
    >>> invert.truth(invert.design([2]), "pagerank", damping=0.5, steps=1).tolist()
    [0.5, 0.25, 0.25]
    """
    if not isinstance(design, Design):
        raise InputError(f"truth needs what invert.design returns, not {design!r}.")
    answer = answerer(design, question, damping, steps, source)
    wanted = range(design.vertices) if vertices is None else vertices
    listed = wanted if isinstance(wanted, range) else checked_vertices(design, wanted, "--vertices")
    if isinstance(listed, range) and listed:
        checked_vertices(design, [listed[0], listed[-1]], "--vertices")
    count = _length(listed)
    blocks = answered_blocks(design, answer, listed, partial(progress or no_progress, question))
    if out is not None:
        from invert.io.vertex_values import write_vertex_values

        write_vertex_values(Path(out), "score" if question == "pagerank" else question, blocks, count)
        return None
    if count > _MOST_IN_MEMORY:
        raise InputError(f"{count:,} answers are too many to hold. Name some vertices, or stream them with out=.")
    return np.concatenate([values for _, values in blocks])


def answerer(
    design: Design,
    question: str,
    damping: float = defaults.DAMPING,
    steps: int | None = None,
    source: int | None = None,
) -> Answer:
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
    count = _length(vertices)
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


def _length(vertices: range | Wholes) -> int:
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
