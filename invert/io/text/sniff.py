"""The one sniffer: from text to the layout of its table, and from there to columns."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow.compute as pc

from invert.io.buffers import byte_lengths, matches, to_numpy
from invert.io.table import MAX_COLUMNS, Table
from invert.io.text.comments import KEPT_AS_ROW, SKIPPED_AS_COMMENT, commented_names, sort_signed_lines
from invert.io.text.decode import TextInput
from invert.io.text.dialects import ONE_COLUMN, SPACES, Dialect, Expected, Reading, choose_dialect, read_as
from invert.io.text.fields import split_fields
from invert.io.text.header import Head, head_above_names, head_above_numbers
from invert.io.text.lines import (
    Lines,
    check_brackets,
    check_lengths,
    join_quoted,
    literal,
    split_lines,
    with_line_feeds,
)
from invert.io.text.numbers import is_number
from invert.io.text.rankings import as_ranking
from invert.io.text.titles import numbered_titles
from invert.model.errors import InputError

log = logging.getLogger(__name__)

# Enough lines to outvote the titles, and few enough to split in Python under every dialect.
_SAMPLE_LINES = 150
_SAMPLE_BYTES = 1 << 16
_FEWEST_SAMPLE_LINES = 3  # however long they are
_OPENING_LINES = 100 * _SAMPLE_LINES  # searched for the sample first, which saves a pass over the whole text
_LONGEST_REPEATED_HEADER = 2000  # it goes into a pattern
_DECLARED = re.compile(r'"?sep=([^\w\n"\x80-\U0010ffff])"?[ ,;\t]*\n', re.IGNORECASE)


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """What the sniffer made of a text.

    Attributes
    ----------
    rows : Lines
        The table's rows, not yet split.
    sample : list of list of str
        The fields of the first of them.
    header : tuple of str or None
        The columns' names.
    headings : Lines
        The titles and the header above the rows.
    skipped : list of Lines
        All lines left out that someone who knows the ids may yet find to be rows.
    doubt : str or None
        Cites the header if it could be a row or, without a header, the first row if it could be one.
    """

    name: str
    expected: Expected
    dialect: Dialect
    width: int
    rows: Lines
    sample: list[list[str]]
    header: tuple[str, ...] | None
    headings: Lines
    skipped: list[Lines]
    doubt: str | None
    notes: tuple[str, ...]

    def table(self, wanted: Sequence[int] | None = None) -> Table:
        """Split the rows into columns of text: all of them, or those with the ``wanted`` numbers."""
        wanted = range(self.width) if wanted is None else wanted
        return Table(
            name=self.name,
            header=self.header and tuple(self.header[index] for index in wanted),
            columns=split_fields(self.rows, self.dialect, self.width, wanted, self.expected),
            place=self.rows.place,
            notes=self.notes,
            separator=self.dialect.separator,
            padded=partial(_padded_cells, self.rows, self.dialect) if self.expected.numeric else None,
        )


def _padded_cells(rows: Lines, dialect: Dialect, row: int) -> list[str]:
    return dialect.split(rows.texts.slice(row, 1), padding="")[0]


def index_lines(text: TextInput, *, verbatim: bool = False) -> Lines:
    """With ``verbatim``, a carriage return is left alone, as it may be part of a quoted cell."""
    data = text.data if verbatim and text.data.endswith(b"\n") else with_line_feeds(text.data)
    return split_lines(data, partial("{}, line {}".format, text.name))


def sniff(text: TextInput, lines: Lines, expected: Expected) -> Layout:
    """Find the dialect, the comments, the header and the rows among the ``lines`` of a text."""
    check_lengths(lines)
    if declared := _DECLARED.match(lines.texts[0].as_py()):
        lines, expected = lines[1:], expected._replace(separator=declared[1])
    titles = lines[:0]
    if expected.numeric and not expected.separator and (numbered := numbered_titles(lines)).any():
        titles, lines = lines.only(numbered), lines.without(numbered)
    guess = _guess(lines, expected)
    if guess.width > MAX_COLUMNS:
        raise InputError(f"{text.name} has over {MAX_COLUMNS:,} columns, which is the limit. Drop some.")
    if b'"' in text.data and guess.dialect.rewrite is None:
        lines = join_quoted(lines, guess.dialect.separator)
        if expected.separator:  # the pieces of rows may have given a wrong width
            guess = _guess(lines, expected)
    lines, filler = _without_filler(lines, expected)
    signed = sort_signed_lines(lines, guess, expected)
    rows = lines.without(signed.comments)
    sample, reading, head = _sample(rows), guess._replace(rows=[], width=0), Head(None, None, 0, ())
    if len(sample):
        reading = read_as(guess.dialect, sample.texts, expected.numeric)
        if expected.numeric:
            head = head_above_numbers(sample, reading, expected)
        else:
            head = head_above_names(rows, sample, reading, expected)
    header = head.names or commented_names(lines, sample[head.first_row :], reading, expected)
    body, repeats = _without_repeated_header(rows, head, expected)
    if reading.dialect.rewrite and reading.dialect is not SPACES:
        check_brackets(body)
    kept = signed.rows if head.line is None else signed.rows.without(signed.rows.numbers == rows.numbers[head.line])
    notes = text.notes + titles.noted("skipped, as it is not like the rows") + guess.notes + head.notes
    notes += kept.noted(KEPT_AS_ROW) + signed.doubtful.noted(SKIPPED_AS_COMMENT)
    signs = filler[:0]
    if not expected.numeric:
        notes += repeats.noted("skipped as a repeat of the header")
        signs = _signs_like_rows(filler, reading, body if header else None)
        notes += signs.noted("skipped, as it holds only signs. If they are ids, put them in quotes")
    first = head.first_row if head.line is None else head.line
    layout = Layout(
        name=text.name,
        expected=expected,
        dialect=reading.dialect,
        width=len(header) if header else reading.width,
        rows=body,
        sample=reading.rows[head.first_row :],
        header=header,
        headings=sample[: head.first_row],
        skipped=[sample[: head.first_row if head.doubtful else first], signed.like_rows, repeats, signs],
        doubt=sample.cite(first) if head.doubtful and header == head.names else None,
        notes=notes,
    )
    separator = "blanks" if layout.dialect is SPACES else repr(layout.dialect.separator)
    log.debug("%s: %d rows of %d fields parted by %s, header %s", text.name, len(body), layout.width, separator, header)
    return layout


def _guess(lines: Lines, expected: Expected) -> Reading:
    """Choose the dialect by the first lines that are not plainly comments."""
    for searched in (lines[:_OPENING_LINES], lines):
        content = searched.without(searched.filler() | searched.commented(spaced=True))
        if len(content):
            sample = _sample(content)
            plain = choose_dialect(sample, expected)
            may_be_ranking = expected.numeric and not expected.separator
            return (as_ranking(sample.texts, plain) if may_be_ranking else None) or plain
    return Reading(ONE_COLUMN, [], 0, [])


def _sample(lines: Lines) -> Lines:
    first = lines[:_SAMPLE_LINES]
    within = int(np.searchsorted(np.cumsum(byte_lengths(first.texts)), _SAMPLE_BYTES))
    return first[: max(within, _FEWEST_SAMPLE_LINES)]


def _without_filler(lines: Lines, expected: Expected) -> tuple[Lines, Lines]:
    """Return the lines that hold something, and the others."""
    filler = lines.filler()
    if expected.verbatim and filler.any():  # signs such as ; and | may be ids
        mark = literal(expected.separator or ",")
        filler[filler.copy()] = ~matches(lines.only(filler).texts, f'^[^{mark}"]+{mark}[^{mark}"\r\n]')
    return lines.without(filler), lines.only(filler)


def _signs_like_rows(filler: Lines, reading: Reading, below_header: Lines | None) -> Lines:
    """Return the filler that has a row's fields, as ``-|-`` has. The rules around a header are no surprise."""
    signs = filler.only(matches(filler.texts, r'^[^\pL\d"]*$') & matches(filler.texts, r"\S"))
    if below_header is not None:
        above = signs.numbers < (below_header.numbers[0] if len(below_header) else np.inf)
        signs = signs.without(above & matches(signs.texts, "[-=_]"))
    distinct = pc.dictionary_encode(signs.texts)
    rows = reading.dialect.split(distinct.dictionary)
    fits = np.array([len(row) == reading.width and sum(map(bool, row)) > 1 for row in rows], np.bool_)
    return signs.only(fits[to_numpy(distinct.indices, np.int64)])


def _without_repeated_header(rows: Lines, head: Head, expected: Expected) -> tuple[Lines, Lines]:
    """Return the rows and the repeats. Files joined end to end repeat their header."""
    body = rows[head.first_row :]
    if head.line is None or not len(body):
        return body, body[:0]
    header = rows.texts[head.line].as_py()
    may_be_row = header[-2:-1].isdigit() and (expected.numeric or all(map(is_number, head.names or ())))  # as "0,1"
    if may_be_row or len(header) > _LONGEST_REPEATED_HEADER:
        return body, body[:0]
    repeats = body.matching(f"^{literal(header)}$", header.encode()[:1])
    return body.without(repeats), body.only(repeats)
