"""Read a small table from a file or from memory, and take ids and numbers from its columns."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from invert.io.buffers import as_text, first_empty, first_repeat, nulls_as_empty, whole
from invert.io.raw_input import read_bytes
from invert.io.scores.typed import arrow_table
from invert.io.table import Table, excerpt, is_parquet, read_parquet
from invert.io.text.decode import decode_text
from invert.io.text.numbers import checked_decimal, parse_numbers
from invert.io.text.sniff import parse_table
from invert.io.workbook import Workbook, is_workbook
from invert.model.arrays import Floats
from invert.model.errors import InputError


def read_small_table(
    source: Any, what: str, is_known: Callable[[str], bool], encoding: str | None = None, decimal: str | None = None
) -> Table:
    """Read delimited text, Parquet, a workbook, a DataFrame, an Arrow table or a dict of columns.

    Every row should hold a number. ``what`` names the rows in messages, and ``is_known`` tells a column's name.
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
        table = parse_table(decode_text(raw, encoding=encoding), is_known, checked_decimal(decimal))
    if len(table) == 0:
        raise InputError(f"{table.name} holds no {what}. Give a row for each.")
    return table


def distinct_ids(table: Table, column: int) -> pa.Array:
    ids = whole(nulls_as_empty(as_text(table.columns[column])))
    if (row := first_empty(ids)) is not None:
        raise InputError(f"{table.place(row)}: the id is missing. Fill it in or remove the row.")
    if repeat := first_repeat(ids):
        raise InputError(
            f"{table.place(repeat[1])}: the id {excerpt(ids[repeat[1]])} comes again. Keep one row for it."
        )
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
