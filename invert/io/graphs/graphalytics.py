"""LDBC Graphalytics data sets: NAME.v, NAME.e, NAME.properties and the reference output NAME-PR."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa

from invert.io.atomic import Outputs, check_writable, is_stream
from invert.io.buffers import from_numpy, from_strings
from invert.io.graphs.columns import Columns
from invert.io.graphs.destination import Destination
from invert.io.graphs.formats import format_by_extension, is_gzip_name, without_gz
from invert.io.graphs.graphalytics_reference import reference_output
from invert.io.graphs.lines import Layout, write_lines, write_rows
from invert.io.graphs.listing import Listing
from invert.io.graphs.metadata import as_comments
from invert.io.graphs.node_index import NodeIndex
from invert.io.graphs.numbered import mapped_positions, renumber
from invert.io.graphs.numbering import MAPPED, mapping_path, natural_numbers, write_mapping
from invert.io.graphs.rows import Shape, lines_of, read_rows
from invert.io.strings import as_text
from invert.io.text import read_text
from invert.model.arrays import Ints
from invert.model.certificate import Certificate
from invert.model.errors import InputError
from invert.model.graph import Edges, Graph

# The name becomes part of every key in the properties file.
NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")
PROPERTY = re.compile(r"^[ \t]*graph\.\S+?\.(directed|edge-file|vertex-file|meta\.edges)[ \t]*[=:](.*)$", re.M)
IGNORED_PROPERTIES = "Ignored the edge properties, as Graphalytics' PageRank does."


class DataSet(NamedTuple):
    edges: Path
    vertices: Path
    reference: Path
    properties: Path

    @classmethod
    def named(cls, stem: Path) -> "DataSet":
        return cls(*(Path(f"{stem}{ending}") for ending in (".e", ".v", "-PR", ".properties")))


def check(destination: Destination, ids: pa.Array | None, weighted: bool) -> None:
    path = destination.path
    if weighted:
        raise InputError(
            "Graphalytics' PageRank ignores weights, so it would not give these scores. "
            "Drop --weighted or choose another format."
        )
    if is_stream(path) or is_gzip_name(path):
        raise InputError(f"{path}: a Graphalytics data set is several plain files. Name one, such as graph.e.")
    if not NAME.fullmatch(_stem(path).name):
        raise InputError(f"{path}: name a Graphalytics data set with letters, digits, '-', '_' and '.' only.")
    files = DataSet.named(_stem(path))
    for file in (*files, mapping_path(files.vertices)):
        check_writable(file)


def write(graph: Graph, destination: Destination, certificate: Certificate, outputs: Outputs) -> list[str]:
    files = DataSet.named(_stem(destination.path))
    own_numbers = natural_numbers(graph.ids)
    numbers = np.arange(graph.node_count) if own_numbers is None else own_numbers
    order = np.argsort(numbers, kind="stable")
    labels = as_text(from_numpy(numbers[order]))
    steps, values, warnings = reference_output(graph, certificate)
    with outputs.open(files.edges) as file:
        write_blocks(file, [_sorted_by_rank(graph.edges, order)], labels)
    with outputs.open(files.vertices) as file:
        write_rows(file, labels, "\n")
    with outputs.open(files.reference) as file:
        write_rows(file, labels, " ", from_numpy(values[order]), "\n")
    if own_numbers is None:
        numbered = (
            "Graphalytics ids are non-negative integers, so nodes are numbered from 0 in the order of the scores."
        )
        warnings += write_mapping(graph.ids, 0, numbered, destination._replace(path=files.vertices), outputs)
    with outputs.open(files.properties) as file:  # last, so that it vouches for the rest
        file.write(_properties(files, graph, certificate, steps, own_numbers is None).encode())
    return warnings


def write_blocks(file: BinaryIO, blocks: Iterable[Edges], ids: pa.Array | None = None) -> None:
    """Write an edge file. The caller gives the edges sorted by source, then target."""
    write_lines(file, blocks, Layout.separated_by(" "), None if ids is None else as_text(ids))


def read(path: Path, index: NodeIndex, *, lengths: bool = False) -> Listing:
    """Read the data set that ``path`` is one file of. With ``lengths``, an edge's first property is its weight."""
    files = DataSet.named(_stem(without_gz(path)))
    given = without_gz(path)
    described = given == files.properties or files.properties.is_file()
    text = read_text(path if given == files.properties else files.properties).data.decode() if described else ""
    stated = {key: value.strip() for key, value in PROPERTY.findall(text)}
    edge_file = path if given == files.edges else _beside(files.edges, stated.get("edge-file"))
    listing = _read_edges(edge_file, stated.get("meta.edges"), index, lengths)
    listing.undirected = stated.get("directed", "").lower() == "false"
    if "directed" not in stated:
        listing.notes.append(f"No {files.properties.name} gives the edges' direction; they are taken as directed.")
    mapping = mapping_path(files.vertices)
    if MAPPED in text or (not described and mapping.is_file()):
        positions, notes = mapped_positions(mapping, 0, index)
        listing.notes += notes
        return renumber(listing, positions, 0)
    _check_vertices(_beside(files.vertices, stated.get("vertex-file")), index)
    return listing


