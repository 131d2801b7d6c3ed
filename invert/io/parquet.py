"""Read a Parquet file as an Arrow table, within the size limit. Scores, small tables and graphs all use this."""

from typing import Any

import numpy as np
import pyarrow as pa

from invert.io.buffers import arrow_source, byte_lengths, to_numpy
from invert.io.raw_input import MAX_BYTES, RawInput
from invert.model.errors import InputError

# Parquet can hold a billion equal cells in a few bytes, so its size is judged as decoded.
_MAX_CELLS = MAX_BYTES // 8


def is_parquet(raw: RawInput) -> bool:
    return raw.data.startswith(b"PAR1") and b"\0" in raw.data


def read_parquet(raw: RawInput) -> pa.Table:
    """Read a Parquet file's columns, if they are sound and within the size limit."""
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(arrow_source(raw.data))
        sizes = file.metadata
        unpacked = sum(sizes.row_group(index).total_byte_size for index in range(sizes.num_row_groups))
        is_large = sizes.num_rows * sizes.num_columns > _MAX_CELLS or unpacked > MAX_BYTES
        if is_large or _repeats_past_limit(raw, file):
            raise InputError(
                f"{raw.name} unpacks to more than {MAX_BYTES / 2**30:g} GiB, the limit for one file. "
                "Keep only the columns that are needed, or split it into a folder of part files."
            )
        table = file.read()
        table.validate(full=True)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{raw.name} is a damaged or cut-off Parquet file ({error}). Copy it again.") from error
    return table


def _repeats_past_limit(raw: RawInput, file: Any) -> bool:
    """A text in a dictionary is stored once, however many rows repeat it, so the stated sizes leave the repeats out."""
    from pyarrow import parquet

    sizes, total = file.metadata, 0
    texts = {column.path for column in file.schema if column.physical_type == "BYTE_ARRAY"}
    if not (names := sorted(texts.intersection(file.schema_arrow.names))) or not sizes.num_rows:
        return False
    encoded = parquet.ParquetFile(arrow_source(raw.data), metadata=sizes, read_dictionary=names)
    harmless = MAX_BYTES // (sizes.num_rows * len(names))  # bytes, even in every cell
    for group in range(sizes.num_row_groups):
        chunks = map(sizes.row_group(group).column, range(sizes.num_columns))
        for name in (chunk.path_in_schema for chunk in chunks if chunk.has_dictionary_page):
            first = next(encoded.iter_batches(1, [group], [name]), None) if name in names else None
            if first is None or not pa.types.is_dictionary(first[0].type):
                continue
            if byte_lengths(first[0].dictionary).max(initial=0) > harmless:  # one row brings the whole dictionary
                for cells in encoded.read_row_group(group, [name])[0].chunks:
                    total += int(byte_lengths(cells.dictionary)[to_numpy(cells.indices.drop_null(), np.int64)].sum())
    return total > MAX_BYTES
