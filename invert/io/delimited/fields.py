"""Split rows into columns of text with Arrow's CSV reader."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from invert.io.buffers import arrow_source, byte_lengths, from_numpy, matches, text_scalar, to_numpy, to_offsets
from invert.io.delimited.dialects import QUOTED, UNIT
from invert.io.delimited.lines import MAX_LINE_BYTES, Lines, literal
from invert.io.table import excerpt
from invert.model.errors import InputError


def split_fields(rows: Lines, separator: str, width: int, *, quotes: bool, spaces: bool) -> list[pa.ChunkedArray]:
    """Return ``width`` columns. Short rows gain empty cells, and spaces outside quotes are dropped.

    ``quotes`` and ``spaces`` tell whether the text has any; without them whole passes are saved.
    """
    if not len(rows):
        return [pa.chunked_array([], pa.large_string())] * width
    columns = _read(rows, separator, width, quotes)
    if columns is not None and quotes and spaces and any(map(_is_padded, columns)):
        columns = None  # the reader no longer knows which of the spaces stood inside quotes
    if columns is None:
        tidy = _unpadded(rows, separator) if quotes and spaces else rows
        columns = _read(_evened(tidy, separator, width), separator, width, quotes)
    if columns is None:
        raise InputError(f"{rows.place(0)} or a later line has a misplaced quote. Save the file again as CSV.")
    return [pc.ascii_trim_whitespace(column) for column in columns] if spaces and not quotes else columns


def _read(rows: Lines, separator: str, width: int, quotes: bool) -> list[pa.ChunkedArray] | None:
    offsets, data = to_offsets(rows.texts)
    names = [str(number) for number in range(width)]
    try:
        table = csv.read_csv(
            arrow_source(data[offsets[0] : offsets[-1]]),
            csv.ReadOptions(column_names=names, block_size=2 * MAX_LINE_BYTES),
            csv.ParseOptions(delimiter=separator, newlines_in_values=quotes, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns) if len(table) == len(rows) else None


def _is_padded(column: pa.ChunkedArray) -> bool:
    return bool((byte_lengths(pc.ascii_trim_whitespace(column)) != byte_lengths(column)).any())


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
    return replace(rows, texts=pc.binary_join_element_wise(texts, padding, text_scalar("\n"), text_scalar("")))
