"""Follow the columns of a merged query back through its subqueries, to the expressions and tables they come from."""

from collections.abc import Iterator

from sqlglot import exp

from invert.reverse.query import Query, enclosing_selects, is_float_cast, listed_before, source_named

# These move, match and pick values, and compute none. Their effect does not depend on the size of the data.
_PLUMBING = (
    *(exp.Alias, exp.Paren, exp.Identifier, exp.Star, exp.Null, exp.Boolean, exp.Var, exp.DataType),
    *(exp.From, exp.Join, exp.Where, exp.Group, exp.Qualify, exp.Limit, exp.Distinct, exp.Order, exp.Ordered),
    *(exp.And, exp.Not, exp.EQ, exp.Is, exp.In, exp.Exists, exp.Coalesce, exp.Case, exp.If),
    *(exp.Window, exp.WindowSpec, exp.WithinGroup, exp.IgnoreNulls, exp.RowNumber, exp.Rank, exp.DenseRank),
    *(exp.Min, exp.Max, exp.ArgMin, exp.ArgMax, exp.First, exp.FirstValue, exp.AnyValue, exp.ArrayAgg),
    *(exp.Tuple, exp.Array, exp.Struct, exp.PropertyEQ, exp.Dot, exp.Bracket, exp.StructExtract),
)
# A number here is a place or a count of rows, not a threshold.
_TAKE_PLACES = (exp.EQ, exp.Limit, exp.Count, exp.Sum, exp.Bracket, exp.Alias, exp.Select, exp.StructExtract)


def definitions(node: exp.Expr) -> list[exp.Expr]:
    """Return what a column or a scalar subquery stands for: an item of each branch of a union, or none."""
    if isinstance(node, exp.Subquery | exp.Select):
        return [branch.selects[0].unalias() for branch in _branches(node)]
    if not isinstance(node, exp.Column):
        return []
    if not node.table:  # ORDER BY and DISTINCT ON may name an item
        items = [item for select in enclosing_selects(node)[:1] for item in select.expressions]
        return [item.this for item in listed_before(node, items) if item.alias == node.name]
    branches = _branches(source_named(node))
    if not branches or node.name not in branches[0].named_selects:
        return []
    at = branches[0].named_selects.index(node.name)
    return [branch.selects[at].unalias() for branch in branches if at < len(branch.selects)]


def resolved(node: exp.Expr) -> exp.Expr:
    """Look through names, brackets and casts to floats, for the expression that makes a value."""
    while True:
        if isinstance(node, exp.Alias | exp.Paren) or is_float_cast(node):
            node = node.this
        elif len(found := definitions(node)) == 1:
            node = found[0]
        else:
            return node


def origin(node: exp.Expr) -> tuple[str, str] | None:
    """Return the table and column that a value is a plain copy of."""
    node = resolved(node)
    source = source_named(node) if isinstance(node, exp.Column) else None
    return (source.name, node.name) if isinstance(source, exp.Table) else None


def origins(select: exp.Expr) -> set[tuple[str, str]]:
    """Return the table and column of everything that a query reads."""
    return set(filter(None, map(origin, select.find_all(exp.Column))))


def ingredients(node: exp.Expr) -> set[tuple[str, str]]:
    """Return the table and column of everything that an expression is computed from."""
    found, seen, pending = set(), set(), [node]
    while pending:
        for column in pending.pop().find_all(exp.Column):
            if id(column) not in seen:
                seen.add(id(column))
                found.add(origin(column))
                pending += definitions(column)
    return set(filter(None, found))


def is_count(node: exp.Expr, query: Query) -> bool:
    """Whether an expression is made of a recursive query's counter and numbers alone."""
    return ingredients(node) == {(query.table, query.counter)}


def computations(select: exp.Select, also_plumbing: tuple[type[exp.Expr], ...] = ()) -> Iterator[exp.Expr]:
    """Yield each outermost expression that computes something on which the result depends."""
    pending: list[exp.Expr] = [*select.selects, select]
    seen = set()
    while pending:
        node = pending.pop()
        if id(node) in seen:
            continue
        seen.add(id(node))
        if isinstance(node, exp.Column):
            pending += definitions(node)
        elif isinstance(node, exp.Query | exp.Lateral):
            is_table = node is select or isinstance(node.parent, exp.From | exp.Join)
            for branch in _branches(node):
                pending += _deciding_parts(branch, all_items=not is_table)
        elif isinstance(node, _PLUMBING + also_plumbing) or is_float_cast(node):
            pending += node.iter_expressions()
        elif not isinstance(node, exp.Table) and not _is_place(node):
            yield node


def _is_place(node: exp.Expr) -> bool:
    return isinstance(node, exp.Literal) and isinstance(node.parent, (*_TAKE_PLACES, exp.Group, exp.Ordered))


def _deciding_parts(select: exp.Select, *, all_items: bool) -> list[exp.Expr]:
    """The parts that decide which rows a select has."""
    distinct, group = select.args.get("distinct"), select.args.get("group")
    picks = distinct or select.args.get("limit")
    parts = [p for p in select.iter_expressions() if p.arg_key != "expressions" and (picks or p.arg_key != "order")]
    by_items = (distinct and not distinct.args.get("on")) or (group and group.args.get("all"))
    places = [int(key.name) for key in (group.expressions if group else []) if key.is_int]
    return parts + [item for at, item in enumerate(select.selects, 1) if all_items or by_items or at in places]


def _branches(query: exp.Expr | None) -> list[exp.Select]:
    if isinstance(query, exp.Subquery | exp.Lateral):
        return _branches(query.this)
    if isinstance(query, exp.SetOperation):
        return _branches(query.left) + _branches(query.right)
    return [query] if isinstance(query, exp.Select) else []
