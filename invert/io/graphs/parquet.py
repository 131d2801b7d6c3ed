"""Parquet edge tables: columns source, target and perhaps weight, with the certificate as metadata."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from invert.io.atomic import Outputs, check_writable
from invert.io.buffers import arrow_source, from_numpy
from invert.io.graphs.blocks import slices
from invert.io.graphs.columns import table_listing
from invert.io.graphs.destination import Destination
from invert.io.graphs.formats import is_gzip_name
from invert.io.graphs.listing import Listing
from invert.io.graphs.metadata import describe, isolated_node_warnings
from invert.io.graphs.node_index import NodeIndex
from invert.io.source import RawInput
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
        weighted = graph.edges.weights is not None
        write_blocks(file, [graph.edges], graph.ids, weighted=weighted, metadata=describe(certificate))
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
    id_type = pa.int64() if ids is None else ids.type
    fields = [("source", id_type), ("target", id_type)] + ([("weight", pa.float64())] if weighted else [])
    schema = pa.schema(fields, {f"invert.{key}": str(value) for key, value in (metadata or {}).items()})
    # Targets hardly repeat within a row group, so a dictionary of them costs time and saves nothing.
    with pq.ParquetWriter(file, schema, use_dictionary=["source"]) as writer:
        for block in blocks:
            for edges in slices(block, ROW_GROUP_EDGES):
                writer.write_table(pa.Table.from_arrays(_columns(edges, ids), schema=schema))


def read(raw: RawInput, path: Path, index: NodeIndex) -> Listing:
    try:
        table = pq.ParquetFile(arrow_source(raw.data)).read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{raw.name} is not a whole Parquet file ({error}). Copy or export it again.") from error
    return table_listing(table, raw.name)


def _columns(edges: Edges, ids: pa.Array | None) -> list[pa.Array]:
    ends = [from_numpy(nodes.astype(np.int64)) for nodes in (edges.sources, edges.targets)]
    columns = ends if ids is None else [ids.take(nodes) for nodes in ends]
    return columns if edges.weights is None else [*columns, from_numpy(edges.weights)]
