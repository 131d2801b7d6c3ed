"""Analyse a graph in SQL."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from inspect import signature
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from invert.actors.engine import Progress, no_progress
from invert.io.buffers import numpy_table
from invert.io.duck import open_duckdb
from invert.io.graphs.listing import GraphOptions
from invert.io.graphs.reading import LoadedGraph, WeightUse, read_graph
from invert.io.paths import to_path
from invert.io.scores import ScoreSource
from invert.io.tables import write_tables
from invert.mining import distances, propagation, spectral, structure
from invert.mining.database import Database, DuckDatabase
from invert.mining.workspace import Answer, Workspace
from invert.model import options
from invert.model.errors import InputError
from invert.report.files import check_report_path
from invert.report.wording import spelled

_MOST_EIGENVALUES = 200  # the basis takes about two columns for each, and PostgreSQL limits a row's width
_LEAST_HOMOPHILY = 1e-12


class Task(NamedTuple):
    run: Callable[..., Answer]  # takes the workspace, and then the task's own options by name
    weights: WeightUse = "none"


TASKS = {
    "degrees": Task(structure.degrees),
    "pagerank": Task(propagation.pagerank, weights="pagerank"),
    "components": Task(structure.components),
    "radius": Task(distances.radius),
    "eigen": Task(spectral.eigen),
    "beliefs": Task(propagation.beliefs),
    "triangles": Task(structure.triangles),
    "paths": Task(distances.paths, weights="lengths"),
    "spanning-tree": Task(structure.spanning_tree, weights="lengths"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """What `invert.mine` returns.

    Attributes
    ----------
    summary : mapping
        The figures that ``--json`` prints: ``task``, ``vertices``, ``edges``, ``directed`` and the task's own.
    table : pyarrow.Table
        A row for each node, with its ``id`` as text; for "spanning-tree", a row for each edge.
    distributions : mapping of str to pyarrow.Table
        Two columns each, x then y, ready to plot: most are a value and the ``count`` of rows that have it.
    notes : tuple of str
        What the user should know, such as how the graph was read or that a figure is an estimate.
    """

    summary: Mapping[str, Any]
    table: pa.Table = field(repr=False)
    distributions: Mapping[str, pa.Table] = field(repr=False)
    notes: tuple[str, ...]

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write ``table``, whole or not at all, as CSV, TSV or Parquet by the extension. "-" is standard output."""
        write_tables({to_path(path): self.table})

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Save the summary and plots of the distributions as one .html page."""
        check_report_path(to_path(path), json_too=False)
        from invert.report.pages import write_summary_page

        title = f"Graph mining: {self.summary['task']}"
        write_summary_page(to_path(path), title, spelled(self.summary), self.notes, self.distributions)


def mine(
    task: str,
    graph: object,
    *,
    undirected: bool = False,
    unweighted: bool = False,
    graph_format: str | None = None,
    graph_header: bool | None = None,
    graph_columns: str | Sequence[str | int] | None = None,
    database: str | None = None,
    damping: float | None = None,
    tolerance: float | None = None,
    iterations: int | None = None,
    teleport: ScoreSource | None = None,
    count: int | None = None,
    estimate: bool = False,
    priors: object = None,
    homophily: float | None = None,
    source: object = None,
    seed: int = 0,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> Findings:
    """Analyse a graph in SQL, on DuckDB or PostgreSQL. An option that the task does not take is refused.

    Parameters
    ----------
    task : {"degrees", "pagerank", "components", "radius", "eigen", "beliefs", "triangles", "paths", "spanning-tree"}
        What to compute.
    graph : path, scipy sparse matrix, networkx.Graph, pyarrow.Table, pandas.DataFrame or Result
        The edges: a graph file, a folder of parts or an object.
    undirected, unweighted, graph_format, graph_header, graph_columns, encoding
        How to read the graph, as for `invert.certify`.
    database : str, optional
        A ``postgresql://`` URL. By default an embedded DuckDB does the work.
    damping, tolerance : float, optional
        For "pagerank": by default 0.85, and a relative error of at most 1e-8 at every node.
    iterations : int, optional
        For "pagerank": take just this many steps from the uniform start, as LDBC Graphalytics does.
    teleport : any source of scores, optional
        For a personalised "pagerank": ids and their weights as places to restart. Other nodes have 0.
    count : int, optional
        For "eigen" and the estimate of "triangles": how many eigenvalues. By default 10.
    estimate : bool
        For "triangles": estimate them from eigenvalues instead of counting them.
    priors : path, dict or table, optional
        For "beliefs": ids and their leanings, positive or negative. By default random ones.
    homophily : float, optional
        For "beliefs": between -0.5 and 0.5, and negative if opposites link. By default one that is sure to settle.
    source : str or int, optional
        For "paths": the id to start from. By default the first.
    seed : int
        For the random choices of "radius", "eigen" and "beliefs".
    progress : callable, optional
        Called as ``progress(stage, done, total)``. ``total`` is 0 where it is not known.

    Returns
    -------
    Findings
        If an iteration stopped at its limit, ``summary["converged"]`` is False.

    Raises
    ------
    InputError
        If the graph, an option or the database cannot be used.

    Examples
    --------
    >>> import invert, networkx as nx
    >>> invert.mine("triangles", nx.karate_club_graph()).summary["triangles"]
    45
    >>> invert.mine("paths", nx.path_graph("abc"), source="b").table.to_pydict()
    {'id': ['a', 'b', 'c'], 'distance': [1.0, 0.0, 1.0]}
    """
    given: dict[str, object] = {"damping": damping, "tolerance": tolerance, "iterations": iterations, "count": count}
    given |= {"estimate": estimate or None, "priors": priors, "homophily": homophily, "source": source}
    given["teleport"] = teleport
    settings = _checked_settings(task, given)
    seed, progress = options.whole_number("--seed", seed, 0), progress or no_progress
    with _open_database(database) as engine:
        progress("reading", 0, 0)
        reading = GraphOptions(undirected, unweighted, graph_format, graph_header, graph_columns, encoding)
        ids, sizes, notes = _load(engine, read_graph(graph, reading, TASKS[task].weights))
        work = Workspace(engine, ids, bool(sizes["directed"]), seed, progress, notes)
        answer = TASKS[task].run(work, **settings)
    summary = {"task": task, **sizes, **answer.summary}
    return Findings(summary=summary, table=answer.table, distributions=answer.distributions, notes=tuple(work.notes))


@contextmanager
def _open_database(url: str | None) -> Iterator[Database]:
    if url is None:
        with open_duckdb(files=True) as connection:
            yield DuckDatabase(connection)
    else:
        from invert.mining.postgres import open_postgres

        with open_postgres(url) as database:
            yield database


def _load(database: Database, loaded: LoadedGraph) -> tuple[pa.Array, dict[str, int], list[str]]:
    """Fill the tables ``node`` and ``arc``. Return the ids, the sizes for the summary, and the reader's notes."""
    ids, (sources, targets, weights) = loaded.graph.ids, loaded.graph.edges
    if len(ids) == 0:
        raise InputError(f"{loaded.name} has no edges. Write a source and a target on each line.")
    ends = {"source": sources.astype(np.int32, copy=False), "target": targets.astype(np.int32, copy=False)}
    database.load("node", numpy_table({"node": np.arange(len(ids), dtype=np.int32)}))
    database.load("arc", numpy_table({**ends, "weight": np.ones(len(sources)) if weights is None else weights}))
    loops = int(np.count_nonzero(sources == targets))
    edges = (len(sources) + loops) // 2 if loaded.undirected else len(sources)
    sizes = {"vertices": len(ids), "edges": edges, "self_loops": loops, "directed": not loaded.undirected}
    return ids, sizes, list(loaded.notes)


