"""Read ``WITH RECURSIVE`` as the loop that it stands for.

The recursive term is the step, and the tables that it reads from WITH are set first. The tests that only end the
recursion are taken out, as is the column that counts the passes. The anchor is where the loop starts, which a
fixpoint does not depend on. The final SELECT must show the last pass as it is.
"""

from dataclasses import replace
from itertools import combinations

from sqlglot import exp

from invert.reverse.clauses import as_select, conditions, drop, needed_tables, reads
from invert.reverse.counter import PassCounter
from invert.reverse.final_select import FinalSelect
from invert.reverse.query import Query, Start, Step, is_fine_rounding, is_float_cast, may_be_key, sources, sql

_FORM = "Write: WITH RECURSIVE t(pass, id, x) AS (SELECT 0, ... UNION ALL SELECT pass + 1, ... WHERE pass < 50) ..."


def as_loop(tree: exp.Expr, blank: Query) -> Query:
    """``blank`` has the query's name and spellings."""
    clause = tree.args.get("with_")
    if not isinstance(tree, exp.Select) or not clause:
        raise blank.refusal(tree, f"it is not one SELECT from a recursive table. {_FORM}")
    loop = _recursive_table(clause, blank)
    table, at = loop.alias, loop.index or 0
    earlier, later = clause.expressions[:at], clause.expressions[at + 1 :]
    anchor, step = _anchor_and_step(loop, blank)
    anchor = _copied_table(anchor, earlier)
    items, starts = _named_items(loop, anchor, step, blank)
    keys = [key.name for key in loop.args.get("key_expressions") or []]
    if len(keys) > 1 or not set(keys) <= set(items):
        raise blank.refusal(f"USING KEY ({', '.join(keys)})", "the key must be one of the table's columns.")

    counters = (PassCounter(table, name, start, step) for name, start in starts.items())
    counter = next((counter for counter in counters if counter.is_counted_by(items[counter.name])), None)
    columns = {name: item for name, item in items.items() if not counter or name != counter.name}
    key = next(iter(keys or [name for name, item in columns.items() if may_be_key(item)] or items))
    until = _take_change_test(step, columns, key) if keys else None
    passes = counter.take_tests(earlier, blank) if counter else None
    # UNION ends at a pass that gives no new row, and a counter makes every row new.
    if passes is None and until is None and (counter or not loop.this.unnest().args.get("distinct")):
        raise blank.refusal(table, f"nothing ends the recursion. Count the passes, and limit them. {_FORM}")
    if counter:
        counter.refuse_other_uses(items[counter.name], blank)
    query = replace(blank, until=until or exp.true(), passes=passes or None)
    final = FinalSelect(loop, list(items), key, counter, query)
    final.check(tree, later)
    order = sorted(columns, key=lambda name: name != key)
    return replace(
        query,
        initial=[Step(cte.alias, _with_names(cte, blank)) for cte in needed_tables(earlier, step)],
        steps=[Step(table, _renamed(step, {name: columns[name] for name in order}))],
        table=table,
        counter=counter.name if counter else "",
        start=_start(anchor, starts, earlier),
        passes=final.passes,
        notes=(*blank.notes, *final.notes, *_narrow_types({name: starts[name] for name in order[1:]})),
    )


def _recursive_table(clause: exp.With, query: Query) -> exp.CTE:
    ctes: list[exp.CTE] = clause.expressions
    loops = [cte for cte in ctes if reads(cte.this, cte.alias)]
    if not loops or not clause.recursive:
        raise query.refusal("WITH", f"no table is recursive, so nothing iterates. {_FORM}")
    if len(loops) > 1:
        raise query.refusal(loops[1].alias, "only one table may be recursive.")
    for reader, other in combinations(ctes, 2):  # PostgreSQL allows this, and it would pass for an input
        if reads(reader, other.alias) and all(own.alias != other.alias for own in reader.find_all(exp.CTE)):
            raise query.refusal(other.alias, f"{reader.alias} reads it before it is defined. Move it up.")
    return loops[0]


def _anchor_and_step(loop: exp.CTE, query: Query) -> tuple[exp.Expr, exp.Query]:
    union = loop.this.unnest()
    if not isinstance(union, exp.Union) or union.args.get("by_name") or reads(union.left, loop.alias):
        raise query.refusal(loop, f"it is not a start and one step, joined by UNION ALL. {_FORM}")
    if extra := next(filter(None, map(union.args.get, ("limit", "offset", "with_"))), None):
        raise query.refusal(extra, "it applies to all the passes together. Move it into the step, or leave it out.")
    if not isinstance(step := union.right.unnest(), exp.Query):
        raise query.refusal(step, f"it is not a SELECT. {_FORM}")
    for source in step.find_all(exp.Table):
        if (source.db, source.name) == ("recurring", loop.alias):  # at a fixpoint, it is the same table
            source.set("db", None)
    return union.left.unnest(), step


def _named_items(
    loop: exp.CTE, anchor: exp.Expr, step: exp.Expr, query: Query
) -> tuple[dict[str, exp.Expr], dict[str, exp.Expr]]:
    """Return what the step and the anchor give for each of the table's columns."""
    items, starts = _items(step, query), _items(anchor, query)
    names = loop.alias_column_names or [item.output_name for item in starts]
    if not len(set(filter(None, names))) == len(names) == len(items) == len(starts):
        raise query.refusal(loop.alias, f"the table, its start and its step must have the same, named columns. {_FORM}")
    return dict(zip(names, items, strict=True)), dict(zip(names, starts, strict=True))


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


def _narrow_types(starts: dict[str, exp.Expr]) -> list[str]:
    def is_narrow(start: exp.Expr) -> bool:
        if isinstance(start, exp.Cast) and start.this.is_number:
            return not is_float_cast(start) and not is_fine_rounding(start)
        return start.is_number and "e" not in sql(start).lower()

    return [
        f"In DuckDB, the start `{sql(start.unalias())}` gives {name} a type that rounds every pass. Cast it to DOUBLE."
        for name, start in starts.items()
        if is_narrow(start.unalias().unnest())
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
