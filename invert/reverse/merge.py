"""Rewrite the loop as a fixpoint, and make its steps one query by view merging. Each stage is a new tree."""

from typing import NamedTuple

from sqlglot import exp

from invert.reverse.lineage import ingredients, origin, origins
from invert.reverse.query import FAMILIES, BoundQuery, Step, calls, conjuncts, find_unnested, joins, sources

_MOST_NODES = 20_000  # a step that reads the one before it twice doubles the tree
_SUMS = ("fsum", "kahan_sum", "sumkahan")
_PLAIN_CLAUSES = {"expressions", "from_", "joins", "where"}


class Merged(NamedTuple):
    """``inlined`` has earlier steps as subqueries. ``flat`` has those lifted out that only join and project."""

    inlined: exp.Select
    flat: exp.Select


def fixpoint_test(bound: BoundQuery) -> exp.Select:
    """Return the query that is true if one more pass would leave the result as it is."""
    until = bound.query.until.copy()
    verdict = until if until.find(exp.AggFunc) else exp.LogicalAnd(this=until)
    same_key = exp.column(bound.key, "new").eq(exp.column(bound.key, "old"))
    return exp.select(verdict.as_("converged")).from_("new").join("old", on=same_key)


def merge(bound: BoundQuery) -> Merged:
    inlined = _definitions(bound, bound.all_steps)[bound.query.table]
    assert isinstance(inlined, exp.Select)
    _check_passes_are_alike(bound)
    return Merged(inlined, _flattened(inlined))


def _definitions(bound: BoundQuery, steps: list[Step]) -> dict[str, exp.Query]:
    """Return each table that the steps set, as a query over the tables from before them."""
    defined: dict[str, exp.Query] = {}
    for step in steps:
        defined[step.table] = _inlined(step.select.copy(), defined)
        if sum(1 for _ in defined[step.table].walk()) > _MOST_NODES:
            raise bound.query.refusal(f"set {step.table}", "it is too large once the steps before it are put in.")
    return defined


def _flattened(inlined: exp.Select) -> exp.Select:
    flat = inlined.copy()
    _respell(flat)
    for select in reversed(list(flat.find_all(exp.Select))):
        _lift_subqueries(select, flat)
    _group_by_position(flat)
    return flat


def with_convergence(bound: BoundQuery, flat: exp.Select) -> exp.Expr:
    """Return the ``until`` condition with the merged query's own expressions for the new values."""
    computed = {item.alias: item.unalias() for item in flat.selects}
    until = exp.paren(bound.query.until)
    for column in list(until.find_all(exp.Column)):
        if column.table == "new":
            column.replace(_operand(computed[column.name]))
    return until.unnest()


def _inlined(select: exp.Query, defined: dict[str, exp.Query]) -> exp.Query:
    """Put each table that WITH or an earlier step defines in the place of its name."""
    for clause in reversed(list(select.find_all(exp.With))):
        scope, ctes = clause.parent or select, list(clause.expressions)
        clause.pop()
        local: dict[str, exp.Query] = {}
        for cte in ctes:
            _substitute(cte.this, local)
            local[cte.alias] = cte.this
        _substitute(scope, local)
    _substitute(select, defined)
    return select


def _substitute(tree: exp.Expr, defined: dict[str, exp.Query]) -> None:
    for table in list(tree.find_all(exp.Table)):
        if table.name in defined:
            table.replace(defined[table.name].subquery(exp.to_identifier(table.alias_or_name)))


def _respell(tree: exp.Select) -> None:
    """Write out named windows and equal tuples, and give sums one name."""
    for select in tree.find_all(exp.Select):
        named = {window.name: window for window in select.args.pop("windows", None) or []}
        for window in find_unnested(select, exp.Window):
            while base := named.get(window.text("alias")):
                window.set("alias", None)
                for part in ("partition_by", "order", "spec"):
                    window.set(part, window.args.get(part) or base.copy().args.get(part))
                if base.text("alias") in list(named)[: list(named).index(base.name)]:
                    window.set("alias", base.args["alias"].copy())
    for call in [call for name in _SUMS for call in calls(tree, name) if len(call.expressions) == 1]:
        call.replace(exp.Sum(this=call.expressions[0]))
    for test in list(tree.find_all(exp.EQ)):
        left, right = (side.expressions if isinstance(side, exp.Tuple) else [] for side in (test.left, test.right))
        if left and len(left) == len(right):
            test.replace(exp.paren(exp.and_(*(a.eq(b) for a, b in zip(left, right, strict=True)))))


