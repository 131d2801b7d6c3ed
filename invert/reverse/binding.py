"""Name resolution without a catalogue: infer each table's columns from their use, and tie each column to its table."""

from sqlglot import exp, parse_one
from sqlglot.errors import SqlglotError
from sqlglot.optimizer.qualify import qualify

from invert.model.errors import InputError
from invert.reverse.query import (
    DIALECT,
    FAMILIES,
    BoundQuery,
    Query,
    Step,
    calls,
    enclosing_selects,
    may_be_key,
    source_named,
    sources,
)

Schema = dict[str, list[str]]
_CLOSEST = "(SELECT :key FROM :centroids AS nearest ORDER BY :distance LIMIT 1)"


def bind(query: Query) -> BoundQuery:
    """An input's columns are known only once every step is read, so the steps are qualified in a second round."""
    initial = [Step(table, select.copy()) for table, select in query.initial if table != query.table]
    steps = [Step(table, select.copy()) for table, select in _ending_with_result(query)]
    for step in steps:
        _name_closest(step.select)
    key, values = _name_result(query, steps)
    counter = [query.counter] if query.counter else []
    known: Schema = {query.table: steps[-1].select.named_selects + counter}
    finder = _InputFinder(query.declared, known)
    inputs = finder.inputs
    for step in [*initial, *steps]:
        for call in calls(step.select, "closest"):
            call.replace(_closest_as_sql(query, call, key, values))
        finder.read(step.select)
        _name_outputs(step, query.declared.get(step.table, []))
        known[step.table] = _qualified(query, Step(step.table, step.select.copy()), {**inputs, **known}).named_selects
    schema = {**inputs, query.table: known[query.table] + counter}
    for step in [*initial, *steps]:
        schema[step.table] = _qualified(query, step, schema).named_selects
    return BoundQuery(query, initial, steps, inputs, key, values)


def _ending_with_result(query: Query) -> list[Step]:
    """At a fixpoint the loop can be entered anywhere, so enter it where the result has just been set."""
    last = max(at for at, step in enumerate(query.steps) if step.table == query.table)
    return query.steps[last + 1 :] + query.steps[: last + 1]


def _name_closest(select: exp.Query) -> None:
    for call in calls(select, "closest"):
        if not isinstance(call.parent, exp.Alias) and isinstance(call.parent, exp.Select):
            _rename(call, "closest")


def _name_result(query: Query, steps: list[Step]) -> tuple[str, list[str]]:
    """Name the last step's columns, which SQL lets it leave unnamed, and return the key and the values."""
    select = steps[-1].select
    _drop_record_fields(steps)
    _name_outputs(steps[-1], query.declared.get(query.table, []), always=True)
    if not isinstance(select, exp.Select) or select.is_star or len(select.selects) < 2:
        raise query.refusal(select, f"the step must list a key and the values computed for it. {FAMILIES}")
    tested = list(dict.fromkeys(column.name for column in query.until.find_all(exp.Column, bfs=False) if column.table))
    unclaimed = [name for name in tested if name not in select.named_selects]
    key = next(
        (item for item in select.selects if item.output_name not in tested and may_be_key(item)), select.selects[0]
    )
    unnamed = [item for item in select.selects if item is not key and not isinstance(item, exp.Alias | exp.Column)]
    for at, item in enumerate(unnamed):
        inner = item.find(exp.Column)
        fallback = inner.name if inner else f"value_{at + 1}"
        _rename(item, unclaimed[at] if len(unclaimed) == len(unnamed) or (not inner and unclaimed[at:]) else fallback)
    values = [item.output_name for item in select.selects if item is not key]
    if missing := [name for name in tested if name not in select.named_selects]:
        raise InputError(
            f"{query.name}: `until` tests {missing[0]}, which no step gives. Name it with AS {missing[0]}."
        )
    read = [name for name in _columns_read(query.table, steps) if name not in (*values, query.counter)]
    name = key.output_name if key.output_name in read or not read else read[0]
    _rename(key, name or "id")
    return name or "id", values


def _rename(item: exp.Expr, name: str) -> None:
    item.replace(exp.Alias(this=item.unalias().copy(), alias=exp.to_identifier(name)))


def _drop_record_fields(steps: list[Step]) -> None:
    """After ``closest(...) AS c``, c is a centroid's key, so c.id means c."""
    records = {call.parent.alias for step in steps for call in calls(step.select, "closest") if call.parent}
    for step in steps:
        tables = {source.alias_or_name for source in step.select.find_all(exp.Table, exp.Subquery)}
        for column in list(step.select.find_all(exp.Column)):
            if column.table and column.table in records - tables:
                plain = exp.column(column.table)
                column.replace(plain.as_(column.name) if isinstance(column.parent, exp.Select) else plain)


