"""Stream a value for each vertex to a CSV, TSV or Parquet file."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invert.io.atomic import atomic_files, is_stream
from invert.io.buffers import from_numpy, from_strings
from invert.io.disk_space import check_room
from invert.io.graphs.delimited import SEPARATORS
from invert.io.graphs.destination import Destination
from invert.io.graphs.formats import format_by_extension, format_module, is_gzip_name
from invert.io.graphs.lines import write_rows
from invert.io.strings import as_text
from invert.model.errors import InputError

Block = tuple[NDArray[Any], NDArray[Any]]


def write_vertex_values(path: Path, column: str, blocks: Iterator[Block], count: int) -> None:
    """Write the columns ``id`` and ``column``, whole or not at all. ``count`` is the number of rows to come."""
    format = format_by_extension(path) or ("csv" if is_stream(path) else "")
    if format not in (*SEPARATORS, "parquet"):
        raise InputError(f"{path}: name a file that ends in .csv, .tsv or .parquet, or - for standard output.")
    destination = Destination(path, format)
    format_module(format).check(destination, None, False)
    first = next(blocks)
    if not is_stream(path):
        plain = format in SEPARATORS and not is_gzip_name(path)
        least_row = len(f"{count // 10},{first[1][-1]}\n") if plain and count else 1
        check_room(path, count * least_row, "Name some --vertices")
    with atomic_files() as outputs, destination.open(outputs) as file:
        if format == "parquet":
            _write_parquet(file, column, first, blocks)
        else:
            file.write(f"id{SEPARATORS[format]}{column}\n".encode())
            write_value_lines(file, chain([first], blocks), SEPARATORS[format])


def write_value_lines(file: BinaryIO, blocks: Iterable[Block], separator: str) -> None:
    for ids, values in blocks:
        distinct = pc.dictionary_encode(_column(values))  # values repeat, and printing a float is slow
        write_rows(file, _column(ids), separator, as_text(distinct.dictionary).take(distinct.indices), "\n")


def _write_parquet(file: BinaryIO, column: str, first: Block, rest: Iterable[Block]) -> None:
    import pyarrow.parquet as pq

    schema = pa.schema([(name, _column(array).type) for name, array in zip(("id", column), first, strict=True)])
    with pq.ParquetWriter(file, schema, use_dictionary=[column]) as writer:
        for block in chain([first], rest):
            writer.write_table(pa.Table.from_arrays([_column(array) for array in block], schema=schema))


def _column(values: NDArray[Any]) -> pa.Array:
    """Integers beyond 64 bits become text."""
    return from_strings([str(value) for value in values]) if values.dtype == np.object_ else from_numpy(values)
