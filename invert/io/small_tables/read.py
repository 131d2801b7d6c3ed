"""Read a small table from a file or from memory, and take ids and numbers from its columns."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from invert.io.buffers import first_empty, first_repeat, from_numpy
from invert.io.graphs.ids import MISSING, NodeIndex
from invert.io.parquet import is_parquet, read_parquet
from invert.io.raw_input import read_bytes
from invert.io.scores.typed import arrow_table
from invert.io.table import Table, excerpt
from invert.io.text.comments import SKIPPED_AS_COMMENT
from invert.io.text.decode import TextInput, decode_text
from invert.io.text.dialects import SPACES, Expected
from invert.io.text.lines import Lines
from invert.io.text.numbers import checked_decimal, is_number, parse_numbers
from invert.io.text.sniff import Layout, index_lines, sniff
from invert.io.workbook import Workbook, is_workbook
from invert.model.arrays import Floats, Ints
from invert.model.errors import InputError

NODE_NAMES = ("id", "node", "vertex", "name")


def read_small_table(
    source: Any,
    what: str,
    is_known: Callable[[str], bool],
    encoding: str | None = None,
    decimal: str | None = None,
    *,
    numeric: bool = True,
) -> Table:
    """Read delimited text, Parquet, a workbook, a DataFrame, an Arrow table or a dict of columns.

    ``what`` names the rows in messages, and ``is_known`` tells a column's name. Unless ``numeric``, the values may
    be words.
    """
    if not isinstance(source, str | os.PathLike):
        name = f"The table of {what}"
        try:
            table = arrow_table(name, pa.table(source))
        except (pa.ArrowException, OSError, TypeError, ValueError) as error:
            raise InputError(f"{name} cannot be read ({error}). Give columns of text or numbers.") from error
    elif is_parquet(raw := read_bytes(os.fspath(source))):
        table = arrow_table(raw.name, read_parquet(raw))
    elif is_workbook(raw):
        book = Workbook(raw)
        if len(titles := book.candidates(is_known)) != 1:
            raise InputError(f"{raw.name} has {len(titles)} sheets that may hold the {what}. Save one by itself.")
        table = book.table(titles[0], is_known, checked_decimal(decimal))
    else:
        text = decode_text(raw, encoding=encoding)
        lines = index_lines(text)
        layout = _layout(text, lines, Expected(is_known, checked_decimal(decimal), numeric=numeric))
        table = layout.table() if numeric else replace(layout, notes=_with_doubtful_comments(layout, lines)).table()
    if len(table) == 0:
        raise InputError(f"{table.name} holds no {what}. Give a row for each.")
    return table


def _layout(text: TextInput, lines: Lines, expected: Expected) -> Layout:
    """Take every row to hold a number, unless a familiar header shows only without that, as for ``Ada,group 1``.

    That reading drops lines of words, such as totals, so it does not serve for values that are words either.
    """
    layout = sniff(text, lines, expected._replace(numeric=True))
    has_numbers = any(all(map(is_number, column)) for column in zip(*layout.sample, strict=False))
    may_split_values = layout.dialect is SPACES and b"\t" in text.data  # as in a<TAB>group 1
    is_wordy = not expected.numeric and (may_split_values or not has_numbers)
    if is_wordy or expected.count_known(layout.header or ()) < 2:
        with suppress(InputError):
            of_names = sniff(text, lines, expected._replace(numeric=False))
            if expected.count_known(of_names.header or ()) >= 2:
                return of_names
            if is_wordy and not layout.header:
                return sniff(text, lines, expected._replace(header=False))
    return layout


def _with_doubtful_comments(layout: Layout, lines: Lines) -> tuple[str, ...]:
    """Return the notes. Where values are words, any comment with as many fields as a row could be one."""
    comments = lines.only(lines.commented())
    comments = comments.without(np.isin(comments.numbers, np.append(layout.rows.numbers, layout.headings.numbers)))
    fields = layout.dialect.split(comments.texts)
    is_row = [len(row) == layout.width and tuple(row[1:]) != (layout.header or ())[1:] for row in fields]
    told = comments.only(np.array(is_row, np.bool_)).noted(SKIPPED_AS_COMMENT)
    return (*layout.notes, *(note for note in told if note not in layout.notes))


def column_names(table: Table) -> list[str]:
    return [name.strip().lower() for name in table.header or ()]


def named_column(table: Table, names: Sequence[str]) -> int | None:
    """Return the column that has the earliest of these names."""
    header = column_names(table)
    return next((header.index(name) for name in names if name in header), None)


def pair_columns(table: Table, id_names: Sequence[str], value_names: Sequence[str]) -> tuple[int, int]:
    """Find the ids and their values by name. Of two columns, the ids are the first unless a name says otherwise."""
    ids, values = named_column(table, id_names), named_column(table, value_names)
    if ids is not None and values is not None and ids != values:
        return ids, values
    if len(table.columns) != 2:
        raise InputError(
            f"{table.name} has {len(table.columns)} columns. Name two of them {id_names[0]} and {value_names[0]}."
        )
    return (1, 0) if ids == 1 or (ids, values) == (None, 0) else (0, 1)


def filled_texts(table: Table, column: int, what: str) -> pa.Array:
    texts = table.texts(column)
    if (row := first_empty(texts)) is not None:
        raise InputError(f"{table.place(row)}: the {what} is missing. Fill it in or remove the row.")
    return texts


def find_nodes(table: Table, column: int, index: NodeIndex, graph: str) -> Ints:
    """Return the node that each row names. No two rows may name the same, in any spelling."""
    ids = filled_texts(table, column, "id")
    nodes = index.positions(ids)
    if MISSING in nodes:
        row = int(nodes.argmin())
        raise InputError(f"{table.place(row)}: {excerpt(ids[row])} is not a node of {graph}. Remove the row.")
    _refuse_repeat(table, ids, first_repeat(from_numpy(nodes)))
    return nodes


def _refuse_repeat(table: Table, ids: pa.Array, rows: tuple[int, int] | None) -> None:
    if rows:
        earlier, later = (excerpt(ids[row]) for row in rows)
        fault = f"the id {later} comes again" if earlier == later else f"{later} is the same node as {earlier}"
        raise InputError(f"{table.place(rows[1])}: {fault}. Keep one row for it.")


def distinct_ids(table: Table, column: int) -> pa.Array:
    ids = filled_texts(table, column, "id")
    _refuse_repeat(table, ids, first_repeat(ids))
    return ids


def finite_numbers(table: Table, column: int, notes: list[str], decimal: str | None = None) -> Floats:
    numbers = parse_numbers(table.columns[column], table.place, checked_decimal(decimal))
    if not (finite := np.isfinite(numbers.values)).all():
        row = int(finite.argmin())
        where = f" in column {excerpt(table.header[column])}" if table.header else ""
        raise InputError(
            f"{table.place(row)}: {excerpt(table.columns[column][row])}{where} is not a finite number. "
            "Write one, or remove the row or the column."
        )
    notes += [note for note in numbers.notes if note not in notes]
    return numbers.values
