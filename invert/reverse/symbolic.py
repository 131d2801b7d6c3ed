"""Symbolic execution of a merged query over a graph: from its joins and aggregates to a formula for each node."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from sqlglot import exp

from invert.reverse.formula import Id, Row, Unknown, Value, nodes_of, renamed
from invert.reverse.query import conjuncts, find_unnested, joins, sources
from invert.reverse.relations import ARGUMENT, ROW_COUNT, NoFormulaError, aggregate, exists, grouped, signature, unified
from invert.reverse.scalars import NO_FORMULA, UNEVEN, scalar

Scan = Callable[[str, Iterator[int]], list[Row]]  # from a table's name and fresh variables to its rows
_NO_ROW = Row({}, frozenset(), {})
_MOST_ROWS = 5000  # each table that is joined to no other multiplies them by four
_CLAUSES = {"expressions", "from_", "joins", "where", "group", "order", "distinct", "limit"}


class _Place(NamedTuple):
    """Where an expression is evaluated: a row, the group that it stands for, and all places of its select."""

    row: Row
    group: list[Row] | None = None
    peers: Sequence[_Place] = ()
    outer: Row = _NO_ROW


class Interpreter:
    """The cells of the rows that `rows` returns have the alias "", and are in the order of the select."""

    def __init__(self, scan: Scan, column: str) -> None:
        self._scan, self._column, self._fresh = scan, column, count()

    def rows(self, query: exp.Expr, outer: Row = _NO_ROW) -> list[Row]:
        while isinstance(query, exp.Subquery | exp.Lateral):
            query = query.this
        if isinstance(query, exp.Union) and not query.args.get("by_name"):
            columns = [("", name) for name in query.named_selects]
            both = [*self.rows(query.left, outer), *self.rows(query.right, outer)]
            rows = [row._replace(cells=dict(zip(columns, row.cells.values(), strict=False))) for row in both]
        elif isinstance(query, exp.Except | exp.Intersect):
            rows = [row for row in self.rows(query.left, outer) if self._is_in(row, query)]
        elif isinstance(query, exp.Select):
            rows = self._selected(query, outer)
        else:
            raise NoFormulaError(query, "only tables, SELECT and set operations can be followed.")
        if limit := query.args.get("limit"):  # of 1, which is harmless only if all rows are the same
            if len({tuple(row.cells.values()) for row in rows}) > 1 or any(
                not nodes_of(cell) <= set(outer.kinds) for row in rows for cell in row.cells.values()
            ):
                raise NoFormulaError(limit, "it drops rows.")
        elif not query.args.get("distinct"):
            return rows
        groups = grouped(query, rows, [list(row.cells.values()) for row in rows], outer, self._fresh)
        return [row for row, _ in groups]

    def _is_in(self, row: Row, query: exp.SetOperation) -> bool:
        if len(row.cells) != 1:
            raise NoFormulaError(query, "only lists of nodes can be compared.")
        return self._has(query.right, next(iter(row.cells.values())), row) == isinstance(query, exp.Intersect)

    def _selected(self, select: exp.Select, outer: Row) -> list[Row]:
        for name, clause in select.args.items():
            if clause and (name not in _CLAUSES or (name == "distinct" and clause.args.get("on"))):
                raise NoFormulaError(clause if isinstance(clause, exp.Expr) else select, "it drops rows.")
        rows = self._joined(select, outer)
        places = [_Place(row) for row in rows]
        if select.args.get("group") or any(map(_aggregates, select.selects)):
            keys = [[self._value(key, place) for key in _group_keys(select)] for place in places]
            groups = grouped(select.args.get("group") or select, rows, keys, outer, self._fresh)
            if not groups and not _group_keys(select):
                groups = [(outer, [])]
            places = [_Place(row, members) for row, members in groups]
        places = [place._replace(peers=places, outer=outer) for place in places]
        return [
            place.row._replace(cells={("", item.output_name): self._value(item, place) for item in select.selects})
            for place in places
        ]

    def _joined(self, select: exp.Select, outer: Row) -> list[Row]:
        where, rows = select.args.get("where"), [outer]
        waiting = conjuncts(where.this) if where else []
        later = {source.alias_or_name for source in sources(select)}
        pads_left = any(join.side in ("RIGHT", "FULL") for join in joins(select))
        for source, join in zip(sources(select), [exp.Join(), *joins(select)], strict=False):
            rows = self._join(rows, source, join)
            later.discard(source.alias_or_name)
            if not pads_left:  # filtering early keeps the rows few
                ready = [test for test in waiting if later.isdisjoint(c.table for c in test.find_all(exp.Column))]
                waiting = [test for test in waiting if test not in ready]
                rows = self._filtered(rows, ready, outer)
            if len(rows) > _MOST_ROWS:
                raise NoFormulaError(source, "too many tables are joined without a condition.")
        return self._filtered(rows, waiting, outer)

    def _join(self, rows: list[Row], source: exp.Expr, join: exp.Join) -> list[Row]:
        if join.method or join.args.get("using"):
            raise NoFormulaError(join, "write its condition with ON.")
        tests = conjuncts(join.args["on"]) if join.args.get("on") else []
        table = [] if isinstance(source, exp.Lateral) else self._table(source, _NO_ROW)
        joined = []
        for row in rows:
            others = self._table(source, row) if isinstance(source, exp.Lateral) else table
            pairs = [row.beside(other) for other in others]
            if not join.side and join.kind not in ("SEMI", "ANTI"):
                joined += self._filtered(pairs, tests, _NO_ROW)
                continue
            matches = self._filtered(pairs, tests, row)
            found = exists(join, matches, row)
            if join.kind in ("SEMI", "ANTI"):
                joined += [row] if found == (join.kind == "SEMI") else []
            else:
                joined += matches if found or join.side == "RIGHT" else [row]
        if join.side in ("RIGHT", "FULL"):
            for other in table:
                pairs = [row.beside(other) for row in rows]
                if not exists(join, self._filtered(pairs, tests, other), other):
                    joined.append(other)
        return joined

    def _table(self, source: exp.Expr, outer: Row) -> list[Row]:
        rows = self._scan(source.name, self._fresh) if isinstance(source, exp.Table) else self.rows(source, outer)
        alias = source.alias_or_name
        return [row._replace(cells={(alias, name): cell for (_, name), cell in row.cells.items()}) for row in rows]

    def _filtered(self, rows: list[Row], tests: list[exp.Expr], fixed: Row) -> list[Row]:
        for test in tests:
            rows = [kept for row in rows if (kept := self._passed(row, test, fixed))]
        return rows

    def _passed(self, row: Row, test: exp.Expr, fixed: Row) -> Row | None:
        if isinstance(test, exp.EQ):
            left, right = (self._value(side, _Place(row)) for side in (test.left, test.right))
            if isinstance(left, Id) and isinstance(right, Id):
                return unified(row, left.node, right.node, fixed, test)
        holds = self._value(test, _Place(row))
        if holds is None or isinstance(holds, bool):
            return row if holds else None
        raise NoFormulaError(test, "it is neither a join on nodes nor a test for nodes without edges.")

    def _value(self, node: exp.Expr, place: _Place) -> Value:
        try:
            return self._evaluated(node, place)
        except NoFormulaError as error:
            return error.unknown

    def _evaluated(self, node: exp.Expr, place: _Place) -> Value:
        row = place.row
        match node:
            case exp.Column():
                return row.cells.get((node.table, node.name))  # an outer join leaves out its NULLs
            case exp.Window():
                return self._windowed(node, place)
            case exp.AggFunc() | exp.Filter() if place.group is not None:
                members = [self._holding(node, _Place(member)) for member in place.group]
                return aggregate(node, members, row, self._fresh)
            case exp.Exists():
                return exists(node, self.rows(node.this, row), row)
            case exp.In() if node.args.get("query"):
                return self._has(node.args["query"], self._value(node.this, place), row)
            case exp.Query():
                rows = self.rows(node, row)
                if len(rows) > 1 or any(found.kinds.keys() != row.kinds.keys() for found in rows):
                    raise NoFormulaError(node, "it gives more than one row.")
                return next(iter(rows[0].cells.values())) if rows else None
        return scalar(node, lambda part: self._value(part, place), self._column)

    def _has(self, query: exp.Expr, wanted: Value, row: Row) -> bool:
        matches = []
        for other in self.rows(query, row):
            value = next(iter(other.cells.values()))
            if not isinstance(wanted, Id) or not isinstance(value, Id):
                raise NoFormulaError(query, "only lists of nodes can be compared.")
            matches.append(unified(other, wanted.node, value.node, row, query))
        return exists(query, [match for match in matches if match], row)

    def _holding(self, call: exp.Expr, place: _Place) -> Row:
        """Return the row with just an aggregate's argument."""
        if not isinstance(call, exp.AggFunc | exp.Filter):
            raise NoFormulaError(call, NO_FORMULA)
        if isinstance(call, exp.Filter):
            passes = self._value(call.expression.this, place)
            if passes is True:
                return self._holding(call.this, place)
            return place.row._replace(cells={ARGUMENT: Unknown(call, UNEVEN) if passes else None})
        argument = call.this
        if isinstance(argument, exp.Distinct):
            argument = argument.expressions[0]
        value = ROW_COUNT if argument is None or isinstance(argument, exp.Star) else self._value(argument, place)
        return place.row._replace(cells={ARGUMENT: value})

    def _windowed(self, window: exp.Window, place: _Place) -> Value:
        if any(window.args.get(part) for part in ("order", "spec", "alias")):
            raise NoFormulaError(window, "it depends on the order of the rows.")
        partition = window.args.get("partition_by") or []
        shared = [next(self._fresh) for _ in partition]

        def signed(at: _Place) -> tuple[Hashable, dict[int, int]]:
            return signature(window, at.row, [self._value(key, at) for key in partition], place.outer, shared)

        own, names = signed(place)
        peers = ((peer, *signed(peer)) for peer in place.peers)
        rows = [self._holding(window.this, peer).renamed(theirs) for peer, sign, theirs in peers if sign == own]
        kinds = place.outer.kinds | {new: place.row.kinds[old] for old, new in names.items()}
        value = aggregate(window.this, rows, Row(kinds, frozenset(), {}), self._fresh)
        return renamed(value, {new: old for old, new in names.items()})


def _aggregates(item: exp.Expr) -> bool:
    """Whether an item has an aggregate of its select's groups, as against a window's or a subquery's."""
    calls = (call.parent if isinstance(call.parent, exp.Filter) else call for call in find_unnested(item, exp.AggFunc))
    return any(not (isinstance(call.parent, exp.Window) and call.arg_key == "this") for call in calls)


def _group_keys(select: exp.Select) -> list[exp.Expr]:
    group = select.args.get("group")
    if not group:
        return []
    if group.args.get("all"):
        return [item for item in select.selects if not _aggregates(item) and not find_unnested(item, exp.Window)]
    if any(value for name, value in group.args.items() if name != "expressions"):
        raise NoFormulaError(group, "it makes more than one group of a row.")
    named = {item.alias: item for item in select.selects}
    places = dict(enumerate(select.selects, 1))
    return [
        places.get(key.to_py(), key) if key.is_int else key if key.text("table") else named.get(key.name, key)
        for key in group.expressions
    ]
