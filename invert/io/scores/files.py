"""From a path to a table. A file's content decides its format, and a folder's parts are joined."""

import re
from collections.abc import Sequence
from dataclasses import replace

from invert.io.parquet import is_parquet, read_parquet
from invert.io.paths import AnyPath, to_path
from invert.io.raw_input import RawInput, is_folder, part_files, read_bytes
from invert.io.scores.columns import ScoreTable, is_known_name
from invert.io.scores.inline import inline_table, unfolded
from invert.io.scores.json_files import json_table
from invert.io.scores.logs import log_table
from invert.io.scores.request import Request
from invert.io.scores.rows import Condition, sheet_table
from invert.io.scores.typed import arrow_table, npy_table
from invert.io.table import Table, counted, stack, stacked_place
from invert.io.text.decode import TextInput, decode_text
from invert.io.text.dialects import Expected
from invert.io.text.lines import Lines, split_lines, with_line_feeds
from invert.io.text.rankings import without_place_signs
from invert.io.text.sniff import index_lines, sniff
from invert.io.workbook import Workbook, is_workbook
from invert.model.errors import InputError


def table_from_path(path: str, request: Request, conditions: list[Condition]) -> tuple[ScoreTable, list[Condition]]:
    """Read a file, a folder of part files, or standard input. Return the conditions that are left for its rows."""
    if not path:
        raise InputError("The path of the scores is empty. Name a file, or - for standard input.")
    if is_folder(located := to_path(path)):
        return parts_table(str(located), part_files(located), request), conditions
    if is_workbook(raw := read_bytes(path)):
        table, conditions = sheet_table(Workbook(raw), conditions, request.decimal)
        return ScoreTable(unfolded(table), may_have_totals=True), conditions
    content = _load(raw, request.encoding)
    del raw
    if isinstance(content, Table):
        return ScoreTable(content), conditions
    table = inline_table(content, request.decimal) or unfolded(_text_table(content, index_lines(content), request))
    return ScoreTable(table, may_have_totals=True), conditions


def _load(raw: RawInput, encoding: str | None) -> Table | TextInput:
    """Return the table of a format that describes itself, or else the text."""
    if is_parquet(raw):
        return arrow_table(raw.name, read_parquet(raw))
    if raw.data.startswith(b"\x93NUMPY"):
        return npy_table(raw)
    text = decode_text(raw, encoding=encoding)
    if re.match(rb"(?i)\s*<(?:\?xml|!doctype|html)", text.data[:200]):
        raise InputError(f"{text.name} is an HTML or XML page. Download the raw file, or export it as CSV.")
    table = json_table(text)
    return text if table is None else replace(table, notes=text.notes + table.notes)


def _text_table(text: TextInput, lines: Lines, request: Request) -> Table:
    if str(request.id_column) != "1":  # otherwise "#1" is wanted as an id
        lines = without_place_signs(lines)
    if table := log_table(text.name, lines):
        return replace(table, notes=text.notes + table.notes)
    return sniff(text, lines, Expected(is_known_name, request.decimal)).table()


def parts_table(name: str, paths: Sequence[AnyPath], request: Request) -> ScoreTable:
    parts = [_load(read_bytes(path), request.encoding) for path in paths]
    tables = [part for part in parts if isinstance(part, Table)]
    texts = [part for part in parts if isinstance(part, TextInput) and part.data.strip()]
    if tables and texts:
        raise InputError(
            f"{texts[0].name} has another format than {tables[0].name}. Move one of them out of the folder."
        )
    if tables:
        return ScoreTable(stack(name, tables))
    return ScoreTable(_joined_table(name, texts, request), may_have_totals=True)


def _joined_table(name: str, parts: list[TextInput], request: Request) -> Table:
    """Parse the parts as one text, since a part of a row or two cannot show its own layout."""
    texts = [with_line_feeds(part.data) for part in parts]
    joined = TextInput(name, b"".join(texts), tuple(note for part in parts for note in part.notes))
    counts = (text.count(b"\n") for text in texts)
    place = stacked_place([(count, counted(part.name, "line")) for count, part in zip(counts, parts, strict=True)])
    return _text_table(joined, split_lines(joined.data or b"\n", lambda number: place(number - 1)), request)
