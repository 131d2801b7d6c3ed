"""The known answers at the vertices or edges of a design."""

from collections.abc import Callable, Iterable, Iterator
from os import PathLike
from typing import NamedTuple, TypedDict, Unpack, overload

import numpy as np

from invert.actors.engine import Progress, no_progress
from invert.io.paths import to_path
from invert.kronecker import QUESTIONS
from invert.kronecker.known_graph import Answer, KnownGraph, check_settings, count_of
from invert.kronecker.result import Design
from invert.model import defaults, options
from invert.model.errors import InputError
from invert.solvers.kronecker.digits import Integers

_MOST_IN_MEMORY = 1 << 30  # 8 GiB of answers


class _Settings(TypedDict, total=False):
    """For the overloads, which tell a user's type checker that only ``out`` makes the result None."""

    damping: float
    steps: int | None
    source: int | None
    pairs: Iterable[tuple[int, int]] | None
    progress: Progress | None


_Vertices = Iterable[int] | None


@overload
def truth(
    design: Design, question: str, vertices: _Vertices = ..., *, out: None = ..., **settings: Unpack[_Settings]
) -> Integers: ...


@overload
def truth(
    design: Design, question: str, vertices: _Vertices = ..., *, out: str | PathLike[str], **settings: Unpack[_Settings]
) -> None: ...


def truth(
    design: Design,
    question: str,
    vertices: Iterable[int] | None = None,
    *,
    damping: float = defaults.DAMPING,
    steps: int | None = None,
    source: int | None = None,
    pairs: Iterable[tuple[int, int]] | None = None,
    out: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Integers | None:
    """Answer a question at any vertices or edges of a design, without generating the graph.

    Parameters
    ----------
    design : Design
        From `invert.design`. Ids follow its ``scramble``.
    question : str
        "pagerank", "degree", "out-degree", "in-degree", "triangles", "clustering", "component", "community" or
        "distance" at vertices, or "edge-triangles" at edges. PageRank sums to 1 over the graph. Components and
        communities count from 0. An unreachable vertex is at distance -1.
    vertices : iterable of int, optional
        By default all.
    damping : float
        Of PageRank.
    steps : int, optional
        PageRank after this many steps from the uniform start. By default its limit.
    source : int
        The vertex that distances are measured from.
    pairs : iterable of (int, int), optional
        The edges for "edge-triangles". By default all, in the order of `Design.blocks`.
    out : path, optional
        Stream the answers to this CSV, TSV or Parquet file, or to "-", in constant memory, and return nothing.
    progress : callable, optional
        Called as ``progress(stage, done, total)``.

    Returns
    -------
    numpy.ndarray
        An answer for each vertex or edge: float64, int64, or Python integers where a design's answers outgrow that.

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
    if options.one_of("The question", question, QUESTIONS) == "edge-triangles":
        check_settings(question, steps, source)
        if vertices is not None:
            raise InputError("edge-triangles is answered at edges. Name them with --pairs, such as 0:7,3:9")
        asked = _at_edges(graph, pairs)
    elif pairs is not None:
        raise InputError("--pairs is for edge-triangles only. Name vertices with --vertices.")
    else:
        column = "score" if question == "pagerank" else question.replace("-", "_")
        asked = _at_vertices(graph, vertices, column, graph.answerer(question, damping, steps, source))

    def blocks() -> Iterator[tuple[Integers, ...]]:
        done = 0
        for ids in asked.ids:
            (progress or no_progress)(question, done, asked.total)
            yield *ids, asked.answer(*ids)
            done += len(ids[0])

    if out is not None:
        from invert.io.table_output import write_values

        write_values(to_path(out), asked.columns, blocks(), asked.total, f"Name some --{asked.chosen_by}")
        return None
    if asked.total > _MOST_IN_MEMORY:
        raise InputError(
            f"{asked.total:,} answers are too many to hold. Name some {asked.chosen_by}, or stream them with out=."
        )
    return np.concatenate([block[-1] for block in blocks()])


class _Asked(NamedTuple):
    """``ids`` yields blocks of all the columns but the last, which is the answer."""

    columns: tuple[str, ...]
    chosen_by: str
    total: int
    ids: Iterable[tuple[Integers, ...]]
    answer: Callable[..., Integers]


def _at_vertices(graph: KnownGraph, vertices: Iterable[int] | None, column: str, answer: Answer) -> _Asked:
    wanted = range(graph.vertices) if vertices is None else vertices
    if not isinstance(wanted, range):
        wanted = graph.checked_vertices(wanted, "--vertices")
    elif wanted:  # a range may be too long to list
        graph.checked_vertices([wanted[0], wanted[-1]], "--vertices")
    return _Asked(("id", column), "vertices", count_of(wanted), zip(graph.id_blocks(wanted)), answer)


def _at_edges(graph: KnownGraph, pairs: Iterable[tuple[int, int]] | None) -> _Asked:
    def answer(sources: Integers, targets: Integers) -> Integers:
        return graph.edge_triangles(graph.unscrambled(sources), graph.unscrambled(targets))

    columns = ("source", "target", "triangles")
    if pairs is None:
        blocks = graph.product().blocks(range(graph.edges))
        return _Asked(columns, "pairs", graph.edges, (block[:2] for block in blocks), answer)
    sources, targets = (graph.checked_vertices(ends, "--pairs") for ends in _ends(pairs))
    if not (joined := graph.edge_weights(graph.unscrambled(sources), graph.unscrambled(targets)) > 0).all():
        at = int(joined.argmin())
        raise InputError(f"--pairs: this design has no edge from {sources[at]} to {targets[at]}. Name only its edges.")
    ends = zip(graph.id_blocks(sources), graph.id_blocks(targets), strict=True)
    return _Asked(columns, "pairs", len(sources), ends, answer)


def _ends(pairs: Iterable[tuple[int, int]]) -> Iterable[Iterable[int]]:
    if isinstance(pairs, np.ndarray) and pairs.shape[1:] == (2,):
        return pairs[:, 0], pairs[:, 1]
    try:
        listed = [(source, target) for source, target in pairs]
    except (TypeError, ValueError):
        raise InputError("--pairs must list pairs of a source and a target, such as [(0, 7), (3, 9)].") from None
    return [source for source, _ in listed], [target for _, target in listed]
