"""What the main job returns: a graph with its certificate."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from invert.actors.striped import StripedGraph
from invert.io.paths import AnyPath, to_path
from invert.model.errors import InputError, InvertError
from invert.model.graph import Graph
from invert.model.shape import NodeColumns
from invert.report.wording import Run

if TYPE_CHECKING:
    import networkx as nx
    import pyarrow as pa
    import scipy.sparse as sp
    from ray.data import Dataset

    from invert.io.store.factors import Factors


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Run):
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
    counts : mapping of str to int
        The work done, such as ``blocks`` for packing, and ``solver_calls`` and ``memo_hits`` for smt.

    Notes
    -----
    After a large job on Ray the edges stay on the cluster until the result is closed or no longer referred to.
    `write` to a folder and `to_ray_dataset` leave them there; the other methods bring them into this process.
    """

    _node_table: pa.Table | None = field(default=None, repr=False)
    _factors: Factors | None = field(repr=False)
    _graph: Graph | StripedGraph = field(repr=False)

    def to_scipy(self) -> sp.csr_array:
        """Return the adjacency matrix. Entry (i, j) is the weight of the edge from i to j, or 1.

        That of an undirected graph is symmetric.
        """
        import scipy.sparse as sp

        sources, targets, weights = self._graph.gathered().edges
        values = np.ones(len(sources)) if weights is None else weights
        return sp.csr_array((values, (sources, targets)), shape=(self.certificate.nodes,) * 2)

    def to_networkx(self) -> nx.DiGraph | nx.Graph:
        """Return a DiGraph, or a Graph if it is undirected, whose nodes are the input's own ids."""
        try:
            import networkx as nx
        except ImportError as error:
            raise InvertError("to_networkx needs NetworkX. Install it with: pip install networkx") from error
        listed = self._listed()
        nodes, (sources, targets, weights) = self.scores._keys or listed.ids.to_pylist(), listed.edges
        ends = [[nodes[i] for i in end.tolist()] for end in (sources, targets)]
        graph = nx.Graph() if self.certificate.undirected else nx.DiGraph()
        graph.add_nodes_from(nodes)
        if weights is None:
            graph.add_edges_from(zip(*ends, strict=True))
        else:
            graph.add_weighted_edges_from(zip(*ends, weights.tolist(), strict=True))
        return graph

    def to_arrow(self) -> pa.Table:
        """Return the edges as a table of ``source``, ``target`` and, if weighted, ``weight``.

        An undirected edge has one row.
        """
        from invert.io.graphs.columns import UNDIRECTED_KEY
        from invert.io.ray_data import edge_table

        listed = self._listed()
        table = edge_table(listed.edges, listed.ids)
        return table.replace_schema_metadata({UNDIRECTED_KEY: b"true"}) if self.certificate.undirected else table

    def _listed(self) -> Graph:
        """The graph with each undirected edge once."""
        graph = self._graph.gathered()
        return Graph(graph.ids, graph.edges.one_way()) if self.certificate.undirected else graph

    def _with_vectors(self) -> Result:
        """With the scores and the PageRank in this process."""
        graph = self._graph
        if not isinstance(graph, StripedGraph) or graph.pagerank is None:
            return self
        scores, pagerank = graph.scores.gathered(), graph.scores.gather(graph.pagerank)
        graph = replace(graph, scores=replace(graph.scores, described=scores), pagerank=None)
        return replace(self, scores=scores, certificate=replace(self.certificate, pagerank=pagerank), _graph=graph)

    def to_node_table(self) -> pa.Table:
        """Return what the graph was made for: ``id``, ``score``, the columns matched and any planted ``community``."""
        from invert.io.scores.node_table import node_table

        if self._node_table is not None:
            return self._node_table
        scores = self._with_vectors().scores
        return node_table(scores.ids, scores.values, NodeColumns())

    def _write_node_table(self, path: AnyPath) -> None:
        from invert.io.table_output import write_tables

        write_tables({path: self.to_node_table()})

    def to_ray_dataset(self) -> Dataset:
        """Return the table of `to_arrow` as a Ray Dataset. A Ray that invert started then runs until exit."""
        from invert.io.ray_data import edge_dataset

        return edge_dataset(self._listed() if self.certificate.undirected else self._graph)

    def close(self) -> None:
        """Let go of edges that are held on Ray, and of the actors. Otherwise do nothing."""
        if isinstance(self._graph, StripedGraph):
            self._graph.engine.close()

    def write(
        self,
        path: str | os.PathLike[str],
        *,
        format: str | None = None,
        escape_formulas: bool = False,
        hidden_manifest: bool = False,
        numbered_ids: bool = False,
        references: str | Sequence[str] | None = None,
    ) -> list[AnyPath]:
        """Write the graph, whole or not at all, and return the paths written.

        Parameters
        ----------
        path : path
            A file, "-" for standard output, or a folder for parts and a manifest: any name with no extension.
        format : str, optional
            One of csv, tsv, parquet, binary, mtx, graphml, graphalytics, el, wel, metis, graph500 and neo4j.
            By default it follows the extension.
        escape_formulas : bool
            In CSV and TSV, put an apostrophe before ids that a spreadsheet would run as formulas.
        hidden_manifest : bool
            Call a folder's manifest ``_manifest.json``, so that pandas and pyarrow open the folder.
        numbered_ids : bool
            In GraphML, call the nodes n0, n1, ... as strict readers want, and keep their ids in the attribute ``name``.
        references : str or sequence of str, optional
            Graphalytics' reference outputs: "all", or some of bfs, cdlp, lcc, pr, sssp and wcc. By default pr.
        """
        from invert.io.graphs.writing import check_format, write_graph
        from invert.io.store.folder import check_folder, is_folder_name, refuse_hidden_manifest, write_folder

        path = to_path(path)
        if is_folder_name(path, format):
            check_format(check_folder(path, format), numbered_ids=numbered_ids, references=references)
            written = write_folder(self._graph, path, self.certificate, format, escape_formulas, hidden_manifest)
        else:
            refuse_hidden_manifest(path, hidden_manifest)
            graph = self._graph.gathered()
            written = write_graph(
                graph,
                path,
                self.certificate,
                format=format,
                escape_formulas=escape_formulas,
                numbered_ids=numbered_ids,
                references=references,
            )
        for warning in written.warnings:
            warnings.warn(warning, stacklevel=2)
        return list(written.paths)

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Save the certificate, settings, notes and times as .json, or with plots as one .html page."""
        from invert.report.files import is_page, write_report

        write_report(self._with_vectors() if is_page(to_path(path)) else self, self._graph, to_path(path))

    def write_factors(self, path: str | os.PathLike[str]) -> None:
        """Save the factors that the Kronecker method found, for `invert.generate` to expand."""
        if self._factors is None:
            raise InputError("Only --method kronecker has factors to save.")
        self._factors.write(to_path(path))


class ToleranceError(InvertError):
    """The best graph found misses the tolerance. It is in ``result``."""

    def __init__(self, message: str, result: Result, *, suggests_weights: bool = False) -> None:
        super().__init__(message, result, suggests_weights=suggests_weights)
        self.result = result

    def __str__(self) -> str:
        return str(self.args[0])
