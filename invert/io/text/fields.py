"""Split rows into columns of text with Arrow's CSV reader."""

import codecs
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from invert.io.buffers import (
    arrow_source,
    byte_lengths,
    concatenated,
    first_empty,
    from_numpy,
    holds_any,
    matches,
    text_bytes,
    text_scalar,
    to_numpy,
)
from invert.io.table import excerpt
from invert.io.text.dialects import QUOTED, SPACES, TAB, UNIT, Dialect, Expected
from invert.io.text.lines import MAX_LINE_BYTES, MOST_REPEATS, Lines, literal
from invert.model.errors import InputError


def split_fields(
    rows: Lines, dialect: Dialect, width: int, wanted: Sequence[int], expected: Expected
) -> list[pa.ChunkedArray]:
    """Return the ``wanted`` of ``width`` columns. Short rows gain empty cells, and spaces outside quotes go."""
    if not len(rows):
        return [pa.chunked_array([], pa.large_string())] * len(wanted)
    if dialect is SPACES and (columns := _at_single_blanks(rows, width)):
        return [columns[index] for index in wanted]
    rows, separator = replace(rows, texts=dialect.apply(rows.texts)), dialect.separator
    # Without quotes or spaces, whole passes are saved.
    quotes = holds_any(rows.texts, '"')
    spaces = not expected.verbatim and holds_any(rows.texts, " " if dialect == TAB else " \t")
    columns = _read(rows, separator, width, wanted, quotes, expected.verbatim)
    if columns is not None and quotes and spaces and any(map(_is_padded, columns)):
        columns = None  # the reader no longer knows which of the spaces stood inside quotes
    if columns is None:
        rows = rows if expected.numeric else _as_typed(rows, separator, width)
        rows = _unpadded(rows, separator) if quotes and spaces else rows
        columns = _read(_evened(rows, separator, width), separator, width, wanted, quotes, expected.verbatim)
    if columns is None:
        raise InputError(f"{rows.place(0)} or a later line has a misplaced quote. Save the file again as CSV.")
    return [pc.ascii_trim_whitespace(column) for column in columns] if spaces and not quotes else columns


def split_at_blanks(rows: Lines) -> list[pa.ChunkedArray]:
    """Return at least two columns, and as many as the first row has, for formats that need no sniffing."""
    width = max(2, len(rows.text(0).split())) if len(rows) else 2
    return split_fields(rows, SPACES, width, range(width), Expected(lambda _: False, numeric=False))


def _at_single_blanks(rows: Lines, width: int) -> list[pa.ChunkedArray] | None:
    """Most rows that are parted by blanks have just one, and then need no rewrite, which costs more than the split."""
    if holds_any(rows.texts, '"\t\x0b\x0c'):
        return None
    columns = _read(rows, " ", width, range(width), quotes=False)
    return columns if columns and all(first_empty(column) is None for column in columns) else None


def _read(
    rows: Lines, separator: str, width: int, wanted: Sequence[int], quotes: bool, verbatim: bool = False
) -> list[pa.ChunkedArray] | None:
    data = text_bytes(rows.texts)
    if verbatim and data[:3].tobytes() == codecs.BOM_UTF8:  # it begins an id, and Arrow drops one
        data = np.concatenate([data[:3], data])
    types = {str(index): pa.large_string() for index in wanted}
    try:
        table = csv.read_csv(
            arrow_source(data),
            csv.ReadOptions(column_names=list(map(str, range(width))), block_size=2 * MAX_LINE_BYTES),
            csv.ParseOptions(delimiter=separator, newlines_in_values=quotes, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=types, include_columns=list(types), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns) if len(table) == len(rows) else None


def _is_padded(column: pa.ChunkedArray) -> bool:
    return bool((byte_lengths(pc.ascii_trim_whitespace(column)) != byte_lengths(column)).any())


def _as_typed(rows: Lines, separator: str, width: int) -> Lines:
    """Allow for rows added by hand: spaces in the place of tabs, and a remark after the last field."""
    texts, mark = rows.texts, literal(separator)
    if separator == "\t" and (spaced := ~matches(texts, '[\t"]')).any():
        texts = pc.if_else(from_numpy(spaced), pc.replace_substring_regex(texts, r"(\S) +", "\\1\t"), texts)
    if holds_any(texts, "#%"):
        fields = f"(?:[^{mark}]*{mark}){{{min(width, MOST_REPEATS)}}}"
        texts = pc.replace_substring_regex(texts, f"^({fields}) *[#%].*", r"\1")
    return replace(rows, texts=texts)


def _unpadded(rows: Lines, separator: str) -> Lines:
    mark = literal(separator)
    pad = " *" if separator == "\t" else "[ \t]*"
    field = f"{pad}({QUOTED}|[^{mark}\n]*?){pad}([{mark}\n])"
    return replace(rows, texts=pc.replace_substring_regex(rows.texts, field, r"\1\2"))


def _evened(rows: Lines, separator: str, width: int) -> Lines:
    """Give every row ``width`` fields, refusing to cut off any that are filled."""
    texts = pc.ascii_rtrim(rows.texts, f"{separator} \t\n")
    bare = texts
    if matches(texts, '"').any():
        bare = pc.replace_substring_regex(texts, f"(^|{literal(separator)}){QUOTED}", r"\1")
    missing = width - 1 - to_numpy(pc.count_substring(bare, separator), np.int64)
    if (missing < 0).any():
        row = int((missing < 0).argmax())
        line = excerpt(texts[row].as_py().replace(UNIT, " "))
        raise InputError(
            f"{rows.place(row)}: {line} has {width - missing[row]} fields where the table has {width}. "
            "Put double quotes around a value that holds the separator, or # before a line that is no row."
        )
    padding = pc.binary_repeat(text_scalar(separator), from_numpy(missing))
    return replace(rows, texts=concatenated(texts, padding, "\n"))
