"""Parse ``iterate ... until``. The frame is cut up here, and sqlglot parses the SQL inside it.

    [Table(column, ...); ...]
    [initialize  STEP; ...]
    iterate      STEP; ...
    until CONDITION on Table

A STEP is ``[set|let] Table[(column, ...)] = SELECT``.
"""

import re

import sqlglot
from sqlglot import exp
from sqlglot.errors import ParseError, SqlglotError
from sqlglot.optimizer.normalize_identifiers import normalize_identifiers

from invert.model.errors import InputError
from invert.reverse.query import DIALECT, EPSILON, Query, Step

MOST_CHARACTERS = 100_000
_FORM = "Write: iterate set T = SELECT ...; until abs(new.x - old.x) < 1e-9 on T"
_NAME = r'(?:[^\W\d]\w*|"[^"\n]+")'
_COLUMNS = rf"\(\s*({_NAME}(?:\s*,\s*{_NAME})*)\s*\)"
_NOT_CODE = re.compile(r"""--[^\n]*|/\*.*?\*/|'[^']*'|"[^"]*\"""", re.DOTALL)
_DECLARATION = re.compile(rf"\s*({_NAME})\s*{_COLUMNS}\s*;?")
_STEP = re.compile(rf"\s*(?:(?:set|let)\s+)?({_NAME})\s*(?:{_COLUMNS}\s*)?=", re.IGNORECASE)
_STEP_BOUNDARY = re.compile(r";|(?=\b(?:set|let)\s+[\w\"]+\s*[=(])", re.IGNORECASE)
_ON = re.compile(rf"\bon\s+({_NAME})[\s;]*\Z", re.IGNORECASE)
_BARS = re.compile(r"\|([^|]+)\|")
# What word processors and PDFs put in the place of plain signs.
_TYPESET = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u03b5": EPSILON, "\u03f5": EPSILON, "\u2264": "<="})


def parse_query(text: str, name: str) -> Query:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{name} has over {MOST_CHARACTERS:,} characters, the limit for a query. Check the path.")
    return _Parser(re.sub(r"\r\n?", "\n", text), name).query()


class _Parser:
    """``_code`` is the text without comments, and ``_bare`` also hides what is in quotes. Positions agree."""

    def __init__(self, text: str, name: str) -> None:
        self._name, self._spellings = name, dict[str, str]()
        self._code = _NOT_CODE.sub(lambda found: found[0] if found[0][0] in "'\"" else _blank(found[0]), text)
        self._bare = _NOT_CODE.sub(lambda found: '"' * len(found[0]), self._code)

    def query(self) -> Query:
        iterate = self._keyword("iterate", 0)
        until = self._keyword("until", iterate.end())
        initialize = re.search(r"(?i)\biniti(?:alize|alise)\b", self._bare[: iterate.start()])
        declared = self._declarations((initialize or iterate).start())
        initial = self._steps(initialize.end(), iterate.start(), declared) if initialize else []
        steps = self._steps(iterate.end(), until.start(), declared)
        if not (on := _ON.search(self._code, until.end())):
            raise self._error(until.start(), "`until` must end with `on` and the table that converges")
        if (table := self._identifier(on[1])) not in [step.table for step in steps]:
            raise self._error(on.start(), f"no step after `iterate` sets {on[1]}")
        condition = self._tree(until.end(), on.start(), bars=True)
        return Query(self._name, declared, initial, steps, condition, table, self._spellings)

    def _keyword(self, word: str, start: int) -> re.Match[str]:
        if not (found := re.compile(rf"(?i)(?<!\.)\b{word}\b").search(self._bare, start)):
            raise InputError(f"{self._name} has no `{word}`. {_FORM}")
        return found

    def _declarations(self, end: int) -> dict[str, list[str]]:
        declared, at = {}, 0
        while found := _DECLARATION.match(self._code, at, end):
            declared[self._identifier(found[1])], at = self._identifiers(found[2]), found.end()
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
        table, select = self._identifier(head[1]), self._tree(head.end(), end)
        while isinstance(select, exp.Subquery):
            select = select.this
        if not isinstance(select, exp.Select | exp.SetOperation):
            raise self._error(head.end(), f"{head[1]} must be set to a SELECT")
        if head[2]:
            declared[table] = self._identifiers(head[2])
        return Step(table, select)

    def _tree(self, start: int, end: int, *, bars: bool = False) -> exp.Expr:
        text = self._code[start:end].translate(_TYPESET)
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
        for node in tree.find_all(exp.Table, exp.Column):
            self._spellings.setdefault("." * isinstance(node, exp.Column) + node.name.lower(), node.name)
        return normalize_identifiers(tree, DIALECT)

    def _identifier(self, written: str, mark: str = "") -> str:
        name = written.strip('"')
        self._spellings.setdefault(mark + name.lower(), name)
        return normalize_identifiers(exp.to_identifier(name), DIALECT).name

    def _identifiers(self, listed: str) -> list[str]:
        return [self._identifier(name, ".") for name in re.findall(_NAME, listed)]

    def _error(self, at: int, problem: str) -> InputError:
        at = len(self._code) - len(self._code[at:].lstrip())
        line = self._code.count("\n", 0, min(at, len(self._code.rstrip()))) + 1
        return InputError(f"{self._name}, line {line}: {problem}. {_FORM}")


def _blank(text: str) -> str:
    return re.sub(r"[^\n]", " ", text)
