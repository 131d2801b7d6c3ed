"""`invert.mine`: open a database, load the edges, run a task, and fetch or publish its rows."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from invert.actors.engine import Progress, no_progress
from invert.io.duck import open_duckdb
from invert.io.graphs.listing import GraphOptions
from invert.io.graphs.reading import WeightUse, read_graph
from invert.io.scores import ScoreSource
from invert.mining.catalog import Catalog, find_table, new_table
from invert.mining.database import Database, DuckDatabase
from invert.mining.duck_file import duck_path, open_duck_file
from invert.mining.findings import Findings
from invert.mining.ids import TableIds
from invert.mining.loading import load_graph, load_table
from invert.mining.tasks import TASKS, checked_settings
from invert.mining.workspace import Workspace
from invert.model import options
from invert.model.errors import InputError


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
    settings = checked_settings(task, given)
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
            raise InputError(f"{options.flag_of(name)} is for a file, not for --table. Leave it out.")
