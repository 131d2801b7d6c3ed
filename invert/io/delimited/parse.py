"""The steps from text to table, in order."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from invert.io.buffers import byte_lengths
from invert.io.delimited import comments
from invert.io.delimited.dialects import Dialect
from invert.io.delimited.fields import split_fields
from invert.io.delimited.header import Head, find_head
from invert.io.delimited.lines import (
    FILLER,
    FILLER_STARTS,
    Lines,
    join_quoted,
    literal,
    split_lines,
    with_line_feeds,
)
from invert.io.delimited.sniff import Reading, read_as, sniff
from invert.io.table import MAX_COLUMNS, Table
from invert.io.text import TextInput
from invert.model.errors import InputError

_SAMPLE_LINES = 150
_SAMPLE_BYTES = 1 << 16
_DECLARED = re.compile(rb'"?sep=([^\w\n"\x80-\xff])"?[ ,;\t]*\n', re.IGNORECASE)


def parse_table(
    text: TextInput,
    *,
    is_known_name: Callable[[str], bool],
    decimal: str | None = None,
    name_line: Callable[[int], str] | None = None,
) -> Table:
    """Read delimited text into columns of text.

    Parameters
    ----------
    text : TextInput
        From `invert.io.text.read_text`.
    is_known_name : callable
        Tells whether a cell is a column name that the caller expects. It sets a header apart from titles.
    decimal : {".", ",", None}
        Settles whether ``1,5`` is one field or two.
    name_line : callable, optional
        Words a line number for messages, where the text was joined from several files.
    """
    data = with_line_feeds(text.data)
    lines = split_lines(data, name_line or partial("{}, line {}".format, text.name))
    declared = _DECLARED.match(data)
    lines = lines.after(1) if declared else lines
    sample = _sample(_without_filler(_first(lines, 100 * _SAMPLE_LINES)), prose=False)
    if not len(sample) and not len(sample := _sample(_without_filler(lines), prose=False)):
        return Table(name=text.name, header=None, columns=[], place=lines.place, notes=text.notes)
    guess = read_as(Dialect(declared[1].decode()), sample.texts) if declared else sniff(sample, decimal)
    dialect, quotes = guess.dialect, b'"' in data
    if guess.width > MAX_COLUMNS:
        raise InputError(f"{text.name} has over {MAX_COLUMNS:,} columns, which is the limit. Drop some.")
    if quotes and dialect.rewrite is None:
        lines = join_quoted(lines, dialect.separator)
    lines = _without_filler(lines)
    rows, comment_notes = comments.drop_comments(lines, dialect, guess.width)
    if not len(sample := _sample(rows, prose=True)):
        return Table(name=text.name, header=None, columns=[], place=lines.place, notes=text.notes)
    reading = read_as(dialect, sample.texts)
    head = find_head(sample, reading, is_known_name)
    names = head.names or _commented_names(lines, sample, reading, head, is_known_name)
    _check_header_width(sample, reading, head, is_known_name)
    rows = _without_repeated_header(rows, head)
    rows = replace(rows, texts=dialect.apply(rows.texts))
    spaces = b" " in data or (dialect.separator != "\t" and b"\t" in data)
    quotes = quotes or (dialect.rewrite is not None and b"'" in data)
    numbers, name_number = rows.numbers, rows.name_line  # so that the table does not keep the text alive
    return Table(
        name=text.name,
        header=names,
        columns=split_fields(rows, dialect.separator, reading.width, quotes=quotes, spaces=spaces),
        place=lambda row: name_number(int(numbers[row])),
        notes=text.notes + guess.notes + head.notes + comment_notes,
        separator=dialect.separator,
    )


def _first(lines: Lines, count: int) -> Lines:
    return replace(lines, texts=lines.texts.slice(0, count), numbers=lines.numbers[:count])


def _without_filler(lines: Lines) -> Lines:
    return lines.without(lines.matching(FILLER, FILLER_STARTS))


def _sample(lines: Lines, *, prose: bool) -> Lines:
    """Take the first lines, with or without those that are plainly comments."""
    first = _first(lines if prose else lines.without(comments.spaced(lines)), _SAMPLE_LINES)
    within = int(np.searchsorted(np.cumsum(byte_lengths(first.texts)), _SAMPLE_BYTES))
    return _first(first, max(within, 3))


def _commented_names(
    lines: Lines, sample: Lines, reading: Reading, head: Head, is_known_name: Callable[[str], bool]
) -> tuple[str, ...] | None:
    names = comments.names_in_comment(lines, int(sample.numbers[head.first_row]), reading.dialect)
    known = sum(map(is_known_name, names))
    return tuple(names) if len(names) == reading.width and known >= min(2, reading.width) else None


def _check_header_width(sample: Lines, reading: Reading, head: Head, is_known_name: Callable[[str], bool]) -> None:
    """Refuse rows that do not fit the header above them, as unquoted decimal commas cause."""
    if head.line is not None or head.first_row == 0 or reading.dialect.rewrite:
        return
    above = reading.rows[head.first_row - 1]
    if sum(map(is_known_name, above)) > 1:
        raise InputError(
            f"{sample.place(head.first_row)} has {reading.width} fields where the header has {len(above)}. "
            "Give each column a name, and put double quotes around a value that holds the separator."
        )


def _without_repeated_header(rows: Lines, head: Head) -> Lines:
    """Keep the rows. Files joined end to end repeat their header among them."""
    body = rows.after(head.first_row)
    if head.line is None or not len(body):
        return body
    header = rows.texts[head.line].as_py()
    if len(header) > 2000 or any(character.isdigit() for character in header[-2:]):
        return body  # "0,1" may come again as a row
    return body.without(body.matching(f"^{literal(header)}$", header.encode()[:1]))