def _lift_subqueries(select: exp.Select, root: exp.Select) -> None:
    if not _has_only_inner_joins(select):
        return
    for source in sources(select):
        inner = source.this
        if isinstance(source, exp.Subquery) and _only_joins_and_projects(inner):
            _lift(select, source, inner, root)


def _has_only_inner_joins(select: exp.Select) -> bool:
    return all(not join.side and join.kind in ("", "INNER", "CROSS") for join in joins(select))


def _only_joins_and_projects(select: exp.Expr) -> bool:
    if not isinstance(select, exp.Select) or not sources(select) or find_unnested(select, exp.AggFunc, exp.Window):
        return False
    clauses = {key for key, value in select.args.items() if value}
    return clauses <= _PLAIN_CLAUSES and _has_only_inner_joins(select)


def _lift(outer: exp.Select, source: exp.Subquery, inner: exp.Select, root: exp.Select) -> None:
    """Make the subquery's tables and conditions the outer query's own, and write out its columns."""
    uses = _references(outer, source)
    _rename_apart(inner, source, root)
    computed = {item.output_name: item.unalias() for item in inner.selects}
    for column in uses:
        value = computed[column.name]
        is_place = value.is_int and isinstance(column.parent, exp.Group | exp.Ordered)  # as in GROUP BY 1
        column.replace(exp.cast(value, "bigint") if is_place else _operand(value))
    tables = [table for old in sources(outer) for table in (sources(inner) if old is source else [old])]
    tests = [test for select in (outer, inner) for test in _conditions(select)]
    outer.from_(tables[0], copy=False).set("joins", [exp.Join(this=table) for table in tables[1:]])
    outer.set("where", exp.Where(this=exp.and_(*tests)) if tests else None)


def _conditions(select: exp.Select) -> list[exp.Expr]:
    where = select.args.get("where")
    clauses = [where and where.this, *(join.args.get("on") for join in joins(select))]
    return [test for clause in clauses if clause for test in conjuncts(clause)]


def _references(select: exp.Expr, source: exp.Expr) -> list[exp.Column]:
    """Find the columns that name a source, where no nested select has taken the name for another."""
    name = source.alias_or_name

    def hides(node: exp.Expr) -> bool:
        nested = node is not select and isinstance(node, exp.Select)
        return node is source or (nested and any(other.alias_or_name == name for other in sources(node)))

    return [node for node in select.walk(prune=hides) if isinstance(node, exp.Column) and node.table == name]


def _rename_apart(inner: exp.Select, wrapper: exp.Subquery, root: exp.Select) -> None:
    for source in sources(inner):
        taken = {
            n.alias_or_name for n in root.find_all(exp.Table, exp.Subquery) if n is not source and n is not wrapper
        }
        fresh, number = source.alias_or_name, 1
        while fresh in taken:
            number += 1
            fresh = f"{source.alias_or_name}_{number}"
        for column in _references(inner, source):
            column.set("table", exp.to_identifier(fresh))
        source.set("alias", exp.TableAlias(this=exp.to_identifier(fresh)))


def _operand(expression: exp.Expr) -> exp.Expr:
    return exp.paren(expression) if isinstance(expression, exp.Binary) else expression.copy()


def _group_by_position(root: exp.Select) -> None:
    """A subquery cannot be matched with its copy under GROUP BY, so refer to it by its place."""
    for group in root.find_all(exp.Group):
        items = [item.unalias() for item in group.parent.expressions] if group.parent else []
        for key in list(group.expressions):
            if key.find(exp.Select) and key in items:
                key.replace(exp.Literal.number(items.index(key) + 1))


def _check_passes_are_alike(bound: BoundQuery) -> None:
    """Besides the result, what a pass reads must be the same in every pass, and whatever the start.

    So a step may rewrite a table that the next pass reads, if what the result depends on passes through unchanged.
    """
    query, looped = bound.query, _definitions(bound, bound.steps)
    step = looped.pop(query.table)
    assert isinstance(step, exp.Select)
    used = origins(_flattened(step))

    def used_items(defined: dict[str, exp.Query]) -> list[tuple[str, exp.Expr]]:
        items = ((table, item) for table, select in defined.items() for item in select.selects)
        return [(table, item) for table, item in items if (table, item.output_name) in used]

    for table, item in used_items(looped):
        if origin(item.unalias()) != (table, item.output_name):
            raise query.refusal(item, f"it changes {query.spelled(table)} in every pass. {FAMILIES}")
    if any(table == query.table for table, _ in query.initial):
        for _, item in used_items(_definitions(bound, bound.initial)):
            if ingredients(item) & {(query.table, value) for value in bound.values}:
                raise query.refusal(item, "it makes the fixpoint depend on the start. Move it after `iterate`.")
