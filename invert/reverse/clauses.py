"""Find and take out the clauses of a query that is not yet bound."""

from sqlglot import exp

from invert.reverse.query import conjuncts, sources


def reads(tree: exp.Expr, table: str) -> bool:
    return any(source.name == table for source in tree.find_all(exp.Table))


def needed_tables(ctes: list[exp.CTE], step: exp.Expr) -> list[exp.CTE]:
    needed: list[exp.CTE] = []
    for cte in reversed(ctes):
        if any(reads(reader, cte.alias) for reader in (step, *needed)):
            needed.insert(0, cte)
    return needed


def as_select(tree: exp.Expr) -> exp.Expr:
    """sqlglot reads a table of VALUES as ``SELECT * FROM (VALUES ...)``."""
    tree = tree.unnest()
    values = sources(tree)[0] if isinstance(tree, exp.Select) and tree.is_star and len(sources(tree)) == 1 else tree
    if isinstance(values, exp.Values) and len(values.expressions) == 1 and not values.alias_column_names:
        return exp.select(*values.expressions[0].expressions)
    return tree


def conditions(select: exp.Expr) -> list[exp.Expr]:
    clauses = [clause.this for clause in select.find_all(exp.Where, exp.Having, exp.Qualify)]
    clauses += [join.args["on"] for join in select.find_all(exp.Join) if join.args.get("on")]
    return [test for clause in clauses for test in conjuncts(clause)]


def drop(test: exp.Expr) -> None:
    parent = test.parent
    if isinstance(parent, exp.And):
        parent.replace(parent.right if parent.left is test else parent.left)
    elif isinstance(parent, exp.Join | None):
        test.replace(exp.true())
    elif isinstance(parent, exp.Paren):
        drop(parent)
    else:
        parent.pop()


def whole_number(node: exp.Expr) -> int | None:
    while isinstance(node, exp.Alias | exp.Paren | exp.Cast):
        node = node.this
    return int(node.to_py()) if node.is_int else None
