"""Read ``WITH RECURSIVE`` as the loop that it stands for.

The recursive term is the step, and the tables that it reads from WITH are set first. The tests that only end the
recursion are taken out, as is the column that counts the passes. The anchor is where the loop starts, which a
fixpoint does not depend on. The final SELECT must show the last pass as it is.
"""

from dataclasses import replace

from sqlglot import exp

from invert.reverse.clauses import as_select, conditions, drop, needed_tables, reads
from invert.reverse.counter import PassCounter
from invert.reverse.final_select import FinalSelect
from invert.reverse.query import Query, Start, Step, find_unnested, sources, sql

_FORM = "Write: WITH RECURSIVE t(pass, id, x) AS (SELECT 0, ... UNION ALL SELECT pass + 1, ... WHERE pass < 50) ..."


def as_loop(tree: exp.Expr, blank: Query) -> Query:
    """``blank`` has the query's name and spellings."""
    clause = tree.args.get("with_")
    if not isinstance(tree, exp.Select) or not clause:
        raise blank.refusal(tree, f"it is not one SELECT from a recursive table. {_FORM}")
    loop = _recursive_table(clause, blank)
    table, union, earlier = loop.alias, loop.this.unnest(), clause.expressions[: loop.index]
    if not isinstance(union, exp.Union) or union.args.get("by_name") or reads(union.left, table):
        raise blank.refusal(loop, f"it is not a start and one step, joined by UNION ALL. {_FORM}")
    if extra := next(filter(None, map(union.args.get, ("limit", "offset", "with_"))), None):
        raise blank.refusal(extra, "it applies to all the passes together. Move it into the step, or leave it out.")
    anchor, step = union.left.unnest(), union.right.unnest()
    if not isinstance(step, exp.Query):
        raise blank.refusal(step, f"it is not a SELECT. {_FORM}")
    items = _items(step, blank)
    starts = _items(_copied_table(anchor, earlier), blank)
    names = loop.alias_column_names or [item.output_name for item in starts]
    if not len(set(filter(None, names))) == len(names) == len(items) == len(starts):
        raise blank.refusal(table, f"the table, its start and its step must have the same, named columns. {_FORM}")
    for source in step.find_all(exp.Table):
        if (source.db, source.name) == ("recurring", table):  # at a fixpoint, it is the same table
            source.set("db", None)
    keys = [key.name for key in loop.args.get("key_expressions") or []]
    if len(keys) > 1 or not set(keys) <= set(names):
        raise blank.refusal(f"USING KEY ({', '.join(keys)})", "the key must be one of the table's columns.")

    counters = (PassCounter(name, start, step) for name, start in zip(names, starts, strict=True))
    counter = next((c for c, item in zip(counters, items, strict=True) if c.is_counted_by(item)), None)
    columns = {name: item for name, item in zip(names, items, strict=True) if not counter or name != counter.name}
    key = next(iter(keys or [name for name, item in columns.items() if _may_be_key(item)] or names))
    until = _take_change_test(step, columns, key) if keys else None
    passes = counter.take_tests(earlier, blank) if counter else None
    if passes is None and until is None and not union.args.get("distinct"):
        raise blank.refusal(table, f"nothing ends the recursion. Count the passes, and limit them. {_FORM}")
    if counter:
        counter.refuse_other_uses(items[names.index(counter.name)], blank)
    shown = FinalSelect(tree, table, names, counter, passes, blank)
    notes = [*shown.checked(clause.expressions[(loop.index or 0) + 1 :]), *_narrow_types(names, starts, columns, key)]
    order = sorted(columns, key=lambda name: name != key)
    initial = [Step(cte.alias, _with_names(cte, blank)) for cte in needed_tables(earlier, step)]
    return replace(
        blank,
        initial=initial,
        steps=[Step(table, _renamed(step, {name: columns[name] for name in order}))],
        until=until or exp.true(),
        table=table,
        counter=counter.name if counter else "",
        start=_start(_copied_table(anchor, earlier), dict(zip(names, starts, strict=True)), earlier),
        passes=passes or None,
        notes=(*blank.notes, *notes),
    )


def _recursive_table(clause: exp.With, query: Query) -> exp.CTE:
    loops: list[exp.CTE] = [cte for cte in clause.expressions if reads(cte.this, cte.alias)]
    if not loops or not clause.recursive:
        raise query.refusal("WITH", f"no table is recursive, so nothing iterates. {_FORM}")
    if len(loops) > 1:
        raise query.refusal(loops[1].alias, "only one table may be recursive.")
    return loops[0]


