"""JSON and JSON lines, in every shape that scores take, among them each orient of pandas.

Numbers stay text, so ids keep their spelling and scores are rounded once.
"""

import gc
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa

from invert.io.buffers import from_strings
from invert.io.scores.columns import is_known_name, keyed_table, names_value
from invert.io.scores.inline import PREAMBLE, inline_table
from invert.io.table import MAX_COLUMNS, Place, Table, counted, excerpt, line_at
from invert.io.text.decode import TextInput
from invert.io.text.numbers import is_no_value, is_number
from invert.model.errors import InputError

# An id such as "[a]" or a Spark row such as "[a,0.3]" begins a table, not JSON.
_OPENING = re.compile(b"(" + PREAMBLE + rb""")(?:\{\s*+(?:["'}]|\w++\s*+:)|\[\s*+[-"'\d\[\]{(.])""")
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[\[\]{},]')
_SAMPLE_KEYS = 100
_MOST_CELLS_A_VALUE = 100  # records with keys of their own would make a vast, empty table
_HOLDERS = {"data", "nodes", "vertices", "result", "results", "rows", "records", "items"}
_HEADER_KEY = re.compile("(?i)head|col|field|name|key|schema")


class Members(list[tuple[str, Any]]):
    """A JSON object as its pairs. A dict would hide a repeated key."""

    __slots__ = ()


_DECODER = json.JSONDecoder(object_pairs_hook=Members, parse_float=str, parse_int=str, parse_constant=str)


def json_table(text: TextInput) -> Table | None:
    """Read a text that opens like JSON. Return None for any other."""
    if not (opening := _OPENING.match(text.data)):
        return None
    # Blank lines stand in for a comment or a code fence, to keep the line numbers true.
    body = "\n" * opening[1].count(b"\n") + text.data[opening.end(1) :].decode().rstrip().removesuffix("```")
    try:
        with _collector_paused():
            return _decode(text.name, body)
    except RecursionError:
        raise InputError(f"{text.name} is JSON nested too deeply. Give one object of ids and scores.") from None
    except json.JSONDecodeError as error:
        if table := inline_table(text._replace(notes=()), None):
            return table
        if re.match(r"\s*\[[^\r\n{\[]*\](?![ \t]*,?[ \t]*[\r\n]*\Z)", body):
            return None
        is_trailing = body[error.pos : error.pos + 1] in ("]", "}") and body[: error.pos].rstrip().endswith(",")
        cause = "a comma stands before the closing bracket" if is_trailing else error.msg
        raise InputError(
            f"{text.name}, line {error.lineno}, column {error.colno}: this is not valid JSON ({cause}). "
            "Correct it, or export the file again if it was cut off."
        ) from None


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Decoding makes millions of objects and no cycles. Searching them for cycles would triple the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _decode(name: str, body: str) -> Table:
    document, end = _DECODER.raw_decode(body, len(body) - len(body.lstrip()))
    if not body[end:].strip():
        return _shaped_table(name, document, partial(_entry_place, name, body))
    documents, starts = _documents(body)
    return _shaped_table(name, documents, lambda row: line_at(name, body, starts[row]))


def _documents(body: str) -> tuple[list[Any], list[int]]:
    """Decode values that follow one another, and tell where each starts."""
    documents, starts, end = [], [], 0
    next_value = re.compile(r"\S").search
    while start := next_value(body, end):
        document, end = _DECODER.raw_decode(body, start.start())
        if not isinstance(document, list):
            raise json.JSONDecodeError("Extra data", body, start.start())
        documents.append(document)
        starts.append(start.start())
    return documents, starts


def _entry_place(name: str, body: str, row: int) -> str:
    start = next(islice(_entry_starts(body), row, None))
    return f"{line_at(name, body, len(body) - len(body[start:].lstrip()))}, entry {row + 1}"


def _entry_starts(body: str) -> Iterator[int]:
    depth = 0
    for token in _TOKEN.finditer(body):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth == 1 and token[0] in "[{,":
            yield token.end()