def _columns_read(table: str, steps: list[Step]) -> list[str]:
    read = []
    for step in steps:
        for column in step.select.find_all(exp.Column):
            source = source_named(column) if column.table else None
            if isinstance(source, exp.Table) and source.name == table and not column.is_star:
                read.append(column.name)
    return read


def _name_outputs(step: Step, declared: list[str], *, always: bool = False) -> None:
    """A declaration names, by position, what the step leaves unnamed."""
    items = step.select.selects
    if len(declared) == len(items) and not step.select.is_star and set(declared) != set(step.select.named_selects):
        for item, name in zip(list(items), declared, strict=True):
            if always or not isinstance(item, exp.Alias | exp.Column):
                _rename(item, name)


def _closest_as_sql(query: Query, call: exp.Anonymous, key: str, values: list[str]) -> exp.Expr:
    names = [argument.name for argument in call.expressions if isinstance(argument, exp.Column)]
    if len(call.expressions) != 2 or names[1:] != [query.table]:
        raise query.refusal(call, f"closest takes a point's table and {query.spelled(query.table)}.")
    rows = [[exp.column(value, table) for value in values] for table in (names[0], "nearest")]
    ends = [row[0] if len(row) == 1 else exp.Tuple(expressions=row) for row in rows]
    distance = exp.Anonymous(this="distance", expressions=ends)
    template = parse_one(_CLOSEST.replace(":centroids", exp.to_identifier(query.table).sql(DIALECT)), read=DIALECT)
    return exp.replace_placeholders(template, key=exp.column(key, "nearest"), distance=distance)


class _InputFinder:
    """A table that no step has set is an input, and has the columns that are read from it."""

    def __init__(self, declared: Schema, known: Schema) -> None:
        self._declared, self._known = declared, known
        self._derived: dict[str, exp.CTE] = {}
        self.inputs: Schema = {}

    def read(self, select: exp.Query) -> None:
        self._derived = {cte.alias: cte for cte in select.find_all(exp.CTE)}
        for table in filter(self._is_input, select.find_all(exp.Table)):
            self.inputs.setdefault(table.name, list(self._declared.get(table.name, [])))
        for column in select.find_all(exp.Column, bfs=False):
            if not column.is_star:
                self._add(source_named(column) if column.table else self._likely_source(column), column.name)
        for join in select.find_all(exp.Join):
            for name in join.args.get("using") or []:
                earlier = sources(join.parent)[: (join.index or 0) + 1] if join.parent else []
                self._add(join.this, name.name)
                self._add(self._first_input(earlier, name.name), name.name)

    def _add(self, source: exp.Expr | None, name: str) -> None:
        if source and self._is_input(source) and name not in self.inputs[source.name]:
            self.inputs[source.name].append(name)

    def _is_input(self, source: exp.Expr) -> bool:
        return isinstance(source, exp.Table) and source.name not in self._known and source.name not in self._derived

    def _likely_source(self, column: exp.Column) -> exp.Expr | None:
        for scope in enclosing_selects(column):
            if _is_output_name(column, scope):
                return None
            if source := self._first_input(sources(scope), column.name):
                return source
        return None

    def _first_input(self, candidates: list[exp.Expr], name: str) -> exp.Expr | None:
        """Return a source known to have the column, else the first that may."""
        having = (source for source in candidates if name in self._columns(source))
        return next(having, None) or next(filter(self._is_input, candidates), None)

    def _columns(self, source: exp.Expr) -> list[str]:
        inner = self._derived.get(source.name) if isinstance(source, exp.Table) else source
        if inner is None:
            return self._known.get(source.name) or self.inputs[source.name]
        return inner.alias_column_names or (inner.this.named_selects if isinstance(inner.this, exp.Query) else [])


def _is_output_name(column: exp.Column, scope: exp.Expr) -> bool:
    clause = column.find_ancestor(exp.Group, exp.Order, exp.Qualify, exp.Select)
    aliases = [item.alias for item in scope.expressions]
    return (
        clause is not None and clause.parent is scope and not isinstance(clause, exp.Select) and column.name in aliases
    )


def _qualified(query: Query, step: Step, schema: Schema) -> exp.Query:
    typed: dict[str, object] = {
        exp.to_identifier(table).sql(DIALECT): {exp.to_identifier(name).sql(DIALECT): "unknown" for name in columns}
        for table, columns in schema.items()
        if columns
    }
    try:
        return qualify(step.select, dialect=DIALECT, schema=typed, quote_identifiers=False)
    except SqlglotError as error:
        raise InputError(
            f"{query.name}: in the step that sets {query.spelled(step.table)}: {str(error).rstrip('.')}. Put the "
            "table's name before each column, or declare the columns above `iterate`, as in Point(id, x, y)."
        ) from None