def _items(select: exp.Expr, query: Query) -> list[exp.Expr]:
    if isinstance(select, exp.SetOperation | exp.Subquery):
        return _items(select.this, query)
    if not isinstance(select, exp.Select):
        raise query.refusal(select, f"it is not a SELECT. {_FORM}")
    if not select.is_star:
        return list(select.selects)
    inner = sources(select)
    if len(select.selects) == len(inner) == 1 and sql(select.selects[0]) == "*":
        if isinstance(inner[0], exp.Subquery) and isinstance(inner[0].this, exp.Query):
            return _items(inner[0], query)
        if cte := next((cte for cte in select.ctes if cte.alias == inner[0].name), None):
            return _items(cte.this, query)
    raise query.refusal(select, "the columns that * stands for are not known. List them.")


def _copied_table(anchor: exp.Expr, earlier: list[exp.CTE]) -> exp.Expr:
    """Return the definition of t for ``SELECT * FROM t``."""
    copies = (cte.this for cte in earlier if sql(anchor) == f"SELECT * FROM {cte.alias}")
    return next(copies, anchor)


def _may_be_key(item: exp.Expr) -> bool:
    return not find_unnested(item, exp.AggFunc, exp.Binary)


def _with_names(cte: exp.CTE, query: Query) -> exp.Query:
    select = as_select(cte.this)
    if not isinstance(select, exp.Select | exp.SetOperation):
        raise query.refusal(cte, "it is not a SELECT.")
    if not (names := cte.alias_column_names):
        return select
    if len(items := _items(select, query)) != len(names):
        raise query.refusal(cte, "it does not name each of its columns.")
    return _renamed(select, dict(zip(names, items, strict=True)))


def _renamed(select: exp.Query, columns: dict[str, exp.Expr]) -> exp.Select:
    """Name items from outside, as new aliases within could change what the select's other clauses mean."""
    outputs = []
    for name, item in columns.items():
        siblings = [other.output_name for other in (item.parent or item).expressions]
        inner = item.output_name
        if not isinstance(item, exp.Alias | exp.Column) or siblings.count(inner) > 1:
            inner = f"new_{name}"
            item.replace(exp.Alias(this=item.unalias().copy(), alias=exp.to_identifier(inner)))
        outputs.append(exp.column(inner, "step").as_(exp.to_identifier(name)))
    return exp.select(*outputs).from_(select.subquery("step"))


def _take_change_test(step: exp.Expr, columns: dict[str, exp.Expr], key: str) -> exp.Expr | None:
    """USING KEY ends when no row is given. Turn a filter for the rows that change into `until`."""
    for test in conditions(step):
        if test.find_ancestor(exp.Select) is not step:
            continue
        change = test.this.this if isinstance(test, exp.GT | exp.GTE) and isinstance(test.this, exp.Abs) else test
        if not (isinstance(change, exp.Sub) and test.expression.is_number) and not isinstance(test, exp.NEQ):
            continue
        for name, item in columns.items():
            for new, old in ((change.this, change.expression), (change.expression, change.this)):
                is_new = new.unnest() in (item.unalias().unnest(), exp.column(item.alias or "?"))
                if name != key and is_new and isinstance(old, exp.Column) and old.name == name:
                    drop(test)
                    ends = exp.column(name, "new"), exp.column(name, "old")
                    return ends[0].eq(ends[1]) if change is test else exp.Abs(this=ends[0] - ends[1]) <= test.expression
    return None


def _narrow_types(names: list[str], starts: list[exp.Expr], columns: dict[str, exp.Expr], key: str) -> list[str]:
    return [
        f"In DuckDB, the start `{sql(start.unalias())}` gives {name} a type that rounds every pass. Cast it to DOUBLE."
        for name, start in zip(names, starts, strict=True)
        if name in columns and name != key and start.unalias().is_number and "e" not in sql(start.unalias()).lower()
    ]


def _start(anchor: exp.Expr, starts: dict[str, exp.Expr], earlier: list[exp.CTE]) -> Start | None:
    """Return the table that the anchor copies its rows from, if there is just one."""
    tables = sources(anchor)
    if len(tables) != 1 or not isinstance(tables[0], exp.Table) or tables[0].name in [cte.alias for cte in earlier]:
        return None
    columns: dict[str, str] = {}
    for name, item in starts.items():
        while isinstance(item, exp.Alias | exp.Cast | exp.Paren):
            item = item.this
        if isinstance(item, exp.Column):
            columns.setdefault(item.name, name)
    return Start(tables[0].name, columns) if columns else None
