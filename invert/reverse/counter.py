"""The column that counts the passes of a recursive query, and the tests of it that end the recursion."""

import operator
from collections.abc import Callable
from itertools import count, islice, takewhile

from sqlglot import exp

from invert.reverse.clauses import as_select, conditions, drop, reads, whole_number
from invert.reverse.query import Query, source_named, sources

_MOST_PASSES = 1_000_000
_COMPARISONS: dict[type, Callable[[float, float], bool]] = {
    exp.LT: operator.lt,
    exp.LTE: operator.le,
    exp.GT: operator.gt,
    exp.GTE: operator.ge,
    exp.NEQ: operator.ne,
}
_SAME_VALUE = (exp.Alias, exp.Paren, exp.Cast, exp.Max, exp.Min, exp.AnyValue, exp.First, exp.Window)


class PassCounter:
    """A column that may count the passes. ``_offsets`` has what each name for it adds to the old count."""

    def __init__(self, table: str, name: str, start: exp.Expr, step: exp.Expr) -> None:
        self.name, self.start, self.stride, self._step = name, whole_number(start), 0, step
        self._holders = [table, *(cte.alias for cte in step.find_all(exp.CTE))]  # the tables that may have the count
        self._offsets = {name: 0}
        for alias in reversed(list(step.find_all(exp.Alias))):
            if (offset := self.offset(alias)) is not None:
                self._offsets.setdefault(alias.alias, offset)

    def offset(self, node: exp.Expr) -> int | None:
        """Return what an expression adds to the count, or None if it is something else."""
        if isinstance(node, _SAME_VALUE):
            return self.offset(node.this)
        if isinstance(node, exp.Subquery | exp.Select):
            return self.offset(node.selects[0]) if len(node.selects) == 1 else None
        if isinstance(node, exp.Add | exp.Sub):
            left, right = (
                (node.right, node.left) if isinstance(node, exp.Add) and node.left.is_int else (node.left, node.right)
            )
            base, added = self.offset(left), whole_number(right)
            if base is None or added is None:
                return None
            return base + added if isinstance(node, exp.Add) else base - added
        if not isinstance(node, exp.Column) or node.name not in self._offsets:
            return None
        # A subquery may give the next count under the old one's name.
        select = node.find_ancestor(exp.Select)
        ctes = {cte.alias: cte for cte in self._step.find_all(exp.CTE) if all(n is not node for n in cte.walk())}
        for source in sources(select) if select else []:
            inner = ctes.get(source.name, source).this
            if node.table in ("", source.alias_or_name) and isinstance(inner, exp.Query):
                for item in inner.selects:
                    if item.output_name == node.name:
                        return self.offset(item)
        if (named := source_named(node)) and node.table and not any(reads(named, table) for table in self._holders):
            return None  # an input's column of the same name
        return self._offsets[node.name]

    def is_counted_by(self, item: exp.Expr) -> bool:
        self.stride = self.offset(item) or 0
        return self.start is not None and self.stride != 0

    def take_tests(self, earlier: list[exp.CTE], query: Query) -> int | None:
        """Take out the tests of the count. Return the number of passes: 0 if it is not known, None if unlimited."""
        settings = dict(setting for cte in earlier for setting in _settings(cte))
        ending, padding = [], []
        for test in conditions(self._step):
            if not isinstance(test, (*_COMPARISONS, exp.EQ)):
                continue
            sides = [test.this, test.expression]
            offsets = [self.offset(side) for side in sides]
            if isinstance(test, exp.EQ):
                if offsets[0] is not None and offsets[0] == offsets[1]:  # all rows of a pass have one count
                    drop(test)
            elif offsets.count(None) == 1:
                limit = sides[offsets.index(None)]
                setting = limit.selects[0] if isinstance(limit, exp.Subquery) and limit.selects else limit
                limit = settings.get(setting.name, limit) if isinstance(setting, exp.Column) else limit
                number = float(limit.to_py()) if limit.is_number else whole_number(limit)
                if number is None and limit.find(exp.Column, exp.Null):
                    continue
                passes = self._passes(test, offsets, number, query)
                if _is_in_outer_join(test):
                    padding.append((passes, test))
                else:
                    ending.append(passes)
                drop(test)
        for passes, test in padding:
            if not ending or passes < min(ending):
                raise query.refusal(test, "an outer join keeps the rows that fail it. Move it to the step's WHERE.")
        return min(ending, default=None)

    def _passes(self, test: exp.Expr, offsets: list[int | None], limit: float | None, query: Query) -> int:
        refusal = query.refusal(test, f"it must allow 1 to {_MOST_PASSES:,} passes, counting from {self.start}.")
        if limit is None:  # only its direction can be checked
            is_ceiling = isinstance(test, exp.LT | exp.LTE) == (offsets[1] is None)
            if is_ceiling != (self.stride > 0) and not isinstance(test, exp.NEQ):
                raise refusal
            return 0

        def holds(value: int) -> bool:
            return bool(_COMPARISONS[type(test)](*(limit if offset is None else value + offset for offset in offsets)))

        start = self.start or 0
        most = int(min(abs(limit - start) + sum(abs(offset or 0) for offset in offsets) + 2, _MOST_PASSES))
        passes = sum(1 for _ in islice(takewhile(holds, count(start, self.stride)), most + 1))
        if not 0 < passes <= most:  # a count that has passed the limit goes on for ever
            raise refusal
        return passes

    def refuse_other_uses(self, item: exp.Expr, query: Query) -> None:
        for column in self._step.find_all(exp.Column):
            if self.offset(column) is None:
                continue
            use: exp.Expr = column
            while use.parent and use.parent is not self._step and self.offset(use.parent) is not None:
                if isinstance(use.parent, exp.Window) and use.arg_key != "this":
                    break
                use = use.parent
            is_table = isinstance(use, exp.Subquery) and isinstance(use.parent, exp.From | exp.Join)
            if not is_table and not isinstance(
                use.parent, exp.Select | exp.CTE | exp.Group | exp.Window | exp.Ordered | exp.Tuple
            ):
                raise query.refusal(use.parent or item, "it makes the passes differ, so they have no one fixpoint.")


def _is_in_outer_join(node: exp.Expr) -> bool:
    """Whether it is in the condition of such a join, or in the table that a left or full join pads with NULL."""
    while node.parent:
        join = node.parent
        if isinstance(join, exp.Join) and join.side and (node.arg_key == "on" or join.side != "RIGHT"):
            return True
        node = join
    return False


def _settings(cte: exp.CTE) -> list[tuple[str, exp.Expr]]:
    """Return the named values of a table that is one row of constants."""
    select = as_select(cte.this)
    items = select.selects if isinstance(select, exp.Select) and not sources(select) else []
    return list(zip(cte.alias_column_names or [item.alias for item in items], items, strict=False))
