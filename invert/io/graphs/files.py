"""Find a graph's files, and hand each to its format. Content decides the format before the name does."""

import logging
import os
from collections.abc import Callable
from pathlib import Path

from invert.io.graphs.formats import FORMATS, format_by_extension, load_format
from invert.io.graphs.formats.protocol import EarlierParts, GraphFile
from invert.io.graphs.listing import GraphOptions, Listing, joined
from invert.io.source import is_folder, part_files
from invert.io.store.manifest import check_whole, read_manifest
from invert.model.errors import InputError
from invert.model.options import one_of

log = logging.getLogger(__name__)


def read_path(path: Path, options: GraphOptions, weighed: Callable[[Listing], Listing]) -> Listing:
    """List the edges of a file, or of all the parts in a folder. ``weighed`` parses the weights of each."""
    if options.graph_format is not None:
        options = options._replace(graph_format=one_of("--graph-format", options.graph_format.lower(), tuple(FORMATS)))
    if not is_folder(path):
        by_stem = Path(f"{path}.properties")  # Graphalytics names a data set without an extension
        named_by_stem = not os.path.lexists(path) and os.path.isfile(by_stem)  # noqa: PTH113  Path raises on a bad name
        file = GraphFile(by_stem if named_by_stem else path, options)
        if format_by_extension(file.path) != "graphalytics" and not file.start.strip():
            raise InputError(f"{file.name} is empty, so it has no edges. Name a file that holds them.")
        return weighed(_read_file(file))
    check_whole(path)
    manifest, earlier = read_manifest(path), EarlierParts()
    files = (GraphFile(part, options, earlier, in_manifest=manifest is not None) for part in _files_in(path))
    parts = [weighed(_read_file(file)) for file in files]
    listing = joined(str(path), parts)
    if manifest is None:
        return listing
    size = sum(part.bytes for part in manifest.parts or ())
    listing = listing.with_stated_nodes(0, manifest.identity["nodes"], size)
    listing.pairing = parts[0].pairing
    if isinstance(recipe := manifest.identity["recipe"], dict) and recipe.get("undirected") is True:
        listing.undirected = True
    return listing


def _files_in(folder: Path) -> list[Path]:
    if any(folder.glob("part-*")):
        return part_files(folder)
    # Graphalytics and KONECT keep descriptions beside the edges.
    found = sorted(folder.glob("*.properties")) or sorted(folder.glob("*.e"))
    if not found and any(folder.glob("meta.*")):
        found = sorted(folder.glob("out.*"))
    if len(found) > 1:
        raise InputError(f"{folder} holds {len(found)} data sets. Name one, such as {found[0]}.")
    return found or part_files(folder)


def _read_file(file: GraphFile) -> Listing:
    name = file.options.graph_format or _recognised(file)
    log.debug("%s is read as %s", file.path, name)
    format = load_format(name)
    if file.options.graph_columns is not None and not format.has_columns:
        raise InputError(f"{file.name} is read as {name}, which has no columns to choose. Leave out --graph-columns.")
    return format.read(file)


def _recognised(file: GraphFile) -> str:
    for name in FORMATS:
        if load_format(name).recognises(file):
            return name
    raise AssertionError("the last format takes any file")
