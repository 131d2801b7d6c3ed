"""Parse ``iterate ... until`` or ``WITH RECURSIVE``, and refuse by name the clauses that no family has.

    [Table(column, ...); ...]
    [initialize  STEP; ...]
    iterate      STEP; ...
    until CONDITION on Table

A STEP is ``[set|let] Table[(column, ...)] = SELECT``. This frame is cut up here, and sqlglot parses the SQL.
"""

import re

import duckdb
import sqlglot
from sqlglot import exp
from sqlglot.errors import ParseError, SqlglotError
from sqlglot.optimizer.normalize_identifiers import normalize_identifiers

from invert.io.duck import open_duckdb
from invert.model.errors import InputError
from invert.reverse.comments import without_comments
from invert.reverse.query import DIALECT, EPSILON, FAMILIES, Query, Step, conjuncts, sources, sql
from invert.reverse.recursive import as_loop

_MOST_CHARACTERS = 100_000
_FORM = "Write: iterate set T = SELECT ...; until abs(new.x - old.x) < 1e-9 on T"
_NAME = r'(?:[^\W\d]\w*|(?:"[^"\n]*")+)'
_COLUMNS = rf"\(\s*({_NAME}(?:\s*,\s*{_NAME})*)\s*\)"
_DECLARATION = re.compile(rf"\s*({_NAME})\s*{_COLUMNS}\s*;?")
_STEP = re.compile(rf"\s*(?:(?:set|let)\s+)?({_NAME})\s*(?:{_COLUMNS}\s*)?=", re.IGNORECASE)
_STEP_BOUNDARY = re.compile(r";|(?=\b(?:set|let)\s+[\w\"]+\s*[=(])", re.IGNORECASE)
_ON = re.compile(rf"\bon\s+({_NAME})[\s;]*\Z", re.IGNORECASE)
_BARS = re.compile(r"\|([^|]+)\|")
_EPSILONS = ("\u03b5", "\u03f5")
_AGGREGATES = (
    *(exp.Sum, exp.Count, exp.Avg, exp.Mode, exp.ArrayAgg),
    *(exp.ArgMin, exp.ArgMax, exp.Min, exp.Max, exp.AnyValue, exp.First, exp.FirstValue, exp.Rank, exp.DenseRank),
)
_WITH = re.compile(r"(?i)[\s;]*with\s")
_ANY_PRECISION = re.compile(r"(?i)(?:::\s*|\bas\s+)(numeric|decimal)\b(?!\s*\()")
_CHANCE = (exp.Rand, exp.Randn, exp.Uuid, exp.TableSample)


def parse_query(text: str, name: str) -> Query:
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"{name} has over {_MOST_CHARACTERS:,} characters, the limit for a query. Check the path.")
    if stray := re.search(r"[\x00\ud800-\udfff]", text):
        raise InputError(f"{name} holds the character {stray[0]!a}, which is not text. Remove it.")
    query = _Parser(re.sub(r"\r\n?", "\n", text), name).query()
    _check_steps(query)
    return query


