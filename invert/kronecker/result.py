"""`Design`: a Kronecker product that is known without being built. A `KnownGraph` has the answers."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from invert.io.paths import to_path
from invert.kronecker import degree_names
from invert.kronecker.known_graph import KnownGraph
from invert.kronecker.star_graph import StarGraph
from invert.model import defaults, options
from invert.model.errors import InputError
from invert.report.files import check_report_path
from invert.report.wording import spelled
from invert.solvers.kronecker.stars import MOST_DEGREES, Star

if TYPE_CHECKING:
    import scipy.sparse as sp

    from invert.actors.engine import Progress
    from invert.io.scores import ScoreSource
    from invert.kronecker.product_graph import ProductGraph
    from invert.model.arrays import Ints
    from invert.model.certificate import Certificate
    from invert.model.comparison import Comparison
    from invert.model.graph import Edges
    from invert.solvers.kronecker.general.partition import Partition

_MOST_EIGENVALUES = 1000  # each takes a bisection over the whole spectrum
_MOST_EDGES_AT_ONCE = 2**31 - 1  # what scipy's 32-bit indices count


@dataclass(frozen=True)
class Design:
    """A product of stars or of other graphs. Get one from `invert.design`. All counts are exact.

    Attributes
    ----------
    stars : tuple of int
    loops : str
    scramble : int or None
        The settings that give this graph again. A product of other graphs has no stars.
    """

    stars: tuple[int, ...]
    loops: str
    scramble: int | None = None
    _product: ProductGraph | None = field(default=None, repr=False)

    @property
    def product(self) -> tuple[str, ...]:
        """The names of the factors, unless they are stars."""
        return () if self._product is None else self._product.names

    @property
    def directed(self) -> bool:
        """Whether some edge lacks its reverse, or has one of another weight."""
        return self._graph.directed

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
        """The number of triangles, with directions ignored."""
        return self._graph.triangles

    @property
    def components(self) -> int | None:
        """The number of components, with directions ignored. None if two factors are directed: no formula gives it."""
        return self._graph.components

    @property
    def modularity(self) -> float | None:
        """That of the communities that ``partition`` gives, or None without one."""
        return None if self._partition is None else self._partition.modularity()

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know, such as that colliding degrees break the power law."""
        return self._graph.notes

    def degree_distribution(self, direction: str = "out") -> dict[int, int]:
        """Return the number of vertices of each degree, by rising degree.

        Parameters
        ----------
        direction : {"out", "in"}
            Which edges of a directed graph count.

        Examples
        --------
        >>> import invert
        >>> invert.design([3, 5]).degree_distribution()
        {1: 15, 3: 5, 5: 3, 15: 1}
        """
        options.one_of("The direction", direction, ("out", "in"))
        if (distribution := self._graph.degree_distribution(direction)) is None:
            raise InputError(f"This design has over {MOST_DEGREES:,} distinct degrees to list. Use fewer factors.")
        return distribution

    def eigenvalues(self, count: int = 5) -> list[float]:
        """Return the adjacency matrix's ``count`` largest eigenvalues, with repeats. It must be undirected."""
        if options.whole_number("--eigenvalues", count, 0) > _MOST_EIGENVALUES:
            raise InputError(f"--eigenvalues must be at most {_MOST_EIGENVALUES}, not {count}.")
        return self._graph.eigenvalues(count)

    def community_edges(self) -> sp.csr_array:
        """Return the matrix whose entry (a, b) is the number, or the weight, of edges from community a to b."""
        if self._partition is None:
            raise InputError("Only a design made with product= and partition= has communities.")
        if max(self._partition.count, self._partition.joined_pairs) > _MOST_EDGES_AT_ONCE:
            raise InputError(f"{self._partition.count:,} communities are too many to hold their pairs. Use fewer.")
        return self._partition.edges_between()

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
        return map(attrgetter("sources", "targets"), self._graph.product().blocks(span))

    def to_arrays(self) -> tuple[Ints, Ints]:
        """Return all sources and all targets, as int32 where the ids fit."""
        return self._whole()[:2]

    def to_scipy(self) -> sp.csr_array:
        """Return the adjacency matrix."""
        import scipy.sparse as sp

        sources, targets, weights = self._whole()
        values = np.ones(self.edges) if weights is None else weights
        return sp.csr_array((values, (sources, targets)), shape=(self.vertices,) * 2)

    def incidence(self) -> tuple[sp.csr_array, sp.csr_array]:
        """Return the out- and in-incidence matrices, which have a row for each edge. The second holds any weights.

        Examples
        --------
        >>> import invert
        >>> graph = invert.design([3, 4], "leaf")
        >>> leaving, entering = graph.incidence()
        >>> (leaving.T @ entering != graph.to_scipy()).nnz
        0
        """
        import scipy.sparse as sp

        sources, targets, weights = self._whole()
        values, shape = np.ones(self.edges) if weights is None else weights, (self.edges, self.vertices)
        return (
            sp.csr_array((np.ones(self.edges), sources, np.arange(self.edges + 1)), shape=shape),
            sp.csr_array((values, targets, np.arange(self.edges + 1)), shape=shape),
        )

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

    def compare(
        self,
        graph: str | os.PathLike[str],
        *,
        report: str | os.PathLike[str] | None = None,
        progress: Progress | None = None,
    ) -> Comparison:
        """Stream a written graph, and compare its counts, its degrees and a sample of its edges with this design's.

        Parameters
        ----------
        graph : path
            A folder of parts or one file, in a format that `invert.generate` writes. The edges may be in any order.
        report : path, optional
            Save the outcome as .json, or with a plot of the degrees as .html.
        progress : callable, optional
            Called as ``progress(stage, done, total)``.

        Returns
        -------
        Comparison
            ``passed`` tells the outcome; a mismatch raises nothing.

        Examples
        --------
        >>> import invert, tempfile
        >>> graph = invert.design([3, 4, 5], "center")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = invert.generate(graph, folder)
        ...     found = graph.compare(folder)
        >>> found.passed, found.counts["edges"]
        (True, (692, 692))
        """
        from invert.actors.engine import no_progress
        from invert.kronecker.compare import compare_graph
        from invert.report.comparison import write_comparison

        if not isinstance(graph, str | os.PathLike):
            raise InputError(f"compare needs the path of a folder or a file, not {type(graph).__name__}.")
        if report is not None:
            check_report_path(to_path(report))
        comparison = compare_graph(self._graph, to_path(graph), progress or no_progress)
        if report is not None:
            write_comparison(to_path(report), comparison)
        return comparison

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Save the counts and a log-log plot of the degree distribution as one .html page."""
        check_report_path(to_path(path), json_too=False)
        import pyarrow as pa

        from invert.report.pages import write_summary_page

        facts: dict[str, object] = {"stars": ", ".join(map(str, self.stars)), "loops": self.loops}
        if self.product:
            facts = {"product": ", ".join(self.product), "directed": self.directed}
        facts |= {name: getattr(self, name) for name in ("vertices", "edges", "triangles", "components", "modularity")}
        with suppress(InputError):  # not every product has them
            facts["eigenvalues"] = self.eigenvalues()
        curves = {}
        for direction, name in degree_names(self.directed).items():
            degree, vertices = np.array(list(self.degree_distribution(direction).items()), float).T
            curves[f"{name} distribution"] = pa.table({name: degree, "vertices": vertices})
        title = "A Kronecker product" if self.product else "A Kronecker product of stars"
        write_summary_page(to_path(path), title, spelled(facts), self.notes, curves)

    @cached_property
    def _graph(self) -> KnownGraph:
        return self._product or StarGraph(tuple(Star(leaves, self.loops) for leaves in self.stars), self.scramble)

    @property
    def _partition(self) -> Partition | None:
        return None if self._product is None else self._product.partition

    def _whole(self) -> Edges:
        if self.edges > _MOST_EDGES_AT_ONCE:
            raise InputError(f"{self.edges:,} edges are too many to hold at once. Stream them with blocks().")
        return self._graph.product().whole()


def checked_shard(shard: object) -> tuple[int, int]:
    if not isinstance(shard, tuple | list) or len(shard) != 2:
        raise InputError(f"A shard is a pair such as (0, 4), the first of four, not {shard!r}.")
    index, count = options.whole_number("I of --shard I/N", shard[0], 0), options.whole_number("Its N", shard[1], 1)
    if index >= count:
        raise InputError(f"Shards count from 0, so --shard runs from 0/{count} to {count - 1}/{count}.")
    return index, count