def _shaped_table(name: str, document: list[Any], place: Place) -> Table:
    """Lay out a decoded array or object. ``place`` names its own entries."""
    if isinstance(document, Members):
        return _from_object(name, document, place)
    kinds = set(map(type, document))
    if kinds == {Members}:
        if len(document) == 1 and {"columns", "data"} <= dict(document[0]).keys():  # one of Neo4j's results
            return _from_object(name, document[0], place)
        if all(len(item) == 1 for item in document) and len({item[0][0] for item in document}) > 1:
            return _from_object(name, Members(item[0] for item in document), place)
        return _from_records(name, document, place)
    if kinds == {list}:
        return _from_rows(name, document, place)
    return keyed_table(name, None, _column(document), place)


def _from_object(name: str, members: Members, place: Place) -> Table:
    keys, values = [key for key, _ in members], [value for _, value in members]
    kinds = set(map(type, values))
    if kinds.isdisjoint((list, Members)):
        if len(keys) > 1 and all(map(is_known_name, keys)) and any(map(names_value, keys)) and "id" in keys:
            return _from_records(name, [members], place)  # JSON lines with a single line
        return keyed_table(name, from_strings(keys), _column(values), place)
    nested = {key: value for key, value in members if isinstance(value, list)}
    if type(nested.get("data")) is list and ("columns" in nested or "index" in nested):
        return _from_split(name, nested)
    if parts := _header_and_rows(nested):
        return _from_split(name, parts)
    if kinds == {list} and _are_columns(values):
        if len(keys) > 1 and len(values[0]) == 1 and not any(map(is_known_name, keys)):
            return keyed_table(name, from_strings(keys), _column([value for (value,) in values]), place)
        return Table(name=name, header=tuple(keys), columns=[*map(_column, values)], place=counted(name, "row"))
    if kinds == {Members} and (table := _from_objects(name, keys, values, place)) is not None:
        return table
    return _from_wrapper(name, nested, keys)


def _header_and_rows(nested: dict[str, list[Any]]) -> dict[str, list[Any]] | None:
    """Find one array of rows beside one array of as many names as a row has cells, whatever their keys."""
    arrays = {key: value for key, value in nested.items() if type(value) is list and value}
    bodies = [value for value in arrays.values() if type(value[0]) is list]
    # Beside a member that is named as the scores, the rows are something else, such as edges.
    if len(bodies) != 1 or any(names_value(key) and value is not bodies[0] for key, value in nested.items()):
        return None
    headers = {key: [*map(_column_name, value)] for key, value in nested.items() if len(value) == len(bodies[0][0])}
    headers = {key: names for key, names in headers.items() if all(names) and not any(map(is_number, names))}
    headers = {key: names for key, names in headers.items() if _HEADER_KEY.search(key)} or headers
    return {"columns": headers.popitem()[1], "data": bodies[0]} if len(headers) == 1 else None


def _column_name(entry: Any) -> str:
    """A header's entry is a name, or an object that describes the column."""
    if isinstance(entry, Members):
        entry = next((value for key, value in entry if key in ("name", "title", "label", "field", "id")), None)
    return entry if isinstance(entry, str) else ""


def _are_columns(lists: list[list[Any]]) -> bool:
    return len(set(map(len, lists))) == 1 and not any(isinstance(cell, list) for cells in lists for cell in cells[:1])


def _from_objects(name: str, keys: list[str], objects: list[Members], place: Place) -> Table | None:
    """Read an object of objects: a column under each key, or a row."""
    inner = [key for key, _ in objects[0]]
    if any(isinstance(value, list) for _, value in objects[0]) and len(keys) == 1:
        return None
    if (_known_share(keys), len(inner)) < (_known_share(inner), len(keys)):
        return _with_index(_from_records(name, objects, place), keys)
    if any([key for key, _ in column] != inner for column in objects):
        return None
    columns = [_column([value for _, value in column]) for column in objects]
    return _with_index(Table(name=name, header=tuple(keys), columns=columns, place=counted(name, "row")), inner)


def _known_share(keys: list[str]) -> float:
    first = keys[:_SAMPLE_KEYS]
    return sum(map(is_known_name, first)) / max(len(first), 1)