def _checked_settings(task: str, given: dict[str, Any]) -> dict[str, Any]:
    options.one_of("The task", task, tuple(TASKS))
    settings = {name: value for name, value in given.items() if value is not None}
    for name, value in settings.items():
        users = [other for other, entry in TASKS.items() if name in signature(entry.run).parameters]
        if task not in users:
            raise InputError(f"--{name} is for {' and '.join(users)}, not {task}. Leave it out.")
        settings[name] = _checked(name, value)
    if task == "triangles" and "count" in settings and "estimate" not in settings:
        raise InputError("--count is for the estimate of triangles. Add --estimate, or leave it out.")
    if "iterations" in settings and "tolerance" in settings:
        raise InputError("--iterations and --tolerance each say when to stop. Give one of them.")
    return settings


def _checked(name: str, value: object) -> object:
    match name:
        case "damping":
            return options.checked_damping(value)
        case "tolerance":
            return options.checked_tolerance(value)
        case "iterations":
            return options.whole_number("--iterations", value, 1)
        case "count" if options.whole_number("--count", value, 1) > _MOST_EIGENVALUES:
            raise InputError(f"--count must be at most {_MOST_EIGENVALUES}, not {value}.")
        case "count":
            return options.whole_number("--count", value, 1)
        case "homophily" if not (isinstance(value, Real) and _LEAST_HOMOPHILY <= abs(float(value)) < 0.5):
            raise InputError(f"--homophily must lie between -0.5 and 0.5 and not be 0, such as 0.001, not {value!r}.")
    return value
