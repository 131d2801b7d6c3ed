"""Write a table of results as CSV, TSV or Parquet: whole, or as a stream of a value for each vertex or edge."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray
from pyarrow import csv

from invert.io.atomic import Destination, Outputs, check_writable, is_gzip_name, is_stream, without_gz
from invert.io.buffers import as_text, from_numpy, from_strings, holds_any, whole
from invert.io.clashes import refuse_clashes
from invert.io.disk_space import check_room
from invert.io.graphs.formats import format_by_extension
from invert.io.graphs.formats.protocol import SEPARATORS
from invert.io.graphs.formulas import spreadsheet_ids
from invert.io.graphs.ids import quoted
from invert.io.graphs.lines import write_rows
from invert.io.paths import AnyPath
from invert.model.errors import InputError

Block = tuple[NDArray[Any], ...]  # one or more columns of ids, then their values


def check_table_path(path: AnyPath, inputs: Mapping[str, object] | None = None, flag: str = "--out") -> str:
    """Return the format that the name asks for. ``inputs`` holds, by flag, what must not be overwritten."""
    plain = is_stream(path) or without_gz(path).suffix.lower() in ("", ".txt")
    kind = format_by_extension(path) or ("csv" if plain else "")
    if kind not in (*SEPARATORS, "parquet") or (kind == "parquet" and is_gzip_name(path)):
        raise InputError(f"{path}: this table is written as .csv, .tsv, either with .gz, or .parquet. Use one of them.")
    check_writable(path)
    refuse_clashes({flag: path}, inputs or {})
    return kind


def write_tables(tables: Mapping[AnyPath, pa.Table]) -> list[AnyPath]:
    """Write all of the tables or none."""
    kinds = {path: check_table_path(path) for path in tables}
    with Outputs() as outputs:
        for path, table in tables.items():
            with Destination(path, kinds[path]).open(outputs) as file:
                if kinds[path] == "parquet":
                    pq.write_table(table, file)
                else:
                    _write_text(file, table, SEPARATORS[kinds[path]], path.name)
    return list(tables)


def _write_text(file: BinaryIO, table: pa.Table, separator: str, name: str) -> None:
    file.write((separator.join(quoted(from_strings(table.column_names), separator).to_pylist()) + "\n").encode())
    texts = [whole(column) for column in table.columns if column.type == pa.large_string()]
    # Arrow quotes either every text or none.
    quoting = "needed" if any(holds_any(text, f'"\r\n{separator}') for text in texts) else "none"
    options = csv.WriteOptions(include_header=False, batch_size=1 << 14, delimiter=separator, quoting_style=quoting)
    csv.write_csv(table, file, options)
    if texts and spreadsheet_ids(texts[0], name, escape_formulas=False)[1]:
        warnings.warn(f"A spreadsheet would run some ids in {name} as formulas. Import them as text.", stacklevel=4)


def write_values(path: AnyPath, columns: Sequence[str], blocks: Iterator[Block], count: int, way_out: str) -> None:
    """Write whole or not at all. ``count`` rows are to come, and ``way_out`` says how to ask for fewer."""
    format = check_table_path(path)
    first = next(blocks)
    if not is_stream(path):
        plain = format in SEPARATORS and not is_gzip_name(path)
        least_row = len(f"{count // 10},{first[-1][-1]}\n") if plain and count else 1
        check_room(path, count * least_row, way_out)
    with Outputs() as outputs, Destination(path, format).open(outputs) as file:
        if format == "parquet":
            _write_parquet(file, columns, first, blocks)
        else:
            file.write(f"{SEPARATORS[format].join(columns)}\n".encode())
            write_value_lines(file, chain([first], blocks), SEPARATORS[format])


def write_value_lines(file: BinaryIO, blocks: Iterable[Block], separator: str) -> None:
    for *ids, values in blocks:
        distinct = pc.dictionary_encode(_column(values))  # values repeat, and printing a float is slow
        keys = [part for column in ids for part in (_column(column), separator)]
        write_rows(file, *keys, as_text(distinct.dictionary).take(distinct.indices), "\n")


def _write_parquet(file: BinaryIO, columns: Sequence[str], first: Block, rest: Iterable[Block]) -> None:
    schema = pa.schema([(name, _column(array).type) for name, array in zip(columns, first, strict=True)])
    with pq.ParquetWriter(file, schema, use_dictionary=[columns[-1]]) as writer:
        for block in chain([first], rest):
            writer.write_table(pa.Table.from_arrays([_column(array) for array in block], schema=schema))


def _column(values: NDArray[Any]) -> pa.Array:
    """Integers beyond 64 bits become text."""
    return from_strings([str(value) for value in values]) if values.dtype == np.object_ else from_numpy(values)