def _from_wrapper(name: str, nested: dict[str, list[Any]], keys: list[str]) -> Table:
    """Step into the one member that holds the scores, beside others such as the settings of a run."""
    holders = [key for key in nested if names_value(key) or key in _HOLDERS]
    holders = holders or [key for key in nested if len(nested) == 1 and len(nested[key]) >= len(keys)]
    if len(holders) != 1:
        raise InputError(
            f"{name}: it is unclear whether the scores are under {', '.join(map(excerpt, list(nested)[:8]))} "
            'or elsewhere. Keep only them, as in {"a": 0.25, "b": 0.75}.'
        )
    if keys.count(holders[0]) > 1:
        raise InputError(f"{name}: the key {excerpt(holders[0])} is repeated. Keep one of them.")
    table = _shaped_table(name, nested[holders[0]], counted(name, f"{excerpt(holders[0])} entry"))
    return replace(table, notes=(f"The scores come from the member {excerpt(holders[0])}.", *table.notes))


def _from_split(name: str, parts: dict[str, list[Any]]) -> Table:
    header, index, rows, place = parts.get("columns"), parts.get("index"), parts["data"], counted(name, "row")
    rows = [dict(row).get("row", row) if isinstance(row, Members) else row for row in rows]
    if header and set(map(type, rows)) == {list}:
        table = _from_rows(name, [[*map(_text, header)], *rows], lambda row: place(row - 1), has_header=True)
    else:
        table = _shaped_table(name, rows, place)
    if (header and len(header) != len(table.columns)) or (index is not None and len(index) != len(table)):
        raise InputError(f"{name}: 'data' does not fit 'columns' or 'index'. Export the file again.")
    if header:
        table = replace(
            table, header=tuple(_column_name(entry) or _text(entry) for entry in header), implied_header=False
        )
    return table if index is None else _with_index(table, index)


def _from_records(name: str, records: Sequence[Members], place: Place) -> Table:
    rows = list(map(dict, records))
    header = tuple(dict.fromkeys(key for row in rows for key in row))
    if sum(map(len, rows)) != sum(map(len, records)):
        row = next(row for row, record in enumerate(records) if len(record) != len(rows[row]))
        raise InputError(f"{place(row)}: a key is repeated. Keep one of them.")
    if len(header) > MAX_COLUMNS or len(header) * len(rows) > _MOST_CELLS_A_VALUE * sum(map(len, rows)):
        raise InputError(f"{name}: the records have too many different keys. Give each an id and a score.")
    columns = [_column([row.get(key) for row in rows]) for key in header]
    return Table(name=name, header=header, columns=columns, place=place)


def _from_rows(name: str, rows: list[list[Any]], place: Place, has_header: bool = False) -> Table:
    if len(rows) == 1 and len(rows[0]) != 2:
        return _shaped_table(name, rows[0], counted(name, "entry"))
    width = len(rows[0])
    if (odd := next((index for index, row in enumerate(rows) if len(row) != width), None)) is not None:
        raise InputError(f"{place(odd)} has {len(rows[odd])} values where the first has {width}. Even them out.")
    if width > MAX_COLUMNS:
        raise InputError(f"{name} has over {MAX_COLUMNS:,} columns, which is the limit. Give a row for each node.")
    names = tuple(map(_text, rows[0]))
    is_wordy = not any(map(is_number, names))
    # In a pair, a word in the place of the number is more likely a faulty score than a name.
    above_numbers = width > 2 and len(rows) > 1 and any(is_number(_text(cell)) for cell in rows[1])
    is_familiar = any(map(names_value, names))
    skip = int(has_header or (is_wordy and (is_familiar or (above_numbers and not any(map(is_no_value, names[1:]))))))
    notes = (f"{place(0)} was taken as the header.",) if skip and not (has_header or is_familiar) else ()
    columns = [_column([row[index] for row in rows[skip:]]) for index in range(width)]
    header = names if skip else None
    return Table(name=name, header=header, columns=columns, place=lambda row: place(row + skip), notes=notes)


def _with_index(table: Table, labels: list[Any]) -> Table:
    header = table.header or ("",) * len(table.columns)
    return replace(table, header=("", *header), columns=[_column(labels), *table.columns])


def _column(values: list[Any]) -> pa.Array:
    return from_strings(values if set(map(type, values)) == {str} else list(map(_text, values)))


def _text(value: Any) -> str:
    if isinstance(value, list):
        return "{...}" if isinstance(value, Members) else "[...]"
    return value if isinstance(value, str) else "" if value is None else str(value).lower()
