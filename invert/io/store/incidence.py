"""Write a stretch of rows of an incidence matrix, which has a row for each edge and a column for each vertex.

Rows keep their numbers in the whole matrix, so the parts add up to it.
"""

from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa

from invert.io.buffers import from_numpy
from invert.io.graphs.formats import mtx
from invert.io.graphs.formats.protocol import SEPARATORS
from invert.io.graphs.lines import LineForm, write_lines
from invert.model.graph import Edges

INCIDENCE_FORMATS = ("csv", "tsv", "parquet", "mtx")


def write_entries(
    file: BinaryIO, blocks: Iterable[Edges], format: str, shape: tuple[int, int], count: int, weighted: bool
) -> None:
    """Each entry is given as an edge from its row to its column."""
    columns = {"edge": pa.int64(), "vertex": pa.int64()} | ({"weight": pa.float64()} if weighted else {})
    if format == "parquet":
        import pyarrow.parquet as pq

        schema = pa.schema(columns)
        with pq.ParquetWriter(
            file, schema, use_dictionary=False, column_encoding={"edge": "DELTA_BINARY_PACKED"}
        ) as to:
            for block in blocks:
                to.write_table(pa.Table.from_arrays([from_numpy(a) for a in block if a is not None], schema=schema))
    elif format == "mtx":
        mtx.write_blocks(file, blocks, shape, count, weighted=weighted)
    else:
        file.write(f"{SEPARATORS[format].join(columns)}\n".encode())
        write_lines(file, blocks, LineForm.separated_by(SEPARATORS[format]), None)
