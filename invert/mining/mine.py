"""Analyse a graph in SQL."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from inspect import signature
from numbers import Real
from typing import Any, NamedTuple

import pyarrow as pa

from invert.actors.engine import Progress, no_progress
from invert.io.duck import open_duckdb
from invert.io.graphs.listing import GraphOptions
from invert.io.graphs.reading import WeightUse, read_graph
from invert.io.paths import to_path
from invert.io.scores import ScoreSource
from invert.io.table_output import write_tables
from invert.mining import beliefs, distances, pagerank, spectral, structure
from invert.mining.catalog import Catalog, find_table, new_table
from invert.mining.database import Database, DuckDatabase
from invert.mining.duck_file import duck_path, open_duck_file
from invert.mining.ids import TableIds
from invert.mining.loading import load_graph, load_table
from invert.mining.workspace import Answer, Workspace
from invert.model import options
from invert.model.errors import InputError
from invert.report.files import check_report_path
from invert.report.wording import spelled

_LEAST_HOMOPHILY = 1e-12


class Task(NamedTuple):
    run: Callable[..., Answer]  # takes the workspace, and then the task's own options by name
    weights: WeightUse = "none"


TASKS = {
    "degrees": Task(structure.degrees),
    "pagerank": Task(pagerank.pagerank, weights="pagerank"),
    "components": Task(structure.components),
    "radius": Task(distances.radius),
    "eigen": Task(spectral.eigen),
    "beliefs": Task(beliefs.beliefs),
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
    table : pyarrow.Table or None
        A row for each node, with its ``id`` as text; for "spanning-tree", a row for each edge. None if the rows
        were not fetched.
    distributions : mapping of str to pyarrow.Table
        Two columns each, x then y, ready to plot: most are a value and the ``count`` of rows that have it.
        ``NAME_by_rank`` is a rank-frequency curve, sampled at up to 1,000 ranks.
    notes : tuple of str
        What the user should know, such as how the graph was read or that a figure is an estimate.
    """

    summary: Mapping[str, Any]
    table: pa.Table | None = field(repr=False)
    distributions: Mapping[str, pa.Table] = field(repr=False)
    notes: tuple[str, ...]

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write ``table``, whole or not at all, as CSV, TSV or Parquet by the extension. "-" is standard output."""
        if self.table is None:
            raise InputError("The rows were left in the database. To write them to a file, mine with fetch=True.")
        write_tables({to_path(path): self.table})

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Save the summary and plots of the distributions as one .html page."""
        check_report_path(to_path(path), json_too=False)
        from invert.report.pages import write_summary_page

        title = f"Graph mining: {self.summary['task']}"
        curves = {name: curve for name, curve in self.distributions.items() if _is_worth_plotting(curve)}
        write_summary_page(to_path(path), title, spelled(self.summary), self.notes, curves)


def _is_worth_plotting(curve: pa.Table) -> bool:
    """Fractions seldom repeat, so their counts are a flat line of ones. Their curve by rank says more."""
    return len(curve) > 0 and all(float(x).is_integer() for x in curve[0].to_pylist())


