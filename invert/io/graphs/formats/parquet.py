"""Parquet edge tables: columns source, target and perhaps weight, with the certificate as metadata."""

from collections.abc import Iterable, Mapping
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from invert.io.atomic import Destination, Outputs, check_writable, is_gzip_name
from invert.io.buffers import from_numpy
from invert.io.graphs.columns import table_listing
from invert.io.graphs.formats.metadata import describe, isolated_node_warnings, listed_edges
from invert.io.graphs.formats.protocol import Format, GraphFile
from invert.io.graphs.listing import Listing
from invert.io.parquet import read_parquet
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph

ROW_GROUP_EDGES = 1 << 20


def check(destination: Destination, ids: pa.Array | None, weighted: bool) -> None:
    if str(destination.path) == "-":
        raise InputError("Parquet is binary and is not sent to standard output. Name a file with --out.")
    if is_gzip_name(destination.path):
        raise InputError(f"{destination.path}: Parquet is compressed already. Drop .gz from the name.")
    check_writable(destination.path)


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    with destination.open(outputs) as file:
        edges = listed_edges(graph, certificate)
        write_blocks(file, [edges], graph.ids, weighted=edges.weights is not None, metadata=describe(certificate))
    return isolated_node_warnings(graph, certificate)


def write_blocks(
    file: BinaryIO,
    blocks: Iterable[Edges],
    ids: pa.Array | None = None,
    *,
    weighted: bool = False,
    metadata: Mapping[str, object] | None = None,
) -> None:
    """Write the edges. Without ids, nodes are written as their numbers."""
    import pyarrow.parquet as pq  # any graph file is shown to this module, and few need it

    id_type = pa.int64() if ids is None else ids.type
    fields = [("source", id_type), ("target", id_type)] + ([("weight", pa.float64())] if weighted else [])
    schema = pa.schema(fields, {f"invert.{key}": str(value) for key, value in (metadata or {}).items()})
    # Targets hardly repeat within a row group, so a dictionary of them costs time and saves nothing.
    with pq.ParquetWriter(file, schema, use_dictionary=["source"]) as writer:
        for block in blocks:
            for edges in block.slices(ROW_GROUP_EDGES):
                writer.write_table(pa.Table.from_arrays(_columns(edges, ids), schema=schema))


def recognises(file: GraphFile) -> bool:
    return file.raw.data.startswith(b"PAR1\x15") or file.extension in (".parquet", ".pq")


def read(file: GraphFile) -> Listing:
    return table_listing(read_parquet(file.raw), file.name, file.options)


def _columns(edges: Edges, ids: pa.Array | None) -> list[pa.Array]:
    ends = [from_numpy(nodes.astype(np.int64)) for nodes in (edges.sources, edges.targets)]
    columns = ends if ids is None else [ids.take(nodes) for nodes in ends]
    return columns if edges.weights is None else [*columns, from_numpy(edges.weights)]


FORMAT = Format(recognises, read, write, check, has_columns=True)
