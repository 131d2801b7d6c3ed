"""The known answers at the vertices of a design."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import overload

import numpy as np

from invert.actors.engine import Progress, no_progress
from invert.kronecker.design import Design
from invert.kronecker.star_graph import count_of
from invert.model import defaults
from invert.model.errors import InputError
from invert.solvers.kronecker.stars import Integers

_MOST_IN_MEMORY = 1 << 30  # 8 GiB of answers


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
) -> Integers: ...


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
) -> Integers | None:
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
    graph = design._graph
    answer = graph.answerer(question, damping, steps, source)
    wanted = range(design.vertices) if vertices is None else vertices
    if not isinstance(wanted, range):
        wanted = graph.checked_vertices(wanted, "--vertices")
    elif wanted:  # a range may be too long to list
        graph.checked_vertices([wanted[0], wanted[-1]], "--vertices")
    count = count_of(wanted)

    def blocks() -> Iterator[tuple[Integers, Integers]]:
        done = 0
        for ids in graph.id_blocks(wanted):
            (progress or no_progress)(question, done, count)
            yield ids, answer(ids)
            done += len(ids)

    if out is not None:
        from invert.io.tables import write_vertex_values

        write_vertex_values(Path(out), "score" if question == "pagerank" else question, blocks(), count)
        return None
    if count > _MOST_IN_MEMORY:
        raise InputError(f"{count:,} answers are too many to hold. Name some vertices, or stream them with out=.")
    return np.concatenate([values for _, values in blocks()])
