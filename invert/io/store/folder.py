"""Write a solved graph as a folder of parts. It is built under a hidden name, so it appears whole or not at all."""

from __future__ import annotations

import math
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from invert.io.atomic import is_stream
from invert.io.graphs.writing import Written, check_format
from invert.io.manifest import Part
from invert.io.paths import AnyPath, StorePath
from invert.io.store.replacing import draft_folder, draft_of, foreign_names
from invert.io.store.shards import PART_FORMATS, ShardFolder
from invert.model.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

    from invert.actors.scattered import ScatteredGraph
    from invert.model.certificate import Certificate
    from invert.model.graph import Graph

_EDGES_PER_PART = 2_000_000
_RECORDED = ("passed", "approximate", "damping", "tolerance", "max_error", "median_error")


def is_folder_name(path: AnyPath, format: str | None) -> bool:
    """An existing folder, or a name with no extension. Graphalytics' files go in or take such a name instead."""
    return format != "graphalytics" and (path.is_dir() or not (path.suffix or is_stream(path) or path.exists()))


def refuse_hidden_manifest(path: AnyPath, hidden_manifest: bool) -> None:
    if hidden_manifest:
        raise InputError(f"{path} is a file, and --hidden-manifest is for a folder. Give --out no extension.")


def manifest_rows(format: str | None, hidden_manifest: bool) -> dict[str, str]:
    """What a summary says of a folder that pandas and pyarrow would not open."""
    if format != "parquet" or hidden_manifest:
        return {}
    return {"manifest": "manifest.json; for pandas or pyarrow to open the folder, pass --hidden-manifest"}


def check_folder(path: AnyPath, format: str | None) -> str:
    """Return the format of the parts. Only an earlier solved graph, with nothing added, may be replaced."""
    format = (format or "csv").lower()
    if format not in PART_FORMATS:
        raise InputError(
            f"A folder of parts cannot be {format}. Choose from {', '.join(PART_FORMATS)}, or name a file."
        )
    ShardFolder(draft_of(path), format, 0, {}).check()
    if path.is_dir() and (others := foreign_names(path)):
        raise InputError(f"{path} holds other files, such as {min(others)}. Name a new or empty folder.")
    if path.resolve() == Path.cwd():
        raise InputError(f"{path} is the current folder, which cannot be replaced. Name a new one inside it.")
    return format


def write_folder(
    graph: Graph | ScatteredGraph,
    path: AnyPath,
    certificate: Certificate,
    format: str | None,
    escape_formulas: bool,
    hidden_manifest: bool,
) -> Written:
    from invert.io.graphs.formats.protocol import SEPARATORS
    from invert.io.graphs.ids import spreadsheet_ids

    format = check_folder(path, format)
    ids, warnings = graph.ids, list[str]()
    check_format(format, weighted=certificate.weighted, directed=not certificate.undirected)
    if format in (*SEPARATORS, "neo4j"):
        ids, warnings = spreadsheet_ids(ids, path.name, escape_formulas)
    recipe: dict[str, object] = {"certificate": {name: getattr(certificate, name) for name in _RECORDED}}
    if certificate.undirected:
        recipe["undirected"] = True  # parts list each edge both ways, for readers that do not look here
    with draft_folder(path) as draft:
        folder = ShardFolder(draft, format, graph.node_count, recipe, certificate.weighted, hidden_manifest)
        folder.begin()
        parts = _write_parts(graph, folder, ids, warnings)
        folder.finish(parts, ids)
    return Written((path,), (*warnings, *folder.advice(path, parts, ids)))


def _write_parts(graph: Graph | ScatteredGraph, folder: ShardFolder, ids: pa.Array, warnings: list[str]) -> list[Part]:
    from invert.model.graph import Graph

    # Every part's writer prepares all the ids, so a part has several edges for each node.
    size = max(_EDGES_PER_PART, 6 * graph.node_count)
    if isinstance(graph, Graph):
        blocks = list(graph.edges.slices(size)) or [graph.edges]
        return [folder.write_part(index, [block], ids) for index, block in enumerate(blocks)]
    engine, pieces = graph.engine, graph.pieces
    count = min(math.ceil(graph.edge_count / size / engine.workers) * engine.workers, len(pieces))
    groups = [pieces[start:stop] for start, stop in pairwise(len(pieces) * i // count for i in range(count + 1))]
    if isinstance(folder.path, StorePath) or engine.workers_see(folder.path):
        return list(engine.over_groups(folder.write_part, groups, ids, name="write part"))
    warnings.append(
        "Not every worker sees the output folder, so the edges passed through this process, piece by piece."
    )
    return [folder.write_part(index, map(engine.fetch, group), ids) for index, group in enumerate(groups)]
