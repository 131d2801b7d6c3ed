"""The public functions: from a query's text to its family, and an account of the way there."""

import logging
import os
import re
from collections.abc import Collection
from inspect import signature
from textwrap import indent

from sqlglot import exp

from invert.actors.engine import Progress, no_progress
from invert.coordinator.shape_options import ShapeOptions
from invert.io.raw_input import read_bytes
from invert.io.text.decode import decode_text
from invert.model import defaults, options
from invert.model.errors import InputError
from invert.reverse.binding import bind
from invert.reverse.kmeans import KMeans, recognise_kmeans
from invert.reverse.labels import LabelPropagation, copies_labels, recognise_labels
from invert.reverse.merge import Merged, fixpoint_test, merge, with_convergence
from invert.reverse.parse import parse_query
from invert.reverse.propagation import Propagation, recognise_propagation
from invert.reverse.query import BoundQuery, Step, sql
from invert.reverse.reversal import Request, Reversal

log = logging.getLogger(__name__)


def reverse_query(
    query: str | os.PathLike[str],
    result: object,
    *,
    rows: int | None = None,
    match: str | Collection[str] | None = None,
    shape: str | None = None,
    reciprocity: float | None = None,
    clustering: float | None = None,
    communities: int | None = None,
    mixing: float | None = None,
    max_degree: int | None = None,
    undirected: bool = False,
    method: str = "auto",
    factor_nodes: int | None = None,
    solver: str = "z3",
    budget: float = 1.0,
    memo: str | os.PathLike[str] | None = None,
    seed: int = 0,
    encoding: str | None = None,
    decimal: str | None = None,
    engine: str = "auto",
    address: str | None = None,
    workers: int | None = None,
    dashboard: bool = False,
    progress: Progress | None = None,
) -> Reversal:
    """Make input on which an iterative query converges to ``result``, and check it in DuckDB.

    Parameters
    ----------
    query : path or str
        A file, or the query's text: k-means, PageRank or label propagation, as ``WITH RECURSIVE`` or
        ``iterate ... until``.
    result : path, table or array
        Centroids, as an id and coordinate columns; scores, in any form that `read_scores` takes; or ids and labels.
    rows : int, optional
        How many points to make, by default 100 a centroid; or about how many edges, by default 10 a node.
    match, shape, reciprocity, clustering, communities, mixing, max_degree, undirected
        The graph's shape, as for `solve`. Label propagation takes reciprocity, mixing, max_degree and undirected.
    method, factor_nodes, solver, budget, memo
        How the graph of a PageRank query is found, as for `solve`.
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
    rows = None if rows is None else options.whole_number("--rows", rows, 1)
    seed = options.whole_number("--seed", seed, 0)
    engine, workers = options.one_of("--engine", engine, defaults.ENGINES), options.checked_workers(workers)
    where = {"engine": engine, "address": address, "workers": workers, "dashboard": dashboard}
    shaped = ShapeOptions(match, shape, reciprocity, clustering, communities, mixing, max_degree, undirected).checked()
    solving = {"method": method, "factor_nodes": factor_nodes, "solver": solver, "budget": budget, "memo": memo}
    unset = signature(reverse_query).parameters
    settings = (shaped._asdict() | solving).items()
    given = {name: value for name, value in settings if value is not None and value != unset[name].default}
    family, _ = _recognise(query)
    return family.reverse(Request(result, rows, seed, encoding, decimal, where, progress or no_progress, given))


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
    return _recognise(query)[1]


def _recognise(query: object) -> tuple[KMeans | Propagation | LabelPropagation, str]:
    """Return the query's family, and the stages that lead to it in words."""
    text, name = _read(query)
    try:
        bound = bind(parse_query(text, name))
        merged = merge(bound)
        family = _family(bound, merged.flat)
        log.info("%s is recognised as %s", name, type(family).__name__)
        return family, _explanation(bound, merged, family.constraints())
    except RecursionError:
        raise InputError(f"{name} is nested too deeply. Split it into steps, or use distance(a, b).") from None


def _family(bound: BoundQuery, flat: exp.Select) -> KMeans | Propagation | LabelPropagation:
    if copies_labels(bound, flat):
        return recognise_labels(bound, flat)
    return recognise_kmeans(bound, flat) if _seeks_nearest(flat) else recognise_propagation(bound, flat)


def _read(query: object) -> tuple[str, str]:
    """Return the query's text, and its name for messages."""
    if not isinstance(query, str | os.PathLike):
        raise InputError(f"A query cannot be read from {type(query).__name__}. Pass its path or its text.")
    if isinstance(query, str) and re.search(r"(?i)\n|\b(?:iterate|select)\s", query) and not os.path.lexists(query):
        return query, "The query"
    raw = read_bytes(os.fspath(query))
    try:
        text = decode_text(raw)
    except InputError:  # its advice is for tables, and --encoding for the result
        raise InputError(f"{raw.name} cannot be read as the text of a query. Save the SQL as UTF-8.") from None
    return text.data.decode(), text.name


def _seeks_nearest(select: exp.Expr) -> bool:
    """Tell k-means, which picks a nearest row, from propagation, which only sums."""
    owners = [order.parent for order in select.find_all(exp.Order) if order.parent]
    ordered = any(not isinstance(o, exp.Select) or o.args.get("limit") or o.args.get("distinct") for o in owners)
    return ordered or bool(select.find(exp.ArgMin, exp.ArgMax) or (select.find(exp.Min) and select.find(exp.Avg)))


def _explanation(bound: BoundQuery, merged: Merged, constraints: list[str]) -> str:
    query = bound.query
    initial = f"initialize\n{indent(_listed(query.initial), '  ')}\n" if query.initial else ""
    stop = f"{query.passes:,} passes" if query.passes else sql(query.until)
    test = condition = ""
    if query.until != exp.true():
        test = f"\n{sql(fixpoint_test(bound), pretty=True)};"
        condition = (
            f"\n-- where, with old as the row of the same {bound.key}:\n{sql(with_convergence(bound, merged.flat))}"
        )
    stages = {
        "Parsed": f"{initial}iterate\n{indent(_listed(query.steps), '  ')}\nuntil {stop} on {query.table}",
        "Fixpoint: one pass must leave the result as it is": _listed(bound.all_steps) + test,
        "Steps put in place of their tables": _listed([Step(query.table, merged.inlined)]),
        "Merged: subqueries lifted, unused columns dropped": _listed([Step(query.table, merged.flat)]) + condition,
        "Constraints": "\n".join(f"- {constraint}" for constraint in (*constraints, *query.notes)),
    }
    return "\n\n".join(f"{at}. {title}\n{indent(text, '   ')}" for at, (title, text) in enumerate(stages.items(), 1))


def _listed(steps: list[Step]) -> str:
    return "\n".join(f"set {step.table} =\n{indent(sql(step.select, pretty=True), '  ')};" for step in steps)
