"""Recognise edge lists that DuckDB can scan by itself: two columns of integers, as SNAP and we write them."""

import gzip
import os
import re
import zlib
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from invert.io.graphs.columns import Columns, named_columns
from invert.io.graphs.formats import format_by_extension
from invert.io.graphs.preamble import says_undirected
from invert.io.source import GZIP_MAGIC, is_folder, read_bytes
from invert.io.store.manifest import check_whole, read_manifest

_HEAD_BYTES = 1 << 14
_HEAD = re.compile(rb"((?:#[ -~\t]*\r?\n)*)(source[,\t]target\r?\n)?\d+([,\t ])\d+\r?\n")
_PATTERN_SIGNS = re.compile(r"[*?\[\\\ud800-\udfff]")


class PlainEdges(NamedTuple):
    """``scan`` is a table function with the columns source and target. ``node_count`` is 0 if not stated."""

    scan: str
    undirected: bool
    node_count: int


class _Layout(NamedTuple):
    function: str
    options: str
    undirected: bool


def find_plain_edges(path: Path) -> PlainEdges | None:
    """Judge by the start of each file. The caller must check the rows."""
    files, node_count = [path], 0
    if is_folder(path) and (manifest := read_manifest(path)):
        check_whole(path)
        files = [path / part.name for part in manifest.parts or () if part.edges]
        node_count = manifest.identity["nodes"]
    layouts = set(map(_layout, files))
    names = [os.path.abspath(file) for file in files]  # noqa: PTH100
    if len(layouts) != 1 or (layout := layouts.pop()) is None or any(map(_PATTERN_SIGNS.search, names)):
        return None
    listed = ", ".join("'" + name.replace("'", "''") + "'" for name in names)
    scan = f"{layout.function}([{listed}], hive_partitioning = false{layout.options})"
    return PlainEdges(scan, layout.undirected, node_count)


def _layout(path: Path) -> _Layout | None:
    kind = format_by_extension(path)
    if str(path) == "-" or not os.path.isfile(path):  # noqa: PTH113
        return None
    try:
        return _parquet_layout(path) if kind == "parquet" else _text_layout(path) if kind != "graphalytics" else None
    except (OSError, EOFError, zlib.error, pa.ArrowException):
        return None  # our readers name the fault


def _parquet_layout(path: Path) -> _Layout | None:
    schema = pq.read_schema(path)
    plain = schema.names == ["source", "target"] and all(map(pa.types.is_integer, schema.types))
    return _Layout("read_parquet", "", False) if plain else None


def _text_layout(path: Path) -> _Layout | None:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if packed := head.startswith(GZIP_MAGIC):
        with gzip.open(path) as unpacked:
            head = unpacked.read(_HEAD_BYTES)
    if not (found := _HEAD.match(head)):
        return None
    comments = found[1].decode().splitlines()
    named = named_columns(re.split(r"[,\s]+", comments[-1].lstrip("# "))) if comments else None
    if named not in (None, Columns()):
        return None
    if packed:
        read_bytes(path)  # DuckDB would take a cut-off file for a shorter one
    options = (
        f", skip = {len(comments) + bool(found[2])}, delim = '{found[3].decode()}', quote = '', escape = ''"
        f", compression = '{'gzip' if packed else 'none'}', header = false, auto_detect = false"
        ", columns = {'source': 'VARCHAR', 'target': 'VARCHAR'}"
    )
    return _Layout("read_csv", options, bool(says_undirected(comments)))
