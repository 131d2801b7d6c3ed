"""Run the graph readers on files that come without scores, and collect the nodes that each file declares."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from invert.io.buffers import from_numpy, from_strings
from invert.io.graphs import graphalytics
from invert.io.graphs.edge_list import EdgeListReader, decoded
from invert.io.graphs.files import graphalytics_file, structured_format
from invert.io.graphs.formats import format_module
from invert.io.graphs.listing import Listing
from invert.io.graphs.mtx import read_header
from invert.io.graphs.node_index import NodeIndex
from invert.io.mining.likely_ids import likely_ids
from invert.io.source import RawInput, is_folder, part_files, read_bytes
from invert.io.store.manifest import check_whole, read_manifest
from invert.io.strings import as_text
from invert.io.table import MAX_NODES
from invert.io.text import TextInput, decode_text
from invert.model.arrays import Ints
from invert.model.errors import InputError

_NO_NODES = from_strings([])
_ONLY_NUMBERS = re.compile(rb"[\d \t\r\n]+")


class Part(NamedTuple):
    """A file's edges, whose ends are names or positions in ``nodes``. ``stated_count`` is from a manifest."""

    listing: Listing
    nodes: pa.Array
    typed_by_hand: bool = False
    lengths_only: bool = False
    stated_count: int = 0


class _DeclaredNodes(NodeIndex):
    """Takes the list of nodes that a reader wants checked for the nodes themselves."""

    def require(self, names: pa.Array, place: Callable[[int], str]) -> Ints:
        self.ids = self.text = as_text(names)
        return np.arange(len(names))


def numbered_ids(first: int, count: int) -> pa.Array:
    if count > MAX_NODES:
        raise InputError(f"The graph states {count:,} nodes, and the limit is {MAX_NODES:,}.")
    return as_text(from_numpy(np.arange(first, first + count)))


def read_parts(source: str | os.PathLike[str], encoding: str | None) -> list[Part]:
    path, manifest = Path(source), None
    if is_folder(path):
        check_whole(path)
        manifest = read_manifest(path)
    stated = manifest.identity["nodes"] if manifest else 0
    if main := graphalytics_file(path):
        return [_graphalytics(main)]
    reader, parts = None, []
    for file in part_files(path) if is_folder(path) else [path]:
        raw = read_bytes(file)
        if kind := structured_format(raw, file):
            parts.append(_structured(kind, raw, file, first_row=0 if manifest else 1))
            continue
        text = decoded(raw, encoding)
        reader = reader or EdgeListReader(NodeIndex(_NO_NODES), encoding)
        reader.index = NodeIndex(from_strings(likely_ids(text.data)))
        parts.append(_adjacency_lists(text) or Part(reader.read(raw), _NO_NODES, typed_by_hand=not manifest))
    return [part._replace(stated_count=stated) for part in parts]


def _structured(kind: str, raw: RawInput, path: Path, first_row: int) -> Part:
    index = _DeclaredNodes(numbered_ids(first_row, read_header(decode_text(raw)).size) if kind == "mtx" else _NO_NODES)
    listing = format_module(kind).read(raw, path, index)
    return Part(listing, index.text)


def _graphalytics(path: Path) -> Part:
    index = _DeclaredNodes(_NO_NODES)
    listing = graphalytics.read(path, index, lengths=True)
    return Part(listing, index.text, lengths_only=True)


def _adjacency_lists(text: TextInput) -> Part | None:
    """Read lines of a node and its neighbours. Three lengths of line rule out an edge list with a fault."""
    sample = text.data[: 1 << 16].splitlines()
    widths = {len(line.split()) for line in sample[: -1 if len(text.data) > 1 << 16 else None]} - {0}
    if len(widths) < 3 or not _ONLY_NUMBERS.fullmatch(text.data):
        return None
    rows = [row for line in text.data.decode().splitlines() if (row := line.split())]
    if len({row[0] for row in rows}) < len(rows):
        return None
    sources = from_strings([row[0] for row in rows for _ in row[1:]])
    targets = from_strings([target for row in rows for target in row[1:]])
    notes = ["Read each line as a node followed by its neighbours."]
    listing = Listing(text.name, sources, targets, None, lambda _: text.name, notes=notes)
    return Part(listing, from_strings([row[0] for row in rows]))
