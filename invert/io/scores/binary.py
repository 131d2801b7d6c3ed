"""Parquet and .npy files."""

import io
import math
from tokenize import TokenError
from typing import Any

import numpy as np
import pyarrow as pa

from invert.io.buffers import arrow_source
from invert.io.scores.typed import array_table, arrow_table
from invert.io.source import MAX_BYTES, RawInput
from invert.io.table import Table
from invert.model.errors import InputError

# Parquet can hold a billion equal cells in a few bytes, so its size is judged as decoded.
_MAX_CELLS = MAX_BYTES // 8


def is_parquet(raw: RawInput) -> bool:
    return raw.data.startswith(b"PAR1") and b"\0" in raw.data


def is_npy(raw: RawInput) -> bool:
    return raw.data.startswith(b"\x93NUMPY")


def parquet_table(raw: RawInput) -> Table:
    return arrow_table(raw.name, read_parquet(raw))


def read_parquet(raw: RawInput) -> pa.Table:
    """Read a Parquet file's columns, if they are sound and within the size limit."""
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(arrow_source(raw.data))
        _check_decoded_size(raw.name, file.metadata)
        table = file.read()
        table.validate(full=True)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{raw.name} is a damaged or cut-off Parquet file ({error}). Copy it again.") from error
    return table


def _check_decoded_size(name: str, metadata: Any) -> None:
    groups = (metadata.row_group(index) for index in range(metadata.num_row_groups))
    unpacked = sum(group.total_byte_size for group in groups)
    if metadata.num_rows * metadata.num_columns > _MAX_CELLS or unpacked > MAX_BYTES:
        raise InputError(
            f"{name} unpacks to more than {MAX_BYTES / 2**30:g} GiB, the limit for one file. "
            "Keep only the id and score columns, or split it into a folder of part files."
        )


def npy_table(raw: RawInput) -> Table:
    """Read a .npy file. Its header is checked against its length before any memory is set aside."""
    stream, npy = io.BytesIO(raw.data), np.lib.format
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
        if not dtype.hasobject:
            flat = np.frombuffer(raw.data, dtype, math.prod(shape), stream.tell())
            array = flat.reshape(shape, order="F" if fortran_order else "C")
    except (ValueError, TypeError, SyntaxError, OverflowError, TokenError) as error:
        raise InputError(f"{raw.name} is a damaged or cut-off .npy file ({error}). Copy it again.") from error
    if dtype.hasobject:
        raise InputError(f"{raw.name} holds pickled objects, which are never loaded. Save an array of floats instead.")
    return array_table(raw.name, array)
