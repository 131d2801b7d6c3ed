"""Relational operators on the rows of `formula`: equality of nodes, existence, grouping and aggregates."""

from collections import defaultdict
from collections.abc import Hashable, Iterator

from sqlglot import exp

from invert.reverse.formula import Atom, Id, Row, SumOrNull, Unknown, Value, nodes_of, renamed, total
from invert.reverse.polynomial import Polynomial
from invert.reverse.query import sql
from invert.reverse.scalars import MAY_BE_NULL, NO_FORMULA, UNEVEN

ARGUMENT = ("", "")  # the cell for an aggregate's argument, which must be renamed with its row
ROW_COUNT = Polynomial.number(1)  # what each row adds to count(*)


class NoFormulaError(Exception):
    """The rows that a clause gives cannot be told."""

    def __init__(self, clause: exp.Expr, reason: str) -> None:
        self.unknown = Unknown(clause, reason)


def exists(clause: exp.Expr, rows: list[Row], given: Row) -> bool:
    """Whether ``given`` has any of the rows. That must follow from its kinds alone."""
    number = _total(clause, [(row, ROW_COUNT) for row in rows], given)
    closes_cycle = any(set(edge) <= set(given.kinds) for row in rows for edge in row.edges - given.edges)
    if closes_cycle or (_may_be_empty(number) and nodes_of(number)):
        raise NoFormulaError(clause, UNEVEN)
    return bool(rows)


def _total(clause: exp.Expr, terms: list[tuple[Row, Polynomial]], given: Row) -> Polynomial:
    try:
        return total(terms, given.kinds)
    except ArithmeticError:
        raise NoFormulaError(clause, "it joins edges in a cycle.") from None


def grouped(
    clause: exp.Expr, rows: list[Row], keys: list[list[Value]], outer: Row, fresh: Iterator[int]
) -> list[tuple[Row, list[Row]]]:
    """Return a row for each group, and its members. They share the variables of their keys."""
    shared = [next(fresh) for _ in range(max(map(len, keys), default=0))]
    members: dict[Hashable, list[Row]] = defaultdict(list)
    for row, key in zip(rows, keys, strict=True):
        shared_part, names = signature(clause, row, key, outer, shared)
        members[shared_part].append(row.renamed(names))
    groups = []
    for group in members.values():
        kinds = {node: kind for node, kind in group[0].kinds.items() if node in shared or node in outer.kinds}
        edges = frozenset(edge for edge in group[0].edges if set(edge) <= set(kinds))
        loose = Unknown(clause, "a column is neither grouped by nor aggregated.")
        cells = {name: cell if nodes_of(cell) <= set(kinds) else loose for name, cell in group[0].cells.items()}
        groups.append((Row(kinds, edges, cells), group))
        exists(clause, group, groups[-1][0])
    return groups


def aggregate(call: exp.Expr, rows: list[Row], given: Row, fresh: Iterator[int]) -> Value:
    """Each of the rows has the call's argument in the cell `ARGUMENT`."""
    call = call.this if isinstance(call, exp.Filter) else call
    rows = [row for row in rows if row.cells[ARGUMENT] is not None]
    if isinstance(call.this, exp.Distinct):
        rows = [row for row, _ in grouped(call, rows, [[row.cells[ARGUMENT]] for row in rows], given, fresh)]
    values = [row.cells[ARGUMENT] for row in rows]
    if unknown := next((value for value in values if isinstance(value, Unknown)), None):
        return unknown
    number = _total(call, [(row, ROW_COUNT) for row in rows], given)
    if isinstance(call, exp.Count):
        return Unknown(call, MAY_BE_NULL) if any(isinstance(value, SumOrNull) for value in values) else number
    if not rows:
        return None
    is_fixed = len(set(values)) == 1 and nodes_of(values[0]) <= set(given.kinds) and not _may_be_empty(number)
    if is_fixed and isinstance(call, exp.Min | exp.Max | exp.AnyValue | exp.First | exp.Avg):
        return values[0]
    terms = [(row, value) for row, value in zip(rows, values, strict=True) if isinstance(value, Polynomial)]
    if len(terms) == len(rows) and isinstance(call, exp.Sum):
        summed = _total(call, terms, given)
        return SumOrNull(summed) if _may_be_empty(number) else summed
    if len(terms) == len(rows) and isinstance(call, exp.Avg) and len(number.terms) == 1:
        return _total(call, terms, given) / number
    is_global = all(nodes_of(value).isdisjoint(given.kinds) for value in (number, *values))
    if isinstance(call, exp.Min | exp.Max) and is_global and not _may_be_empty(number):
        return Polynomial.atom(Atom(sql(call)))  # the same for all nodes, so its form does not matter
    return Unknown(call, NO_FORMULA)


def _may_be_empty(number: Polynomial) -> bool:
    return bool(number.terms) and all(any(atom.may_be_empty for atom, _ in term) for term in number.terms)


def unified(row: Row, first: int, second: int, fixed: Row, clause: exp.Expr) -> Row | None:
    """Make two nodes one, if they can be. The graphs have no self-loops."""
    if first == second:
        return row
    if row.kinds[first] != row.kinds[second] or {(first, second), (second, first)} & row.edges:
        return None
    if first in fixed.kinds and second in fixed.kinds:
        raise NoFormulaError(clause, UNEVEN)
    kept, dropped = sorted((first, second), key=lambda node: (node not in fixed.kinds, node))
    return row.renamed({dropped: kept})


def signature(
    clause: exp.Expr, row: Row, key: list[Value], outer: Row, shared: list[int]
) -> tuple[Hashable, dict[int, int]]:
    """Return what the rows of a group have in common, once their key's nodes have the ``shared`` names."""
    nodes = dict.fromkeys(value.node for value in key if isinstance(value, Id) and value.node not in outer.kinds)
    names = dict(zip(nodes, shared, strict=False))
    for value in key:
        if isinstance(value, Unknown):
            raise NoFormulaError(value.clause, value.reason)
        if not nodes_of(value) <= {*nodes, *outer.kinds}:
            raise NoFormulaError(clause, "it groups by a value, not by a node.")
    edges = frozenset((names[a], names[b]) for a, b in row.edges if a in names and b in names)
    return (tuple(renamed(value, names) for value in key), tuple(row.kinds[node] for node in nodes), edges), names
