"""Refuse clauses that neither k-means nor propagation has, by name."""

from sqlglot import exp

from invert.reverse.query import EPSILON, Query, conjuncts, sources, sql

FAMILIES = "Only k-means and PageRank-style propagation can be reversed."
_AGGREGATES = (exp.Sum, exp.Count, exp.Avg, exp.ArgMin, exp.Min, exp.Max, exp.AnyValue, exp.First, exp.Rank)
_CHANCE = (exp.Rand, exp.Randn, exp.Uuid, exp.TableSample)


def check_steps(query: Query) -> None:
    """What passes here may still be refused once its behaviour is known."""
    for step in [*query.initial, *query.steps]:
        if step.table == query.table and step not in query.steps:
            continue  # the fixpoint does not depend on where the iteration starts
        for node in step.select.walk():
            if reason := _objection(node, step.select):
                raise query.refusal(node, f"{reason} {FAMILIES}")


def check_until(query: Query) -> None:
    for test in conjuncts(query.until):
        tables = {column.table for column in test.find_all(exp.Column) if column.table or column.name != EPSILON}
        if tables != {"new", "old"} or not _limits_change(test):
            raise query.refusal(
                f"until {sql(test)}",
                "only convergence makes the result a fixpoint. Compare new with old, as in abs(new.x - old.x) < 1e-9.",
            )
    if nested := query.until.find(exp.Query):
        raise query.refusal(nested, "`until` takes no subquery. Use aggregates of new and old directly.")


def _limits_change(test: exp.Expr) -> bool:
    if not isinstance(test, exp.LT | exp.LTE | exp.GT | exp.GTE):
        return isinstance(test, exp.EQ)
    smaller = test.left if isinstance(test, exp.LT | exp.LTE) else test.right
    return any(column.table for column in smaller.find_all(exp.Column))


def seeks_nearest(select: exp.Expr) -> bool:
    """Tell k-means, which picks a nearest row, from propagation, which only sums."""
    ordered = any(order.parent is not select for order in select.find_all(exp.Order))
    return ordered or bool(select.find(exp.ArgMin) or (select.find(exp.Min) and select.find(exp.Avg)))


def _objection(node: exp.Expr, step: exp.Expr) -> str | None:
    match node:
        case exp.Table() if not isinstance(node.this, exp.Identifier) or node.db:
            return "a step may read only plain tables, not files, functions or other schemas."
        case exp.With() if node.recursive:
            return "it recurses within a step."
        case exp.Having():
            return "it drops groups."
        case exp.Limit() | exp.Offset() | exp.Fetch() if node.parent is step or sql(node).strip() != "LIMIT 1":
            return "it drops rows."
        case exp.Where() | exp.Qualify() if not all(map(_keeps_rows, conjuncts(node.this))):
            return "the rows that it drops leave no trace in the result."
        case exp.Join() if node.args.get("on") and not all(map(_keeps_rows, conjuncts(node.args["on"]))):
            return "it joins on more than equal columns."
        case exp.Select() if node is step and not sources(node):
            return "it reads no table."
    if isinstance(node, _CHANCE):
        return "it depends on chance."
    if isinstance(node, exp.AggFunc) and not isinstance(node, _AGGREGATES):
        return "it is neither a mean nor a sum."
    return None


def _keeps_rows(test: exp.Expr) -> bool:
    """Joins pass, and so do the ways to pick a nearest row or to find nodes without edges."""
    test = (
        test.this.unnest() if isinstance(test, exp.Not) and isinstance(test.this, exp.Paren | exp.Is | exp.In) else test
    )
    if isinstance(test, exp.EQ):
        return all(side.find(exp.Column, exp.Window) or sql(side) in ("0", "1") for side in (test.left, test.right))
    return isinstance(test, exp.Is | exp.Boolean) or (
        isinstance(test, exp.Not | exp.In) and bool(test.find(exp.Select))
    )
