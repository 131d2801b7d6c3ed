"""Find a graph's files and hand each to its reader. Content decides the format before the name does."""

import os
import re
from pathlib import Path

from invert.io.graphs.edge_list import EdgeListReader
from invert.io.graphs.formats import format_by_extension, format_module
from invert.io.graphs.listing import Listing
from invert.io.graphs.node_index import NodeIndex
from invert.io.source import RawInput, is_folder, part_files, read_bytes
from invert.io.store.manifest import check_whole
from invert.model.errors import InputError

SIGNATURES = {
    "parquet": re.compile(rb"PAR1\x15"),
    "binary": re.compile(rb"\x89INVERT\n"),
    "mtx": re.compile(rb"\s*%%?MatrixMarket", re.IGNORECASE),
    "graphml": re.compile(rb"\s*<(\?xml|graphml|!DOCTYPE|!--)"),
}


def read_path(path: Path, index: NodeIndex, encoding: str | None) -> list[Listing]:
    """Return a listing for the file, or one for each part in the folder."""
    if is_folder(path):
        check_whole(path)
    if main := graphalytics_file(path):
        return [format_module("graphalytics").read(main, index)]
    edge_lists = EdgeListReader(index, encoding)
    listings = []
    for part in part_files(path) if is_folder(path) else [path]:
        raw = read_bytes(part)
        name = structured_format(raw, part)
        listings.append(format_module(name).read(raw, part, index) if name else edge_lists.read(raw))
    if len(listings) > 1:
        listings[0].notes.insert(0, f"Read the {len(listings):,} files in {path} as one graph.")
    elif not raw.data or raw.data.isspace():
        raise InputError(f"{raw.name} is empty. Name a file that holds the graph's edges.")
    return listings


def graphalytics_file(path: Path) -> Path | None:
    if not is_folder(path):
        if format_by_extension(path) == "graphalytics":
            return path
        by_stem = Path(f"{path}.properties")
        return by_stem if os.path.isfile(by_stem) and not os.path.lexists(path) else None  # noqa: PTH113
    found = sorted(path.glob("*.properties")) or sorted(path.glob("*.e"))
    if any(path.glob("part-*")):
        return None
    if len(found) > 1:
        raise InputError(f"{path} holds {len(found)} Graphalytics data sets. Name one, such as {found[0]}.")
    return found[0] if found else None


def structured_format(raw: RawInput, path: Path) -> str | None:
    # Dropping these bytes lets the signatures match behind a byte-order mark and in UTF-16.
    start = raw.data[:256].translate(None, b"\x00\xef\xbb\xbf\xff\xfe")
    by_content = next((name for name, signature in SIGNATURES.items() if signature.match(start)), None)
    by_name = format_by_extension(path)
    return by_content or (by_name if by_name in SIGNATURES else None)
