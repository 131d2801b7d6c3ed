"""Write a solved graph as a folder of parts. It is built under a hidden name, so it appears whole or not at all."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from invert.io.atomic import is_stream
from invert.io.graphs.writing import Written, check_format
from invert.io.manifest import Part
from invert.io.paths import AnyPath
from invert.io.store.replacing import draft_folder, draft_of, foreign_names
from invert.io.store.shards import PART_FORMATS, TEXT_FORMATS, ShardFolder
from invert.model.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

    from invert.actors.striped import StripedGraph
    from invert.model.certificate import Certificate
    from invert.model.graph import Graph

_EDGES_PER_PART = 2_000_000
_FEWEST_EDGES_PER_NODE = 6  # in a part, whose writer prepares all the ids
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
    graph: Graph | StripedGraph,
    path: AnyPath,
    certificate: Certificate,
    format: str | None,
    escape_formulas: bool,
    hidden_manifest: bool,
) -> Written:
    from invert.model.graph import Graph

    format = check_folder(path, format)
    check_format(format, weighted=certificate.weighted, directed=not certificate.undirected)
    warnings: list[str] = []
    recipe: dict[str, object] = {"certificate": {name: getattr(certificate, name) for name in _RECORDED}}
    if certificate.undirected:
        recipe["undirected"] = True  # parts list each edge both ways, for readers that do not look here
    with draft_folder(path) as draft:
        folder = ShardFolder(draft, format, graph.node_count, recipe, certificate.weighted, hidden_manifest)
        folder.begin()
        if isinstance(graph, Graph):
            parts, ids = _write_parts(graph, folder, path.name, escape_formulas, warnings)
        else:
            from invert.io.store.striped_parts import write_striped

            parts, ids = write_striped(graph, folder, path.name, escape_formulas, warnings)
        folder.finish(parts, ids)
    return Written((path,), (*warnings, *folder.advice(path, parts, ids)))


def _write_parts(
    graph: Graph, folder: ShardFolder, name: str, escape: bool, warnings: list[str]
) -> tuple[list[Part], pa.Array | None]:
    from invert.io.graphs.formulas import spreadsheet_ids

    ids, found = spreadsheet_ids(graph.ids, name, escape) if folder.format in TEXT_FORMATS else (graph.ids, [])
    warnings += found
    blocks = list(graph.edges.slices(max(_EDGES_PER_PART, _FEWEST_EDGES_PER_NODE * graph.node_count))) or [graph.edges]
    return [folder.write_part(index, [block], ids) for index, block in enumerate(blocks)], ids
