"""JSON and JSON lines. Numbers stay text, so ids keep their spelling and scores are rounded once."""

import gc
import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from invert.io.scores.inline import inline_table
from invert.io.scores.json_shapes import Members, shaped_table
from invert.io.table import Table
from invert.io.text import TextInput
from invert.model.errors import InputError

# An id such as "[a]" or a Spark row such as "[a,0.3]" begins a table, not JSON.
_OPENING = re.compile(rb"""((?:\s*+(?:# |//|```)[^\r\n]*+)*+\s*+)(?:\{\s*+(?:["'}]|\w++\s*+:)|\[\s*+[-"'\d\[\]{(.])""")
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[\[\]{},]')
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
        raise InputError(
            f"{text.name}, line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg}). "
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
        return shaped_table(name, document, _entry_namer(name, body))
    documents, starts = _documents(body)

    def place(row: int) -> str:
        line = body.count("\n", 0, starts[row]) + 1
        return f"{name}, line {line}"

    return shaped_table(name, documents, place)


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


def _entry_namer(name: str, body: str) -> Callable[[int], str]:
    def place(row: int) -> str:
        start = next(islice(_entry_starts(body), row, None))
        line = body.count("\n", 0, len(body) - len(body[start:].lstrip())) + 1
        return f"{name}, line {line}, entry {row + 1}"

    return place


def _entry_starts(body: str) -> Iterator[int]:
    depth = 0
    for token in _TOKEN.finditer(body):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth == 1 and token[0] in "[{,":
            yield token.end()
