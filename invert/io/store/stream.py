"""Stream the edges of a graph whose nodes are numbers, in constant memory: a folder of parts, or one such file.

It takes the formats that `generate` writes, whoever wrote them. Any other graph is read whole, by `graphs.reading`.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from invert.io.atomic import is_gzip_name, is_stream
from invert.io.buffers import to_numpy
from invert.io.graphs.columns import paired_columns
from invert.io.graphs.formats import binary, format_by_extension, graph500, neo4j
from invert.io.manifest import Manifest, graph_manifest
from invert.io.paths import AnyPath
from invert.io.raw_input import part_files
from invert.model.errors import InputError
from invert.model.graph import Edges

_EDGES_AT_ONCE = 1 << 18
_TEXT_BYTES = 1 << 22  # parsed at once, and room for the comments before the first edge
_COLUMNS = {"source": pa.int64(), "target": pa.int64(), "weight": pa.float64()}
_PLAIN_TEXT = (None, "csv", "tsv", "el", "wel")
_CONTENT_LINE = re.compile(rb"(?<![^\r\n])[^#%\r\n][^\r\n]*")
_NUMBER = re.compile(rb"\b\d")  # the digit of a name such as node1 is none
_SEPARATOR = re.compile(rb"[,;\t ]")
_EXPECTED = "Each edge must be two whole numbers, and perhaps a weight, with one separator between them."


class EdgeFiles(NamedTuple):
    paths: list[AnyPath]
    manifest: Manifest | None

    def blocks(self) -> Iterator[Edges]:
        for path in self.paths:
            try:
                yield from _blocks(path)
            except OSError as error:
                raise InputError(f"{path} cannot be read: {error.strerror or error}. Copy it again.") from error
            except pa.ArrowException as error:
                raise InputError(f"{path} cannot be read: {ascii(str(error))[1:-1][:200]}. {_EXPECTED}") from error


def edge_files(path: AnyPath) -> EdgeFiles:
    if is_stream(path):
        raise InputError("A graph that is compared with a design may be read twice. Name a folder or a file.")
    if not path.exists():
        raise InputError(f"{path} does not exist. Name the folder that generate wrote, or a file of edges.")
    if not path.is_dir():
        return EdgeFiles([path.with_suffix(".e") if path.suffix in (".v", ".properties") else path], None)
    manifest, paths = graph_manifest(path), part_files(path)
    return EdgeFiles([file for file in paths if file.suffix == ".e"] or paths, manifest)


def _blocks(path: AnyPath) -> Iterator[Edges]:
    format = format_by_extension(path)
    if format == "graphalytics":  # a third column holds lengths, which are no part of the design
        return (edges._replace(weights=None) for edges in _text_blocks(path, is_matrix=False))
    if format == "graph500" and not is_gzip_name(path):
        pairs = map(graph500.unpacked, _records(path, graph500.RECORD, 0))
        return (Edges(*ends[ends.any(axis=1)].T) for ends in pairs)  # less the padding
    if format == "mtx" or format in _PLAIN_TEXT:
        return _text_blocks(path, format == "mtx")
    if format == "parquet" and not is_gzip_name(path):
        return _parquet_blocks(path)
    if format == "binary" and not is_gzip_name(path):
        return _binary_blocks(path)
    raise InputError(f"{path} is in a format that cannot be streamed. Give an edge list, or what generate writes.")


@contextmanager
def _on_disk(path: AnyPath) -> Iterator[Path]:
    """Arrow reads ahead on threads of its own. If they call Python while it exits, the process aborts."""
    if isinstance(path, Path):
        yield path
        return
    with TemporaryDirectory(prefix="invert-") as folder:
        copy = Path(folder, f"edges{path.suffix}")  # by which Arrow tells the compression
        with path.open("rb") as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target, _TEXT_BYTES)
        yield copy


def _text_blocks(path: AnyPath, is_matrix: bool) -> Iterator[Edges]:
    with _on_disk(path) as local:
        yield from _parsed_blocks(path, local, is_matrix)


def _parsed_blocks(path: AnyPath, local: Path, is_matrix: bool) -> Iterator[Edges]:
    with pa.input_stream(local) as file:
        start = file.read(_TEXT_BYTES).removeprefix(b"\xef\xbb\xbf")
    rows = _CONTENT_LINE.finditer(start)
    first, header, names = next(rows, None), b"", list(_COLUMNS)
    if start.startswith(neo4j.RELATIONSHIP_HEADER):
        names.insert(2, "type")
    if first and (is_matrix or not _NUMBER.search(first[0])):  # the sizes, or a header
        header, first = first[0], next(rows, None)
    if first is None:
        if len(start) >= _TEXT_BYTES - 3:
            raise InputError(f"{path} has no edge in its first {_TEXT_BYTES:,} bytes. Remove what stands before them.")
        return
    skipped, separator = len(start[: first.start()].splitlines()), _SEPARATOR.search(first[0])
    if separator is None or (width := first[0].count(separator[0]) + 1) > len(names):
        raise InputError(f"{path}, line {skipped + 1} is no edge. {_EXPECTED}")
    names = _in_order(names[:width], header.split(separator[0]))
    # On one thread, Arrow's errors name the line.
    reading = csv.ReadOptions(use_threads=False, block_size=_TEXT_BYTES, skip_rows=skipped, column_names=names)
    parsing = csv.ParseOptions(delimiter=separator[0].decode())
    converting = csv.ConvertOptions(column_types=_COLUMNS, null_values=[])
    with csv.open_csv(local, reading, parsing, converting) as batches:
        for batch in batches:
            sources, targets, weights = _edges(batch)
            yield Edges(sources - 1, targets - 1, weights) if is_matrix else Edges(sources, targets, weights)


def _in_order(names: list[str], header: list[bytes]) -> list[str]:
    """Move the first two names, those of the ends, to where the header has them."""
    ends = paired_columns([cell.decode(errors="replace") for cell in header]) if len(header) == len(names) else None
    if ends is None:
        return names
    others = iter(names[2:])
    return [names[ends.index(column)] if column in ends else next(others) for column in range(len(names))]


def _parquet_blocks(path: AnyPath) -> Iterator[Edges]:
    import pyarrow.parquet as pq

    with _on_disk(path) as local, pq.ParquetFile(local, pre_buffer=False) as file:
        names = [name for name in _COLUMNS if name in file.schema_arrow.names]
        if names[:2] != ["source", "target"]:
            raise InputError(f"{path} lacks the columns source and target. Name them so.")
        for batch in file.iter_batches(_EDGES_AT_ONCE, columns=names):
            if any(column.null_count for column in batch.columns):
                raise InputError(f"{path} has an empty cell. {_EXPECTED}")
            yield _edges(batch.cast(pa.schema({name: _COLUMNS[name] for name in names})))


def _edges(batch: pa.RecordBatch) -> Edges:
    weights = to_numpy(batch["weight"], np.float64) if "weight" in batch.schema.names else None
    return Edges(to_numpy(batch["source"], np.int64), to_numpy(batch["target"], np.int64), weights)


def _binary_blocks(path: AnyPath) -> Iterator[Edges]:
    with path.open("rb") as file:
        flags, _, _ = binary.read_header(str(path), file.read(binary.HEADER.size))
    weighted = bool(flags & binary.WEIGHTED)
    for records in _records(path, binary.record_type(weighted), binary.HEADER.size):
        yield Edges(records["source"], records["target"], records["weight"] if weighted else None)


def _records(path: AnyPath, record: np.dtype[np.void], offset: int) -> Iterator[NDArray[Any]]:
    with path.open("rb") as file:
        file.seek(offset)
        while data := file.read(_EDGES_AT_ONCE * record.itemsize):
            if len(data) % record.itemsize:
                raise InputError(f"{path} ends in the middle of an edge. Copy it again.")
            yield np.frombuffer(data, record)