class _Parser:
    """``_code`` is the text without comments, and ``_bare`` also hides what is in quotes. Positions agree."""

    def __init__(self, text: str, name: str) -> None:
        self._name, self._form = name, _FORM
        self._tables: dict[str, str] = {}  # from each name in lower case to its first spelling
        self._columns: dict[str, str] = {}
        self._code, self._bare = without_comments(text)

    def query(self) -> Query:
        return self._recursive() if _WITH.match(self._bare) else self._iterated()

    def _recursive(self) -> Query:
        self._form = "Give one WITH RECURSIVE query."
        start, end = len(self._bare) - len(self._bare.lstrip("; \n\t")), len(self._bare.rstrip("; \n\t"))
        if (at := self._bare.find(";", start, end)) >= 0:
            raise self._error(at + 1, "a second statement starts here")
        casts = list(_ANY_PRECISION.finditer(self._bare))
        for cast in casts:
            self._code = f"{self._code[: cast.start(1)]}DOUBLE {self._code[cast.end(1) :]}"
        notes = ("NUMERIC is run as DOUBLE, as PostgreSQL keeps all its digits. DuckDB would keep three places.",)
        blank = Query(self._name, {}, [], [], exp.true(), "", self._tables, self._columns, notes=notes if casts else ())
        tree = self._tree(start, end)
        self._check_syntax(end)
        return as_loop(tree, blank)

    def _check_syntax(self, end: int) -> None:
        """sqlglot reads some faulty SQL, and the start and the final SELECT are never run."""
        with open_duckdb(files=False) as connection:
            try:
                connection.extract_statements(self._code[:end])
            except duckdb.Error as error:
                line, reason = re.search(r"LINE (\d+)", str(error)), str(error).partition("\n")[0]
                place = f"{self._name}, line {line[1]}" if line else self._name
                raise InputError(f"{place}: DuckDB cannot read the SQL. Correct this: {reason}") from None

    def _iterated(self) -> Query:
        iterate = self._keyword("iterate", 0)
        until = self._keyword("until", iterate.end())
        initialize = re.search(r"(?i)\biniti(?:alize|alise)\b", self._bare[: iterate.start()])
        declared = self._declarations((initialize or iterate).start())
        initial = self._steps(initialize.end(), iterate.start(), declared) if initialize else []
        steps = self._steps(iterate.end(), until.start(), declared)
        if not (on := _ON.search(self._code, until.end())):
            raise self._error(until.start(), "`until` must end with `on` and the table that converges")
        if (table := self._table(on[1])) not in [step.table for step in steps]:
            raise self._error(on.start(), f"no step after `iterate` sets {on[1]}")
        condition = self._tree(until.end(), on.start(), bars=True)
        for column in condition.find_all(exp.Column):
            if column.name in _EPSILONS and not column.table:
                column.set("this", exp.to_identifier(EPSILON))
        query = Query(self._name, declared, initial, steps, condition, table, self._tables, self._columns)
        _check_until(query)
        return query

    def _keyword(self, word: str, start: int) -> re.Match[str]:
        if not (found := re.compile(rf"(?i)(?<!\.)\b{word}\b").search(self._bare, start)):
            raise InputError(f"{self._name} has no `{word}`, and does not start with WITH RECURSIVE. {_FORM}")
        return found

    def _declarations(self, end: int) -> dict[str, list[str]]:
        declared, at = {}, 0
        while found := _DECLARATION.match(self._code, at, end):
            declared[self._table(found[1])], at = self._column_list(found[2]), found.end()
        if self._code[at:end].strip():
            raise self._error(at, "only declarations such as Point(id, x, y) and `initialize` may precede `iterate`")
        return declared

    def _steps(self, start: int, end: int, declared: dict[str, list[str]]) -> list[Step]:
        cuts = list(_STEP_BOUNDARY.finditer(self._bare, start, end))
        spans = zip([start, *(cut.end() for cut in cuts)], [*(cut.start() for cut in cuts), end], strict=True)
        return [self._step(first, last, declared) for first, last in spans if self._code[first:last].strip()]

    def _step(self, start: int, end: int, declared: dict[str, list[str]]) -> Step:
        if not (head := _STEP.match(self._code, start, end)):
            raise self._error(start, "a step starts with `set`, a table's name and `=`")
        table, select = self._table(head[1]), self._tree(head.end(), end)
        while isinstance(select, exp.Subquery):
            select = select.this
        if not isinstance(select, exp.Select | exp.SetOperation):
            raise self._error(head.end(), f"{head[1]} must be set to a SELECT")
        if head[2]:
            declared[table] = self._column_list(head[2])
        return Step(table, select)

    def _tree(self, start: int, end: int, *, bars: bool = False) -> exp.Expr:
        text = self._code[start:end]
        text = _BARS.sub(r"abs(\1)", text) if bars else text
        try:
            # With the lines above left blank, every node knows its line in the file.
            tree = sqlglot.parse_one("\n" * self._code.count("\n", 0, start) + text, read=DIALECT)
        except ParseError as error:
            fault = error.errors[0] if error.errors else {}
            if not fault.get("line"):
                raise self._error(start, "SQL is missing here") from None
            place = f"{self._name}, line {fault['line']}"
            raise InputError(f"{place}: the SQL cannot be read at {fault['highlight']!r}. Correct it.") from None
        except (SqlglotError, ValueError, TypeError, IndexError, AttributeError):  # builders of functions raise these
            raise self._error(start, "the SQL that starts here has an open quote or a faulty call") from None
        for call in list(tree.find_all(exp.AnyValue)):
            if isinstance(call.parent, exp.IgnoreNulls):  # sqlglot adds this, and then warns of it
                call.parent.replace(call)
        if not all(select.expressions for select in tree.find_all(exp.Select)):
            raise self._error(start, "a SELECT lists no columns")
        for node in tree.find_all(exp.Table, exp.Column):
            _noted(node.name, self._columns if isinstance(node, exp.Column) else self._tables)
        return normalize_identifiers(tree, DIALECT)

    def _table(self, written: str) -> str:
        return _noted(_unquoted(written), self._tables)

    def _column_list(self, listed: str) -> list[str]:
        return [_noted(_unquoted(name), self._columns) for name in re.findall(_NAME, listed)]

    def _error(self, at: int, problem: str) -> InputError:
        at = len(self._code) - len(self._code[at:].lstrip())
        line = self._code.count("\n", 0, min(at, len(self._code.rstrip()))) + 1
        return InputError(f"{self._name}, line {line}: {problem}. {self._form}")


def _noted(name: str, spellings: dict[str, str]) -> str:
    """Return a name as the trees have it, and keep its first spelling."""
    folded = normalize_identifiers(exp.to_identifier(name), DIALECT).name
    spellings.setdefault(folded, name)
    return folded


def _unquoted(written: str) -> str:
    return written[1:-1].replace('""', '"') if written.startswith('"') else written


def _check_steps(query: Query) -> None:
    """What passes here may still be refused once its behaviour is known."""
    for step in [*query.initial, *query.steps]:
        if step.table == query.table and step not in query.steps:
            continue  # the fixpoint does not depend on where the iteration starts
        for node in step.select.walk():
            if reason := _objection(node, step.select, step.table == query.table):
                raise query.refusal(node, f"{reason} {FAMILIES}")


def _check_until(query: Query) -> None:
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


def _objection(node: exp.Expr, step: exp.Expr, sets_result: bool) -> str | None:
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
        case exp.Select() if node is step and sets_result and not sources(node):
            return "it reads no table."
    if isinstance(node, _CHANCE):
        return "it depends on chance."
    if isinstance(node, exp.AggFunc) and not isinstance(node, _AGGREGATES):
        return "it is neither a mean, a sum nor a vote."
    return None


def _keeps_rows(test: exp.Expr) -> bool:
    """Joins pass, and so do the ways to pick a nearest row or to find nodes without edges."""
    if isinstance(test, exp.Not) and isinstance(test.this, exp.Paren | exp.Is | exp.In):
        test = test.this.unnest()
    if isinstance(test, exp.EQ):
        return all(side.find(exp.Column, exp.Window) or sql(side) in ("0", "1") for side in (test.left, test.right))
    if isinstance(test, exp.Not | exp.In | exp.Exists):
        return bool(test.find(exp.Select))
    return isinstance(test, exp.Is | exp.Boolean)
