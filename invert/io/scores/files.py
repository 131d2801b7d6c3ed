"""Recognise a file's format by its content, and join the parts of a folder."""

import os
import re
from bisect import bisect_right
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

from invert.io.delimited import parse_table
from invert.io.delimited.lines import with_line_feeds
from invert.io.scores.binary import is_npy, is_parquet, npy_table, parquet_table
from invert.io.scores.found import Found
from invert.io.scores.inline import inline_table, unfolded
from invert.io.scores.json_text import json_table
from invert.io.scores.names import is_known_name
from invert.io.source import part_files, read_bytes
from invert.io.table import Table, stack
from invert.io.text import TextInput, decode_text
from invert.model.errors import InputError


def table_from_path(path: str, encoding: str | None, decimal: str | None) -> Found:
    """Read a file, a folder of part files, or standard input."""
    if not path:
        raise InputError("The path of the scores is empty. Name a file, or - for standard input.")
    if path != "-" and os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on an overlong name)
        return _folder_table(Path(path), encoding, decimal)
    content = _load(path, encoding)
    if isinstance(content, Table):
        return Found(content)
    table = inline_table(content, decimal) or unfolded(
        parse_table(content, is_known_name=is_known_name, decimal=decimal)
    )
    return Found(table, may_have_totals=True)


def _load(path: Path | str, encoding: str | None) -> Table | TextInput:
    """Return the table of a format that describes itself, or else the text."""
    raw = read_bytes(path)
    if is_parquet(raw):
        return parquet_table(raw)
    if is_npy(raw):
        return npy_table(raw)
    text = decode_text(raw, encoding=encoding)
    if re.match(rb"(?i)\s*<(?:\?xml|!doctype|html)", text.data[:200]):
        raise InputError(f"{text.name} is an HTML or XML page. Download the raw file, or export it as CSV.")
    table = json_table(text)
    return text if table is None else replace(table, notes=text.notes + table.notes)


def _folder_table(folder: Path, encoding: str | None, decimal: str | None) -> Found:
    parts = [_load(path, encoding) for path in part_files(folder)]
    tables = [part for part in parts if isinstance(part, Table)]
    texts = [part for part in parts if isinstance(part, TextInput) and part.data.strip()]
    if tables and texts:
        raise InputError(
            f"{texts[0].name} has another format than {tables[0].name}. Move one of them out of the folder."
        )
    if tables:
        return Found(stack(str(folder), tables))
    return Found(_joined_table(str(folder), texts, decimal), may_have_totals=True)


def _joined_table(name: str, parts: list[TextInput], decimal: str | None) -> Table:
    """Parse the parts as one text, since a part of a row or two cannot show its own layout."""
    texts = [with_line_feeds(part.data) for part in parts]
    starts = list(accumulate((text.count(b"\n") for text in texts), initial=1))
    names = [part.name for part in parts]

    def name_line(number: int) -> str:
        part = bisect_right(starts, number) - 1
        return f"{names[part]}, line {number - starts[part] + 1}"

    joined = TextInput(name, b"".join(texts), tuple(note for part in parts for note in part.notes))
    return parse_table(joined, is_known_name=is_known_name, decimal=decimal, name_line=name_line)
