"""Write out the shorthands that DuckDB lacks: ``distance(a, b)``, and one column that stands for a vector."""

from collections.abc import Sequence
from functools import reduce

from sqlglot import exp

from invert.reverse.query import calls, own


def axis_name(name: str, axis: int) -> str:
    return f"{name}#{axis}"


class Vectors:
    """Turns each column in ``names`` into ``size`` columns. An alias of a vector becomes one too.

    Of a vector, ``abs`` is the length and the square is the squared length. All else goes axis by axis.
    """

    def __init__(self, names: Sequence[str], size: int) -> None:
        self._names, self._size = set(names), size

    def expand(self, tree: exp.Expr) -> exp.Expr:
        holder = exp.paren(tree)
        for call in calls(holder, "distance"):
            if len(call.expressions) == 2:
                call.replace(self._distance(call))
        for select in reversed(list(holder.find_all(exp.Select))):
            self._reduce_to_scalars(select)
            for clause in filter(None, [select, select.args.get("group")]):
                clause.set("expressions", [axis for item in clause.expressions for axis in self._axes(item)])
        return holder.this  # type: ignore[no-any-return]

    def _distance(self, call: exp.Anonymous) -> exp.Expr:
        gaps = [exp.Sub(this=a, expression=b) for a, b in zip(*map(self._coordinates, call.expressions), strict=False)]
        squares = _total([_square(gap) for gap in gaps])
        # A root can round two distances to one, and does not change their order.
        return exp.paren(squares) if isinstance(call.parent, exp.Ordered) else exp.Sqrt(this=squares)

    def _coordinates(self, point: exp.Expr) -> list[exp.Expr]:
        parts = point.expressions if isinstance(point, exp.Tuple | exp.Array) else [point]
        return [exp.paren(axis) for part in parts for axis in self._axes(part)]

    def _reduce_to_scalars(self, select: exp.Select) -> None:
        for node in reversed(own(select, exp.Abs, exp.Pow, exp.Mul, exp.Predicate)):
            if not self._vectors_in(node):
                continue
            if isinstance(node, exp.Abs):
                node.replace(exp.Sqrt(this=_total([_square(axis) for axis in self._axes(node.this)])))
            elif isinstance(node, exp.Predicate):
                node.replace(exp.paren(exp.and_(*self._axes(node))))
            elif isinstance(node, exp.Pow) or (self._vectors_in(node.this) and self._vectors_in(node.expression)):
                node.replace(exp.paren(_total(self._axes(node))))

    def _axes(self, item: exp.Expr) -> list[exp.Expr]:
        if not self._vectors_in(item):
            return [item]
        if isinstance(item, exp.Alias):
            self._names.add(item.alias)
        return [self._axis(item.copy(), axis) for axis in range(self._size)]

    def _axis(self, item: exp.Expr, axis: int) -> exp.Expr:
        for column in self._vectors_in(item):
            column.set("this", exp.to_identifier(axis_name(column.name, axis)))
        if isinstance(item, exp.Alias):
            item.set("alias", exp.to_identifier(axis_name(item.alias, axis)))
        return item

    def _vectors_in(self, item: exp.Expr) -> list[exp.Expr]:
        columns = [] if isinstance(item, exp.Query) else own(item, exp.Column)
        return [column for column in columns if column.name in self._names]


def _square(term: exp.Expr) -> exp.Expr:
    return exp.Mul(this=exp.paren(term), expression=exp.paren(term))  # three times as quick as pow


def _total(terms: list[exp.Expr]) -> exp.Expr:
    """Add in pairs, as a chain of hundreds of terms is too deep for both sqlglot and DuckDB."""
    if len(terms) <= 8:
        return reduce(lambda left, right: exp.Add(this=left, expression=right), terms)
    halves = terms[: len(terms) // 2], terms[len(terms) // 2 :]
    return _total([exp.Paren(this=_total(half)) for half in halves])
