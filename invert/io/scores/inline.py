"""Scores side by side: typed on one line, printed as a Python list or dict, or in one row under their ids."""

import ast
import re
from dataclasses import replace

import pyarrow as pa

from invert.io.buffers import from_strings, whole
from invert.io.scores.columns import is_known_name, keyed_table, names_id, names_score
from invert.io.table import Place, Table, line_at
from invert.io.text.decode import TextInput
from invert.io.text.numbers import is_number
from invert.model.errors import InputError

_MAX_TYPED_BYTES = 2000
_FRACTIONAL = re.compile(r"[./]\d+")
PREAMBLE = rb"(?:\s*+(?:# |//|```)[^\r\n]*+)*+\s*+"  # comments and a code fence
_ROW_LIKE_COMMENT = re.compile(rb"(?m)^//[^\s,;|]++[ \t,;|]++[\d.][-+\d.eE]*+\r?$")  # a URL without its scheme
_LINE_END = re.compile(rb"[\r\n]\s*+(?!```)\S")
_BRACKETED = re.compile(r"(?s)(?:\w+ *= *)?(?:(?:np\.)?array|c)?\(?[\[{(](.*)[\]})]")
_OPENING = re.compile(r"(?:\w+ *= *)?(?:(?:np\.)?array\()?([\[{(])")
_CLOSERS = {"[": "]", "{": "}", "(": ")"}
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_VALUE = r"(?:[-+]?(?:\d++ */ *\d++|(?:\d++(?:{mark}\d*+)?|\.\d++)(?:[eE][-+]?\d++)?%?)|(?i:nan|-?inf))"
_END = r"(?:\s*+[,;]\s*+|\s++|\.?\Z)"
_KEY = r"[^\s:=,;()'\"]++"


def inline_table(text: TextInput, decimal: str | None) -> Table | None:
    """Read a text that is one line or one list. Return None for any other."""
    preamble = re.match(PREAMBLE, text.data)
    start = preamble.end() if preamble else 0
    opens = re.match(rb"(?:\w+ *= *)?(?:(?:np\.)?array\()?[\[{]", text.data[start : start + 100])
    if not opens and _ROW_LIKE_COMMENT.search(text.data, 0, start):
        return None
    if not opens and _LINE_END.search(text.data, start):
        return _wrapped_table(text, start, decimal)
    body = text.data[start:].decode().rstrip().removesuffix("```").rstrip()
    first_line = text.data.count(b"\n", 0, start) + 1
    if re.match(r"\w", body):  # after a name, as in "x = [", it can only be a list
        _check_closed(text.name, body, first_line)
    for inner in _unwrappings(body):
        if table := _parse(text.name, inner, decimal, first_line):
            _check_closed(text.name, body, first_line)
            return replace(table, notes=text.notes + table.notes)
    return None


def unfolded(table: Table) -> Table:
    """Turn a single row of numbers under a header of ids into two columns."""
    if len(table) != 1 or table.header is None or len(table.header) < 2:
        return table
    cells = [column[0].as_py() for column in table.columns]
    if any(names_id(name) or names_score(name) for name in table.header) or not all(map(is_number, cells)):
        return table
    values = pa.concat_arrays([whole(column) for column in table.columns])
    turned = keyed_table(table.name, from_strings(table.header), values, lambda _: table.place(0))
    return replace(turned, notes=(*table.notes, "The header was read as the ids of the one row of scores."))


def _wrapped_table(text: TextInput, start: int, decimal: str | None) -> Table | None:
    """Read a short typed list that runs on over lines of uneven length, which no table has."""
    if len(text.data) > _MAX_TYPED_BYTES:
        return None
    body = text.data[start:].decode().rstrip()
    counts = [len(_FRACTIONAL.findall(line)) for line in body.splitlines()]
    if min(counts, default=0) == 0 or len(set(counts)) == 1:
        return None
    table = _parse(text.name, body, decimal, text.data.count(b"\n", 0, start) + 1)
    if table is None or len(table) != sum(counts):
        return None
    return replace(table, notes=(*text.notes, f"The lines were read as one list of {len(table)} scores."))


def _check_closed(name: str, body: str, first_line: int) -> None:
    """A list that was cut off after a digit would otherwise be read without its last items."""
    if not (opening := _OPENING.match(body)):
        return
    bare = re.sub(_QUOTED, "", body)
    if bare.count(opening[1]) > bare.count(_CLOSERS[opening[1]]):
        raise InputError(
            f"{line_at(name, body, len(body), first_line)}: the list ends without its closing {_CLOSERS[opening[1]]}. "
            "Close it, or export the file again if it was cut off."
        )


def _unwrappings(body: str) -> list[str]:
    """List the texts that may hold the items: the body, and what is inside its brackets or after a label."""
    inner = [body]
    if body.startswith("[1] "):  # as R prints a vector
        inner.insert(0, re.sub(r"(?m)^ *\[\d+\]", "", body))
    elif bracketed := _BRACKETED.fullmatch(body):
        inner.append(bracketed[1].removesuffix("]") if body.endswith("])") else bracketed[1])
    elif (labelled := re.match(r"(\w+) *[:=]", body)) and is_known_name(labelled[1]):
        inner.insert(0, body[labelled.end() :])
    return inner


def _parse(name: str, body: str, decimal: str | None, first_line: int) -> Table | None:
    # A comma between digits is a decimal mark only if something else parts the items.
    comma = decimal == "," or (decimal is None and "." not in body and re.search(r"\d,\d+[,;]?\s", body))
    value = _VALUE.replace("{mark}", "[.,](?=\\d)" if comma else r"\.")
    value = rf"(?:np\.float\d\d\((?=[^()]*\)))?(?P<value>{value})\)?"
    key = rf"(?:np\.\w+\()?(?P<key>{_QUOTED}|(?!\d*\.\d+[\s,;]){_KEY}(?: (?![-+.]?\d){_KEY}){{0,9}}?)\)?"
    for pattern in (rf"{value}{_END}", rf"\(?{key}(?:\s*+(?:->|=>|[:=,])\s*+|\s++){value}\)?{_END}"):
        if items := _items(re.compile(pattern), body):
            break
    else:
        return None
    starts = [item.start() for item in items]
    return _table(name, items, lambda row: f"{line_at(name, body, starts[row], first_line)}, entry {row + 1}")


def _items(item: re.Pattern[str], body: str) -> list[re.Match[str]] | None:
    """Match items from end to end, or give None: a part left over would be a score lost."""
    items, position = [], len(body) - len(body.lstrip())
    while position < len(body):
        if not (found := item.match(body, position)):
            return None
        items.append(found)
        position = found.end()
    return items


def _table(name: str, items: list[re.Match[str]], place: Place) -> Table:
    values = [item["value"] for item in items]
    if "key" in items[0].re.groupindex:
        ids = from_strings([_unquoted(item["key"]) for item in items])
        return keyed_table(name, ids, from_strings(values), place)
    odd, even = values[::2], values[1::2]
    if len(odd) == len(even) and all(map(str.isdigit, odd)) and not any(map(str.isdigit, even)):
        table = keyed_table(name, from_strings(odd), from_strings(even), lambda row: place(2 * row))
        return replace(table, notes=("The numbers were read in pairs, as an id and its score.",))
    return keyed_table(name, None, from_strings(values), place)


def _unquoted(key: str) -> str:
    if key[0] not in "'\"":
        return key
    try:
        return str(ast.literal_eval(key)) if "\\" in key else key[1:-1]
    except (ValueError, SyntaxError):
        return key[1:-1]
