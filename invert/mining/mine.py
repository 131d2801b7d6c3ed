"""Analyse a graph in SQL."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from invert.actors.engine import Progress, no_progress
from invert.io.duck import open_duckdb
from invert.io.graphs.graphalytics import IGNORED_PROPERTIES
from invert.io.tables import write_tables
from invert.mining import distances, propagation, spectral, structure
from invert.mining.database import Database, DuckDatabase
from invert.mining.loading import Loaded, load_graph
from invert.mining.workspace import Answer, Workspace
from invert.model import options
from invert.model.errors import InputError
from invert.report.files import check_report_path
from invert.report.wording import spelled

_MOST_EIGENVALUES = 200  # the basis takes about two columns for each, and PostgreSQL limits a row's width
_LEAST_HOMOPHILY = 1e-12


class Task(NamedTuple):
    run: Callable[..., Answer]
    options: tuple[str, ...] = ()


TASKS = {
    "degrees": Task(structure.degrees),
    "pagerank": Task(propagation.pagerank, ("damping", "tolerance", "iterations")),
    "components": Task(structure.components),
    "radius": Task(distances.radius),
    "eigen": Task(spectral.eigen, ("count",)),
    "beliefs": Task(propagation.beliefs, ("priors", "homophily")),
    "triangles": Task(structure.triangles, ("estimate", "count")),
    "paths": Task(distances.paths, ("source",)),
    "spanning-tree": Task(structure.spanning_tree),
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
        write_tables({Path(path): self.table})

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Save the summary and plots of the distributions as one .html page."""
        check_report_path(Path(path), json_too=False)
        from invert.report.pages import write_summary_page

        title = f"Graph mining: {self.summary['task']}"
        write_summary_page(Path(path), title, spelled(self.summary), self.notes, self.distributions)


def mine(
    task: str,
    graph: object,
    *,
    undirected: bool = False,
    unweighted: bool = False,
    database: str | None = None,
    damping: float | None = None,
    tolerance: float | None = None,
    iterations: int | None = None,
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
        The edges: any graph file or folder that invert writes, or an edge list.
    undirected : bool
        Count each edge in both directions. One that is listed both ways stays one edge.
    unweighted : bool
        Give every edge the weight 1.
    database : str, optional
        A ``postgresql://`` URL. By default an embedded DuckDB does the work.
    damping, tolerance : float, optional
        For "pagerank": by default 0.85, and a relative error of at most 1e-8 at every node.
    iterations : int, optional
        For "pagerank": take just this many steps from the uniform start, as LDBC Graphalytics does.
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
    encoding : str, optional
        The encoding of a graph file, where it cannot be told.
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
    settings = _checked_settings(task, given)
    seed, progress = options.whole_number("--seed", seed, 0), progress or no_progress
    with _open_databases(database) as (duck, target):
        progress("reading", 0, 0)
        loaded = load_graph(duck, graph, undirected, encoding)
        if loaded.weighted and (unweighted or (task == "pagerank" and loaded.lengths_only)):
            duck.store("arc", "loading.forget_weights")
            loaded.notes.extend([] if unweighted else [IGNORED_PROPERTIES])
        sizes = _sizes(duck, loaded)
        if target is not duck:
            for table in ("node", "arc"):
                target.load(table, duck.fetch(f"SELECT * FROM scratch.{table}"))
        work = Workspace(target, loaded.ids, not loaded.undirected, seed, progress, loaded.notes)
        answer = TASKS[task].run(work, **settings)
    summary = {"task": task, **sizes, **answer.summary}
    return Findings(summary=summary, table=answer.table, distributions=answer.distributions, notes=tuple(work.notes))


@contextmanager
def _open_databases(url: str | None) -> Iterator[tuple[DuckDatabase, Database]]:
    """Yield the database that loads the graph, and the one that does the task."""
    with ExitStack() as stack:
        duck = DuckDatabase(stack.enter_context(open_duckdb(files=True)))
        if url is None:
            yield duck, duck
        else:
            from invert.mining.postgres import open_postgres

            yield duck, stack.enter_context(open_postgres(url))


def _sizes(duck: DuckDatabase, loaded: Loaded) -> dict[str, int]:
    arcs, loops = duck.row("loading.counts")
    edges = (arcs + loops) // 2 if loaded.undirected else arcs
    return {"vertices": len(loaded.ids), "edges": edges, "self_loops": loops, "directed": not loaded.undirected}


def _checked_settings(task: str, given: dict[str, Any]) -> dict[str, Any]:
    taken = TASKS[options.one_of("The task", task, tuple(TASKS))].options
    settings = {name: value for name, value in given.items() if value is not None}
    for name, value in settings.items():
        if name not in taken:
            users = " and ".join(other for other, entry in TASKS.items() if name in entry.options)
            raise InputError(f"--{name} is for {users}, not {task}. Leave it out.")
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
