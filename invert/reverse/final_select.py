"""The SELECT that reads a recursive table. It must show the last pass, or the result would not be the fixpoint."""

from sqlglot import exp

from invert.reverse.clauses import conditions, needed_tables, whole_number
from invert.reverse.counter import PassCounter
from invert.reverse.query import Query, is_float_cast, sources, sql


class FinalSelect:
    def __init__(
        self,
        select: exp.Select,
        table: str,
        names: list[str],
        counter: PassCounter | None,
        passes: int | None,
        query: Query,
    ) -> None:
        self._select, self._tables, self._names = select, {table}, set(names)
        self._columns = {name for name in names if not counter or name != counter.name}
        self._counter, self._passes, self._query = counter, passes, query

    def checked(self, later: list[exp.CTE]) -> list[str]:
        """Refuse all but showing the last pass. Return notes on what is only a matter of display."""
        self._select.set("with_", None)
        needed = needed_tables(later, self._select)
        self._tables |= {cte.alias for cte in needed}
        selects = [select for tree in (*needed, self._select) for select in tree.find_all(exp.Select)]
        self._names |= {item.alias for select in selects for item in select.selects}
        for select in selects:
            self._check(select)
        listed = {column.name for item in self._select.selects for column in item.find_all(exp.Column)}
        listed.discard(self._counter.name if self._counter else "")
        if not self._select.is_star and len(listed) < len(self._columns):
            raise self._query.refusal(self._select, f"the final SELECT leaves out {min(self._columns - listed)}.")
        shown = (node for tree in (*needed, self._select) for node in tree.find_all(exp.Round, exp.Limit, exp.Offset))
        return [f"The result is taken as the rows before `{sql(node).strip()}`." for node in shown]

    def _check(self, select: exp.Select) -> None:
        tables = sources(select)
        if len(tables) != 1 or not (isinstance(tables[0], exp.Subquery) or tables[0].name in self._tables):
            raise self._query.refusal(select, "the final SELECT must read the recursive table and no other.")
        for item in select.selects:
            swaps = item.alias in self._columns and item.alias not in [c.name for c in item.find_all(exp.Column)]
            if swaps or not self._shows(item):
                raise self._query.refusal(item, "the final SELECT must show the last pass as it is. Leave this out.")
        for test in conditions(select):
            if test.find_ancestor(exp.Select) is select and not self._picks_last_pass(test):
                raise self._query.refusal(test, "the final SELECT must keep all rows of the last pass.")

    def _shows(self, item: exp.Expr) -> bool:
        if isinstance(item, exp.Alias | exp.Paren | exp.Round) or is_float_cast(item):
            return self._shows(item.this)
        if isinstance(item, exp.Cast):
            return item.to.is_type("decimal") and self._shows(item.this)
        if isinstance(item, exp.ArgMax):
            return self._is_count(item.expression) and self._shows(item.this)
        if isinstance(item, exp.Column) and not item.is_star:
            return item.name in self._names
        return sql(item).endswith("*") or self._is_count(item) or self._ranks_passes(item)

    def _is_count(self, node: exp.Expr) -> bool:
        return self._counter is not None and self._counter.offset(node) == 0

    def _ranks_passes(self, node: exp.Expr) -> bool:
        is_rank = isinstance(node, exp.Window) and isinstance(node.this, exp.RowNumber | exp.Rank | exp.DenseRank)
        order = node.args.get("order") if is_rank else None
        first = order.expressions[0] if order else None
        return first is not None and self._is_count(first.this) and bool(first.args.get("desc"))

    def _picks_last_pass(self, test: exp.Expr) -> bool:
        if not isinstance(test, exp.EQ) or self._counter is None:
            return False
        side, other = (test.right, test.left) if test.left.is_int else (test.left, test.right)
        ranks = [a.alias for a in self._select.find_all(exp.Alias) if self._ranks_passes(a.this)]
        if self._ranks_passes(side) or (isinstance(side, exp.Column) and side.name in ranks):
            return whole_number(other) == 1
        if (number := whole_number(other)) is None:
            last = exp.Max if self._counter.stride > 0 else exp.Min
            return self._is_count(side) and self._is_count(other) and bool(test.find(last))
        passes, rest = divmod(number - (self._counter.start or 0), self._counter.stride)
        return self._is_count(side) and not rest and 0 < passes <= (self._passes or passes)