def mine(
    task: str,
    graph: object = None,
    *,
    undirected: bool = False,
    unweighted: bool = False,
    graph_format: str | None = None,
    graph_header: bool | None = None,
    graph_columns: str | Sequence[str | int] | None = None,
    database: str | os.PathLike[str] | None = None,
    table: str | None = None,
    out_table: str | None = None,
    fetch: bool | None = None,
    damping: float | None = None,
    tolerance: float | None = None,
    iterations: int | None = None,
    teleport: ScoreSource | None = None,
    count: int | None = None,
    estimate: bool = False,
    priors: object = None,
    homophily: float | None = None,
    weighted: bool = False,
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
        The edges: a graph file, a folder of parts or an object. Give this or ``table``.
    undirected, unweighted, graph_format, graph_header, graph_columns, encoding
        How to read the graph, as for `invert.certify`.
    database : str or path, optional
        A ``postgresql://`` URL, or with ``table`` a DuckDB file. By default an embedded DuckDB does the work.
    table : str, optional
        A table or view of edges in ``database``, as NAME or SCHEMA.NAME. It is mined there, and never changed.
        ``graph_columns``, ``undirected`` and ``unweighted`` say how to read it.
    out_table : str, optional
        With ``table``: a new table in the same database, for the rows of the result.
    fetch : bool, optional
        Whether to bring the rows of the result into ``Findings.table``. By default yes, unless ``out_table`` is given.
    damping, tolerance : float, optional
        For "pagerank": by default 0.85, and a relative error of at most 1e-8 at every node.
        For the estimate of "triangles", ``tolerance`` takes eigenvalues until one adds at most this fraction.
    iterations : int, optional
        For "pagerank": take just this many steps from the uniform start, as LDBC Graphalytics does.
    teleport : any source of scores, optional
        For a personalised "pagerank": ids and their weights as places to restart. Other nodes have 0.
    count : int, optional
        For "eigen" and the estimate of "triangles": how many eigenvalues. By default 10; with a tolerance, at most 200.
    estimate : bool
        For "triangles": estimate them from eigenvalues instead of counting them.
    priors : path, dict or table, optional
        For "beliefs": ids and their leanings, positive or negative. By default random ones.
    homophily : float, optional
        For "beliefs": between -0.5 and 0.5, and negative if opposites link. By default one that is sure to settle.
    weighted : bool
        For "beliefs": multiply each edge's homophily by its weight.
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
    given |= {"teleport": teleport, "weighted": weighted or None}
    settings = _checked_settings(task, given)
    seed, progress = options.whole_number("--seed", seed, 0), progress or no_progress
    reading = GraphOptions(undirected, unweighted, graph_format, graph_header, graph_columns, encoding)
    _check_input(graph, reading, database, table, out_table)
    if weighted and unweighted:
        raise InputError("--weighted and --unweighted contradict each other. Give one of them.")
    use: WeightUse = "lengths" if weighted else TASKS[task].weights
    fetch = out_table is None if fetch is None else fetch
    with _open_database(database, writable=out_table is not None) as engine:
        progress("reading", 0, 0)
        destination = None
        if table is None:
            loaded = load_graph(engine, read_graph(graph, reading, use))
        else:
            assert isinstance(engine, Catalog)
            relation = find_table(engine, table)
            destination = None if out_table is None else new_table(engine, out_table)
            loaded = load_table(engine, relation, reading, use)
        work = Workspace(engine, loaded.ids, loaded.directed, seed, progress, loaded.notes, fetch)
        answer = TASKS[task].run(work, **settings)
        rows = loaded.ids.fetch_result() if fetch else None
        if destination:
            assert isinstance(engine, Catalog) and isinstance(loaded.ids, TableIds)
            progress("writing", 0, 0)
            engine.publish(destination, loaded.ids.result_query(text=False))
            work.notes.append(f"The rows are in the new table {destination}.")
    summary = {"task": task, **loaded.sizes, **answer.summary}
    return Findings(summary=summary, table=rows, distributions=answer.distributions, notes=tuple(work.notes))


@contextmanager
def _open_database(database: str | os.PathLike[str] | None, *, writable: bool) -> Iterator[Database]:
    if database is None:
        with open_duckdb(files=True) as connection:
            yield DuckDatabase(connection)
    elif path := duck_path(database):
        with open_duck_file(path, writable=writable) as file:
            yield file
    else:
        from invert.mining.postgres import open_postgres

        with open_postgres(os.fspath(database)) as server:
            yield server


def _check_input(
    graph: object,
    reading: GraphOptions,
    database: str | os.PathLike[str] | None,
    table: str | None,
    out_table: str | None,
) -> None:
    if not isinstance(database, str | os.PathLike | None):
        raise InputError(f"--database takes a URL or a path, not a {type(database).__name__}.")
    if (graph is None) == (table is None):
        raise InputError("Give the edges either as --graph FILE, or as --database URL --table NAME.")
    if table is None:
        if out_table is not None:
            raise InputError("--out-table is for a graph that --table names. Write a file with --out instead.")
        if database is not None and duck_path(database):
            raise InputError(
                "With --graph, --database must look like postgresql://USER@HOST/NAME. "
                "To mine a table in a DuckDB file, give --table in place of --graph."
            )
        return
    if database is None:
        raise InputError("--table needs --database: a postgresql:// URL, or the path of a DuckDB file.")
    for name in ("graph_format", "graph_header", "encoding"):
        if getattr(reading, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} is for a file, not for --table. Leave it out.")


def _checked_settings(task: str, given: dict[str, Any]) -> dict[str, Any]:
    options.one_of("The task", task, tuple(TASKS))
    settings = {name: value for name, value in given.items() if value is not None}
    for name, value in settings.items():
        users = [other for other, entry in TASKS.items() if name in signature(entry.run).parameters]
        if task not in users:
            raise InputError(f"--{name} is for {' and '.join(users)}, not {task}. Leave it out.")
        settings[name] = _checked(name, value)
        if task == "triangles" and "estimate" not in settings:
            raise InputError(f"--{name} is for the estimate of triangles. Add --estimate, or leave it out.")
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
        case "count" if options.whole_number("--count", value, 1) > spectral.MOST_EIGENVALUES:
            raise InputError(f"--count must be at most {spectral.MOST_EIGENVALUES}, not {value}.")
        case "count":
            return options.whole_number("--count", value, 1)
        case "homophily" if not (isinstance(value, Real) and _LEAST_HOMOPHILY <= abs(float(value)) < 0.5):
            raise InputError(f"--homophily must lie between -0.5 and 0.5 and not be 0, such as 0.001, not {value!r}.")
    return value