def _stem(path: Path) -> Path:
    if path.is_dir():
        return path / path.resolve().name
    return path.with_suffix("") if format_by_extension(path) else path


def _beside(usual: Path, stated: str | None) -> Path:
    """A properties file may rename its files, but not point outside its folder."""
    return usual.parent / Path(stated).name if stated else usual


def _sorted_by_rank(edges: Edges, order: Ints) -> Edges:
    """Number nodes by their place in ``order``, and sort the edges by source, then target."""
    rank = np.empty(len(order), np.uint32)
    rank[order] = np.arange(len(order))
    pairs = np.empty((len(edges.sources), 2), "<u4")
    pairs[:, 1], pairs[:, 0] = rank[edges.sources], rank[edges.targets]
    pairs.view("<u8").ravel().sort()  # in place, with the source as the high half
    return Edges(pairs[:, 1].view("<i4"), pairs[:, 0].view("<i4"))


def _properties(files: DataSet, graph: Graph, certificate: Certificate, steps: int, mapped: bool) -> str:
    comments = as_comments(certificate) + [MAPPED] * mapped
    settings = {
        "vertex-file": files.vertices.name,
        "edge-file": files.edges.name,
        "meta.vertices": graph.node_count,
        "meta.edges": graph.edge_count,
        "directed": "true",
        "algorithms": "pr",
        "pr.damping-factor": float(certificate.damping),
        "pr.num-iterations": steps,
    }
    return properties_text(files.edges.stem, settings, comments)


def properties_text(name: str, settings: Mapping[str, object], comments: Iterable[str]) -> str:
    lines = [f"# {comment}" for comment in comments]
    lines += [f"graph.{name}.{key} = {value}" for key, value in settings.items()]
    return "\n".join(lines) + "\n"


def _read_edges(path: Path, stated_count: str | None, index: NodeIndex, lengths: bool) -> Listing:
    text = read_text(path)
    rows = (line for line in lines_of(text.data) if line.strip() and not line.startswith("#"))
    width = max(2, len(next(rows, "").split()))
    columns = Columns(weight=2 if lengths and width > 2 else None)
    listing = read_rows(text, Shape(" ", width, columns, 0, 1), index)
    if width > 2 and not lengths:
        listing.notes.append(IGNORED_PROPERTIES)
    if stated_count not in (None, str(len(listing.sources))):
        listing.notes.append(f"{path} has {len(listing.sources)} edges, but its properties say {stated_count!r}.")
    return listing


def _check_vertices(path: Path, index: NodeIndex) -> None:
    """A vertex without edges needs a score too."""
    if path.is_file():
        lines = read_text(path).data.decode().splitlines()
        numbered = [(number, line.split()[0]) for number, line in enumerate(lines, 1) if line.strip()]
        index.require(from_strings([name for _, name in numbered]), lambda at: f"{path}, line {numbered[at][0]}")
