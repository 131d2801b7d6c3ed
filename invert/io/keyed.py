"""Read a small table of ids and signed numbers, as priors and centroids are."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from invert.io.buffers import byte_lengths, whole
from invert.io.delimited import parse_table
from invert.io.distinct import first_repeat
from invert.io.numbers import checked_decimal, parse_numbers
from invert.io.scores.binary import is_parquet, read_parquet
from invert.io.source import read_bytes
from invert.io.strings import as_text, nulls_as_empty
from invert.io.table import Table, counted, excerpt
from invert.io.text import decode_text
from invert.model.arrays import Floats
from invert.model.errors import InputError


def read_table(
    source: Any,
    what: str,
    is_known_name: Callable[[str], bool],
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read delimited text, Parquet, a DataFrame, an Arrow table or a dict of columns."""
    name = f"The table of {what}"
    if isinstance(source, str | os.PathLike):
        raw = read_bytes(os.fspath(source))
        if not is_parquet(raw):
            text = decode_text(raw, encoding=encoding)
            return _filled(parse_table(text, is_known_name=is_known_name, decimal=checked_decimal(decimal)), what)
        name, source = raw.name, read_parquet(raw)
    try:
        typed = pa.table(source)
        columns = [column if _is_numeric(column) else _text(column) for column in typed.columns]
    except (pa.ArrowException, OSError, TypeError, ValueError) as error:
        raise InputError(f"{name} cannot be read ({error}). Give columns of text or numbers.") from error
    header = tuple(typed.column_names)
    return _filled(Table(name=name, header=header, columns=columns, place=counted(name, "row")), what)


def distinct_ids(table: Table, column: int) -> pa.Array:
    ids = whole(_text(table.columns[column]))
    if not (lengths := byte_lengths(ids)).all():
        raise InputError(f"{table.place(int(lengths.argmin()))}: the id is missing. Fill it in or remove the row.")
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


def _filled(table: Table, what: str) -> Table:
    if len(table) == 0:
        raise InputError(f"{table.name} holds no {what}. Give a row for each, with its id first.")
    return table


def _is_numeric(column: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_integer(column.type) or pa.types.is_floating(column.type))


def _text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return nulls_as_empty(as_text(column))
