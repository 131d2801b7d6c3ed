"""Design a graph as a product of stars, and know it without building it."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from invert.kronecker import LOOPS
from invert.kronecker.star_graph import StarGraph
from invert.model import defaults, options
from invert.model.errors import InputError
from invert.report.files import check_report_path
from invert.report.wording import spelled
from invert.solvers.kronecker.sizing import colliding_degree, stars_for
from invert.solvers.kronecker.stars import MOST_DEGREES, Star, top_eigenvalues

if TYPE_CHECKING:
    import scipy.sparse as sp

    from invert.io.scores import ScoreSource
    from invert.model.arrays import Ints
    from invert.model.certificate import Certificate

log = logging.getLogger(__name__)

_MOST_EDGES = 10**100  # squares of degrees must fit a float
_MOST_LEAVES = 10**15  # a star's counts must be exact as floats
_MOST_EIGENVALUES = 1000  # each takes a bisection over the whole spectrum
_MOST_EDGES_AT_ONCE = 2**31 - 1


def design(
    stars: Iterable[int] | None = None, loops: str = "none", *, edges: float | None = None, scramble: int | None = None
) -> Design:
    """Describe the Kronecker product of some stars: an undirected power-law graph with exactly known properties.

    Parameters
    ----------
    stars : iterable of int
        The number of leaves of each star.
    loops : {"none", "center", "leaf"}
        Where each star has a self-loop. That gives no triangles, many or a few. The graph itself has no self-loop.
    edges : float, optional
        Instead of ``stars``: choose stars that give about this many edges.
    scramble : int, optional
        A seed with which to permute the vertex ids. By default they are in `numpy.kron` order.

    Returns
    -------
    Design

    Examples
    --------
    >>> import invert
    >>> graph = invert.design([3, 4, 5, 9, 16, 25, 81, 256], "center")
    >>> graph.vertices, graph.edges, graph.triangles
    (11177649600, 1853002140758, 6777007252427)
    >>> round(invert.design(edges=1e9).edges / 1e9, 1)
    1.0
    """
    options.one_of("--loops", loops, LOOPS)
    if (stars is None) == (edges is None):
        raise InputError("Give either --stars, such as 3,4,5, or --edges, such as 1e9.")
    if edges is not None:
        if isinstance(edges, bool) or not isinstance(edges, Real) or not 2 <= edges <= _MOST_EDGES / 10:
            raise InputError(f"--edges must be a number from 2 to {_MOST_EDGES / 10:g}, such as 1e9, not {edges!r}.")
        stars = stars_for(round(edges), loops)
        log.info("chose the stars %s for %g edges", stars, edges)
    if isinstance(stars, str) or not isinstance(stars, Iterable) or not (listed := list(stars)):
        raise InputError(f"--stars must list the leaves of each star, such as [3, 4, 5], not {stars!r}.")
    leaves = tuple(options.whole_number("Each of --stars", count, 1) for count in listed)
    found = Design(leaves, loops, None if scramble is None else options.whole_number("--scramble", scramble, 0))
    if max(leaves) > _MOST_LEAVES or found.edges > _MOST_EDGES:
        raise InputError(f"A star may have {_MOST_LEAVES:g} leaves and a design {_MOST_EDGES:g} edges. Use fewer.")
    if scramble is not None and found.vertices >= 2**63:
        raise InputError("Only ids that fit 64 bits can be scrambled. Leave out --scramble, or use fewer stars.")
    return found


@dataclass(frozen=True)
class Design:
    """A product of stars. Get one from `invert.design`. All counts are exact.

    Attributes
    ----------
    stars : tuple of int
    loops : str
    scramble : int or None
        The settings that give this graph again.
    """

    stars: tuple[int, ...]
    loops: str
    scramble: int | None = None

    @property
    def vertices(self) -> int:
        """The number of vertices. Their ids count from 0."""
        return self._graph.vertices

    @property
    def edges(self) -> int:
        """The nonzeros of the adjacency matrix, so each undirected edge counts twice."""
        return self._graph.edges

    @property
    def triangles(self) -> int:
        """The number of triangles."""
        return self._graph.triangles

    @property
    def components(self) -> int:
        """The number of connected components."""
        return self._graph.components

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know, such as that colliding degrees break the power law."""
        if (degree := colliding_degree(self.stars)) is None:
            return ()
        return (
            f"Two choices of these stars both multiply to {degree:,}, so their degrees collide and leave the power "
            "law. Primes and their repeated squares (3, 4, 5, 7, 9, 11, 13, 16, ...) never collide.",
        )

    def degree_distribution(self) -> dict[int, int]:
        """Return the number of vertices of each degree, by rising degree.

        Examples
        --------
        >>> import invert
        >>> invert.design([3, 5]).degree_distribution()
        {1: 15, 3: 5, 5: 3, 15: 1}
        """
        if (distribution := self._graph.degree_distribution()) is None:
            raise InputError(f"This design has over {MOST_DEGREES:,} distinct degrees to list. Use fewer stars.")
        return distribution

    def eigenvalues(self, count: int = 5) -> list[float]:
        """Return the adjacency matrix's ``count`` largest eigenvalues, with repeats, as floats."""
        if options.whole_number("--eigenvalues", count, 0) > _MOST_EIGENVALUES:
            raise InputError(f"--eigenvalues must be at most {_MOST_EIGENVALUES}, not {count}.")
        return top_eigenvalues(self._graph, count)

    def blocks(self, shard: tuple[int, int] = (0, 1)) -> Iterator[tuple[Ints, Ints]]:
        """Yield the edges as small int64 arrays of sources and targets, in the order that `generate` writes them.

        Parameters
        ----------
        shard : (int, int)
            ``(i, n)`` gives only piece i, from 0, of n equal ones.

        Examples
        --------
        >>> import invert
        >>> sum(len(sources) for sources, targets in invert.design([3, 4, 5]).blocks(shard=(0, 2)))
        240
        """
        from invert.solvers.kronecker.product import even_span

        span = even_span(self.edges, *checked_shard(shard))
        return ((block.sources, block.targets) for block in self._graph.product().blocks(span))

    def to_arrays(self) -> tuple[Ints, Ints]:
        """Return all sources and all targets, as int32 where the ids fit."""
        if self.edges > _MOST_EDGES_AT_ONCE:
            raise InputError(f"{self.edges:,} edges are too many to hold at once. Stream them with blocks().")
        return self._graph.product().whole()[:2]

    def to_scipy(self) -> sp.csr_array:
        """Return the adjacency matrix."""
        import scipy.sparse as sp

        ends = self.to_arrays()
        return sp.csr_array((np.ones(self.edges), ends), shape=(self.vertices,) * 2)

    def incidence(self) -> tuple[sp.csr_array, sp.csr_array]:
        """Return the out- and in-incidence matrices, which have a row for each edge.

        Examples
        --------
        >>> import invert
        >>> graph = invert.design([3, 4], "leaf")
        >>> leaving, entering = graph.incidence()
        >>> (leaving.T @ entering != graph.to_scipy()).nnz
        0
        """
        import scipy.sparse as sp

        leaving, entering = (
            sp.csr_array((np.ones(self.edges), ends, np.arange(self.edges + 1)), shape=(self.edges, self.vertices))
            for ends in self.to_arrays()
        )
        return leaving, entering

    def certify(
        self,
        scores: ScoreSource,
        *,
        damping: float = defaults.DAMPING,
        tolerance: float = defaults.TOLERANCE,
        steps: int | None = None,
        sample: bool = False,
    ) -> Certificate:
        """Compare a PageRank that you computed on this graph with the known one. The graph is not built.

        Parameters
        ----------
        scores : path, array, dict, pandas.Series, pyarrow.Table or Scores
            Positive scores on any scale, whose ids are the vertices.
        damping, tolerance : float
            As for `invert.certify`.
        steps : int, optional
            Compare with this many steps from the uniform start instead of the limit.
        sample : bool
            Accept scores for only some vertices. Both sides are then scaled to sum to 1 over those.

        Returns
        -------
        Certificate
            ``passed`` tells the outcome; a mismatch raises nothing.

        Examples
        --------
        >>> import invert, networkx as nx
        >>> graph = invert.design([3, 4, 5], "center")
        >>> graph.certify(nx.pagerank(nx.Graph(graph.to_scipy()), tol=1e-12, max_iter=500)).passed
        True
        """
        from invert.kronecker.certify import certify_scores

        return certify_scores(self._graph, scores, damping, tolerance, steps, sample)

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Save the counts and a log-log plot of the degree distribution as one .html page."""
        check_report_path(Path(path), json_too=False)
        import pyarrow as pa

        from invert.report.pages import write_summary_page

        counts = {name: getattr(self, name) for name in ("loops", "vertices", "edges", "triangles", "components")}
        summary = spelled({"stars": ", ".join(map(str, self.stars)), **counts, "eigenvalues": self.eigenvalues()})
        degree, vertices = np.array(list(self.degree_distribution().items()), float).T
        curves = {"degree distribution": pa.table({"degree": degree, "vertices": vertices})}
        write_summary_page(Path(path), "A Kronecker product of stars", summary, self.notes, curves)

    @cached_property
    def _graph(self) -> StarGraph:
        return StarGraph(tuple(Star(leaves, self.loops) for leaves in self.stars), self.scramble)


def checked_shard(shard: object) -> tuple[int, int]:
    if not isinstance(shard, tuple | list) or len(shard) != 2:
        raise InputError(f"A shard is a pair such as (0, 4), the first of four, not {shard!r}.")
    index, count = options.whole_number("I of --shard I/N", shard[0], 0), options.whole_number("Its N", shard[1], 1)
    if index >= count:
        raise InputError(f"Shards count from 0, so --shard runs from 0/{count} to {count - 1}/{count}.")
    return index, count
