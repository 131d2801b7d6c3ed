"""Parse the body of an edge list: by Arrow where it is regular, else line by line."""

import csv
import io
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from invert.io.buffers import arrow_source, from_strings
from invert.io.graphs.columns import Columns, listing_of
from invert.io.graphs.listing import Listing
from invert.io.graphs.node_index import NodeIndex
from invert.io.text import TextInput
from invert.model.errors import InputError

COMMENT_MARKS = ("#", "%")
FILLER = " \t\r\n,;|\xa0\x1a"
WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|([^ \t\r\n]+)')
SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|[A-Z/0]+!)")
BLOCK_BYTES = 4 << 20
ROWS_AT_ONCE = 1 << 16


class Shape(NamedTuple):
    """How the edges are laid out, and the byte and line they start at. A space stands for any blanks."""

    separator: str
    width: int
    columns: Columns
    start: int
    first_line: int
    header: tuple[str, ...] | None = None


def read_rows(text: TextInput, shape: Shape, index: NodeIndex) -> Listing:
    """Return the edges. Comments, empty rows and repeats of the header are passed over."""
    table = _parse_regular(text.data, shape)
    if table is None or _has_stray_rows(table, shape, index):
        table, line_numbers = _parse_by_line(text, shape, index)
        line_of: Callable[[int], int] = line_numbers.__getitem__
    else:
        line_of = partial(_find_line, text, shape, index, table.num_rows)
    return listing_of(
        lambda at: table[str(at)],
        shape.columns,
        text.name,
        lambda row: f"{text.name}, line {line_of(row)}",
        [],
    )


def lines_of(data: bytes, start: int = 0) -> Iterator[str]:
    """Yield lines with their endings, of whichever kind."""
    stream = io.BytesIO(data)
    stream.seek(start)
    return io.TextIOWrapper(stream, "utf-8", newline="")


def split_line(line: str, separator: str, following: Iterable[str] = ()) -> list[str]:
    """A quoted field may run on over the ``following`` lines."""
    if separator == " ":
        return [bare or quoted.replace('""', '"') for quoted, bare in WORD.findall(line)]
    if '"' in line:
        with suppress(csv.Error):
            padded = f'{separator} "' in line
            return next(csv.reader(chain([line], following), delimiter=separator, skipinitialspace=padded))
    return line.rstrip("\r\n").split(separator)


def is_filler(line: str) -> bool:
    return not line.strip(FILLER + '"')


def is_comment(line: str, separators: Sequence[str], index: NodeIndex) -> bool:
    """Tell a comment from an edge whose source is an id such as #python."""
    if not line.lstrip().startswith(COMMENT_MARKS) or SPREADSHEET_ERROR.match(line):
        return False
    return not (index.has_comment_like_ids and any(split_line(line, mark)[0] in index for mark in separators))


def _parse_regular(data: bytes, shape: Shape) -> pa.Table | None:
    wanted = {str(at): pa.large_string() for at in shape.columns.used}
    if shape.separator == " " and data.find(b"\t", shape.start) >= 0:
        return None
    # From the line end before, or Arrow would drop a U+FEFF that starts the first id.
    body = memoryview(data)[max(shape.start - 1, 0) :]
    try:
        return arrow_csv.read_csv(
            arrow_source(body),
            arrow_csv.ReadOptions(column_names=[str(at) for at in range(shape.width)], block_size=BLOCK_BYTES),
            arrow_csv.ParseOptions(delimiter=shape.separator, newlines_in_values=b'"' in data),
            arrow_csv.ConvertOptions(column_types=wanted, include_columns=list(wanted), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None


def _has_stray_rows(table: pa.Table, shape: Shape, index: NodeIndex) -> bool:
    """Tell whether some row of the right width is no edge: a comment, an empty row or the header again."""
    sources = table[str(shape.columns.source)]
    marks = ["", " "] + ([shape.header[shape.columns.source]] if shape.header else [])
    for column in (sources, table[str(shape.columns.target)]):
        for mark, scalar in zip(marks, from_strings(marks), strict=True):
            if pc.any(pc.equal(column, scalar)).as_py() and mark not in index:
                return True
    return any(pc.any(pc.starts_with(sources, mark)).as_py() for mark in COMMENT_MARKS) and (
        not index.has_comment_like_ids or _has_unknown_comment(sources, index)
    )


def _has_unknown_comment(sources: pa.ChunkedArray, index: NodeIndex) -> bool:
    marked = sources.filter(pc.match_substring_regex(sources, "^[#%]"))
    return not pc.all(pc.is_in(marked, value_set=index.text)).as_py()


def _parse_by_line(text: TextInput, shape: Shape, index: NodeIndex) -> tuple[pa.Table, Sequence[int]]:
    records = _records(text, shape, index)
    line_numbers = array("q")
    chunks: dict[int, list[pa.Array]] = {at: [] for at in shape.columns.used}
    while batch := list(islice(records, ROWS_AT_ONCE)):
        line_numbers.extend(number for number, _ in batch)
        for at, column in chunks.items():
            column.append(from_strings([fields[at] for _, fields in batch]))
    columns = [pa.chunked_array(column, pa.large_string()) for column in chunks.values()]
    return pa.Table.from_arrays(columns, [str(at) for at in chunks]), line_numbers


def _find_line(text: TextInput, shape: Shape, index: NodeIndex, row_count: int, row: int) -> int:
    line_count = text.data.count(b"\n", shape.start) + (not text.data.endswith(b"\n"))
    if line_count == row_count:
        return shape.first_line + row
    return next(islice(_records(text, shape, index), row, None), (shape.first_line + row,))[0]


def _records(text: TextInput, shape: Shape, index: NodeIndex) -> Iterator[tuple[int, list[str]]]:
    """Yield each edge's line number and its fields."""
    lines = enumerate(lines_of(text.data, shape.start), shape.first_line)
    header = list(shape.header or ())
    for number, line in lines:
        if is_comment(line, [shape.separator], index):
            continue
        fields = _fields(line, (more for _, more in lines), shape.separator)
        if is_filler(line) and not (len(fields) > 1 and fields[0] in index and fields[1] in index):
            continue
        if fields == header and fields[shape.columns.source] not in index:
            continue
        yield (
            number,
            fields if len(fields) == shape.width else _fitted(fields, shape, f"{text.name}, line {number}"),
        )


def _fields(line: str, following: Iterator[str], separator: str) -> list[str]:
    spaces_for_tabs = separator == "\t" and "\t" not in line and '"' not in line
    return split_line(line, " " if spaces_for_tabs else separator, following)


def _fitted(fields: list[str], shape: Shape, place: str) -> list[str]:
    """Allow unused fields to be absent, and extra ones to be empty or a comment."""
    extra = "".join(fields[shape.width :]).strip()
    if len(fields) <= max(shape.columns.used) or (extra and not extra.startswith(COMMENT_MARKS)):
        found = shape.separator.join(fields)[:60]
        raise InputError(
            f"{place}: expected {shape.width} fields but found {len(fields)} in {found!r}. "
            "Write one edge a line, and put quotes around an id that holds the separator."
        )
    return fields
