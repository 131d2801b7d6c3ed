"""Make the input of an iterative query from its result."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from invert.actors.engine import Progress, no_progress
from invert.io.atomic import is_stream
from invert.io.graphs.formats import without_gz
from invert.io.tables import write_tables
from invert.io.text import read_text
from invert.model import defaults, options
from invert.model.errors import InputError
from invert.reverse.families import Request, reverse_kmeans, reverse_propagation
from invert.reverse.kmeans import KMeans
from invert.reverse.plan import Plan, plan_query


@dataclass(frozen=True, eq=False, kw_only=True)
class Reversal:
    """What `invert.reverse_query` returns.

    Attributes
    ----------
    tables : mapping of str to pyarrow.Table
        The query's input, under its own names. The points or the edges come first.
    family : {"k-means", "pagerank"}
        What the query was recognised as.
    passed : bool
        Whether one pass of the query over ``tables`` kept every row of the result, changed none by more than
        ``tolerance``, and met the ``until`` condition.
    max_change, tolerance : float
        What that pass did and may do: the distance a centroid moves, or the relative change of a score.
    damping : float or None
        The damping found in a PageRank-style query.
    scale : float
        The query converges to this multiple of the result. It is 1 unless the query fixes another scale.
    notes : tuple of str
        What the user should know, such as why the check failed.
    """

    tables: Mapping[str, pa.Table] = field(repr=False)
    family: str
    passed: bool
    max_change: float
    tolerance: float
    damping: float | None
    scale: float
    notes: tuple[str, ...]

    def write(self, path: str | os.PathLike[str]) -> list[Path]:
        """Write all tables or none, as CSV, TSV or Parquet by the extension, and return the paths.

        The first table goes to ``path``. For ``graph.csv``, a further table Degree goes to ``graph.Degree.csv``.
        """
        path, (first, *others) = Path(path), self.tables
        if others and is_stream(path):
            raise InputError(f"The query reads {len(self.tables)} tables, which need a file each. Give --out a file.")
        stem = without_gz(path).stem
        names = {name: ".".join([stem, re.sub(r"\W", "_", name)]) + path.name.removeprefix(stem) for name in others}
        return write_tables({path: self.tables[first], **{path.with_name(names[n]): self.tables[n] for n in others}})


def reverse_query(
    query: str | os.PathLike[str],
    result: object,
    *,
    rows: int | None = None,
    seed: int = 0,
    encoding: str | None = None,
    decimal: str | None = None,
    engine: str = "auto",
    address: str | None = None,
    workers: int | None = None,
    dashboard: bool = False,
    progress: Progress | None = None,
) -> Reversal:
    """Make input on which an ``iterate ... until`` query converges to ``result``, and check it in DuckDB.

    Parameters
    ----------
    query : path or str
        A file, or the query's text: k-means or PageRank-style propagation.
    result : path, table or array
        Centroids, as an id and coordinate columns; or scores, in any form that `read_scores` takes.
    rows : int, optional
        How many points to make, by default 100 a centroid; or about how many edges, by default 10 a node.
    seed : int
        The same input and seed give the same rows, on any engine and with any number of workers.
    encoding, decimal : str, optional
        The encoding and decimal mark of the result's file, where they cannot be told.
    engine : {"auto", "local", "ray"}
        Where the rows are made. "auto" stays in this process unless Ray is worth it.
    address : str, optional
        A Ray cluster to join.
    workers : int, optional
        How many workers to use. By default one a core.
    dashboard : bool
        Run on Ray with its dashboard.
    progress : callable, optional
        Called as ``progress(stage, done, total)``. ``total`` is 0 where it is not known.

    Returns
    -------
    Reversal
        ``passed`` tells the outcome of the check; a miss raises nothing.

    Raises
    ------
    InputError
        If the result cannot be used, or the query cannot be reversed. The message names the clause.

    Examples
    --------
    >>> import invert
    >>> query = '''iterate
    ...     set Member = select pos, closest(p, Centre) as centre from Point as p;
    ...     set Centre = select centre as id, avg(pos) from Member group by centre;
    ... until distance(new.pos, old.pos) < 1e-9 on Centre'''
    >>> made = invert.reverse_query(query, {"id": ["a", "b"], "x": [0, 5], "y": [1, 2]}, rows=50)
    >>> made.passed, made.tables["Point"].shape
    (True, (50, 3))
    """
    request = Request(
        result=result,
        rows=None if rows is None else options.whole_number("--rows", rows, 1),
        seed=options.whole_number("--seed", seed, 0),
        encoding=encoding,
        decimal=decimal,
        engine=options.one_of("--engine", engine, defaults.ENGINES),
        address=address,
        workers=options.checked_workers(workers),
        dashboard=dashboard,
        progress=progress or no_progress,
    )
    family = _plan(query).family
    made = reverse_kmeans(family, request) if isinstance(family, KMeans) else reverse_propagation(family, request)
    return Reversal(**made._asdict())


def explain_query(query: str | os.PathLike[str]) -> str:
    """Return each stage of rewriting an iterative query, and the constraints that it puts on its input.

    Parameters
    ----------
    query : path or str
        A file, or the query's text.

    Returns
    -------
    str
        Text for people to read. Its wording may change.

    Raises
    ------
    InputError
        If the query cannot be reversed. The message names the clause.

    Examples
    --------
    >>> import invert
    >>> "damping 0.9" in invert.explain_query('''iterate
    ...     set Degree = select src, count(*) as k from Edge group by src;
    ...     set Rank = select e.dst as id, 0.1 + 0.9 * sum(r.score / d.k) as score
    ...         from Edge e, Degree d, Rank r where d.src = e.src and r.id = e.src group by e.dst;
    ... until abs(new.score - old.score) < 1e-6 on Rank''')
    True
    """
    return _plan(query).explanation


def _plan(query: object) -> Plan:
    if not isinstance(query, str | os.PathLike):
        raise InputError(f"A query cannot be read from {type(query).__name__}. Pass its path or its text.")
    if isinstance(query, str) and re.search(r"(?i)\n|\b(?:iterate|select)\s", query) and not os.path.lexists(query):
        return plan_query(query, "The query")
    text = read_text(os.fspath(query))
    return plan_query(text.data.decode(), text.name)
