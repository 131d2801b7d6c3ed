"""The SELECT that reads a recursive table. It must show the last pass, or the result would not be the fixpoint.

Each of its columns is followed back, through subqueries and later tables of WITH, to the column that it shows.
"""

from enum import Enum, auto

from sqlglot import exp

from invert.reverse.clauses import whole_number
from invert.reverse.counter import PassCounter
from invert.reverse.query import Query, conjuncts, is_float_cast, sources, sql

_FILTERS = ("where", "having", "qualify")
_CLAUSES = {"expressions", "with_", "from_", "group", "distinct", "order", "limit", "offset", *_FILTERS}
_DROPS_ROWS = "the final SELECT must keep all rows of the last pass."


class _Derived(Enum):
    LAST_COUNT = auto()  # the counter's value in the last pass
    RECENCY = auto()  # a rank that is 1 in the last pass


_Shown = str | _Derived | None  # a column of the recursive table, what is derived from its counter, or anything else
_Scope = dict[str, _Shown]


class FinalSelect:
    """Refuses all but showing one pass. Then ``notes`` has what is only a matter of display.

    ``passes`` starts as the number that the recursion allows, if that is known, and ends as the one that is shown.
    """

    def __init__(self, loop: exp.CTE, names: list[str], key: str, counter: PassCounter | None, query: Query) -> None:
        self._table, self._names, self._key, self._counter, self._query = loop.alias, names, key, counter, query
        self._count = counter.name if counter else ""
        self._holds_all_passes = not loop.args.get("key_expressions")
        self._picks_a_pass = False
        self.passes = query.passes
        self.notes: list[str] = []

    def check(self, select: exp.Select, later: list[exp.CTE]) -> None:
        shown = {column for _, column in self._outputs(select, later)}
        if missing := [name for name in self._names if name not in shown and name != self._count]:
            raise self._query.refusal(select.selects[0], f"the final SELECT leaves out {missing[0]}.")
        if self._holds_all_passes and not self._picks_a_pass:
            self.notes.append("The final SELECT does not pick a pass. The result is taken as the rows of the last.")

    def _outputs(self, select: exp.Expr, ctes: list[exp.CTE]) -> list[tuple[str, _Shown]]:
        select = select.unnest()
        if not isinstance(select, exp.Select) or len(sources(select)) != 1:
            raise self._query.refusal(select, "the final SELECT must read the recursive table and no other.")
        for name, clause in select.args.items():
            if clause and name not in _CLAUSES:
                raise self._query.refusal(clause if isinstance(clause, exp.Expr) else select, _DROPS_ROWS)
        if select.parent:
            ctes = [*ctes, *select.ctes]
        read = dict(self._read(sources(select)[0], ctes))
        outputs: list[tuple[str, _Shown]] = []
        for item in select.selects:
            if item.is_star and sql(item).endswith("*"):
                outputs += read.items()
                continue
            shown = self._shown(item, dict(outputs) | read, ctes)
            if shown is None or (item.alias in self._names and item.alias not in (shown, self._count)):
                raise self._query.refusal(item, "the final SELECT must show the last pass as it is. Leave this out.")
            outputs.append((item.alias or (item.name if isinstance(item, exp.Column) else ""), shown))
        for clause in filter(None, map(select.args.get, _FILTERS)):
            for test in conjuncts(clause.this):
                if not self._picks_one_pass(test, dict(outputs) | read, ctes):
                    raise self._query.refusal(test, _DROPS_ROWS)
                self._picks_a_pass = True
        self._check_distinct_on(select, read | dict(outputs), [shown for _, shown in outputs])
        for clause in filter(None, map(select.args.get, ("limit", "offset"))):
            self._note_display(clause)
        return outputs

    def _read(self, source: exp.Expr, ctes: list[exp.CTE]) -> list[tuple[str, _Shown]]:
        is_plain = not any(map(source.args.get, ("db", "sample", "pivots")))
        defined = [at for at, cte in enumerate(ctes) if cte.alias == source.name]
        if is_plain and isinstance(source, exp.Subquery):
            columns = self._outputs(source.this, ctes)
        elif is_plain and defined:
            cte = ctes[defined[-1]]
            columns = _renamed(self._outputs(cte.this, ctes[: defined[-1]]), cte)
        elif is_plain and source.name == self._table:
            columns = [(name, name) for name in self._names]
        else:
            raise self._query.refusal(source, "the final SELECT must read all of the recursive table, and no other.")
        return _renamed(columns, source)

    def _shown(self, node: exp.Expr, scope: _Scope, ctes: list[exp.CTE]) -> _Shown:
        if isinstance(node, exp.Column):
            return scope.get(node.name)
        if isinstance(node, exp.Subquery | exp.Select):
            return _Derived.LAST_COUNT if self._outputs(node, ctes)[0][1] is _Derived.LAST_COUNT else None
        if isinstance(node, exp.Window):
            return self._windowed(node, scope)
        inner = self._shown(node.this, scope, ctes) if isinstance(node.this, exp.Expr) else None
        if isinstance(node, exp.Alias | exp.Paren) or is_float_cast(node):
            return inner
        if isinstance(node, exp.Cast) and inner in (self._count, _Derived.LAST_COUNT):
            return inner
        if isinstance(node, exp.Round) or (isinstance(node, exp.Cast) and node.to.is_type("decimal")):
            self._note_display(node)
            return inner
        if isinstance(node, exp.Max if self._counts_up else exp.Min) and not node.expressions:
            return _Derived.LAST_COUNT if inner in (self._count, _Derived.LAST_COUNT) else None
        if isinstance(node, exp.ArgMax if self._counts_up else exp.ArgMin) and inner != self._key:
            self._picks_a_pass = True
            return inner if self._shown(node.expression, scope, ctes) == self._count else None
        return None

    def _windowed(self, window: exp.Window, scope: _Scope) -> _Shown:
        partition = {self._shown(column, scope, []) for column in window.args.get("partition_by") or []}
        order = window.args.get("order")
        if not partition <= {self._key} or window.args.get("spec") or window.args.get("alias"):
            return None
        if order and not self._puts_last_first(order.expressions[0], self._shown(order.expressions[0].this, scope, [])):
            return None
        if isinstance(window.this, exp.Rank | exp.DenseRank) or (isinstance(window.this, exp.RowNumber) and partition):
            return _Derived.RECENCY if order else None
        return _Derived.LAST_COUNT if self._shown(window.this, scope, []) is _Derived.LAST_COUNT else None

    def _check_distinct_on(self, select: exp.Select, scope: _Scope, places: list[_Shown]) -> None:
        distinct, order = select.args.get("distinct"), select.args.get("order")
        if not distinct or not distinct.args.get("on"):
            return

        def shown(node: exp.Expr) -> _Shown:
            return dict(enumerate(places, 1)).get(node.to_py()) if node.is_int else self._shown(node, scope, [])

        on = set(map(shown, distinct.args["on"].expressions))
        deciding = [key for key in (order.expressions if order else []) if shown(key.this) not in on]
        takes_last = bool(deciding) and self._puts_last_first(deciding[0], shown(deciding[0].this))
        has_choice = self._holds_all_passes and not self._picks_a_pass and self._count not in on
        if self._key not in on or (has_choice and not takes_last):
            raise self._query.refusal(distinct, _DROPS_ROWS)
        self._picks_a_pass |= takes_last

    def _picks_one_pass(self, test: exp.Expr, scope: _Scope, ctes: list[exp.CTE]) -> bool:
        if not isinstance(test, exp.EQ) or self._counter is None:
            return False
        side, other = (test.right, test.left) if test.left.is_int else (test.left, test.right)
        shown, number = self._shown(side, scope, ctes), whole_number(other)
        if shown is _Derived.RECENCY:
            return number == 1
        if self._query.until != exp.true():  # each row then keeps the count of its own last change
            return False
        if number is None:
            return {shown, self._shown(other, scope, ctes)} == {self._count, _Derived.LAST_COUNT}
        passes, rest = divmod(number - (self._counter.start or 0), self._counter.stride)
        last, self.passes = self.passes or passes, passes
        first = 1 if self._holds_all_passes else last
        return shown == self._count and not rest and max(first, 1) <= passes <= last

    @property
    def _counts_up(self) -> bool:
        return self._counter is None or self._counter.stride > 0

    def _puts_last_first(self, key: exp.Expr, shown: _Shown) -> bool:
        return shown == self._count and bool(key.args.get("desc")) == self._counts_up

    def _note_display(self, node: exp.Expr) -> None:
        self.notes.append(f"The result is taken as the rows before `{sql(node).strip()}`.")


def _renamed(columns: list[tuple[str, _Shown]], table: exp.Expr) -> list[tuple[str, _Shown]]:
    """Apply the names in ``AS t(a, b)``, which may be fewer than the columns."""
    names = table.alias_column_names
    return [(names[at] if at < len(names) else name, shown) for at, (name, shown) in enumerate(columns)]
