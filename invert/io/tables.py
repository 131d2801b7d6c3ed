"""Write a table of results as CSV, TSV or Parquet."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv

from invert.io.atomic import atomic_files, check_writable, is_stream
from invert.io.buffers import from_strings, whole
from invert.io.graphs.delimited import SEPARATORS, quoted
from invert.io.graphs.destination import Destination
from invert.io.graphs.formats import format_by_extension, is_gzip_name, without_gz
from invert.io.graphs.formulas import formula_warnings
from invert.io.strings import holds_any
from invert.model.errors import InputError


def check_table_path(path: Path, inputs: Mapping[str, object] | None = None) -> str:
    """Return the format that the name asks for. ``inputs`` holds, by flag, what must not be overwritten."""
    plain = is_stream(path) or without_gz(path).suffix.lower() in ("", ".txt")
    kind = format_by_extension(path) or ("csv" if plain else "")
    if kind not in (*SEPARATORS, "parquet") or (kind == "parquet" and is_gzip_name(path)):
        raise InputError(f"{path}: this table is written as .csv, .tsv, either with .gz, or .parquet. Use one of them.")
    check_writable(path)
    for flag, given in (inputs or {}).items():
        if isinstance(given, str | os.PathLike) and not is_stream(path) and Path(given).resolve() == path.resolve():
            raise InputError(f"{path} is both {flag} and --out. Give --out another name.")
    return kind


def write_tables(tables: Mapping[Path, pa.Table]) -> list[Path]:
    """Write all of the tables or none."""
    kinds = {path: check_table_path(path) for path in tables}
    with atomic_files() as outputs:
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
    if texts and formula_warnings(texts[0], name):
        warnings.warn(f"A spreadsheet would run some ids in {name} as formulas. Import them as text.", stacklevel=4)
