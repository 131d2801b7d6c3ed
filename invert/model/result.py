"""A graph that was found, with its certificate."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from invert.model.certificate import Certificate
from invert.model.errors import InvertError
from invert.model.graph import Graph
from invert.model.scores import Scores

if TYPE_CHECKING:
    import networkx as nx
    import pyarrow as pa
    import scipy.sparse as sp


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What `invert.solve` returns.

    Attributes
    ----------
    certificate : Certificate
        The independent check of the graph.
    scores : Scores
        The input. Node i of `to_scipy` is ``scores.ids[i]``.
    method : str
        The solver that made the graph.
    seed : int
        The seed that gives this graph again.
    notes : tuple of str
        What the user should know, such as why there are more edges than asked for.
    seconds : mapping of str to float
        The time spent on each stage.
    """

    certificate: Certificate
    scores: Scores
    method: str
    seed: int
    notes: tuple[str, ...]
    seconds: Mapping[str, float] = field(repr=False)
    _graph: Graph = field(repr=False)

    def to_scipy(self) -> sp.csr_array:
        """Return the adjacency matrix. Entry (i, j) is the weight of the edge from i to j, or 1."""
        import scipy.sparse as sp

        sources, targets, weights = self._graph.edges
        values = np.ones(len(sources)) if weights is None else weights
        return sp.csr_array((values, (sources, targets)), shape=(len(self.scores),) * 2)

    def to_networkx(self) -> nx.DiGraph:
        """Return a directed graph whose nodes are the input's own ids."""
        try:
            import networkx as nx
        except ImportError as error:
            raise InvertError("to_networkx needs NetworkX. Install it with: pip install networkx") from error
        nodes = self.scores._keys or self.scores.ids.to_pylist()
        sources, targets, weights = self._graph.edges
        ends = [[nodes[i] for i in end.tolist()] for end in (sources, targets)]
        graph = nx.DiGraph()
        graph.add_nodes_from(nodes)
        if weights is None:
            graph.add_edges_from(zip(*ends, strict=True))
        else:
            graph.add_weighted_edges_from(zip(*ends, weights.tolist(), strict=True))
        return graph

    def to_arrow(self) -> pa.Table:
        """Return the edges as a table of ``source``, ``target`` and, if weighted, ``weight``."""
        import pyarrow as pa

        sources, targets, weights = self._graph.edges
        columns = {"source": self.scores.ids.take(sources), "target": self.scores.ids.take(targets)}
        return pa.table(columns if weights is None else {**columns, "weight": weights})

    def write(
        self, path: str | os.PathLike[str], *, format: str | None = None, escape_formulas: bool = False
    ) -> list[Path]:
        """Write the graph, whole or not at all, and return the paths written.

        Parameters
        ----------
        path : path
            Where to write, or "-" for standard output.
        format : {"csv", "tsv", "parquet", "mtx", "graphml", "graphalytics"}, optional
            By default it follows the extension.
        escape_formulas : bool
            In CSV and TSV, put an apostrophe before ids that a spreadsheet would run as formulas.
        """
        from invert.io.graphs import write_graph

        written = write_graph(self._graph, Path(path), self.certificate, format=format, escape_formulas=escape_formulas)
        for warning in written.warnings:
            warnings.warn(warning, stacklevel=2)
        return list(written.paths)

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Save the certificate, settings, notes and times as JSON."""
        from invert.io.report import write_report

        write_report(self, Path(path))
